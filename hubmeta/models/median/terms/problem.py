"""`TermProblem`: from the terms of a `median` or `fixed-cost` problem to the kernels' tables."""

import numpy as np

from hubmeta.core.pairs import joined
from hubmeta.core.term_costs import replaced_parts
from hubmeta.core.term_samples import possible_items
from hubmeta.models.common.sparse_kernels import Lengths, LinkCosts
from hubmeta.models.median.terms.called import CALLED_KINDS, CalledTerms
from hubmeta.models.median.terms.carrier import CarrierProblem
from hubmeta.models.median.terms.estimates import fit_vehicle_costs, linear_guide
from hubmeta.models.median.terms.traffic import RouteLengths, TermTables, TripPartners
from hubmeta.models.median.terms.vehicle_walk import VehicleCosts
from hubmeta.support.arrays import Floats, frozen, places
from hubmeta.terms.units import in_units

_NO_TABLE = frozen(np.empty((0, 0)))
_NO_PARTNERS = TripPartners(
    starts=frozen(np.zeros((2, 1), np.int64)),
    node=frozen(np.empty(0, np.uint32)),
    flow=frozen(np.empty(0)),
    own_flow=frozen(np.empty(0)),
)


class TermProblem(CarrierProblem):
    """With term deltas, `stored_rows` and `tables` are a guide: a linear cost like the true one.

    It says which hub a node should first get, and which swaps look promising.
    """

    term_tables: TermTables
    called_terms: CalledTerms
    vehicle_costs: VehicleCosts | None = None
    """A formula for the links, if the kernels call terms only for whole vehicles on them."""

    def prepare_term_deltas(self) -> bool:
        replaced = replaced_parts(self)
        if self.multiple or self.link_capacity is not None or self.has_own_cost():
            return False
        self.called_terms = CalledTerms(self)
        spoke_cost = self._spoke_costs()
        spoke_excess = self._spoke_excess()
        guide = linear_guide(self, spoke_cost, spoke_excess)
        self.tables, self.service_cost, self.link_overhead = guide
        self.store_rows(self.tables.rows)
        called = self.called_terms.terms
        scale = self.flow_scale

        def is_asked(kind: str, argument: str) -> bool:
            return any(t.kind == kind and argument in t.asked for t in called)

        hubs, links, trips = (any(t.kind == kind for t in called) for kind in CALLED_KINDS)
        times = self.stored_times() if trips else self.stored_distance
        self.term_tables = TermTables(
            guide=self.tables,
            scale=scale,
            sent=frozen(self.node_units[0]),
            own=frozen(in_units(self.stored_flow.diagonal(), scale)),
            alpha=0.0 if "transfer" in replaced else self.alpha / scale,
            spoke_cost=spoke_cost,
            spoke_excess=spoke_cost if spoke_excess is None else spoke_excess,
            has_spoke_limits=spoke_excess is not None,
            hub_cost=frozen(np.zeros(self.size)) if "hubs" in replaced else self.hub_cost,
            link_cost=self._link_costs_for_kernels(),
            lengths=RouteLengths(self.stored_distance, times),
            handling_time=self.stop_times,
            trips_ask=(is_asked("trip", "distance"), is_asked("trip", "time")),
            trips_ask_for_ends=is_asked("trip", "origin") or is_asked("trip", "destination"),
            partners=self._partners() if trips else _NO_PARTNERS,
            has_terms=(hubs, links, trips),
            has_trip_costs=any(t.kind == "trip" and not t.term.is_limit for t in called),
            follows_routes=is_asked("link", "flow") or is_asked("hub", "throughput"),
            has_limits=self.tables.capacitated or any(t.term.is_limit for t in self.applied_terms),
            is_complete=self.complete,
            allowed_late=max((applied.allowance for applied in called), default=0.0),
            has_free_links="free_links" in self.features,
        )
        self.vehicle_costs = fit_vehicle_costs(self, self.term_tables, self.called_terms)
        return True

    def rough_hub_cost(self) -> Floats:
        return self.tables.hub_cost if self.has_term_deltas else self.hub_cost

    def _spoke_costs(self) -> Lengths:
        """Of each node at each hub: the model's own unless that is replaced, and the terms."""
        cost = np.zeros((len(self.stored_sites), self.size))
        if "collection" not in replaced_parts(self):
            for some in self.site_batches():
                cost[some] = self.access_costs(self.stored_sites[some])
        self._add_spoke_terms(cost, is_limit=False)
        return self.as_spoke_table(cost)

    def _spoke_excess(self) -> Lengths | None:
        """How far each node at each hub breaks the spoke limits, if any does."""
        excess = np.zeros((len(self.stored_sites), self.size))
        self._add_spoke_terms(excess, is_limit=True)
        return self.as_spoke_table(excess) if excess.any() else None

    def _add_spoke_terms(self, table: Floats, is_limit: bool) -> None:
        """Add the costs, or how far the limits are broken, to a `table` of sites by nodes."""
        place = places(self.stored_sites, self.size)
        for applied in self.applied_terms:
            if applied.kind == "spoke" and applied.term.is_limit == is_limit:
                for items in possible_items(self, applied):
                    values = applied.values(items).reshape(-1, self.size)
                    rows = place[items["hub"][:: self.size]]
                    table[rows] += values.clip(0) if is_limit else values

    def _link_costs_for_kernels(self) -> LinkCosts:
        """A complete network needs none. Its stand-in has the type for which they are compiled."""
        if self.stored_link_cost is not None:
            return self.stored_link_cost
        return self.as_link_table(0.0) if self.has_sparse_storage else _NO_TABLE

    def _partners(self) -> TripPartners:
        pairs = joined(self.flow_batches())
        origin, destination, flow = (values[pairs.origin != pairs.destination] for values in pairs)
        by_destination = destination.argsort(kind="stable")
        nodes = np.arange(self.size + 1)
        first_sent = origin.searchsorted(nodes)
        first_received = len(flow) + destination[by_destination].searchsorted(nodes)
        return TripPartners(
            starts=frozen([first_sent, first_received]),
            node=frozen(np.concatenate([destination, origin[by_destination]]), np.uint32),
            flow=frozen(np.concatenate([flow, flow[by_destination]])),
            own_flow=frozen(self.stored_flow.diagonal()),
        )

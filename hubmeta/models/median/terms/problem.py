"""`TermProblem`: from the terms of a `median` or `fixed-cost` problem to the kernels' tables."""

import numpy as np

from hubmeta.core.term_costs import replaced_parts
from hubmeta.core.term_samples import possible_items
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.median.terms.called import CALLED_KINDS, CalledTerms
from hubmeta.models.median.terms.carrier import CarrierProblem
from hubmeta.models.median.terms.estimates import fit_vehicle_costs, linear_guide
from hubmeta.models.median.terms.traffic import RouteLengths, TermTables, TripPartners
from hubmeta.models.median.terms.vehicle_walk import VehicleCosts
from hubmeta.support.arrays import Floats, Ints, frozen
from hubmeta.terms.units import in_units

_NO_TABLE = frozen(np.empty((0, 0)))


class TermProblem(CarrierProblem):
    """With term deltas, `rows` and `tables` are only a guide: a linear cost like the true one.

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
        own_access = self.rows[:, ACCESS]
        spoke_cost = np.zeros(own_access.shape) if "collection" in replaced else own_access.copy()
        spoke_cost += self._spoke_terms(is_limit=False)
        spoke_excess = self._spoke_terms(is_limit=True)
        scale = self.flow_scale
        self.tables, self.service_cost = linear_guide(self, spoke_cost, spoke_excess, scale)
        self.rows = self.tables.rows
        called = self.called_terms.terms
        handling = self.data.handling_time

        def is_asked(kind: str, argument: str) -> bool:
            return any(t.kind == kind and argument in t.asked for t in called)

        hubs, links, trips = (any(t.kind == kind for t in called) for kind in CALLED_KINDS)
        self.term_tables = TermTables(
            guide=self.tables,
            scale=scale,
            sent=frozen(self.node_units[0]),
            own=frozen(in_units(self.flow.diagonal(), scale)),
            alpha=0.0 if "transfer" in replaced else self.alpha / scale,
            spoke_cost=frozen(spoke_cost),
            spoke_excess=frozen(spoke_excess) if np.any(spoke_excess) else _NO_TABLE,
            hub_cost=frozen(np.zeros(self.size)) if "hubs" in replaced else self.hub_cost,
            link_cost=_NO_TABLE if self.link_cost is None else self.link_cost,
            lengths=RouteLengths(self.distance, self.travel_times()),
            handling_time=frozen(np.zeros(self.size)) if handling is None else handling,
            trips_ask=(is_asked("trip", "distance"), is_asked("trip", "time")),
            trips_ask_for_ends=is_asked("trip", "origin") or is_asked("trip", "destination"),
            partners=_partners(self.flow if trips else _NO_TABLE),
            has_terms=(hubs, links, trips),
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

    def _spoke_terms(self, is_limit: bool) -> Floats | float:
        """n x n: the sum of the spoke costs, or of how far the spoke limits are broken."""
        terms = [t for t in self.applied_terms if t.kind == "spoke" and t.term.is_limit == is_limit]
        if not terms:
            return 0.0
        table = np.zeros((self.size, self.size))
        for applied in terms:
            for items in possible_items(self, applied):
                values = applied.values(items)
                table[items["node"], items["hub"]] += values.clip(0) if is_limit else values
        return table


def _partners(flow: Floats) -> TripPartners:
    n = len(flow)
    starts = []
    nodes: list[Ints] = []
    amounts = []
    for table in (flow, flow.T):  # SENT and RECEIVED
        node, partner = ((table > 0) & ~np.eye(n, dtype=bool)).nonzero()
        starts.append(node.searchsorted(np.arange(n + 1)) + sum(map(len, nodes)))
        nodes.append(partner)
        amounts.append(table[node, partner])
    return TripPartners(
        starts=frozen(starts),
        node=frozen(np.concatenate(nodes), np.uint64),
        flow=frozen(np.concatenate(amounts)),
        own_flow=frozen(flow.diagonal()),
    )

"""The options and tables of `median` and `fixed-cost`."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.common_options import total_flow
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.plan import Plan
from hubmeta.core.precision import SUM_ERROR, TINY
from hubmeta.data.dataset import Data
from hubmeta.data.geometry import spread_out
from hubmeta.models.common import flows, storage
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.common.hub_network import HubNetworkProblem
from hubmeta.models.common.sparse_kernels import Rows, SparseRows
from hubmeta.models.common.storage import FlowTable
from hubmeta.models.common.stored_problem import SparseTables
from hubmeta.models.median.search.multiple_routes import pair_tables
from hubmeta.models.median.search.single_kernels import TransportTables
from hubmeta.support.arrays import Floats, Ints, Singles, frozen, totals
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Choice, Parameter, flag

OPTIONS: dict[str, Parameter] = {
    "allocation": Choice(("single", "multiple"), default="single"),
    "alpha": amount(1.0),
    "collection": amount(1.0),
    "distribution": amount(1.0),
    "transport_cost": amount(1.0),
    "distance_scale": amount(1.0),
    "normalize_flow": flag(),
    "capacitated": flag(),
    "hub_capacity": NumberOrFile(),
    "link_capacity": amount(),
    "link_capacitated": flag(),
}
LEAST_PRICED_NODES = 700  # with fewer, a node is too large a part of a hub for prices
_PRICED_PENALTY = 10  # times the usual; a penalty below the prices would undo their work
_MOST_PACKED_NODES = 1_500
_MOST_THOROUGH_NODES = 3_000

# Bytes, with sparse storage.
_CLUSTER_BYTES = 220  # for each node and hub, over all the designs that a run holds
_TERM_CLUSTER_BYTES = 130  # the same with terms, whose search holds fewer
_TERM_PAIR_BYTES = 40  # for each pair with flow
_LINK_BOUND_BYTES = 250  # for each two sites


class TransportProblem(HubNetworkProblem):
    """Flow pays `collection` (chi) to its hub, `alpha` between hubs and `distribution` (delta).

    Each of those attributes is its option times the `transport_cost`.
    """

    bytes_a_pair: ClassVar[float] = storage.DENSE_BYTES
    link_overhead: Floats | None = None
    """By node: about what cost terms charge for a link there and back, beyond its flow."""

    def __init__(self, data: Data, **options: Any) -> None:
        super().__init__(data, **options)
        if self.has_sparse_storage and "free_hubs" in self.features:
            self.require_sparse_memory(self._likely_hub_count())

    def sparse_bytes(self, hubs: int) -> float:
        sites = len(self.stored_sites)
        has_links = self.data.link_cost is not None or self.given.keys() & {"links", "link_cost"}
        size = _LINK_BOUND_BYTES * sites**2 if has_links else 0
        if not self.applied_terms:
            return size + _CLUSTER_BYTES * self.size * hubs
        has_spoke_limits = any(t.kind == "spoke" and t.term.is_limit for t in self.applied_terms)
        tables = 3 if has_spoke_limits else 2  # the spokes' costs, the guide, and their excess
        size += storage.CELL_BYTES * tables * self.size * sites
        size += _TERM_PAIR_BYTES * self.data.pair_count()
        return size + _TERM_CLUSTER_BYTES * self.size * hubs

    def _likely_hub_count(self) -> int:
        """The number at which evenly spread hubs cost least, by the `service_cost`."""
        service = self.service_table()
        sites = self.candidates
        spread = sites[spread_out(self.stored_distance[np.ix_(sites, sites)], self.max_hubs)]
        served = np.minimum.accumulate(service.cost[:, service.columns(spread)], axis=1)
        cost = served.sum(0, dtype=float) + (self.hub_cost[spread] + self.cheapest_link()).cumsum()
        return max(self.min_hubs, 1 + int(cost.argmin()))

    @property
    def exchanges_nodes(self) -> bool:
        """Whether full hubs trade and repack nodes. Among very many, that is slow and no gain."""
        return self.tables.capacitated and self.size <= _MOST_PACKED_NODES

    @property
    def has_many_nodes(self) -> bool:
        """Whether it would take seconds to price every move of a node by its cost terms."""
        return self.size > _MOST_THOROUGH_NODES

    @property
    def prices_capacities(self) -> bool:
        """Whether the local search first fills the hubs by `capacity_prices`."""
        return self.tables.capacitated and self.size >= LEAST_PRICED_NODES

    def why_dense(self) -> str | None:
        if self.option("allocation") == "multiple":
            return "multiple allocation"
        if "link_capacity" in self.given or self.option("link_capacitated"):
            return "a link capacity"
        return None

    def setup_transport(self) -> None:
        price = self.option("transport_cost")
        self.alpha = price * self.option("alpha")
        self.collection = price * self.option("collection")
        self.distribution = price * self.option("distribution")
        self.multiple = self.option("allocation") == "multiple"
        mean_access, mean_distance = (
            self._store_sparse() if self.has_sparse_storage else self._store_dense()
        )
        flow = self.stored_flow
        total = flow.sum()
        self.outflow = frozen(flow.sum(1))
        self.traffic = frozen(flow.sum(1) + flow.sum(0))
        self._set_capacities()
        scale = float(mean_access + self.hub_cost.mean())
        scale += self.alpha * total * mean_distance
        # `scale` is about what a random design costs. Overload starts at a quarter of that a unit.
        self.penalty = 0.25 * scale / total if scale and total else 1.0
        self.tables = TransportTables(
            rows=self.stored_rows,
            distance=self.stored_distance,
            alpha=self.alpha,
            hub_cost=self.hub_cost,
            weight=frozen(self.traffic - 2 * flow.diagonal()),
            outflow=self.outflow,
            capacity=frozen(self.capacity * (1 + TOLERANCE / 2)),
            capacitated=bool(np.isfinite(self.capacity).any()),
            least_gain=SUM_ERROR * scale + TINY,
        )
        self.features |= {"multiple_allocation" if self.multiple else "allocation"}
        if self.multiple:
            factors = self.collection, self.distribution
            self.pair_tables = pair_tables(
                flow, self.distance, self.stored_sites, bool(self.symmetric), *factors
            )
        if self.prices_capacities:
            self.penalty *= _PRICED_PENALTY
        if self.tables.capacitated:
            self.features |= {"hub_capacities"}
        if self.link_capacity is not None:
            self.features |= {"partial_deltas", "link_capacities"}

    @cached_property
    def rows(self) -> Floats:  # type: ignore[override]
        """With sparse storage it is made on demand, and has access costs only at the sites."""
        flow = self.flow  # first, as it refuses a case that is too large
        access = np.zeros(flow.shape)
        access[:, self.stored_sites] = self.access_costs(self.stored_sites).T
        return flows.rows_with(access, flow, self.symmetric)

    def most_traffic(self) -> float:
        """About the most that the nodes of one hub may send and receive, by the built-in terms."""
        return np.inf

    def rough_hub_cost_beside(self, others: int) -> Floats:
        """`rough_hub_cost` for a hub in a network that has this many `others`."""
        if self.link_overhead is None:
            return self.rough_hub_cost()
        return frozen(self.hub_cost + others * self.link_overhead)

    def access_costs(self, sites: Ints) -> Floats:
        """Sites x n: what it costs to attach each node to each of these sites."""
        rows = self.stored_rows
        if isinstance(rows, SparseRows):
            return rows.access_costs(rows.spokes.place[sites])
        return rows[:, ACCESS, sites].T.copy()

    def rows_with(self, access: Floats, flow: FlowTable, symmetric: bool) -> Rows:
        """`stored_rows` with other costs and flows.

        Args:
            access: `stored_sites` x n: what it costs to attach each node to each site.
            flow: In this problem's storage.
            symmetric: Whether to keep both directions of the flow in one channel.
        """
        table = self.as_spoke_table(access)
        if self.sparse_tables is None:
            return flows.rows_with(table, flow, symmetric)
        return storage.sparse_rows(flow, table, np.ones(self.size), np.zeros(self.size), symmetric)

    def service_costs(self, rows: Rows, flow: FlowTable, alpha: float) -> Singles:
        """The `service_cost` that goes with some `rows`, their `flow` and a transfer cost."""
        if self.service_zones is None:
            return flows.service_costs(rows, self.distance, alpha)
        return flows.zone_service_costs(rows, self.stored_distance, flow, self.service_zones, alpha)

    def _store_dense(self) -> tuple[float, float]:
        """Returns the mean over the sites of all nodes' access costs, and the mean distance."""
        self.flow = flows.flow_matrix(self)
        self.distance = self.data.distances(self.option("distance_scale"))
        self.symmetric = self.data.distance is None or (self.distance == self.distance.T).all()
        factors = self.collection, self.distribution
        self.rows = flows.cluster_rows(self.flow, self.distance, *factors, self.symmetric)
        self.service_cost = self.service_costs(self.rows, self.flow, self.alpha)
        return self.rows[:, ACCESS].mean(1).sum(), self.distance.mean()

    def _store_sparse(self) -> tuple[float, float]:
        """As `_store_dense`."""
        data = self.data
        if not data.has_flows:
            data.flows()  # which says what is missing
        flow = storage.sparse_flows(data)
        if self.option("normalize_flow"):
            flow = flow / total_flow(data, flow)
        spokes = storage.site_distances(data, self.option("distance_scale"))
        prices = self.collection * flow.sum(1), self.distribution * flow.sum(0)
        rows = storage.sparse_rows(flow, spokes, *prices, spokes.is_symmetric)
        self.sparse_tables = SparseTables(spokes, flow, rows)
        self.symmetric = spokes.is_symmetric
        self.service_zones = flows.service_zones(spokes)
        self.service_cost = self.service_costs(rows, flow, self.alpha)
        mean_access = (spokes.there @ rows.sent + spokes.back @ rows.received).mean()
        return mean_access, spokes.there.mean()

    def why_infeasible(self) -> str | None:
        largest = np.sort(self.capacity[self.candidates])[::-1][: self.max_hubs] * (1 + TOLERANCE)
        busiest = int(self.outflow.argmax())
        if self.outflow[busiest] > largest[0]:
            return (
                f"hub capacity: {self.data.label(busiest)} sends {self.outflow[busiest]:g}, "
                f"and the largest hub takes {largest[0]:g}"
            )
        if self.outflow.sum() > largest.sum():
            return (
                f"hub capacity: the flow is {self.outflow.sum():g}, "
                f"and the {len(largest)} largest hubs take {largest.sum():g}"
            )
        return None

    def rules_out_part(self, part: Plan, has_all_links: bool) -> bool:
        if part.allocation is not None:
            allocation = part.allocation.copy()
            allocation[part.hubs] = part.hubs
            is_given = allocation >= 0
            load = totals(allocation[is_given], self.outflow[is_given], self.size)
            if (load > self.capacity * (1 + TOLERANCE)).any():
                return True
        return super().rules_out_part(part, has_all_links)

    def limits_unmet(self) -> str:
        limits = {"hub": self.tables.capacitated, "link": self.link_capacity is not None}
        kinds = " and ".join(kind for kind, limited in limits.items() if limited)
        return f"{kinds} capacity: no allocation of the nodes fits"

    def _set_capacities(self) -> None:
        self.capacity = frozen(np.full(self.size, np.inf))
        self.link_capacity: Floats | None = None
        if self.option("capacitated") or "hub_capacity" in self.given:
            self.capacity = self.node_values("hub_capacity", "capacity")
        if "link_capacity" in self.given:
            self.link_capacity = frozen(
                np.full((self.size, self.size), self.given["link_capacity"])
            )
        elif self.option("link_capacitated"):
            table = self.data.require("arc_capacity", "; add it or give --link-capacity")
            self.link_capacity = frozen(np.minimum(table, table.T))
        if self.multiple and (self.link_capacity is not None or np.isfinite(self.capacity).any()):
            raise InputError("capacities need single allocation, not --allocation multiple")

"""The options and tables of `median` and `fixed-cost`."""

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.plan import Plan
from hubmeta.core.precision import SUM_ERROR, TINY
from hubmeta.models.common import flows
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.common.hub_network import HubNetworkProblem
from hubmeta.models.median.multiple_routes import pair_tables
from hubmeta.models.median.search_kernels import TransportTables
from hubmeta.support.arrays import Floats, frozen, totals
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Choice, Parameter, flag

OPTIONS: dict[str, Parameter] = {
    "allocation": Choice(("single", "multiple"), default="single"),
    "alpha": amount(1.0),
    "collection": amount(1.0),
    "distribution": amount(1.0),
    "distance_scale": amount(1.0),
    "normalize_flow": flag(),
    "capacitated": flag(),
    "hub_capacity": NumberOrFile(),
    "link_capacity": amount(),
    "link_capacitated": flag(),
}


class TransportProblem(HubNetworkProblem):
    """Flow pays `collection` (chi) to its hub, `alpha` between hubs and `distribution` (delta)."""

    def setup_transport(self) -> None:
        self.flow = flow = flows.flow_matrix(self)
        self.distance = self.data.distances(self.option("distance_scale"))
        self.alpha = self.option("alpha")
        self.collection = self.option("collection")
        self.distribution = self.option("distribution")
        self.multiple = self.option("allocation") == "multiple"
        self.symmetric = self.data.distance is None or (self.distance == self.distance.T).all()
        self.outflow = frozen(flow.sum(1))
        self.traffic = frozen(flow.sum(1) + flow.sum(0))
        self._set_capacities()
        factors = self.collection, self.distribution
        self.rows = flows.cluster_rows(flow, self.distance, *factors, self.symmetric)
        self.service_cost = flows.service_costs(self.rows, self.distance, self.alpha)
        scale = float(self.rows[:, ACCESS].mean(1).sum() + self.hub_cost.mean())
        scale += self.alpha * flow.sum() * self.distance.mean()
        # `scale` is about what a random design costs. Overload starts at a quarter of that a unit.
        self.penalty = 0.25 * scale / flow.sum() if scale and flow.any() else 1.0
        self.tables = TransportTables(
            rows=self.rows,
            distance=self.distance,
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
            sites = frozen(np.flatnonzero(self.data.candidate))
            self.pair_tables = pair_tables(
                flow, self.distance, sites, bool(self.symmetric), *factors
            )
        if self.tables.capacitated:
            self.features |= {"hub_capacities"}
        if self.link_capacity is not None:
            self.features |= {"partial_deltas", "link_capacities"}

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
            self.link_capacity = frozen(np.full(self.flow.shape, self.given["link_capacity"]))
        elif self.option("link_capacitated"):
            table = self.data.require("arc_capacity", "; add it or give --link-capacity")
            self.link_capacity = frozen(np.minimum(table, table.T))
        if self.multiple and (self.link_capacity is not None or np.isfinite(self.capacity).any()):
            raise InputError("capacities need single allocation, not --allocation multiple")

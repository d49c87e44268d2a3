"""The options, tables and plain cost of `one-stop`."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.instance import Traits
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.paths import PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.precision import TIE
from hubmeta.core.problem import Problem
from hubmeta.core.routes import ListedRoutes
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.data.quantities import DISTANCES, FLOWS
from hubmeta.models.common import flows
from hubmeta.models.one_stop.search_kernels import OneStopTables
from hubmeta.models.one_stop.swap_kernels import Ways, both_ways
from hubmeta.support.arrays import Floats, Ints, frozen, totals
from hubmeta.support.parameters import Int, flag

_MOST_LP_COLUMNS = 5_000  # about 20 ms
_LP_TOLERANCE = 1e-7  # of a mean trip's flow


class OneStopProblem(Problem):
    """Exactly `hubs` (p) hubs. `trips` are the pairs that have a `demand` (d)."""

    options: ClassVar = {
        "hubs": Int(1),
        "hub_cost": NumberOrFile(),
        "hub_capacity": NumberOrFile(),
        "transport_cost": amount(1.0),
        "distance_scale": amount(1.0),
        "normalize_flow": flag(),
    }
    samples = ({"hubs": 3},)

    needed_data = FLOWS, DISTANCES
    bytes_a_pair = 70
    bytes_a_demand = 120
    model_traits = Traits(has_links=False, lists_routes=True, cost_parts=("hubs", "transport"))

    def trip_flows(self) -> Floats:
        return self.tables.flow

    def unused_tables(self) -> set[str]:
        return self.unused_but("hub_cost", "capacity", "arc_capacity")

    def setup(self) -> None:
        data = self.data
        flow = flows.flow_matrix(self)
        self.fix_hub_count()
        self.distance = data.distances(self.option("distance_scale"))
        self.leg_cost = flows.priced(self, self.distance)
        self.hub_cost = self.node_values("hub_cost", "hub_cost", required=False)
        self.capacity = frozen(np.full(self.size, np.inf))
        if data.capacity is not None or "hub_capacity" in self.given:
            self.capacity = self.node_values("hub_capacity", "capacity")
        unlimited = data.arc_capacity is None
        self.arc_capacity = frozen(np.full(flow.shape, np.inf)) if unlimited else data.arc_capacity
        self.trips = frozen(np.argwhere(flow > 0))
        self.demand = frozen(flow[flow > 0])
        self.unit = float(self.demand.mean()) if flow.any() else 1.0
        usual = float(np.median(self.leg_cost[self.leg_cost > 0])) if self.leg_cost.any() else 1.0
        volume = float(flow.sum()) or 1.0
        share = frozen(flow / volume, np.float32)
        self.tables = OneStopTables(
            flow=flow,
            share=share,
            distance=self.leg_cost,
            arc_capacity=self.arc_capacity,
            capacity=self.capacity,
            hub_cost=self.hub_cost,
            usual=usual,
            volume=volume,
        )
        self.penalty = float(self.leg_cost.max() + self.hub_cost.mean() / (flow.sum() or 1)) or 1.0

    @cached_property
    def ways(self) -> Ways:
        """The tables by which swaps are ranked."""
        return both_ways(self.tables)

    @property
    def is_large(self) -> bool:
        """Whether a linear program for each design would take too long."""
        return len(self.trips) * self.max_hubs > _MOST_LP_COLUMNS

    def unit_costs(self, hubs: Ints, trips: Ints | None = None) -> Floats:
        """Trips by hubs; by default, all trips."""
        return self.by_route(self.leg_cost[:, hubs], self.leg_cost[hubs].T, trips)

    def by_route(self, first: Floats, second: Floats, trips: Ints | None = None) -> Floats:
        """Trips by hubs: the sum of a value for each leg, given by node and hub."""
        ends = self.trips if trips is None else self.trips[trips]
        total = np.ascontiguousarray(first).take(ends[:, 0], axis=0)
        total += np.ascontiguousarray(second).take(ends[:, 1], axis=0)
        return total

    def leg_loads(self, hubs: Ints, flow: Floats) -> Floats:
        """n x n: all flow on each directed leg, given that of each trip by each hub."""
        used = np.flatnonzero(flow != 0)
        trip, slot = np.divmod(used, len(hubs))
        n = self.size
        origin, destination = self.trips[trip].T
        sent = flow.ravel()[used]
        loads = totals(origin * n + hubs[slot], sent, n * n)
        loads += totals(hubs[slot] * n + destination, sent, n * n)
        loads[:: n + 1] = 0
        return loads.reshape(n, n)

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        items = super().itemised_costs(plan, traffic)
        items.lanes["transport"] = traffic.flow * traffic.of(self.leg_cost)
        return items

    def overloads(self, hubs: Ints, flow: Floats, tolerance: float = 0.0) -> Iterator[str]:
        """The capacities that `flow`, trips by hubs, breaks: hubs, then arcs, the worst first."""
        label = self.data.label
        over = flow.sum(0) - self.capacity[hubs]
        for k in sorted(np.flatnonzero(over > tolerance), key=lambda k: -over[k]):
            yield f"hub capacity: {label(hubs[k])} is {over[k]:g} over"
        over = (self.leg_loads(hubs, flow) - self.arc_capacity).ravel()
        for arc in sorted(np.flatnonzero(over > tolerance), key=lambda arc: -over[arc]):
            leg = " to ".join(map(label, divmod(int(arc), self.size)))
            yield f"arc capacity: the leg {leg} is {over[arc]:g} over"

    def why_infeasible(self) -> str | None:
        capacity = np.sort(self.capacity[self.candidates])[-self.max_hubs :].sum()
        if self.demand.sum() * (1 - TIE) <= capacity:
            return None
        total = self.demand.sum()
        return f"hub capacity: the flow is {total:g}, and the largest hubs take {capacity:g}"

    def limits_unmet(self) -> str:
        return f"hub and arc capacity: no {self.max_hubs} hubs can carry all the flow"

    def measure(self, plan: Plan, audit: Audit) -> None:
        hubs = plan.hubs
        n = self.size
        routes = np.empty((0, 4)) if plan.routes is None else plan.routes
        paths = PathFlows(routes[:, :3].astype(np.int64), routes[:, 3])
        origin, hub, destination = paths.nodes.T
        trip = np.full((n, n), -1)
        trip[tuple(self.trips.T)] = np.arange(len(self.trips))
        trip = trip[origin, destination]
        slot = hub[:, None] == hubs
        if not (slot.any(1) & (trip >= 0) & (routes[:, 3] >= 0)).all():
            audit.broken.append("a route has a closed hub, a negative flow or no demand")
            return
        flow = np.zeros((len(self.trips), len(hubs)))
        np.add.at(flow, (trip, slot.argmax(1)), routes[:, 3])
        tolerance = _LP_TOLERANCE * self.unit
        unmet = np.abs(flow.sum(1) - self.demand) > tolerance
        if unmet.any():
            ends = " to ".join(map(self.data.label, self.trips[unmet.argmax()]))
            audit.broken.append(f"the routes from {ends} do not add up to its demand")
        audit.broken += self.overloads(hubs, flow, tolerance)
        transport = float((flow * self.unit_costs(hubs)).sum())
        audit.costs = {"hubs": float(self.hub_cost[hubs].sum()), "transport": transport}
        audit.routes = ListedRoutes(paths)
        audit.hub_load = flow.sum(0)
        audit.hub_capacity = self.capacity[hubs]
        loads = self.leg_loads(hubs, flow)
        audit.over_limit += np.argwhere(loads - self.arc_capacity > tolerance).tolist()
        legs = np.argwhere(np.triu(loads + loads.T))
        legs = np.where(np.isin(legs[:, 1:], hubs), legs, legs[:, ::-1])
        audit.spoke_flow = np.column_stack([legs, (loads + loads.T)[tuple(legs.T)]])
        audit.count_stops(np.ones(len(routes)), np.ones(len(routes)), routes[:, 3])

"""The exact model of `line-haul`: whole vehicles on lanes, and the flow from each origin."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hubmeta.core.formulation import Formulation
from hubmeta.core.paths import PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.precision import PROOF
from hubmeta.models.common.carrier.fleet import OVERLOAD
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.support import highs
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.linear import ABSENT, LinearModel

_NO_FLOW = 1e-11  # of a vehicle
_COST_SLACK = 0.7 * PROOF  # the rest of that is HiGHS' own gap
_SAFE_SHARE = 0.99  # of the flow by which a lane may be over


class FlowVariables(NamedTuple):
    """By origin o, in full vehicles. Layer h holds the flow at the (h + 1)th hub of its path.

    With no hop limit there is one layer for all hubs.

    Attributes:
        direct: [o, d]: from o straight to its destination d.
        first: [o, k]: from o to its first hub k.
        onward: [o, h, k, m]: from the hub k to the hub m.
        last: [o, h, k, d]: from the hub k to its destination d.
        on_lane: [a, b]: the row that limits a lane's flow.
        at_hub: [k]: the row that limits a hub's flow.
    """

    direct: Ints
    first: Ints
    onward: Ints
    last: Ints
    on_lane: Ints
    at_hub: Ints


class LineHaulFormulation(Formulation):
    """Residual capacity inequalities tie each demand to the vehicles on its own lane."""

    problem: LineHaulProblem

    @property
    def size(self) -> int:
        n = self.problem.size
        m = len(self.sites)
        return (1 + len(self.problem.fleet.names)) * n * n + n * self._layers * m * (m + n)

    def build(self) -> None:
        tables = self.problem.tables
        model = self.model
        self.add_hubs()
        fleet = self.problem.fleet
        unit = self.problem.vehicle_capacity
        is_lane = self.problem.is_lane
        most = np.ceil(tables.demand.sum() * unit / fleet.capacity)[:, None, None]
        prices = np.moveaxis(fleet.prices(self.problem.priced_length), 2, 0)
        self.vehicles = model.variables("vehicles", prices, 0, most, True, is_lane)
        slack = np.full(is_lane.shape, fleet.slack / unit)
        flows = self._add_flows(model, slack, np.zeros(len(self.sites)))
        model.put(flows.on_lane, self.vehicles, -fleet.capacity[:, None, None] / unit)
        self._add_hub_room(flows.at_hub)
        self._keep_kinds_to_their_lanes(most)

        # The flow of one origin stops only at open hubs.
        from_origin = model.at_most(0, (-tables.demand.sum(1)[:, None], self.hub))
        model.put(from_origin, flows.first)
        model.put(from_origin[:, None, None, :], flows.onward)

        # The last vehicle that a demand needs on its own lane carries only what is left of it.
        needed = np.ceil(tables.demand - OVERLOAD)
        rest = tables.demand - OVERLOAD - (needed - 1)
        limit = (needed - 1) * (1 - rest) + OVERLOAD
        last_vehicle = model.at_most(limit, (1, flows.direct), where=(needed > 0) & is_lane)
        model.put(last_vehicle, self.vehicles, -rest)

        # Whole vehicles take all that a node sends, and all that it receives.
        spare = self.problem.size * OVERLOAD
        model.put(model.rows(np.ceil(tables.demand.sum(1) - spare), np.inf)[:, None], self.vehicles)
        model.put(model.rows(np.ceil(tables.demand.sum(0) - spare), np.inf), self.vehicles)

    def start(self, plan: Plan) -> list[tuple[Ints, np.ndarray]]:
        problem = self.problem
        load = (plan.paths or problem.direct_paths()).flow_by_leg(problem.size)
        is_hub = np.isin(np.arange(problem.size), plan.hubs)
        lanes = load.ravel(), problem.priced_length.ravel(), np.outer(is_hub, is_hub).ravel()
        vehicles = problem.fleet.counts(*lanes).T.reshape(self.vehicles.shape)
        return [*super().start(plan), (self.vehicles, vehicles)]

    def plan(self, values: Floats) -> Plan:
        """A linear program finds the flows for the solution's vehicles and hubs.

        No lane is overloaded, unless that saves so much that the proof would fail without it.
        """
        is_open = values[self.hub] > 0.5
        vehicles = values[self.vehicles].round()
        hubs = self.sites[is_open]
        problem = self.problem
        has_size = values[self.size_of_hub] > 0.5
        capacity = (self.problem.size_room(self.sites) * has_size).sum(1)
        room = np.tensordot(problem.fleet.capacity / problem.vehicle_capacity, vehicles, 1)
        fixed_cost = (
            np.moveaxis(vehicles, 0, 2) * problem.fleet.prices(problem.priced_length)
        ).sum()
        fixed_cost += problem.hub_cost[hubs].sum()
        fixed_cost += (has_size @ problem.sizes.cost).sum() if problem.sizes else 0.0
        plan = Plan(hubs)
        highest_cost = np.inf
        for overload in (_SAFE_SHARE * problem.fleet.slack / problem.vehicle_capacity, 0.0):
            model = LinearModel()
            flows = self._add_flows(model, room + overload, capacity)
            program = model.program()
            solution = highs.solve_lp(program)
            if solution is None:
                break
            cost = fixed_cost + program.cost @ solution.values[:ABSENT]
            if cost <= highest_cost:
                paths = self._paths(flows, solution.values)
                plan = Plan(hubs, paths.links(), paths=paths)
                highest_cost = cost * (1 + _COST_SLACK)
        return plan

    def _add_hub_room(self, at_hub: Ints) -> None:
        model = self.model
        self.size_of_hub = self.hub[:, None]
        if sizes := self.problem.sizes:
            self.size_of_hub = model.binaries("size", np.tile(sizes.cost, (len(self.sites), 1)))
            one_size = model.rows(np.zeros(len(self.sites)), 0)
            model.put(one_size[:, None], self.size_of_hub)
            model.put(one_size, self.hub, -1)
        model.put(at_hub[:, None], self.size_of_hub, -self.problem.size_room(self.sites))

    def _keep_kinds_to_their_lanes(self, most: Floats) -> None:
        """`most` is how many vehicles of each kind a lane could need."""
        fleet = self.problem.fleet
        hub = np.full(self.problem.size, ABSENT)
        hub[self.sites] = self.hub
        is_lane = self.problem.is_lane
        for kind in np.flatnonzero(~fleet.on_spokes):
            for end in (hub[:, None], hub):
                self.model.at_most(0, (1, self.vehicles[kind]), (-most[kind], end), where=is_lane)
        for kind in np.flatnonzero(~fleet.on_links):
            ends = (most[kind], hub[:, None]), (most[kind], hub)
            self.model.at_most(2 * most[kind], (1, self.vehicles[kind]), *ends, where=is_lane)

    @property
    def _is_layered(self) -> bool:
        problem = self.problem
        longest = min(len(self.sites) + 1, problem.size - 1)
        return bool((problem.max_hops[problem.flow > 0] < longest).any())

    @property
    def _layers(self) -> int:
        limits = self.problem.max_hops[self.problem.flow > 0]
        return max(1, int(limits.max()) - 1) if self._is_layered else 1

    def _next_layers(self) -> Ints:
        """The layer that the flow of each layer is in at its next hub."""
        return np.minimum(np.arange(self._layers) + 1, self._layers - 1)

    def _add_flows(
        self, model: LinearModel, lane_limit: Floats, hub_limit: Floats
    ) -> FlowVariables:
        """Flows that meet the demands, with at most so much on each lane and at each site."""
        tables = self.problem.tables
        sites = self.sites
        nodes = np.arange(self.problem.size)
        layer = np.arange(self._layers)
        has_demand = tables.demand > 0
        handling = tables.handling[sites]
        may_stop = (nodes[:, None] != sites) & has_demand.any(1, keepdims=True)

        is_lane = self.problem.is_lane
        unit_cost = self.problem.unit_cost * self.problem.vehicle_capacity
        among_sites = np.ix_(sites, sites)
        direct = model.variables("direct", unit_cost, where=has_demand & is_lane)
        to_site = handling + unit_cost[:, sites]
        first = model.variables("first", to_site, where=may_stop & is_lane[:, sites])
        leaves = may_stop[:, None, :, None]
        goes_on = layer < (self._layers - 1 if self._is_layered else 1)
        passes = leaves & may_stop[:, None, None, :] & np.reshape(goes_on, (-1, 1, 1))
        onward = model.variables("onward", to_site[sites], where=passes & is_lane[among_sites])
        in_time = layer[:, None, None] + 2 <= tables.max_hops[:, None, None, :]
        arrives = leaves & in_time & has_demand[:, None, None, :] & is_lane[sites]
        last = model.variables("last", unit_cost[sites], where=arrives)

        served = model.rows(tables.demand, tables.demand, where=has_demand)
        model.put(served, direct)
        model.put(served[:, None, None, :], last)

        balance = model.rows(0, 0, where=np.repeat(may_stop[:, None], self._layers, 1))
        model.put(balance[:, 0], first)
        model.put(balance[:, self._next_layers(), None, :], onward)
        model.put(balance[..., None], onward, -1)
        model.put(balance[..., None], last, -1)

        on_lane = model.rows(-np.inf, lane_limit, where=is_lane)
        model.put(on_lane, direct)
        model.put(on_lane[:, sites], first)
        model.put(on_lane[among_sites], onward)
        model.put(on_lane[sites], last)

        at_hub = model.rows(-np.inf, hub_limit)
        model.put(at_hub, first)
        model.put(at_hub, onward)
        return FlowVariables(direct, first, onward, last, on_lane, at_hub)

    def _paths(self, flows: FlowVariables, values: Floats) -> PathFlows:
        direct = values[flows.direct]
        found = [([a, b], direct[a, b]) for a, b in np.argwhere(direct > 0).tolist()]
        for origin in range(self.problem.size):
            own = (values[part[origin]] for part in (flows.first, flows.onward, flows.last))
            found += self._paths_from(origin, *own)
        loads = np.array([load for _, load in found])
        return PathFlows.of([path for path, _ in found], loads * self.problem.vehicle_capacity)

    def _paths_from(
        self, origin: int, first: Floats, onward: Floats, last: Floats
    ) -> Iterator[tuple[list[int], float]]:
        """Split the flow of one origin into paths, and use it up."""
        for layer, site, destination in np.argwhere(last > _NO_FLOW).tolist():
            while last[layer, site, destination] > _NO_FLOW:
                stops = self._stops_up_to(layer, site, first, onward)
                if not stops:  # what is left is rounding
                    break
                legs = [(*stops[at], stops[at + 1][1]) for at in range(len(stops) - 1)]
                first_site = stops[0][1]
                load = min(first[first_site], last[layer, site, destination])
                load = min([load, *(onward[leg] for leg in legs)])
                first[first_site] -= load
                last[layer, site, destination] -= load
                for leg in legs:
                    onward[leg] -= load
                hubs = [int(self.sites[site]) for _, site in stops]
                yield _without_loops([origin, *hubs, destination]), load

    def _stops_up_to(
        self, layer: int, site: int, first: Floats, onward: Floats
    ) -> list[tuple[int, int]]:
        """The fewest (layer, site) over which flow comes from the origin to this one."""
        next_layer = self._next_layers().tolist()
        waiting = deque([(0, start)] for start in np.flatnonzero(first > _NO_FLOW).tolist())
        seen = {stops[0] for stops in waiting}
        while waiting:
            stops = waiting.popleft()
            if stops[-1] == (layer, site):
                return stops
            for following in np.flatnonzero(onward[stops[-1]] > _NO_FLOW).tolist():
                stop = next_layer[stops[-1][0]], following
                if stop not in seen:
                    seen.add(stop)
                    waiting.append([*stops, stop])
        return []


def _without_loops(nodes: list[int]) -> list[int]:
    path: list[int] = []
    for node in nodes:
        path = [*path[: path.index(node)], node] if node in path else [*path, node]
    return path

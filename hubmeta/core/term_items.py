"""The hubs, links, spokes and trips of an audited plan, each with the arguments of its kind."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.instance import Instance
from hubmeta.core.legs import legs_of, path_lengths
from hubmeta.core.plan import Plan
from hubmeta.core.traffic import listed_routes
from hubmeta.support.arrays import Floats, Ints, totals
from hubmeta.terms.units import in_units, units_per_flow

Batch = dict[str, np.ndarray]
_PAIRS_A_BATCH = 250_000


class _Trips(NamedTuple):
    """Some pairs with flow. `first` and `last` are the places of their hubs in the plan's."""

    origin: Ints
    destination: Ints
    flow: Floats
    first: Ints
    last: Ints


class _Paths(NamedTuple):
    """All flow, by the nodes that it passes."""

    nodes: list[list[int]]
    units: Floats
    has_ends: bool  # whether a path starts and ends with the demand's own nodes, and not with hubs


class PlanItems:
    """The flow takes the routes that the model's audit has found."""

    def __init__(self, problem: Instance, plan: Plan, audit: Audit) -> None:
        self.problem = problem
        self.plan = plan
        self.audit = audit
        self._place = np.full(problem.size, -1)
        self._place[plan.hubs] = np.arange(len(plan.hubs))

    def batches(self, kind: str, asked: frozenset[str]) -> Iterator[Batch]:
        """All items of a kind, some at a time, with at least the arguments that are `asked` for."""
        if kind == "trip":
            yield from self._trips(asked)
        else:
            yield {"hub": self._hubs, "link": self._links, "spoke": self._spokes}[kind](asked)

    def _hubs(self, asked: frozenset[str]) -> Batch:
        hubs = self.plan.hubs
        items: Batch = {"hub": hubs}
        if "load" in asked:
            items["load"] = self._hub_flows.sum(1) / self._scale
        if "throughput" in asked:
            paths = self._paths
            passed = [path[1:-1] for path in paths.nodes] if paths.has_ends else paths.nodes
            stops = np.array([hub for path in passed for hub in path], np.int64)
            units = paths.units.repeat([len(path) for path in passed])
            items["throughput"] = totals(stops, units, self.problem.size)[hubs] / self._scale
        return items

    def _links(self, asked: frozenset[str]) -> Batch:
        origin, destination = np.concatenate([self.plan.links, self.plan.links[:, ::-1]]).T
        items: Batch = {"origin": origin, "destination": destination}
        if "distance" in asked:
            items["distance"] = self.problem.travel_distances()[origin, destination]
        if "flow" in asked:
            n = self.problem.size
            legs = legs_of(self._paths.nodes)
            cells = np.concatenate([origin * n + destination, legs.start * n + legs.end])
            distinct, at = np.unique(cells, return_inverse=True)
            units = totals(at[len(origin) :], self._paths.units[legs.path], len(distinct))
            items["flow"] = units[at[: len(origin)]] / self._scale
        return items

    def _spokes(self, asked: frozenset[str]) -> Batch:
        node = np.arange(self.problem.size)
        return spoke_items(self.problem, node, np.asarray(self.plan.allocation), asked)

    def _trips(self, asked: frozenset[str]) -> Iterator[Batch]:
        problem = self.problem
        tables = {"distance": problem.travel_distances, "time": problem.travel_times}
        lengths = {name: table() for name, table in tables.items() if name in asked}
        if self._listed_routes is not None:
            paths, flow = self._listed_routes
            ends = np.array([(path[0], path[-1]) for path in paths], np.int64).reshape(-1, 2)
            items: Batch = {"origin": ends[:, 0], "destination": ends[:, 1], "flow": flow}
            yield items | {name: path_lengths(paths, table) for name, table in lengths.items()}
            return
        hubs = self.plan.hubs
        between = {}
        for name, table in lengths.items():
            legs = problem.hub_leg_times(self.plan) if name == "time" else table[np.ix_(hubs, hubs)]
            between[name] = between_hubs(legs, self.plan, self.audit)
        for origin, destination, flow, first, last in self._hub_routes():
            items = {"origin": origin, "destination": destination, "flow": flow}
            for name, table in lengths.items():
                to_last_hub = table[origin, hubs[first]] + between[name][first, last]
                items[name] = to_last_hub + table[hubs[last], destination]
            yield items

    @cached_property
    def _scale(self) -> float:
        if self._listed_routes is None:
            flow = self.problem.trip_flows()
        else:
            _, flow = self._listed_routes
        return units_per_flow(float(flow.sum()))

    def _hub_routes(self) -> Iterator[_Trips]:
        n = self.problem.size
        flows = self.problem.trip_flows()
        step = max(1, _PAIRS_A_BATCH // n)
        for start in range(0, n, step):
            origin, destination = flows[start : start + step].nonzero()
            origin += start
            if self.plan.allocation is None:
                origins = range(start, min(n, start + step))
                chosen = np.array([self.audit.cheapest_hubs(node) for node in origins])
                first, last = chosen[origin - start, :, destination].T
            else:
                first = self._place[self.plan.allocation[origin]]
                last = self._place[self.plan.allocation[destination]]
            yield _Trips(origin, destination, flows[origin, destination], first, last)

    @cached_property
    def _hub_flows(self) -> Floats:
        """p x p: the units of flow from each first hub to each last hub."""
        p = len(self.plan.hubs)
        units = np.zeros(p * p)
        for trips in self._hub_routes():
            units += totals(trips.first * p + trips.last, in_units(trips.flow, self._scale), p * p)
        return units.reshape(p, p)

    @cached_property
    def _paths(self) -> _Paths:
        if self._listed_routes is not None:
            paths, flow = self._listed_routes
            return _Paths(paths, in_units(flow, self._scale), has_ends=True)
        hubs = self.plan.hubs.tolist()
        longer = {(path[0], path[-1]): path for path in self.audit.hub_paths or ()}
        paths = [longer.get((a, b), [a] if a == b else [a, b]) for a in hubs for b in hubs]
        return _Paths(paths, self._hub_flows.ravel(), has_ends=False)

    @cached_property
    def _listed_routes(self) -> tuple[list[list[int]], Floats] | None:
        """The nodes and the flow of each route that has flow.

        None if each pair has a first and a last hub, and no route of its own.
        """
        listed = listed_routes(self.plan, self.audit)
        if listed is None:
            return None
        paths, flow = listed
        return [paths[at] for at in np.flatnonzero(flow > 0)], flow[flow > 0]


def spoke_items(problem: Instance, node: Ints, hub: Ints, asked: frozenset[str]) -> Batch:
    """The spoke from each `node` to its `hub`."""
    items: Batch = {"node": node, "hub": hub}
    if asked & {"outflow", "inflow"}:
        outflow, inflow = problem.exact_node_flows
        items |= {"outflow": outflow[node], "inflow": inflow[node]}
    if asked & {"distance", "return_distance"}:
        distance = problem.travel_distances()
        items |= {"distance": distance[node, hub], "return_distance": distance[hub, node]}
    return items


def between_hubs(legs: Floats, plan: Plan, audit: Audit) -> Floats:
    """p x p: from the lengths of the direct `legs` to those of the routes that the audit found."""
    between = legs.copy()
    place = {hub: at for at, hub in enumerate(plan.hubs.tolist())}
    paths = [[place[hub] for hub in path] for path in audit.hub_paths or ()]
    if paths:
        first = [path[0] for path in paths]
        last = [path[-1] for path in paths]
        between[first, last] = path_lengths(paths, legs)
    return between

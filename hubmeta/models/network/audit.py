"""The plain cost of a `network` plan. It shares no code with the kernels that it checks."""

import heapq
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import TOLERANCE, Audit
from hubmeta.core.paths import NO_NODE, PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.routes import ListedRoutes
from hubmeta.models.network.problem import NetworkProblem
from hubmeta.support.arrays import Floats, Ints

_NO_ROUTE = -1


class _Route(NamedTuple):
    """Routes compare by cost, and then by the other fields in order."""

    cost: float
    hops: int
    time: float
    loss: float
    nodes: tuple[int, ...]


class _Router:
    """Finds routes over the links of a plan, within its time and loss limits or else without."""

    def __init__(self, problem: NetworkProblem, plan: Plan, keeps_limits: bool = True) -> None:
        self.tables = problem.tables
        self.max_time = self.tables.max_time * (1 + TOLERANCE / 2) if keeps_limits else np.inf
        self.max_loss = self.tables.max_loss * (1 + TOLERANCE / 2) if keeps_limits else np.inf
        self.is_hub = np.zeros(problem.size, bool)
        self.is_hub[plan.hubs] = True
        self.is_open = np.zeros((problem.size, problem.size), bool)
        a, b = plan.links.T
        self.is_open[a, b] = self.is_open[b, a] = True
        if not self.tables.direct:
            self.is_open[np.ix_(~self.is_hub, ~self.is_hub)] = False
        self.linked_hubs = [np.flatnonzero(row & self.is_hub).tolist() for row in self.is_open]

    def beginnings(self, origin: int) -> list[_Route]:
        """The ways in which a route can begin: at `origin`, or from there through some hubs.

        One that another to the same hub beats in every respect is left out. Each has the time and
        the loss of its last hub, unless that is the origin.
        """
        t = self.tables
        arrivals: dict[int, list[_Route]] = defaultdict(list)
        beginnings = []
        waiting = [_Route(0.0, 0, 0.0, 0.0, (origin,))]
        while waiting:
            route = heapq.heappop(waiting)
            cost, hops, time, loss, nodes = route
            node = nodes[-1]
            if any(r.hops <= hops and r.time <= time and r.loss <= loss for r in arrivals[node]):
                continue
            arrivals[node].append(route)
            if node != origin:
                time += t.handling.item(node)
                loss += t.loss.item(node)
            if loss > self.max_loss:
                continue
            beginnings.append(_Route(cost, hops, time, loss, nodes))
            discount = t.alpha if self.is_hub[node] else 1
            for hub in self.linked_hubs[node]:
                arrival = time + t.time.item(node, hub)
                if arrival <= self.max_time:
                    further = cost + t.unit_cost.item(node, hub) * discount
                    heapq.heappush(waiting, _Route(further, hops + 1, arrival, loss, (*nodes, hub)))
        return sorted(beginnings, key=lambda route: route.nodes)

    def finish(
        self, beginnings: list[_Route], destinations: Ints, most_hops: Ints, cheapest: bool = True
    ) -> tuple[Ints, Floats]:
        """For each destination, the best of the `beginnings` to reach it from by one more link.

        Returns their places in the list, and the routes' unit costs. The best is the `cheapest`
        within `most_hops`, or else the one that comes nearest to the limits.
        """
        t = self.tables
        last = np.array([route.nodes[-1] for route in beginnings])
        so_far = np.array([route[:-1] for route in beginnings])
        cost, hops, time, loss = so_far.T[:, :, None]  # each is beginnings x destinations below
        legs = last[:, None], destinations
        is_trunk = self.is_hub[last][:, None] & self.is_hub[destinations]
        usable = self.is_open[legs]
        leg_cost = np.where(usable, t.unit_cost[legs], 0.0)
        cost = cost + leg_cost * np.where(is_trunk, t.alpha, 1.0)
        hops += 1
        time = time + t.time[legs]
        if cheapest:
            usable &= (hops <= most_hops) & (time <= self.max_time)
            order = [cost, hops, time, loss]
        else:
            order = [np.maximum(hops, most_hops), time, loss, cost, hops]
        reached = usable.any(0)
        for figure in order:
            if np.count_nonzero(usable) == np.count_nonzero(reached):  # no tie is left
                break
            figure = np.where(usable, figure, np.inf)
            usable &= figure == figure.min(0)
        best = usable.argmax(0)
        return np.where(reached, best, _NO_ROUTE), cost[best, np.arange(len(best))]


class _FoundRoutes:
    """The path of each demand, as far as one is found, and what they cost together."""

    def __init__(self, problem: NetworkProblem) -> None:
        self.tables = problem.tables
        self.nodes = np.full((len(self.tables.flow), 2), NO_NODE)
        self.transport = 0.0

    def add(self, demands: Ints, beginnings: list[_Route], chosen: Ints, unit_cost: Floats) -> None:
        """Each demand takes its `chosen` beginning, and then the link to its destination."""
        self.transport += float(self.tables.flow[demands] @ unit_cost)
        used, which = np.unique(chosen, return_inverse=True)
        with_any_end = [(*beginnings[at].nodes, 0) for at in used]
        paths = PathFlows.of(with_any_end, np.zeros(len(used))).only(which)
        paths.nodes[np.arange(len(demands)), paths.hops()] = self.tables.ends[demands, 1]
        width = paths.nodes.shape[1]
        if (missing := width - self.nodes.shape[1]) > 0:
            self.nodes = np.pad(self.nodes, ((0, 0), (0, missing)), constant_values=NO_NODE)
        self.nodes[demands, :width] = paths.nodes

    def path_of(self, demand: int) -> list[int]:
        return [node for node in self.nodes[demand].tolist() if node != NO_NODE]


def measure(problem: NetworkProblem, plan: Plan, audit: Audit) -> None:
    t = problem.tables
    for a, b in plan.links[~problem.is_edge[tuple(plan.links.T)]].tolist():
        label = problem.data.label
        audit.broken.append(f"{label(a)} to {label(b)} is not among the edges")
        return
    if t.star and not is_tree_star(plan.links, plan.hubs):
        audit.broken.append("tree-star: the links have a cycle, or a non-hub is not a hub's leaf")

    found = _FoundRoutes(problem)
    unserved = _route(_Router(problem, plan), np.arange(len(t.flow)), found, cheapest=True)
    if len(unserved):  # show how far from its limits each is, and cost it on that route
        _route(_Router(problem, plan, keeps_limits=False), unserved, found, cheapest=False)
        for demand in unserved.tolist():
            audit.broken.append(problem.no_route(demand) + _needs(problem, found.path_of(demand)))
        audit.over_limit += t.ends[unserved].tolist()
    if (found.nodes[:, 0] == NO_NODE).any():  # some flow has no way at all, and so no cost
        return
    a, b = plan.links.T
    audit.costs = {
        "hubs": float(t.hub_cost[plan.hubs].sum()),
        "links": float(t.link_cost[a, b].sum()),
        "transport": found.transport,
    }
    paths = PathFlows(found.nodes, t.flow)
    on_leg = paths.flow_by_leg(problem.size)
    audit.routes = ListedRoutes(paths)
    audit.hub_load = paths.flow_by_stop(problem.size)[plan.hubs]
    audit.link_flow = on_leg[a, b] + on_leg[b, a]
    audit.count_stops(paths.hops().astype(float) - 1, np.ones(len(t.flow)), t.flow)


def _route(router: _Router, demands: Ints, found: _FoundRoutes, cheapest: bool) -> Ints:
    """Add the routes of `demands` to those that are `found`, and return those that have none."""
    t = router.tables
    demands = demands[t.ends[demands, 0].argsort(kind="stable")]
    origins, starts = np.unique(t.ends[demands, 0], return_index=True)
    unserved = np.zeros(len(t.flow), bool)
    for origin, own in zip(origins.tolist(), np.split(demands, starts)[1:], strict=True):
        beginnings = router.beginnings(origin)
        chosen, unit_cost = router.finish(beginnings, t.ends[own, 1], t.hops[own], cheapest)
        served = chosen != _NO_ROUTE
        found.add(own[served], beginnings, chosen[served], unit_cost[served])
        unserved[own[~served]] = True
    return np.flatnonzero(unserved)


def _needs(problem: NetworkProblem, path: list[int]) -> str:
    if not path:
        return ""
    t = problem.tables
    stops = path[1:-1]
    needs = [f"{len(path) - 1} hops"]
    if "max_time" in problem.given:
        time = sum(t.time[leg] for leg in pairwise(path)) + t.handling[stops].sum()
        needs.append(f"a time of {time:g}")
    if "max_loss" in problem.given:
        needs.append(f"a loss rate of {-np.expm1(-t.loss[stops].sum()):.6g}")
    return f": the nearest has {' and '.join(needs)}"


def is_tree_star(links: Ints, hubs: Ints) -> bool:
    """Whether the links have no cycle, and each non-hub has at most one, to a hub."""
    is_hub = np.isin(links, hubs)
    leaves = links[~is_hub]
    if not is_hub.any(1).all() or len(np.unique(leaves)) < len(leaves):
        return False
    tree = {hub: hub for hub in hubs.tolist()}
    for a, b in links[is_hub.all(1)].tolist():
        if tree[a] == tree[b]:
            return False
        tree = {hub: tree[b] if root == tree[a] else root for hub, root in tree.items()}
    return True

"""The plain cost of a `network` plan. It shares no code with the kernels that it checks."""

import heapq
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import TOLERANCE, Audit
from hubmeta.core.plan import Plan
from hubmeta.models.network.problem import NetworkProblem
from hubmeta.support.arrays import Ints


class _Route(NamedTuple):
    cost: float
    hops: int
    time: float
    loss: float
    nodes: tuple[int, ...]


def measure(problem: NetworkProblem, plan: Plan, audit: Audit) -> None:
    t, hubs, label = problem.tables, set(plan.hubs.tolist()), problem.data.label
    neighbours = defaultdict(list)
    for a, b in plan.links.tolist():
        if not problem.is_edge[a, b]:
            audit.broken.append(f"{label(a)} to {label(b)} is not among the edges")
            return
        neighbours[a].append(b)
        neighbours[b].append(a)
    if t.star and not is_tree_star(plan.links, plan.hubs):
        audit.broken.append("tree-star: the links have a cycle, or a non-hub is not a hub's leaf")

    trees = {o: _routes_from(problem, neighbours, hubs, o) for o in set(t.ends[:, 0].tolist())}
    transport, audit.paths, audit.path_flows = 0.0, [], t.flow
    carried: dict[tuple[int, ...], float] = defaultdict(float)
    unlimited: dict[int, dict[int, list[_Route]]] = {}
    rows = zip(t.ends.tolist(), t.flow.tolist(), t.hops.tolist(), strict=True)
    for demand, ((origin, destination), flow, hops) in enumerate(rows):
        route = next((r for r in trees[origin][destination] if r.hops <= hops), None)
        if route is None:
            if origin not in unlimited:
                unlimited[origin] = _routes_from(problem, neighbours, hubs, origin, np.inf)
            routes = unlimited[origin][destination]
            route = min(routes, key=lambda r: (max(r.hops, hops), r.time, r.loss), default=None)
            audit.broken.append(problem.no_route(demand) + _needs(problem, route))
        if route is None:
            continue
        transport += flow * route.cost
        audit.paths.append(list(route.nodes))
        for part in (*pairwise(route.nodes), *zip(route.nodes[1:-1], strict=True)):
            carried[part] += flow
    if len(audit.paths) < len(t.flow):  # some flow has no way at all, and so no cost
        audit.paths = audit.path_flows = None
        return
    audit.costs = {
        "hubs": float(t.hub_cost[plan.hubs].sum()),
        "links": float(t.link_cost[plan.links[:, 0], plan.links[:, 1]].sum()),
        "transport": transport,
    }
    audit.hub_load = np.array([carried[hub,] for hub in plan.hubs.tolist()])
    audit.link_flow = np.array([carried[a, b] + carried[b, a] for a, b in plan.links.tolist()])
    audit.count_stops(np.array([len(p) - 2 for p in audit.paths]), np.ones(len(t.flow)), t.flow)


def _needs(problem: NetworkProblem, route: _Route | None) -> str:
    if route is None:
        return ""
    needs = [f"{route.hops} hops"]
    needs += [f"a time of {route.time:g}"] * ("max_time" in problem.given)
    needs += [f"a loss rate of {-np.expm1(-route.loss):.6g}"] * ("max_loss" in problem.given)
    return f": the nearest has {' and '.join(needs)}"


def _routes_from(
    problem: NetworkProblem,
    neighbours: dict[int, list[int]],
    hubs: set[int],
    origin: int,
    slack: float = 1 + TOLERANCE / 2,
) -> dict[int, list[_Route]]:
    """For each node, the routes to it that no other beats in every respect, cheapest first."""
    t = problem.tables
    max_time, max_loss = (
        limit * slack if slack < np.inf else slack for limit in (t.max_time, t.max_loss)
    )
    found: dict[int, list[_Route]] = defaultdict(list)
    waiting = [_Route(0.0, 0, 0.0, 0.0, (origin,))]
    while waiting:
        cost, hops, time, loss, nodes = route = heapq.heappop(waiting)
        node = nodes[-1]
        if any(r.hops <= hops and r.time <= time and r.loss <= loss for r in found[node]):
            continue
        found[node].append(route)
        if node != origin and node not in hubs:
            continue
        if node != origin:
            time, loss = time + t.handling.item(node), loss + t.loss.item(node)
        for onward in neighbours[node]:
            ends = (node in hubs) + (onward in hubs)
            arrival = time + t.time.item(node, onward)
            if (ends or t.direct) and arrival <= max_time and loss <= max_loss:
                step = t.unit_cost.item(node, onward) * (t.alpha if ends == 2 else 1)
                heapq.heappush(
                    waiting, _Route(cost + step, hops + 1, arrival, loss, (*nodes, onward))
                )
    return found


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

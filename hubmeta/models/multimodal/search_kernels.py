"""Costs and reallocation for `multimodal`. See `cluster_kernels`; links are GROUND or AIR."""

from typing import NamedTuple

import numpy as np

from hubmeta.core.plan import AIR, GROUND
from hubmeta.models.common.channels import ACCESS, INBOUND, OUTBOUND
from hubmeta.models.common.cluster_kernels import cluster_flows, move
from hubmeta.models.common.path_kernels import Paths, pareto_paths
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inlined, inner, kernel

ANY_MODE = 3
GROUND_OR_NONE = 4
"""In a link matrix: links that are not decided yet, and count at their best."""
ALL_NODES, PRIORITY_NODES = range(2)
"""The rows of `radii`: over which of its nodes a hub's radius is taken."""
_LEAST_GAIN = 1e-10


class MultimodalTables(NamedTuple):
    rows: Floats  # n x channels x n: see `common.channels`
    time: Floats  # n x n: of a spoke
    priority: Bools  # by node
    leg_cost: Floats  # [0] by ground and [1] by air, each n x n
    leg_time: Floats  # like `leg_cost`
    hub_cost: Floats
    link_cost: Floats
    factor: float
    max_time: float
    tight_time: float
    far: float  # the violation of two hubs with no path


@allocating
def find_paths(t: MultimodalTables, hubs: Ints, links: Ints) -> Paths:
    """Between each two hubs, every path that no other beats in both cost and time.

    Args:
        hubs: p: the hub of each slot.
        links: p x p: the mode of each link, or 0.
    """
    p = len(hubs)
    cost = np.full((p, p), np.inf)
    time = np.full((p, p), np.inf)
    nothing = np.zeros(p)
    for k in range(p):
        for m in range(p):
            for mode in range(2):
                if links[k, m] in (ANY_MODE, mode + 1) or (
                    links[k, m] == GROUND_OR_NONE and not mode
                ):
                    cost[k, m] = min(cost[k, m], t.leg_cost[mode, hubs[k], hubs[m]])
                    time[k, m] = min(time[k, m], t.leg_time[mode, hubs[k], hubs[m]])
    return pareto_paths(cost, time, nothing, nothing, 0.0, np.inf)


@inlined
def cheapest_in_time(
    t: MultimodalTables, paths: Paths, radii: Floats, k: int, m: int
) -> tuple[float, float]:
    """The cost of the cheapest path that keeps the promises, or else the fastest, and its delay.

    Args:
        radii: 2 x p: each hub's radius over all its nodes, and over its priority nodes.
    """
    budget = min(
        t.max_time - radii[ALL_NODES, k] - radii[ALL_NODES, m],
        t.tight_time - radii[PRIORITY_NODES, k] - radii[PRIORITY_NODES, m],
    )
    label = paths.first[k, m]
    if label < 0:
        return 0.0, t.far
    while paths.time[label] > budget and paths.following[label] >= 0:
        label = paths.following[label]
    return paths.cost[label], max(0.0, paths.time[label] - budget)


@inner
def transfer(
    t: MultimodalTables, paths: Paths, radii: Floats, flows: Floats
) -> tuple[float, float]:
    """The cost and the delay over all pairs of hubs. O(p^2).

    Args:
        radii: 2 x p: each hub's radius over all its nodes, and over its priority nodes.
        flows: p x p: the flow from each cluster to each.
    """
    cost = late = 0.0
    for k in range(len(flows)):
        for m in range(len(flows)):
            unit, delay = cheapest_in_time(t, paths, radii, k, m)
            cost += flows[k, m] * unit
            late += delay
    return cost, late


@inner
def set_radii(t: MultimodalTables, hubs: Ints, slot: Ints, radii: Floats) -> None:
    """Over the nodes whose slot is not -1. O(n).

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        radii: 2 x p: each hub's radius over all its nodes, and over its priority nodes.
    """
    for k in range(len(hubs)):
        radii[ALL_NODES, k] = 0.0
        radii[PRIORITY_NODES, k] = -np.inf
    for node, k in enumerate(slot):
        if k >= 0:
            time = t.time[node, hubs[k]]
            radii[ALL_NODES, k] = max(radii[ALL_NODES, k], time)
            if t.priority[node]:
                radii[PRIORITY_NODES, k] = max(radii[PRIORITY_NODES, k], time)


@inner
def fixed_costs(t: MultimodalTables, hubs: Ints, links: Ints) -> float:
    """A hub is an air hub if it has an air link. O(p^2).

    Args:
        hubs: p: the hub of each slot.
        links: p x p: the mode of each link, or 0.
    """
    cost = 0.0
    for k in range(len(hubs)):
        factor = 1.0
        for m in range(len(hubs)):
            factor = t.factor if links[k, m] == AIR else factor
            if m < k and links[k, m] in (GROUND, AIR):
                cost += t.link_cost[hubs[k], hubs[m]] * (t.factor if links[k, m] == AIR else 1.0)
        cost += factor * t.hub_cost[hubs[k]]
    return cost


@kernel
def evaluate(
    t: MultimodalTables, hubs: Ints, slot: Ints, flows: Floats, links: Ints
) -> tuple[float, float]:
    """The cost, and by how much time the promises are broken.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        flows: p x p: the flow from each cluster to each.
        links: p x p: the mode of each link, or 0.
    """
    radii = np.empty((2, len(hubs)))
    set_radii(t, hubs, slot, radii)
    cost, late = transfer(t, find_paths(t, hubs, links), radii, flows)
    for node in range(len(slot)):
        cost += t.rows[node, ACCESS, hubs[slot[node]]]
    return max(0.0, cost + fixed_costs(t, hubs, links)), late


@inlined
def shift_flows(sums: Floats, flows: Floats, node: int, old: int, new: int) -> None:
    """`flows` between clusters, once `node` has moved. O(p).

    Args:
        sums: p x channels x n: the sum of `rows` over each cluster.
        flows: p x p: the flow from each cluster to each.
    """
    for m in range(len(flows)):
        flows[old, m] -= sums[m, INBOUND, node]
        flows[new, m] += sums[m, INBOUND, node]
        flows[m, old] -= sums[m, OUTBOUND, node]
        flows[m, new] += sums[m, OUTBOUND, node]


@kernel
def reallocate_nodes(
    t: MultimodalTables,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    links: Ints,
    penalty: float,
    first: int,
    end: int,
) -> bool:
    """Move each node from `first` to before `end` to its best hub. O(p (n + p^2)) a node.

    Says whether any moved.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        links: p x p: the mode of each link, or 0.
    """
    paths = find_paths(t, hubs, links)
    flows = cluster_flows(slot, sums)
    radii = np.empty((2, len(hubs)))
    set_radii(t, hubs, slot, radii)
    cost, late = transfer(t, paths, radii, flows)
    now = cost + penalty * late
    moved = False
    trial = radii.copy()
    for node in range(first, min(end, len(slot))):
        old = slot[node]
        if hubs[old] == node:
            continue
        slot[node] = -1
        best = old
        least = now + t.rows[node, ACCESS, hubs[old]]
        set_radii(t, hubs, slot, radii)
        for k in range(len(hubs)):
            if k != old and t.rows[node, ACCESS, hubs[k]] < least:
                for kind in range(2):
                    for m in range(len(hubs)):
                        counts = m == k and (kind == ALL_NODES or t.priority[node])
                        trial[kind, m] = max(
                            radii[kind, m], t.time[node, hubs[k]] if counts else -np.inf
                        )
                shift_flows(sums, flows, node, old, k)
                cost, late = transfer(t, paths, trial, flows)
                shift_flows(sums, flows, node, k, old)
                then = cost + penalty * late + t.rows[node, ACCESS, hubs[k]]
                if then < least - _LEAST_GAIN * abs(least):
                    best = k
                    least = then
        slot[node] = old
        if best != old:
            shift_flows(sums, flows, node, old, best)
            move(t.rows, slot, sums, node, best)
            now = least - t.rows[node, ACCESS, hubs[best]]
            moved = True
    return moved

"""Moves of `multimodal` that change the hub network: a hub's site, or the modes of links.

Each is screened by the cheapest and the fastest paths, in O(p^3). Only a pair of hubs whose
cheapest path is late, and whose fastest is not, then needs a search for its path.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.core.plan import AIR, GROUND
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.multimodal.search_kernels import (
    ALL_NODES,
    PRIORITY_NODES,
    MultimodalTables,
    fixed_costs,
    set_radii,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel

_LEAST_GAIN = 1e-9
_MOST_VISITS = 2_000  # in the search for one path; the fastest is always there to fall back on


class PathWork(NamedTuple):
    """Matrices by slots, and the stack of the search for a path."""

    cost: Floats  # of each link
    time: Floats
    cheapest: Floats
    time_of_cheapest: Floats
    fastest: Floats
    cost_of_fastest: Floats
    path: Ints
    onward: Ints
    paid: Floats
    taken: Floats


@kernel
def workspace(p: int) -> PathWork:
    """Scratch space for p hubs."""
    m = np.empty((6, p, p))
    whole = np.empty((2, p + 1), np.int64)
    real = np.empty((2, p + 1))
    return PathWork(m[0], m[1], m[2], m[3], m[4], m[5], whole[0], whole[1], real[0], real[1])


@inner
def shortest(length: Floats, other: Floats, least: Floats, along: Floats) -> None:
    """Floyd and Warshall on `length`, with the sum of `other` along each path.

    Args:
        length: p x p: what is minimised, for each link.
        other: p x p: another quantity of each link.
        least: p x p: gets the shortest lengths.
        along: p x p: gets the sums of `other`.
    """
    p = len(length)
    for k in range(p):
        for m in range(p):
            least[k, m] = length[k, m]
            along[k, m] = other[k, m]
    for via in range(p):
        for k in range(p):
            first = least[k, via]
            beside = along[k, via]
            if first < np.inf and k != via:
                for m in range(p):
                    if first + least[via, m] < least[k, m]:
                        least[k, m] = first + least[via, m]
                        along[k, m] = beside + along[via, m]


@inner
def cheapest_within(w: PathWork, start: int, end: int, budget: float) -> float:
    """Depth first, pruned by the cheapest and the fastest way on."""
    least = w.cost_of_fastest[start, end]
    depth = 0
    w.path[0] = start
    w.onward[0] = 0
    w.paid[0] = 0.0
    w.taken[0] = 0.0
    for _ in range(_MOST_VISITS):
        here = w.path[depth]
        m = w.onward[depth]
        if m == len(w.cost) or depth == len(w.cost):
            if depth == 0:
                break
            depth -= 1
            continue
        w.onward[depth] += 1
        paid = w.paid[depth] + w.cost[here, m]
        taken = w.taken[depth] + w.time[here, m]
        if m != here and paid + w.cheapest[m, end] < least and taken + w.fastest[m, end] <= budget:
            if taken + w.time_of_cheapest[m, end] <= budget:
                least = paid + w.cheapest[m, end]
            elif depth == 0 or m != w.path[depth - 1]:
                depth += 1
                w.path[depth] = m
                w.onward[depth] = 0
                w.paid[depth] = paid
                w.taken[depth] = taken
    return least


@inner
def network_score(
    t: MultimodalTables,
    hubs: Ints,
    links: Ints,
    radii: Floats,
    flows: Floats,
    penalty: float,
    limit: float,
    w: PathWork,
) -> float:
    """Hub, link and transfer costs, and the penalty. It may stop at any value from `limit` up.

    Args:
        hubs: p: the hub of each slot.
        links: p x p: the mode of each link, or 0.
        radii: 2 x p: each hub's radius over all its nodes, and over its priority nodes.
        flows: p x p: the flow from each cluster to each.
    """
    p = len(hubs)
    total = fixed_costs(t, hubs, links)
    for k in range(p):
        for m in range(p):
            w.cost[k, m] = w.time[k, m] = 0.0 if k == m else np.inf
            if links[k, m]:
                w.cost[k, m] = t.leg_cost[links[k, m] - 1, hubs[k], hubs[m]]
                w.time[k, m] = t.leg_time[links[k, m] - 1, hubs[k], hubs[m]]
    shortest(w.cost, w.time, w.cheapest, w.time_of_cheapest)
    for k in range(p):
        for m in range(p):
            if w.cheapest[k, m] == np.inf:
                return np.inf
            total += flows[k, m] * w.cheapest[k, m]
    if total >= limit:
        return total
    shortest(w.time, w.cost, w.fastest, w.cost_of_fastest)
    for searching in (False, True):
        for k in range(p):
            for m in range(p):
                loose = radii[ALL_NODES, k] + radii[ALL_NODES, m]
                tight = radii[PRIORITY_NODES, k] + radii[PRIORITY_NODES, m]
                budget = min(t.max_time - loose, t.tight_time - tight)
                if not searching and w.fastest[k, m] > budget:
                    total += penalty * (w.fastest[k, m] - budget)
                    total += flows[k, m] * (w.cost_of_fastest[k, m] - w.cheapest[k, m])
                elif searching and w.fastest[k, m] <= budget < w.time_of_cheapest[k, m]:
                    total += flows[k, m] * (cheapest_within(w, k, m, budget) - w.cheapest[k, m])
            if total >= limit:
                return total
    return total


@kernel
def relocate_hubs(
    t: MultimodalTables,
    movable: Bools,
    forced: Bools,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    flows: Floats,
    links: Ints,
    penalty: float,
) -> bool:
    """Move each hub, with its links, to a better node of its cluster. O(n (n + p^3)).

    Args:
        movable: n: the nodes that may become hubs.
        forced: n: the nodes that must stay hubs.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        flows: p x p: the flow from each cluster to each.
        links: p x p: the mode of each link, or 0.
    """
    w = workspace(len(hubs))
    radii = np.empty((2, len(hubs)))
    moved = False
    set_radii(t, hubs, slot, radii)
    now = network_score(t, hubs, links, radii, flows, penalty, np.inf, w)
    for site, k in enumerate(slot):
        hub = hubs[k]
        if site != hub and movable[site] and not forced[hub]:
            hubs[k] = site
            limit = now * (1 - _LEAST_GAIN) + sums[k, ACCESS, hub] - sums[k, ACCESS, site]
            set_radii(t, hubs, slot, radii)
            then = network_score(t, hubs, links, radii, flows, penalty, limit, w)
            if then < limit:
                now = then
                moved = True
            else:
                hubs[k] = hub
    return moved


@kernel
def exchange_links(
    t: MultimodalTables,
    hubs: Ints,
    slot: Ints,
    flows: Floats,
    links: Ints,
    penalty: float,
    far: bool,
) -> bool:
    """Switch each ground link, and trade the modes of two pairs of hubs. O(links x p^4).

    The two pairs share a hub, unless it looks `far`, which takes p times as long.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        flows: p x p: the flow from each cluster to each.
        links: p x p: the mode of each link, or 0.
    """
    p = len(hubs)
    w = workspace(len(hubs))
    radii = np.empty((2, len(hubs)))
    moved = False
    set_radii(t, hubs, slot, radii)
    now = network_score(t, hubs, links, radii, flows, penalty, np.inf, w)
    for first in range(p * p):
        for second in range(p * p):
            a = first // p
            b = first % p
            c = second // p
            d = second % p
            one = links[a, b]
            other = links[c, d]
            near = a in (c, d) or b in (c, d)
            trades = one > other and (near or (far and one == AIR))
            if a < b and c < d and (trades or (first == second and one != AIR)):
                for left in range(GROUND + 1):  # what the first pair is left with
                    if left != one and links[a, b] == one:
                        links[c, d] = links[d, c] = one
                        links[a, b] = links[b, a] = left
                        limit = now * (1 - _LEAST_GAIN)
                        then = network_score(t, hubs, links, radii, flows, penalty, limit, w)
                        if then < limit:
                            now = then
                            moved = True
                        else:
                            links[c, d] = links[d, c] = other
                            links[a, b] = links[b, a] = one
    return moved

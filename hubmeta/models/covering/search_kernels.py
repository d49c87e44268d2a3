"""Kernels for the models in which only each hub's radius matters: its longest time to a node."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.link_kernels import direct_costs, over_links
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel

OPTIONAL = 2
"""In a link matrix: a link that is not decided yet, and may be used."""
_LEAST_GAIN = 1e-11


class Tables(NamedTuple):
    time: Floats
    alpha: float
    limit: float  # on a trip; infinite if the longest trip is the objective
    three_stop: bool
    hub_cost: Floats
    link_cost: Floats
    far: float  # longer than any trip that has a route
    nudge: float  # the weight of the tie-break


@kernel
def hub_times(leg: Floats, links: Ints, three_stop: bool) -> Floats:
    """The time between each two slots. O(p^3).

    A three-stop truck also waits at the middle hub. That never makes a trip the longest, since the
    cargo that it waits for arrives at the same time, so it is left out.
    """
    if not three_stop:
        return over_links(leg, links)
    between = leg.copy()
    for k in range(len(leg)):
        for m in range(len(leg)):
            if k != m and links[k, m] != 1:
                between[k, m] = leg[k, m] if links[k, m] else np.inf
                for j in range(len(leg)):
                    if links[k, j] and links[j, m]:
                        between[k, m] = min(between[k, m], leg[k, j] + leg[j, m])
    return between


@inner
def set_radii(time: Floats, hubs: Ints, slot: Ints, radius: Floats) -> None:
    """O(n)."""
    for k in range(len(hubs)):
        radius[k] = 0.0
    for node in range(len(slot)):
        radius[slot[node]] = max(radius[slot[node]], time[node, hubs[slot[node]]])


@inner
def trips(t: Tables, between: Floats, radius: Floats) -> tuple[float, float, float]:
    """The longest trip, the violation, and the trips' 8-norm. O(p^2).

    The violation is the worst delay plus the mean one; a sum would grow with every new hub.
    The norm changes where the longest trip does not, and so guides the search over flat ground.
    """
    longest = excess = norm = 0.0
    for k in range(len(radius)):
        for m in range(len(radius)):
            trip = radius[k] + between[k, m] + radius[m]
            longest, trip = max(longest, trip), min(trip, t.far)
            excess += max(0.0, trip - t.limit) if between[k, m] < np.inf else t.far
            norm += (trip / t.far) ** 8
    excess = excess / len(radius) ** 2 + max(0.0, min(longest, t.far) - t.limit)
    return longest, excess, t.far * np.sqrt(np.sqrt(np.sqrt(norm))) / len(radius) ** 0.25


@kernel
def evaluate(t: Tables, hubs: Ints, slot: Ints, links: Ints) -> tuple[float, float, float]:
    """The cost, the violation and the tie-break. O(n + p^3)."""
    radius, cost = np.empty(len(hubs)), 0.0
    set_radii(t.time, hubs, slot, radius)
    between = hub_times(direct_costs(t.time, t.alpha, hubs), links, t.three_stop)
    longest, excess, norm = trips(t, between, radius)
    for k in range(len(hubs)):
        cost += t.hub_cost[hubs[k]]
        for m in range(k):
            cost += links[k, m] * t.link_cost[hubs[k], hubs[m]]
    return longest if t.limit == np.inf else cost, excess, t.nudge * norm


@kernel
def score(t: Tables, hubs: Ints, slot: Ints, links: Ints, penalty: float) -> float:
    cost, excess, tie_break = evaluate(t, hubs, slot, links)
    return cost + penalty * excess + tie_break


@kernel
def shrink_radii(t: Tables, hubs: Ints, slot: Ints, links: Ints, penalty: float) -> bool:
    """Let a hub take another's farthest node, and all that are as near. O(p^2 (n + p^2))."""
    between = hub_times(direct_costs(t.time, t.alpha, hubs), links, t.three_stop)
    radius, trial, least, moved = np.empty(len(hubs)), slot.copy(), np.inf, False
    farthest, longest_now = hubs.copy(), np.inf
    for change in range(-1, len(hubs) ** 2):
        k, m = divmod(change, len(hubs))
        reach = t.time[farthest[k], hubs[m]] if change >= 0 else -1.0
        if change >= 0 and (k == m or farthest[k] == hubs[k] or 2 * reach > longest_now):
            continue
        for node in range(len(slot)):
            taken = t.time[node, hubs[m]] <= reach and node != hubs[slot[node]]
            trial[node] = m if taken else slot[node]
        set_radii(t.time, hubs, trial, radius)
        longest, excess, norm = trips(t, between, radius)
        merit = (longest if t.limit == np.inf else penalty * excess) + t.nudge * norm
        if merit < least * (1 - _LEAST_GAIN):
            least, longest_now, moved = merit, longest, change >= 0
            for node, k in enumerate(trial):
                slot[node] = k
                if t.time[node, hubs[k]] == radius[k]:
                    farthest[k] = node
    return moved


@kernel
def relocate_hubs(
    t: Tables, movable: Bools, forced: Bools, hubs: Ints, slot: Ints, links: Ints, penalty: float
) -> bool:
    """Move each hub to a better node of its cluster. O(n (n + p^3))."""
    now, moved = score(t, hubs, slot, links, penalty), False
    for site in range(len(slot)):
        k = slot[site]
        hub = hubs[k]
        if site == hub or not movable[site] or forced[hub]:
            continue
        before = after = 0.0
        for node in range(len(slot)):
            if slot[node] == k:
                before, after = max(before, t.time[node, hub]), max(after, t.time[node, site])
        if after <= before + t.alpha * t.time[hub, site] or t.hub_cost[site] < t.hub_cost[hub]:
            hubs[k] = site
            then = score(t, hubs, slot, links, penalty)
            if then < now * (1 - _LEAST_GAIN):
                now, moved = then, True
            else:
                hubs[k] = hub
    return moved


@kernel
def flip_best(
    t: Tables, hubs: Ints, slot: Ints, links: Ints, was: int, penalty: float
) -> tuple[float, int, int]:
    """Of the links whose cell `was` so, the one that is best flipped, and the score. O(p^5)."""
    least, best_a, best_b = np.inf, -1, -1
    for a in range(len(hubs)):
        for b in range(a):
            if links[a, b] == was:
                links[a, b] = links[b, a] = 1 - was
                then = score(t, hubs, slot, links, penalty)
                links[a, b] = links[b, a] = was
                if then < least:
                    least, best_a, best_b = then, a, b
    return least, best_a, best_b

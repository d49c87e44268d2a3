"""Branching on radii. A site's `radius` is -1 while it is closed, and must stay below its `cap`."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.covering.trip_kernels import OPTIONAL, hub_times
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import kernel


class SiteTables(NamedTuple):
    spoke: Floats  # nodes x sites
    apart: Floats  # sites x sites: the least time between two hubs, in the slower direction
    hub_cost: Floats
    most_hubs: int


@kernel
def inspect(
    t: SiteTables, radius: Floats, cap: Floats, limit: float, trip: Floats
) -> tuple[float, float, int, int]:
    """Bounds on the longest trip, on the hubs' cost and on their number, and the hardest node.

    That is the uncovered node with the fewest ways to be covered within `limit`, or -1. `trip`
    gets the longest trip of each such way, and is infinite for other sites. Nodes that have no
    site in common and no open one each need a hub of their own. O(n x sites).
    """
    n, m = t.spoke.shape
    beyond, claimed, ways = np.zeros(m), np.zeros(m, np.bool_), np.empty(m)
    longest, cost, count = 0.0, 0.0, 0
    for hub in range(m):
        if radius[hub] >= 0:
            cost, count, claimed[hub] = cost + t.hub_cost[hub], count + 1, True
            for k in range(m):
                beyond[k] = max(beyond[k], radius[hub] + t.apart[hub, k] if k != hub else 0.0)
    for hub in range(m):
        if radius[hub] >= 0:
            longest = max(longest, radius[hub] + max(radius[hub], beyond[hub]))
    may_open, hardest, fewest, latest = count < t.most_hubs, -1, m + 1, 0.0
    for node in range(n):
        options, soonest, cheapest, covered, alone = 0, np.inf, np.inf, False, True
        for k in range(m):
            time = t.spoke[node, k]
            covered |= time <= radius[k]
            ways[k] = time + max(time, beyond[k])
            if ways[k] <= limit and time < cap[k] and (may_open or radius[k] >= 0):
                options, alone = options + 1, alone and not claimed[k]
                soonest, cheapest = min(soonest, ways[k]), min(cheapest, t.hub_cost[k])
            else:
                ways[k] = np.inf
        if covered:
            continue
        if not options:
            return np.inf, np.inf, count, -1
        longest = max(longest, soonest)
        if alone:
            cost, count = cost + cheapest, count + 1
        harder = options < fewest or (options == fewest and soonest > latest)
        if harder:
            hardest, fewest, latest = node, options, soonest
        for k in range(m):
            claimed[k] |= alone and ways[k] < np.inf
            trip[k] = ways[k] if harder else trip[k]
    return longest if count <= t.most_hubs else np.inf, cost, count, hardest


@kernel
def longest_trip(leg: Floats, links: Ints, radius: Floats, three_stop: bool) -> float:
    """With every optional link at its best; infinite if two hubs have no route. O(p^3)."""
    between, longest = hub_times(leg, links, three_stop), 0.0
    for k in range(len(leg)):
        for m in range(len(leg)):
            longest = max(longest, radius[k] + between[k, m] + radius[m])
    return longest


@kernel
def require_links(leg: Floats, links: Ints, radius: Floats, three_stop: bool, limit: float) -> None:
    """Open each optional link without which a trip is over `limit`. O(p^5)."""
    for a in range(len(leg)):
        for b in range(a):
            if links[a, b] == OPTIONAL:
                links[a, b] = links[b, a] = 0
                longest = longest_trip(leg, links, radius, three_stop)
                links[a, b] = links[b, a] = OPTIONAL if longest <= limit and longest < np.inf else 1


@kernel
def try_all_links(
    leg: Floats,
    links: Ints,
    radius: Floats,
    three_stop: bool,
    limit: float,
    optional: Ints,
    price: Floats,
    count: int,
) -> int:
    """The best subset of the `optional` links within `limit`, as a bit mask, or -1.

    That is the fastest of exactly `count` links, or with a negative count the cheapest.
    """
    best, least = -1, np.inf
    for mask in range(1 << len(optional)):
        size, cost = 0, 0.0
        for at in range(len(optional)):
            a, b, chosen = optional[at, 0], optional[at, 1], mask >> at & 1
            links[a, b] = links[b, a] = chosen
            size, cost = size + chosen, cost + chosen * price[at]
        if size == count or (count < 0 and cost < least):
            longest = longest_trip(leg, links, radius, three_stop)
            if longest <= limit and longest < np.inf and (count < 0 or longest < least):
                best, least = mask, cost if count < 0 else longest
    return best

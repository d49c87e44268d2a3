"""Branching on radii. A site's `radius` is -1 while it is closed, and must stay below its `cap`."""

from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import SUM_ERROR
from hubmeta.models.covering.trip_kernels import OPTIONAL, hub_times
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import kernel

_COVER_STEPS = 25


class SiteTables(NamedTuple):
    spoke: Floats  # nodes x sites
    apart: Floats  # sites x sites: the least time between two hubs, in the slower direction
    farthest: Floats  # the least time from each site to the node that is slowest to reach
    price: Floats  # of opening a site: its cost with a link's, or 1 where hubs are only counted
    most_hubs: int


@kernel
def inspect(
    t: SiteTables, radius: Floats, cap: Floats, limit: float, budget: float, trip: Floats
) -> tuple[float, float, int]:
    """Bounds on the longest trip and on the price of the hubs, and the hardest node.

    That is the uncovered node with the fewest ways to be covered within `limit`, or -1. `trip`
    gets the longest trip of each such way, and is infinite for other sites. The nodes that no open
    site can cover pose a set covering problem, which is worked on until it exceeds `budget`.
    O(n x sites).
    """
    n, m = t.spoke.shape
    beyond, ways = t.farthest.copy(), np.empty(m)
    starts, sites, rows = np.zeros(n + 1, np.int64), np.empty(n * m, np.int32), 0
    longest, price, count = 0.0, 0.0, 0
    for hub in range(m):
        if radius[hub] >= 0:
            price, count = price + t.price[hub], count + 1
            for k in range(m):
                beyond[k] = max(beyond[k], radius[hub] + t.apart[hub, k] if k != hub else 0.0)
    for hub in range(m):
        if radius[hub] >= 0:
            longest = max(longest, radius[hub] + max(radius[hub], beyond[hub]))
    may_open, hardest, fewest, latest = count < t.most_hubs, -1, m + 1, 0.0
    for node in range(n):
        covered, spoke = False, t.spoke[node]
        for k in range(m):
            covered |= spoke[k] <= radius[k]
            way = spoke[k] + max(spoke[k], beyond[k])
            possible = (way <= limit) & (spoke[k] < cap[k]) & (may_open | (radius[k] >= 0))
            ways[k] = way if possible else np.inf
        if covered:
            continue
        options, soonest, needs_a_hub = 0, np.inf, True
        for k in range(m):
            if ways[k] < np.inf:
                sites[starts[rows] + options], options = k, options + 1
                soonest, needs_a_hub = min(soonest, ways[k]), needs_a_hub and radius[k] < 0
        if not options:
            return np.inf, np.inf, -1
        starts[rows + 1], rows = starts[rows] + options, rows + needs_a_hub
        longest = max(longest, soonest)
        if options < fewest or (options == fewest and soonest > latest):
            hardest, fewest, latest = node, options, soonest
            for k in range(m):
                trip[k] = ways[k]
    price += least_cover(starts[: rows + 1], sites, t.price, budget - price)
    return longest if count <= t.most_hubs else np.inf, price, hardest


@kernel
def least_cover(starts: Ints, sites: np.ndarray, price: Floats, enough: float) -> float:
    """A bound on the price of sites that include one of each row's, `sites[starts[i]:...]`.

    Dual ascent, the rows with the fewest sites first, and then subgradient steps towards `enough`.
    """
    rows, m = len(starts) - 1, len(price)
    dual, slack, unmet = np.empty(rows), price.copy(), np.empty(rows)
    done, best = np.zeros(rows, np.bool_), 0.0
    for _ in range(rows):
        row = -1
        for i in range(rows):
            shorter = row < 0 or starts[i + 1] - starts[i] < starts[row + 1] - starts[row]
            row = i if shorter and not done[i] else row
        dual[row], done[row] = np.inf, True
        for k in sites[starts[row] : starts[row + 1]]:
            dual[row] = min(dual[row], slack[k])
        for k in sites[starts[row] : starts[row + 1]]:
            slack[k] -= dual[row]
        best += dual[row]
    factor = 1.0
    for _ in range(_COVER_STEPS if rows > 2 and best < enough < np.inf else 0):
        value, norm = 0.0, 0.0
        for k in range(m):
            slack[k] = price[k]
        for i in range(rows):
            value += dual[i]
            for k in sites[starts[i] : starts[i + 1] * (dual[i] > 0)]:
                slack[k] -= dual[i]
        for k in range(m):
            value += min(0.0, slack[k])
        best, factor = max(best, value), factor * (1.0 if value > best else 0.85)
        for i in range(rows):
            unmet[i] = 1.0
            for k in sites[starts[i] : starts[i + 1]]:
                unmet[i] -= slack[k] < 0
            norm += unmet[i] ** 2 if dual[i] > 0 or unmet[i] > 0 else 0.0
        if best > enough or not norm:
            break
        step = factor * min(1.05 * enough - value, 0.2 * best) / norm
        for i in range(rows):
            dual[i] = max(0.0, dual[i] + step * unmet[i])
    return best * (1 - SUM_ERROR)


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

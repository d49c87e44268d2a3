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

    Args:
        radius: One a site: its least radius, or -1 if it is closed.
        cap: One a site: what its radius must stay below.
        trip: One a site; it is filled in.
    """
    n, m = t.spoke.shape
    beyond = t.farthest.copy()
    ways = np.empty(m)
    starts = np.zeros(n + 1, np.int64)
    sites = np.empty(n * m, np.int32)
    rows = 0
    longest = 0.0
    price = 0.0
    count = 0
    for hub in range(m):
        if radius[hub] >= 0:
            price += t.price[hub]
            count += 1
            for k in range(m):
                beyond[k] = max(beyond[k], radius[hub] + t.apart[hub, k] if k != hub else 0.0)
    for hub in range(m):
        if radius[hub] >= 0:
            longest = max(longest, radius[hub] + max(radius[hub], beyond[hub]))
    may_open = count < t.most_hubs
    hardest = -1
    fewest = m + 1
    latest = 0.0
    for node in range(n):
        covered = False
        spoke = t.spoke[node]
        for k in range(m):
            covered |= spoke[k] <= radius[k]
            way = spoke[k] + max(spoke[k], beyond[k])
            possible = (way <= limit) & (spoke[k] < cap[k]) & (may_open | (radius[k] >= 0))
            ways[k] = way if possible else np.inf
        if covered:
            continue
        options = 0
        soonest = np.inf
        needs_a_hub = True
        for k in range(m):
            if ways[k] < np.inf:
                sites[starts[rows] + options] = k
                options += 1
                soonest = min(soonest, ways[k])
                needs_a_hub = needs_a_hub and radius[k] < 0
        if not options:
            return np.inf, np.inf, -1
        starts[rows + 1] = starts[rows] + options
        rows += needs_a_hub
        longest = max(longest, soonest)
        if options < fewest or (options == fewest and soonest > latest):
            hardest = node
            fewest = options
            latest = soonest
            for k in range(m):
                trip[k] = ways[k]
    price += least_cover(starts[: rows + 1], sites, t.price, budget - price)
    return longest if count <= t.most_hubs else np.inf, price, hardest


@kernel
def least_cover(starts: Ints, sites: np.ndarray, price: Floats, enough: float) -> float:
    """A bound on the price of sites that include one of each row's, `sites[starts[i]:...]`.

    Dual ascent, the rows with the fewest sites first, and then subgradient steps towards `enough`.

    Args:
        starts: Rows + 1: where each row begins in `sites`.
        sites: The sites of all rows, one row after another.
        price: One a site.
    """
    rows = len(starts) - 1
    m = len(price)
    dual = np.empty(rows)
    slack = price.copy()
    unmet = np.empty(rows)
    done = np.zeros(rows, np.bool_)
    best = 0.0
    for _ in range(rows):
        row = -1
        for i in range(rows):
            shorter = row < 0 or starts[i + 1] - starts[i] < starts[row + 1] - starts[row]
            row = i if shorter and not done[i] else row
        dual[row] = np.inf
        done[row] = True
        for k in sites[starts[row] : starts[row + 1]]:
            dual[row] = min(dual[row], slack[k])
        for k in sites[starts[row] : starts[row + 1]]:
            slack[k] -= dual[row]
        best += dual[row]
    factor = 1.0
    if rows > 2 and best < enough < np.inf:
        for _ in range(_COVER_STEPS):
            value = 0.0
            norm = 0.0
            for k in range(m):
                slack[k] = price[k]
            for i in range(rows):
                value += dual[i]
                if dual[i] > 0:
                    for k in sites[starts[i] : starts[i + 1]]:
                        slack[k] -= dual[i]
            for k in range(m):
                value += min(0.0, slack[k])
            if value <= best:
                factor *= 0.85
            best = max(best, value)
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
    """With every optional link at its best; infinite if two hubs have no route. O(p^3).

    Args:
        leg: p x p: the time of a direct link between two slots.
        links: p x p: 1 for an open link, `OPTIONAL` for one that is not decided, or 0.
        radius: p: each hub's longest time from one of its nodes.
    """
    between = hub_times(leg, links, three_stop)
    longest = 0.0
    for k in range(len(leg)):
        for m in range(len(leg)):
            longest = max(longest, radius[k] + between[k, m] + radius[m])
    return longest


@kernel
def require_links(leg: Floats, links: Ints, radius: Floats, three_stop: bool, limit: float) -> None:
    """Open each optional link without which a trip is over `limit`. O(p^5).

    Args:
        leg: p x p: the time of a direct link between two slots.
        links: p x p: 1 for an open link, `OPTIONAL` for one that is not decided, or 0.
        radius: p: each hub's longest time from one of its nodes.
    """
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

    Args:
        leg: p x p: the time of a direct link between two slots.
        links: p x p: 1 for an open link, `OPTIONAL` for one that is not decided, or 0.
        radius: p: each hub's longest time from one of its nodes.
        optional: Rows of two slots: the links that are not decided.
        price: One for each of the `optional` links.
    """
    best = -1
    least = np.inf
    for mask in range(1 << len(optional)):
        size = 0
        cost = 0.0
        for at in range(len(optional)):
            a = optional[at, 0]
            b = optional[at, 1]
            chosen = mask >> at & 1
            links[a, b] = links[b, a] = chosen
            size += chosen
            cost += chosen * price[at]
        if size == count or (count < 0 and cost < least):
            longest = longest_trip(leg, links, radius, three_stop)
            if longest <= limit and longest < np.inf and (count < 0 or longest < least):
                best = mask
                least = cost if count < 0 else longest
    return best

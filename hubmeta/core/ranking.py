"""Kernels that every design shares: which hubs are allowed, near or promising."""

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints, Singles
from hubmeta.support.compiled import in_place, kernel

_FEW_SITES = 30  # with one swap each, a search would try the same few again and again
# what ranks lower is hardly ever drawn
_MOST_SWAPS = 256
_MOST_OPENINGS = 32


@in_place
def hubs_in_order(hubs: Ints, is_site: Bools, is_forced: Bools, least: int, most: int) -> bool:
    """Whether `hubs` are sites, include the forced ones, and are the right number. O(n).

    Args:
        hubs: p: the open hubs.
        is_site: n: the nodes that may be hubs.
        is_forced: n: the nodes that must be hubs.
    """
    missing = 0
    for forced in is_forced:
        missing += forced
    for hub in hubs:
        if not is_site[hub]:
            return False
        missing -= is_forced[hub]
    return missing == 0 and least <= len(hubs) <= most


@kernel
def smallest(values: Floats, count: int) -> Ints:
    """The places of up to `count` finite values, smallest first. O(n + count^2) on average.

    Args:
        values: Any numbers.
    """
    places = np.empty(count + 1, np.int64)
    size = 0
    for place in range(len(values)):
        at = size
        while at > 0 and values[place] < values[places[at - 1]]:
            places[at] = places[at - 1]
            at -= 1
        places[at] = place
        if size < count and values[place] < np.inf:
            size += 1
    return places[:size]


@kernel
def nearest_closed(distance: Floats, is_site: Bools, hubs: Ints, count: int) -> Ints:
    """Up to `count` sites that are not `hubs`, by `distance`. O(n).

    Args:
        distance: n: from one node to each.
        is_site: n: the nodes that may be hubs.
        hubs: p: the open hubs.
    """
    far = np.empty(len(distance))
    for node in range(len(distance)):
        far[node] = min(distance[node], 1e300) if is_site[node] else np.inf
    for hub in hubs:
        far[hub] = np.inf
    return smallest(far, max(0, min(count, len(far))))


def swaps(
    service: Singles | Floats, hub_cost: Floats, is_site: Bools, is_forced: Bools, hubs: Ints
) -> Ints:
    """Rows of (hub, site), best first by `swap_deltas`.

    Each site is paired with the hub that it would best replace, or among few sites with every hub.
    """
    deltas = swap_deltas(service, hub_cost, is_site, is_forced, hubs)
    if np.count_nonzero(is_site) <= _FEW_SITES:
        slot, site = np.divmod(smallest(deltas.ravel(), _MOST_SWAPS), len(is_site))
    else:
        site = smallest(deltas.min(0), _MOST_SWAPS)
        slot = deltas.argmin(0)[site]
    return np.array([hubs[slot], site]).T


@kernel
def swap_deltas(
    service: Singles | Floats, hub_cost: Floats, is_site: Bools, is_forced: Bools, hubs: Ints
) -> Floats:
    """[k, site]: the change if the site replaces hub k, as if each node took its cheapest hub.

    This is Whitaker's fast interchange: one pass prices every swap of the p-median problem on
    `service`. What is not allowed is infinite. O(n^2).

    Args:
        service: n x n: about what it costs to serve each node from each site.
        hub_cost: n: the cost of a hub at each node.
        is_site: n: the nodes that may be hubs.
        is_forced: n: the nodes that must be hubs.
        hubs: p: the open hubs.
    """
    n = len(service)
    p = len(hubs)
    loss = np.zeros((p + 1, n), np.float32)
    gain = loss[p]
    for node in range(n):
        row = service[node]
        first = np.float32(np.inf)
        second = np.float32(np.inf)
        slot = 0
        for k in range(p):
            cost = row[hubs[k]]
            if cost < first:
                second = first
                first = cost
                slot = k
            elif cost < second:
                second = cost
        orphaned = loss[slot]
        for site in range(n):
            cost = row[site]
            gain[site] += first - (cost if cost < first else first)
            cost = cost if cost > first else first
            orphaned[site] += (cost if cost < second else second) - first
    deltas = np.empty((p, n))
    for k in range(p):
        saved = -np.inf if is_forced[hubs[k]] else hub_cost[hubs[k]]
        for site in range(n):
            delta = loss[k, site] - gain[site] + hub_cost[site] - saved
            deltas[k, site] = delta if is_site[site] else np.inf
        for m in range(p):
            deltas[k, hubs[m]] = np.inf
    return deltas


def openings(service: Singles | Floats, hub_cost: Floats, is_site: Bools, hubs: Ints) -> Ints:
    """Closed sites, best first by `opening_costs`."""
    return smallest(opening_costs(service, hub_cost, is_site, hubs), _MOST_OPENINGS)


@kernel
def opening_costs(
    service: Singles | Floats, hub_cost: Floats, is_site: Bools, hubs: Ints
) -> Floats:
    """A site's own cost, plus all nodes' at their cheapest hubs once it is one too. O(n^2).

    It is infinite for what is not a closed site.

    Args:
        service: n x n: about what it costs to serve each node from each site.
        hub_cost: n: the cost of a hub at each node.
        is_site: n: the nodes that may be hubs.
        hubs: p: the open hubs.
    """
    total = np.zeros(len(service))
    for node in range(len(service)):
        row = service[node]
        first = np.inf
        for hub in hubs:
            first = min(first, row[hub])
        for site in range(len(row)):
            total[site] += row[site] if row[site] < first else first
    for site in range(len(total)):
        total[site] = total[site] + hub_cost[site] if is_site[site] else np.inf
    for hub in hubs:
        total[hub] = np.inf
    return total


def draw_rank(count: int, greed: float, rng: np.random.Generator) -> int:
    """A position below `count`. With a `greed` of 1 all are as likely; more favours the first."""
    return int(count * rng.random() ** greed)

"""Kernels that every design shares: which hubs are allowed, near or promising."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints, Singles, frozen
from hubmeta.support.compiled import in_place, kernel

_FEW_SITES = 30  # with one swap each, a search would try the same few again and again
# what ranks lower is hardly ever drawn
_MOST_SWAPS = 256
_MOST_OPENINGS = 32


class ServiceZones(NamedTuple):
    """On a large case, a row of service costs is a zone of nodes, and a column is a candidate."""

    sites: Ints  # the node of each column, in increasing order
    zone: Ints  # by node: its row


class ServiceTable(NamedTuple):
    """The service costs, with the two fields of their `ServiceZones`."""

    cost: Singles | Floats
    sites: Ints
    zone: Ints

    def columns(self, sites: Any) -> Any:
        """The column of a site, or of each in an array."""
        return self.sites.searchsorted(sites)


@lru_cache(maxsize=8)
def every_node(size: int) -> ServiceZones:
    """For an n x n table, in which each node is a zone and has a column."""
    nodes = frozen(np.arange(size))
    return ServiceZones(nodes, nodes)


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
    service: ServiceTable, hub_cost: Floats, is_site: Bools, is_forced: Bools, hubs: Ints
) -> Ints:
    """Rows of (hub, site), best first by `swap_deltas`.

    Each site is paired with the hub that it would best replace, or among few sites with every hub.
    """
    opened = service.columns(hubs)
    deltas = swap_deltas(service.cost, service.sites, hub_cost, is_site, is_forced, opened)
    if np.count_nonzero(is_site) <= _FEW_SITES:
        slot, column = np.divmod(smallest(deltas.ravel(), _MOST_SWAPS), len(service.sites))
    else:
        column = smallest(deltas.min(0), _MOST_SWAPS)
        slot = deltas.argmin(0)[column]
    return np.array([hubs[slot], service.sites[column]]).T


@kernel
def swap_deltas(
    service: Singles | Floats,
    sites: Ints,
    hub_cost: Floats,
    is_site: Bools,
    is_forced: Bools,
    opened: Ints,
) -> Floats:
    """[k, column]: the change if that site replaces hub k, as if each zone took its cheapest hub.

    This is Whitaker's fast interchange: one pass prices every swap of the p-median problem on
    `service`. What is not allowed is infinite. O(zones x m).

    Args:
        service: Zones x m: about what it costs to serve each zone from each site.
        sites: m: the node of each column.
        hub_cost: n: the cost of a hub at each node.
        is_site: n: the nodes that may be hubs.
        is_forced: n: the nodes that must be hubs.
        opened: p: the columns of the open hubs.
    """
    m = len(sites)
    p = len(opened)
    loss = np.empty((p + 1, m), np.float32)
    for k in range(p + 1):  # np.zeros would take longer to compile
        for column in range(m):
            loss[k, column] = 0
    gain = loss[p]
    for zone in range(len(service)):
        row = service[zone]
        first = np.float32(np.inf)
        second = np.float32(np.inf)
        slot = 0
        for k in range(p):
            cost = row[opened[k]]
            if cost < first:
                second = first
                first = cost
                slot = k
            elif cost < second:
                second = cost
        orphaned = loss[slot]
        for column in range(m):
            cost = row[column]
            gain[column] += first - (cost if cost < first else first)
            cost = cost if cost > first else first
            orphaned[column] += (cost if cost < second else second) - first
    deltas = np.empty((p, m))
    for k in range(p):
        hub = sites[opened[k]]
        saved = -np.inf if is_forced[hub] else hub_cost[hub]
        for column in range(m):
            site = np.uint64(sites[column])
            delta = loss[k, column] - gain[column] + hub_cost[site] - saved
            deltas[k, column] = delta if is_site[site] else np.inf
        for column in opened:
            deltas[k, column] = np.inf
    return deltas


def openings(service: ServiceTable, hub_cost: Floats, is_site: Bools, hubs: Ints) -> Ints:
    """Closed sites, best first by `opening_costs`."""
    costs = opening_costs(service.cost, service.sites, hub_cost, is_site, service.columns(hubs))
    return service.sites[smallest(costs, _MOST_OPENINGS)]


@kernel
def opening_costs(
    service: Singles | Floats, sites: Ints, hub_cost: Floats, is_site: Bools, opened: Ints
) -> Floats:
    """By column: a site's own cost, plus all zones' at their cheapest hubs once it is one too.

    It is infinite for what is not a closed site. O(zones x m).

    Args:
        service: Zones x m: about what it costs to serve each zone from each site.
        sites: m: the node of each column.
        hub_cost: n: the cost of a hub at each node.
        is_site: n: the nodes that may be hubs.
        opened: p: the columns of the open hubs.
    """
    total = np.zeros(len(sites))
    for zone in range(len(service)):
        row = service[zone]
        first = np.inf
        for column in opened:
            first = min(first, row[column])
        for column in range(len(row)):
            total[column] += row[column] if row[column] < first else first
    for column, site in enumerate(sites):
        total[column] = total[column] + hub_cost[site] if is_site[site] else np.inf
    for column in opened:
        total[column] = np.inf
    return total


def draw_rank(count: int, greed: float, rng: np.random.Generator) -> int:
    """A position below `count`. With a `greed` of 1 all are as likely; more favours the first."""
    return int(count * rng.random() ** greed)

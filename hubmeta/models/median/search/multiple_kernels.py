"""Kernels for multiple allocation, where each pair of nodes takes its own cheapest hubs.

A route has two sides, which mirror each other: from the origin by a first hub to a given last hub,
and from a given first hub by a last hub to the destination. `Side`, `Access` and `swap_deltas` are
written for the first, and serve for the second with every table transposed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubmeta.support.arrays import Floats, Ints, Singles, frozen
from hubmeta.support.compiled import kernel

_DENSE = 0.4  # of the nodes; a look-up takes as long as two or three entries without


class Inflow(NamedTuple):
    """The flow into node j is `flow[starts[j]:starts[j + 1]]`, from those of `origins`.

    A node that many send to has an entry for every node, which needs no look-up.
    """

    starts: Ints
    origins: NDArray[np.uint32]
    flow: Floats


def inflow(flow: Floats) -> Inflow:
    kept = flow.T > 0
    kept[kept.mean(1) > _DENSE] = True
    origins = np.broadcast_to(np.arange(len(flow), dtype=np.uint32), kept.shape)[kept]
    return Inflow(*map(frozen, (np.append(0, kept.sum(1).cumsum()), origins, flow.T[kept])))


class Side(NamedTuple):
    """The spokes between nodes and their first hubs."""

    factor: float
    length: Floats  # [hub, node]
    relative: Singles  # [node, site], as a share of the longest distance


class Access(NamedTuple):
    """[m, i]: the least unit cost from node i to slot m, and by which first slot."""

    cost: Floats
    slot: Ints
    second: Floats  # the least by any other


@kernel
def access(side: Side, hubs: Ints, between: Floats) -> Access:
    """Each node's cheapest way to each slot. O(n p^2).

    Args:
        hubs: p: the hub of each slot.
        between: p x p: the unit cost from each slot to each.
    """
    shape = len(hubs), len(side.length)
    a = Access(np.empty(shape), np.empty(shape, np.int64), np.empty(shape))
    for m in range(len(hubs)):
        least = a.cost[m]
        slot = a.slot[m]
        second = a.second[m]
        for i in range(len(least)):
            least[i] = np.inf
            slot[i] = 0
            second[i] = np.inf
        for k in range(len(hubs)):
            spoke = side.length[hubs[k]]
            transfer = between[k, m]
            for i in range(len(least)):
                cost = side.factor * spoke[i] + transfer
                known = least[i]
                other = known if cost < known else cost
                second[i] = other if other < second[i] else second[i]
                least[i], slot[i] = (cost, k) if cost < known else (known, slot[i])
    return a


@kernel
def route(
    w: Inflow, first: Access, last: Access, spokes: Floats, by_last: Floats, by_first: Floats
) -> float:
    """Send each pair by its cheapest hubs, and return the cost of all flow.

    `spokes[m, j]` is the unit cost from slot m to node j. `by_last[m, i]` gets the flow from node
    i whose last slot is m, and `by_first[k, j]` the flow to j whose first is k. A node has only a
    few last hubs, whatever the first one is, so this takes O(n^2) times those few, not times p.

    Args:
        spokes: p x n: the unit cost from each slot to each node.
        by_last: p x n; it is added to.
        by_first: p x n; it is added to.
    """
    p, n = spokes.shape
    unit = np.empty(n)
    best = np.empty(n, np.uint32)
    useful = np.empty(p, np.bool_)
    total = 0.0
    for j in range(n):
        flow = w.flow[w.starts[j] : w.starts[j + 1]]
        origins = w.origins[w.starts[j] :]
        for m in range(p):
            useful[m] = False
        for k in range(p):
            useful[last.slot[k, j]] = True
        for at in range(len(flow)):
            unit[at] = np.inf
        for m in range(p):
            row = first.cost[m]
            spoke = spokes[m, j]
            this = np.uint32(m)
            if useful[m] and len(flow) == n:
                for at in range(n):
                    cost = row[at] + spoke
                    unit[at], best[at] = (cost, this) if cost < unit[at] else (unit[at], best[at])
            if useful[m] and len(flow) < n:
                for at in range(len(flow)):
                    cost = row[origins[at]] + spoke
                    unit[at], best[at] = (cost, this) if cost < unit[at] else (unit[at], best[at])
        for at in range(len(flow)):
            total += flow[at] * unit[at]
            by_last[best[at], origins[at]] += flow[at]
            by_first[np.uint32(first.slot[best[at], origins[at]]), j] += flow[at]
    return total


@kernel
def swap_deltas(
    spokes: Singles, onward: Singles, factor: float, a: Access, flow: Floats, unit: float
) -> Singles:
    """[k, site]: what this side's cost changes by if the site replaces slot k. O(n^2 p).

    This is Whitaker's fast interchange, with the flow from one node to one last hub as a customer
    who may take any first hub. `onward[m, site]` is the unit cost from a site to slot m, and like
    `spokes` it is measured in `unit`s.

    Args:
        spokes: n x sites: the length of the spoke from each node to each site.
        onward: p x sites: the unit cost from each site to each slot.
        flow: p x n: the flow from each node, by its last slot.
    """
    p, sites = onward.shape
    delta = np.zeros((p, sites), np.float32)
    gain = np.zeros(sites, np.float32)
    scale = np.float32(factor)
    for i in range(len(spokes)):
        row = spokes[i]
        for m in range(p):
            amount = np.float32(flow[m, i])
            transfer = onward[m]
            orphaned = delta[a.slot[m, i]]
            least = np.float32(a.cost[m, i] / unit)
            second = np.float32(a.second[m, i] / unit)
            stays = np.float32(a.slot[m, i] != m)  # or else the last hub moves with the first
            if amount:
                for site in range(sites):
                    cost = scale * row[site] + transfer[site]
                    heir = scale * row[site]
                    cost = cost if cost < least else least
                    heir += stays * transfer[site]
                    gain[site] += amount * (cost - least)
                    orphaned[site] += amount * ((heir if heir < second else second) - cost)
    for k in range(p):
        for site in range(sites):
            delta[k, site] += gain[site]
    return delta

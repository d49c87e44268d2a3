"""Kernels for multiple allocation, where each pair of nodes takes its own cheapest hubs.

A node is delivered to from only a few hubs, whatever the first hub is. Finding those takes O(p^2)
a node, and all flow then takes O(n^2) times those few, not times p.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubmeta.support.arrays import Bools, Floats, Ints, frozen
from hubmeta.support.compiled import inner, kernel

_SLACK = 1 + 1e-12  # the same sum may be rounded in two ways
_DENSE = 0.4  # of the nodes; a look-up takes as long as two or three entries without


class Tables(NamedTuple):
    """The flow into node j is `inflow[starts[j]:starts[j + 1]]`, from those of `origins`.

    A node that many send to has an entry for every node, which needs no look-up.
    """

    starts: Ints
    origins: NDArray[np.int32]
    inflow: Floats
    distance: Floats
    inward: Floats  # its transpose
    collection: float
    distribution: float


def tables(flow: Floats, distance: Floats, symmetric: bool, *factors: float) -> Tables:
    kept = flow.T > 0
    kept[kept.mean(1) > _DENSE] = True
    starts, inward = np.append(0, kept.sum(1).cumsum()), distance if symmetric else distance.T
    origins = np.broadcast_to(np.arange(len(flow), dtype=np.int32), kept.shape)[kept]
    inflow = frozen(starts), frozen(origins), frozen(flow.T[kept])
    return Tables(*inflow, distance, frozen(inward), *factors)


class Loads(NamedTuple):
    """Where all flow goes: by slot and node, and between slots."""

    sent: Floats
    received: Floats
    between: Floats


@kernel
def arrivals(t: Tables, hubs: Ints, between: Floats) -> Floats:
    """[m, i]: the least unit cost from node i to slot m. O(n p^2)."""
    arrive = np.full((len(hubs), len(t.distance)), np.inf)
    for m in range(len(hubs)):
        row = arrive[m]
        for k, hub in enumerate(hubs):
            spoke, transfer = t.inward[hub], between[k, m]
            for i in range(len(row)):
                cost = t.collection * spoke[i] + transfer
                row[i] = cost if cost < row[i] else row[i]
    return arrive


@kernel
def last_hubs(t: Tables, hubs: Ints, between: Floats) -> Bools:
    """[m, j]: whether slot m is the best last hub for node j, from some first hub. O(n p^2)."""
    n, p = len(t.distance), len(hubs)
    useful, least, best = np.zeros((p, n), np.bool_), np.empty(n), np.zeros(n, np.int64)
    for k in range(p):
        for j in range(n):
            least[j] = np.inf
        for m, hub in enumerate(hubs):
            spoke, transfer = t.distance[hub], between[k, m]
            for j in range(n):
                cost = transfer + t.distribution * spoke[j]
                best[j], least[j] = (m, cost) if cost < least[j] else (best[j], least[j])
        for j in range(n):
            useful[best[j], j] = True
    return useful


@inner
def unit_costs(t: Tables, hubs: Ints, arrive: Floats, useful: Bools, j: int, unit: Floats) -> None:
    """For each entry of the flow into node j."""
    origins = t.origins[t.starts[j] : t.starts[j + 1]]
    for at in range(len(origins)):
        unit[at] = np.inf
    for m, hub in enumerate(hubs):
        row, spoke = arrive[m], t.distribution * t.distance[hub, j]
        if useful[m, j] and len(origins) == len(row):
            for at in range(len(origins)):
                unit[at] = row[at] + spoke if row[at] + spoke < unit[at] else unit[at]
        elif useful[m, j]:
            for at in range(len(origins)):
                cost = row[np.uint32(origins[at])] + spoke
                unit[at] = cost if cost < unit[at] else unit[at]


@kernel
def transport_cost(t: Tables, hubs: Ints, between: Floats) -> float:
    """The cost of all flow."""
    arrive, useful = arrivals(t, hubs, between), last_hubs(t, hubs, between)
    unit, total = np.empty(len(t.distance)), 0.0
    for j in range(len(unit)):
        flow = t.inflow[t.starts[j] : t.starts[j + 1]]
        unit_costs(t, hubs, arrive, useful, j, unit)
        for at in range(len(flow)):
            total += flow[at] * unit[at]
    return total


@kernel
def route(t: Tables, hubs: Ints, between: Floats) -> Loads:
    """Send each pair by its cheapest hubs."""
    n, p = len(t.distance), len(hubs)
    arrive, useful = arrivals(t, hubs, between), last_hubs(t, hubs, between)
    loads, by_last = Loads(np.zeros((p, n)), np.zeros((p, n)), np.zeros((p, p))), np.zeros((p, n))
    unit, first = np.empty(n), np.zeros(n, np.int64)
    for j in range(n):
        flow, origins = (t.inflow[t.starts[j] : t.starts[j + 1]], t.origins[t.starts[j] :])
        unit_costs(t, hubs, arrive, useful, j, unit)
        for m, hub in enumerate(hubs):
            row, sent, spoke = arrive[m], by_last[m], t.distribution * t.distance[hub, j]
            total = 0.0
            for at in range(len(flow) if useful[m, j] and len(flow) == n else 0):
                amount = flow[at] if row[at] + spoke <= unit[at] * _SLACK else 0.0
                unit[at] = -1.0 if amount else unit[at]
                sent[at] += amount
                total += amount
            for at in range(len(flow) if useful[m, j] and len(flow) < n else 0):
                origin = np.uint32(origins[at])
                amount = flow[at] * (row[origin] + spoke <= unit[at] * _SLACK)
                unit[at] = -1.0 if amount else unit[at]
                sent[origin] += amount
                total += amount
            loads.received[m, j] = total
    for m in range(p):
        row = arrive[m]
        for k, hub in enumerate(hubs):
            spokes, transfer = t.inward[hub], between[k, m]
            for i in range(n):
                first[i] = k if t.collection * spokes[i] + transfer <= row[i] * _SLACK else first[i]
        for i in range(n):
            loads.sent[first[i], i] += by_last[m, i]
            loads.between[first[i], m] += by_last[m, i]
    return loads


@kernel
def site_costs(t: Tables, hubs: Ints, loads: Loads, alpha: float, k: int, sites: Ints) -> Floats:
    """What the flow through slot k would cost with its hub at each of `sites`. O(n) each."""
    costs = np.empty(len(sites))
    for at, site in enumerate(sites):
        spokes = transfer = 0.0
        for i in range(len(t.distance)):
            spokes += t.collection * loads.sent[k, i] * t.inward[site, i]
            spokes += t.distribution * loads.received[k, i] * t.distance[site, i]
        for m, other in enumerate(hubs):
            if m != k:
                transfer += loads.between[k, m] * t.distance[site, other]
                transfer += loads.between[m, k] * t.inward[site, other]
        costs[at] = spokes + alpha * transfer
    return costs

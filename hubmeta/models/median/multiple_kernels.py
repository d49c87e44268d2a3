"""Kernels for multiple allocation, where each pair of nodes takes its own cheapest hubs."""

import numpy as np

from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import kernel


@kernel
def transport_cost(
    flow: Floats, distance: Floats, collection: float, distribution: float, hubs: Ints,
    between: Floats,
) -> float:  # fmt: skip
    """The cost of all flow. O(n^2 p)."""
    n, p = len(flow), len(hubs)
    deliver, unit, total = np.empty((p, n)), np.empty(n), 0.0
    for m in range(p):
        for j in range(n):
            deliver[m, j] = distribution * distance[hubs[m], j]
    for i in range(n):
        for m in range(p):
            arrive = np.inf
            for k in range(p):
                arrive = min(arrive, collection * distance[i, hubs[k]] + between[k, m])
            last_leg = deliver[m]
            if m == 0:
                for j in range(n):
                    unit[j] = arrive + last_leg[j]
            else:
                for j in range(n):
                    cost = arrive + last_leg[j]
                    unit[j] = cost if cost < unit[j] else unit[j]
        for j in range(n):
            total += flow[i, j] * unit[j]
    return total

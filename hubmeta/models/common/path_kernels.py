"""Every path between open hubs that is worth keeping, where cost trades against other limits."""

import heapq

import numpy as np

from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inner, kernel

COST, HOPS, TIME, LOSS, END, PARENT, NEXT = range(7)
"""The columns of a label: one path, which ends at slot END and extends the label PARENT."""


@inner
def is_dominated(labels: Floats, label: int, hops: float, time: float, loss: float) -> bool:
    """Whether a label in the chain that starts at `label` needs no more hops, time and loss."""
    while label >= 0:
        path = labels[label]
        if path[HOPS] <= hops and path[TIME] <= time and path[LOSS] <= loss:
            return True
        label = int(labels[label, NEXT])
    return False


@kernel
def pareto_paths(
    cost: Floats, time: Floats, handling: Floats, loss: Floats, hop: float, max_hops: float
) -> tuple[Ints, Floats]:
    """Label-setting from every slot. O(p^3 log p) for each label that a pair keeps.

    `cost` is infinite where there is no link. Each hub on a path, its ends included, adds its
    `handling` to the time and its `loss`, and each link counts as `hop` hops. Returns the first
    label of each pair of slots, or -1, and the labels. NEXT chains a pair's by rising cost.
    """
    p, count = len(cost), 0
    first, last = np.full((p, p), -1), np.empty(p, np.int64)
    labels = np.empty((2 * p * p, 7))
    for start in range(p):
        waiting = [(0.0, 0.0, handling[start], loss[start], float(start), -1.0)]
        while waiting:
            path = heapq.heappop(waiting)
            k = int(path[END])
            if is_dominated(labels, first[start, k], path[HOPS], path[TIME], path[LOSS]):
                continue
            if count == len(labels):
                labels = np.concatenate((labels, labels))
            for column in range(NEXT):
                labels[count, column] = path[column]
            labels[count, NEXT] = -1
            if first[start, k] < 0:
                first[start, k] = count
            else:
                labels[last[k], NEXT] = count
            last[k] = count
            for m in range(p):
                hops, lost = path[HOPS] + hop, path[LOSS] + loss[m]
                taken = path[TIME] + time[k, m] + handling[m]
                possible = cost[k, m] < np.inf and hops <= max_hops
                if possible and not is_dominated(labels, first[start, m], hops, taken, lost):
                    step = path[COST] + cost[k, m], hops, taken, lost, float(m), float(count)
                    heapq.heappush(waiting, step)
            count += 1
    return first, labels

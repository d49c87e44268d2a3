"""Every path between open hubs that is worth keeping, where cost trades against other limits."""

import heapq
from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inner, kernel


class Paths(NamedTuple):
    """Each path is a label, which is a place in all arrays but `first`. -1 is no label."""

    first: Ints  # slots x slots: the cheapest path of each pair
    following: Ints  # the pair's next dearer one
    parent: Ints  # the path that this one extends
    end: Ints  # its last slot
    cost: Floats
    hops: Floats
    time: Floats
    loss: Floats


@kernel
def blank_paths(slots: int, room: int) -> Paths:
    whole, real = np.full((3, room), -1), np.empty((4, room))
    first = np.full((slots, slots), -1)
    return Paths(first, whole[0], whole[1], whole[2], real[0], real[1], real[2], real[3])


@inner
def is_dominated(paths: Paths, label: int, hops: float, time: float, loss: float) -> bool:
    """Whether a path in the chain that starts at `label` needs no more hops, time and loss."""
    while label >= 0:
        if paths.hops[label] <= hops and paths.time[label] <= time and paths.loss[label] <= loss:
            return True
        label = paths.following[label]
    return False


@kernel
def pareto_paths(
    cost: Floats, time: Floats, handling: Floats, loss: Floats, hop: float, max_hops: float
) -> Paths:
    """Label-setting from every slot. O(p^3 log p) for each label that a pair keeps.

    `cost` is infinite where there is no link. Each hub on a path, its ends included, adds its
    `handling` to the time and its `loss`, and each link counts as `hop` hops.
    """
    room = 4 * len(cost) ** 2
    while True:
        paths = blank_paths(len(cost), room)
        if set_labels(paths, cost, time, handling, loss, hop, max_hops):
            return paths
        room *= 4


@kernel
def set_labels(
    paths: Paths, cost: Floats, time: Floats, handling: Floats, loss: Floats, hop: float,
    max_hops: float,
) -> bool:  # fmt: skip
    """Fill in `paths`, and say whether they had room enough."""
    first, last, count = paths.first, np.empty(len(cost), np.int64), 0
    for start in range(len(cost)):
        waiting = [(0.0, 0.0, handling[start], loss[start], start, -1)]
        while waiting:
            paid, hops, taken, lost, k, parent = heapq.heappop(waiting)
            if is_dominated(paths, first[start, k], hops, taken, lost):
                continue
            if count == len(paths.cost):
                return False
            paths.cost[count], paths.hops[count], paths.time[count] = paid, hops, taken
            paths.loss[count], paths.end[count], paths.parent[count] = lost, k, parent
            if first[start, k] < 0:
                first[start, k] = count
            else:
                paths.following[last[k]] = count
            last[k] = count
            for m in range(len(cost)):
                needs = hops + hop, taken + time[k, m] + handling[m], lost + loss[m]
                possible = cost[k, m] < np.inf and needs[0] <= max_hops
                if possible and not is_dominated(paths, first[start, m], *needs):
                    heapq.heappush(waiting, (paid + cost[k, m], *needs, m, count))
            count += 1
    return True

"""Every path between open hubs that is worth keeping, where cost trades against other limits."""

import heapq
from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import TIE
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import allocating, inlined


class Paths(NamedTuple):
    """Each path is a label, which is a place in all arrays but `first`. -1 is no label."""

    first: Ints  # slots x slots: the cheapest path of each pair
    following: Ints  # the pair's next costlier one
    parent: Ints  # the path that this one extends
    end: Ints  # its last slot
    cost: Floats
    hops: Floats
    time: Floats
    loss: Floats


@allocating
def blank_paths(slots: int, most_labels: int) -> Paths:
    """Space for the labels, with no path in it."""
    whole = np.full((3, most_labels), -1)
    real = np.empty((4, most_labels))
    first = np.full((slots, slots), -1)
    return Paths(first, whole[0], whole[1], whole[2], real[0], real[1], real[2], real[3])


@inlined
def needs_no_more(paths: Paths, label: int, hops: float, time: float, loss: float) -> bool:
    """Whether the path `label` needs at most these hops, this time and this loss."""
    return paths.hops[label] <= hops and paths.time[label] <= time and paths.loss[label] <= loss


@inlined
def is_dominated(
    paths: Paths, first: int, last: int, fastest: float, hops: float, time: float, loss: float
) -> bool:
    """Whether a path in the chain from `first` to `last` needs no more hops, time and loss.

    `fastest` is the least time among them. O(1) where only time is limited.
    """
    if time < fastest or first < 0:
        return False
    label = last if needs_no_more(paths, last, hops, time, loss) else first
    while label >= 0 and not needs_no_more(paths, label, hops, time, loss):
        label = paths.following[label]
    return label >= 0


@allocating
def pareto_paths(
    cost: Floats, time: Floats, handling: Floats, loss: Floats, max_hops: float, max_time: float
) -> Paths:
    """Label-setting from every slot. O(p^3 log p) for each label that a pair keeps.

    `cost` is infinite where there is no link. Each hub on a path, its ends included, adds its
    `handling` to the time and its `loss`. With `max_hops` 0, hops are not counted. `max_time`
    limits the time between the two ends.

    Args:
        cost: p x p: the unit cost of each link.
        time: p x p: the time of each link.
        handling: p: the time that each hub adds.
        loss: p: the loss that each hub adds.
    """
    most_labels = 4 * len(cost) ** 2
    while True:
        paths = blank_paths(len(cost), most_labels)
        if set_labels(paths, cost, time, handling, loss, max_hops, max_time):
            return paths
        most_labels *= 4


@allocating
def set_labels(
    paths: Paths,
    cost: Floats,
    time: Floats,
    handling: Floats,
    loss: Floats,
    max_hops: float,
    max_time: float,
) -> bool:
    """Fill in `paths`, and say whether they had space enough.

    Args:
        cost: p x p: the unit cost of each link.
        time: p x p: the time of each link.
        handling: p: the time that each hub adds.
        loss: p: the loss that each hub adds.
    """
    first = paths.first
    last = np.empty(len(cost), np.int64)
    count = 0
    hop = 1.0 * (max_hops > 0)
    for start in range(len(cost)):
        fastest = np.full(len(cost), np.inf)
        latest = (max_time + handling[start]) * (1 + TIE)
        waiting = [(0.0, 0.0, handling[start], loss[start], start, -1)]
        while waiting:
            paid, hops, taken, lost, k, parent = heapq.heappop(waiting)
            if is_dominated(paths, first[start, k], last[k], fastest[k], hops, taken, lost):
                continue
            if count == len(paths.cost):
                return False
            paths.cost[count] = paid
            paths.hops[count] = hops
            paths.time[count] = taken
            paths.loss[count] = lost
            paths.end[count] = k
            paths.parent[count] = parent
            if first[start, k] < 0:
                first[start, k] = count
            else:
                paths.following[last[k]] = count
            last[k] = count
            fastest[k] = min(fastest[k], taken)
            for m in range(len(cost)):
                if cost[k, m] == np.inf or hops + hop > max_hops or taken + time[k, m] > latest:
                    continue
                used = hops + hop
                later = taken + time[k, m] + handling[m]
                more = lost + loss[m]
                if not is_dominated(paths, first[start, m], last[m], fastest[m], used, later, more):
                    heapq.heappush(waiting, (paid + cost[k, m], used, later, more, m, count))
            count += 1
    return True

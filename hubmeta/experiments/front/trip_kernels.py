"""Trips under single allocation, and what moving one node to another hub does to them.

A trip takes `out[i, k] + between[k, l] + back[j, l]`, where k and l are the slots of i and j.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.core.pairs import Pairs
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner, kernel


class TripTimes(NamedTuple):
    pairs: Pairs  # all that have flow
    out: Floats  # nodes x slots
    between: Floats  # slots x slots
    back: Floats  # nodes x slots
    slot: Ints  # by node


@inlined
def _trip_time(t: TripTimes, i: int, j: int) -> float:
    return t.out[i, t.slot[i]] + t.between[t.slot[i], t.slot[j]] + t.back[j, t.slot[j]]


@in_place
def longest_and_mean(t: TripTimes) -> tuple[float, float]:
    """The longest trip, and the mean one by flow. O(pairs)."""
    origin, destination, flow = t.pairs
    longest = spent = carried = 0.0
    for at in range(len(flow)):
        time = _trip_time(t, origin[at], destination[at])
        longest = max(longest, time)
        spent += flow[at] * time
        carried += flow[at]
    return longest, spent / carried if carried else 0.0


@kernel
def own_trips(t: TripTimes, limit: float) -> tuple[Floats, Floats, Floats]:
    """Three figures of the trips to and from each node, with the node at each slot. O(pairs x p).

    Returns:
        Nodes x slots: the longest trip, the trips' time over `limit`, and their time by flow.
    """
    origin, destination, flow = t.pairs
    figures = np.zeros_like(t.out), np.zeros_like(t.out), np.zeros_like(t.out)
    towards = t.between.T.copy()
    time = np.empty(len(t.between))
    for at in range(len(flow)):
        i = origin[at]
        j = destination[at]
        for k in range(len(time)):
            m = k if i == j else t.slot[j]
            time[k] = t.out[i, k] + towards[m, k] + t.back[j, m]
        _count_trip(figures, i, time, flow[at], limit)
        if i != j:
            k = t.slot[i]
            for m in range(len(time)):
                time[m] = t.out[i, k] + t.between[k, m] + t.back[j, m]
            _count_trip(figures, j, time, flow[at], limit)
    return figures


@inlined
def _count_trip(
    figures: tuple[Floats, Floats, Floats], node: int, time: Floats, flow: float, limit: float
) -> None:
    """Add one trip of a node, with its `time` at each slot, to the figures of `own_trips`."""
    longest, over, spent = figures
    for k in range(len(time)):
        longest[node, k] = max(longest[node, k], time[k])
        over[node, k] += max(0.0, time[k] - limit)
        spent[node, k] += flow * time[k]


@kernel
def longest_without(t: TripTimes) -> Floats:
    """For each node, the longest trip between others. Only the ends of the longest differ."""
    longest, origin, destination = _longest_apart_from(t, -1)
    others = np.full(len(t.slot), longest)
    if longest > 0:
        others[origin] = _longest_apart_from(t, origin)[0]
        others[destination] = _longest_apart_from(t, destination)[0]
    return others


@inner
def _longest_apart_from(t: TripTimes, node: int) -> tuple[float, int, int]:
    """The time, the origin and the destination of the longest trip that is not a node's."""
    origin, destination, _ = t.pairs
    longest = 0.0, -1, -1
    for at in range(len(origin)):
        time = _trip_time(t, origin[at], destination[at])
        if time > longest[0] and origin[at] != node and destination[at] != node:
            longest = time, origin[at], destination[at]
    return longest

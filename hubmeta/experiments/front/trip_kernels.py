"""Trips under single allocation, and what moving one node to another hub does to them.

A trip takes `out[i, k] + between[k, l] + back[j, l]`, where k and l are the slots of i and j.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, kernel


class TripTimes(NamedTuple):
    flow: Floats
    out: Floats  # nodes x slots
    between: Floats
    back: Floats  # nodes x slots
    slot: Ints


@in_place
def longest_and_mean(t: TripTimes) -> tuple[float, float]:
    """The longest trip, and the mean one by flow. O(n^2)."""
    longest = spent = carried = 0.0
    for i, k in enumerate(t.slot):
        for j, m in enumerate(t.slot):
            time = t.out[i, k] + t.between[k, m] + t.back[j, m]
            longest = max(longest, time if t.flow[i, j] > 0 else 0.0)
            spent += t.flow[i, j] * time
            carried += t.flow[i, j]
    return longest, spent / carried if carried else 0.0


@kernel
def own_trips(t: TripTimes, limit: float) -> tuple[Floats, Floats, Floats]:
    """For each node at each slot, of the trips to and from it: the longest, their time over
    `limit`, and their time by flow. O(n^2 p).
    """
    longest = np.zeros_like(t.out)
    over = np.zeros_like(t.out)
    spent = np.zeros_like(t.out)
    for i in range(len(t.slot)):
        for k in range(len(t.between)):
            most = late = total = 0.0
            for j in range(len(t.slot)):
                m = k if j == i else t.slot[j]
                there = t.out[i, k] + t.between[k, m] + t.back[j, m] if t.flow[i, j] > 0 else 0.0
                home = t.out[j, m] + t.between[m, k] + t.back[i, k]
                home = home if t.flow[j, i] > 0 and j != i else 0.0
                most = max(most, max(there, home))
                late += max(0.0, there - limit) + max(0.0, home - limit)
                total += t.flow[i, j] * there + t.flow[j, i] * home
            longest[i, k] = most
            over[i, k] = late
            spent[i, k] = total
    return longest, over, spent


@kernel
def longest_without(t: TripTimes) -> Floats:
    """For each node, the longest trip between others. Only the ends of the longest differ."""
    others = np.zeros(len(t.slot))
    ends = np.full(3, -1)
    for turn in range(3):
        longest = 0.0
        left_out = ends[turn]
        for i, k in enumerate(t.slot):
            for j, m in enumerate(t.slot):
                time = t.out[i, k] + t.between[k, m] + t.back[j, m]
                if time > longest and t.flow[i, j] > 0 and left_out != i and left_out != j:
                    longest = time
                    if turn == 0:
                        ends[1] = i
                        ends[2] = j
        for node in range(len(others)):
            others[node] = longest if turn == 0 or node == left_out else others[node]
    return others

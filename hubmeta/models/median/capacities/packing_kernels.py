"""Packing nodes into full hubs, with each move's cost change taken as fixed."""

import numpy as np

from hubmeta.core.precision import SUM_ERROR
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inner, kernel


@inner
def shift(load: Floats, spare: Floats, slot: Ints, node: int, target: int) -> float:
    """Move a node, and return the change in overload.

    Args:
        load: n: what each node takes of a capacity.
        spare: p: what each hub could still take; negative if it is over.
        slot: n: the slot of each node.
    """
    source = slot[node]
    before = max(0.0, -spare[source]) + max(0.0, -spare[target])
    spare[source] += load[node]
    spare[target] -= load[node]
    slot[node] = target
    return max(0.0, -spare[source]) + max(0.0, -spare[target]) - before


@kernel
def anneal_packing(
    delta: Floats,
    load: Floats,
    spare: Floats,
    slot: Ints,
    moves: Ints,
    penalty: float,
    heat: Floats,
    draws: Floats,
) -> Ints:
    """Anneal over `moves`, rows of node and slot, two at a time. O(1) a step of `heat`.

    Returns the cheapest slots that fit, or else those that it started from.

    Args:
        delta: n x p: what giving each node to each slot changes in cost.
        load: n: what each node takes of a capacity.
        spare: p: what each hub could still take; negative if it is over.
        slot: n: the slot of each node.
        moves: Rows of (node, slot).
        heat: One a step: its temperature.
        draws: Steps x 3: uniform numbers that pick the two moves, and one that decides.
    """
    best = slot.copy()
    home = slot.copy()
    cost = 0.0
    over = 0.0
    tiny = 0.0
    for left in spare:
        over += max(0.0, -left)
    for size in load:
        tiny = max(tiny, SUM_ERROR * size)
    least = np.inf if over else 0.0
    for step in range(len(heat)):
        first = int(draws[step, 0] * len(moves))
        second = int(draws[step, 1] * len(moves))
        i = moves[first, 0]
        j = moves[second, 0]
        k = slot[i]
        m = slot[j]
        to_i = home[i] if k == moves[first, 1] else moves[first, 1]
        if i == j or step % 3 == 0:  # only one node moves
            to_j = m
        else:
            to_j = home[j] if m == moves[second, 1] else moves[second, 1]
        change = delta[i, to_i] - delta[i, k] + delta[j, to_j] - delta[j, m]
        more = shift(load, spare, slot, j, to_j) + shift(load, spare, slot, i, to_i)
        if change + penalty * more > heat[step] * draws[step, 2]:
            shift(load, spare, slot, i, k)
            shift(load, spare, slot, j, m)
            continue
        cost += change
        over += more
        if over <= tiny and cost < least:
            least = cost
            for node in range(len(slot)):
                best[node] = slot[node]
    return best

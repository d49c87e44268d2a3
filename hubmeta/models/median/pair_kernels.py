"""Dual ascent on the pairwise model, which has a variable for each two allocations.

An option is an allocation that is still allowed: `options[starts[i]:starts[i + 1]]` are the sites
of node i. `message[j, o]` is what the pair of j and the node of option o passes on to o. The
messages of a pair never add up to more than its transfer cost, so any facility location bound on
access costs plus messages is a bound on the whole.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inner, kernel

_SHARED = 0.7  # of an option's excess goes back to the pairs; the rest stays with the sites


class Pairs(NamedTuple):
    flow: Floats
    transfer: Floats  # sites x sites
    symmetric: bool
    starts: Ints
    options: Ints
    access: Floats  # of each option
    message: Floats


@inner
def collect(p: Pairs, i: int, j: int, forth: Floats, back: Floats) -> None:
    """Pass all that the pair can spare to the options of i. O(options of i x options of j)."""
    mine = p.message[j, p.starts[i] : p.starts[i + 1]]
    sent, received = p.flow[i, j], p.flow[j, i]
    for at in range(len(mine)):
        mine[at] = np.inf
    for option in range(p.starts[j], p.starts[j + 1]):
        taken, there, here = p.message[i, option], forth[p.options[option]], back[p.options[option]]
        if p.symmetric:
            for at in range(len(mine)):
                left = (sent + received) * there[at] - taken
                mine[at] = left if left < mine[at] else mine[at]
        else:
            for at in range(len(mine)):
                left = sent * there[at] + received * here[at] - taken
                mine[at] = left if left < mine[at] else mine[at]


@kernel
def ascend(p: Pairs, nodes: Ints, payment: Floats, cost: Floats, multiplier: Floats) -> None:
    """Update each of `nodes` in turn: its messages, its row of `cost`, and its `multiplier`.

    `payment` is what each option owes its site. A node collects from all its pairs, multipliers its
    cheapest total, and hands most of what its other options cost above that back to the pairs.
    """
    n, sites = len(p.flow), len(p.transfer)
    for i in nodes:
        first, count = p.starts[i], p.starts[i + 1] - p.starts[i]
        forth, back, total = np.empty((sites, count)), np.empty((sites, count)), np.empty(count)
        for at in range(count):
            total[at], site = p.access[first + at], p.options[first + at]
            for k in range(sites):
                forth[k, at], back[k, at] = p.transfer[site, k], p.transfer[k, site]
        traffic = 0.0
        for j in range(n):
            if j != i and p.flow[i, j] + p.flow[j, i] > 0:
                traffic += p.flow[i, j] + p.flow[j, i]
                collect(p, i, j, forth, back)
                for at in range(count):
                    total[at] += p.message[j, first + at]
        multiplier[i] = np.inf
        for at in range(count):
            multiplier[i] = min(multiplier[i], total[at] + payment[first + at])
        for at in range(count):
            excess = _SHARED * (total[at] + payment[first + at] - multiplier[i]) if traffic else 0.0
            cost[i, p.options[first + at]], total[at] = total[at] - excess, excess
        for j in range(n):
            if j != i and traffic:
                share = (p.flow[i, j] + p.flow[j, i]) / traffic
                for at in range(count):
                    p.message[j, first + at] -= share * total[at]

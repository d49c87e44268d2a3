"""Dual ascent on the pairwise model, which has a variable for each two allocations.

An option is an allocation that is still allowed: `options[starts[i]:starts[i + 1]]` are the sites
of node i. Each pair passes a message to each option of its two nodes: a potential f for the
origin's hub and g for the destination's, with f(k) + g(l) at most its transfer cost from k to l.
So any facility location bound on access costs plus messages is a bound on the whole, on any table.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner, kernel

_SHARED = 0.7  # of an option's excess goes back to the pairs; the rest stays with the sites


class Partners(NamedTuple):
    """The pairs that pass messages. Node i's partners are `node[starts[i]:starts[i + 1]]`."""

    starts: Ints
    node: Ints
    back: Ints  # where the partner has node i


class PairMessages(NamedTuple):
    flow: Floats
    transfer: Floats  # sites x sites
    symmetric: bool
    starts: Ints
    options: Ints
    access: Floats  # of each option
    partners: Partners
    offset: Ints  # where in `message` each partner's begin: one for each option of the node
    message: Floats


@in_place
def kept_messages(partners: Partners, starts: Ints, kept: Bools, message: Floats) -> int:
    """Move those of the `kept` options to the front, and count them."""
    old = new = 0
    for i in range(len(starts) - 1):
        for _ in range(partners.starts[i + 1] - partners.starts[i]):
            for option in range(starts[i], starts[i + 1]):
                message[new] = message[old]
                old, new = old + 1, new + kept[option]
    return new


@inlined
def lesser(a: float, b: float) -> float:
    return a if a < b else b


@inner
def collect(p: PairMessages, i: int, entry: int, forth: Floats, back: Floats) -> None:
    """Pass all that the pair can spare to the options of i. O(options of i x options of j)."""
    j, mine = p.partners.node[entry], p.message[p.offset[entry] : p.offset[entry + 1]]
    taken, sites = p.message[p.offset[p.partners.back[entry]] :], p.options[p.starts[j] :]
    sent, received, count = p.flow[i, j], p.flow[j, i], p.starts[j + 1] - p.starts[j]
    both, done = sent + received, count // 4 * 4 * p.symmetric
    for at in range(len(mine)):
        mine[at] = np.inf
    for o in range(0, done, 4):  # four at a time, as storing the minimum takes longest
        a, b, c, d = forth[sites[o]], forth[sites[o + 1]], forth[sites[o + 2]], forth[sites[o + 3]]
        ta, tb, tc, td = taken[o], taken[o + 1], taken[o + 2], taken[o + 3]
        for at in range(len(mine)):
            first = lesser(both * a[at] - ta, both * b[at] - tb)
            mine[at] = lesser(lesser(first, lesser(both * c[at] - tc, both * d[at] - td)), mine[at])
    for o in range(done, count):
        there, here, given = forth[sites[o]], back[sites[o]], taken[o]
        if p.symmetric:
            for at in range(len(mine)):
                mine[at] = lesser(both * there[at] - given, mine[at])
        else:
            for at in range(len(mine)):
                mine[at] = lesser(sent * there[at] + received * here[at] - given, mine[at])


@kernel
def ascend(p: PairMessages, nodes: Ints, payment: Floats, cost: Floats, multiplier: Floats) -> None:
    """Update each of `nodes` in turn: its messages, its row of `cost`, and its `multiplier`.

    `payment` is what each option owes its site. A node collects from all its pairs, takes its
    cheapest total as its multiplier, and hands most of what its other options cost above that
    back to the pairs.
    """
    sites = len(p.transfer)
    for i in nodes:
        first, count = p.starts[i], p.starts[i + 1] - p.starts[i]
        forth, back, total = np.empty((sites, count)), np.empty((sites, count)), np.empty(count)
        for at in range(count):
            total[at], site = p.access[first + at], p.options[first + at]
            for k in range(sites):
                forth[k, at], back[k, at] = p.transfer[site, k], p.transfer[k, site]
        traffic = 0.0
        for entry in range(p.partners.starts[i], p.partners.starts[i + 1]):
            j, mine = p.partners.node[entry], p.message[p.offset[entry] :]
            traffic += p.flow[i, j] + p.flow[j, i]
            collect(p, i, entry, forth, back)
            for at in range(count):
                total[at] += mine[at]
        multiplier[i] = np.inf
        for at in range(count):
            multiplier[i] = min(multiplier[i], total[at] + payment[first + at])
        for at in range(count):
            excess = _SHARED * (total[at] + payment[first + at] - multiplier[i]) if traffic else 0.0
            cost[i, p.options[first + at]], total[at] = total[at] - excess, excess
        for entry in range(p.partners.starts[i], p.partners.starts[i + 1]):
            j, mine = p.partners.node[entry], p.message[p.offset[entry] :]
            share = (p.flow[i, j] + p.flow[j, i]) / traffic
            for at in range(count):
                mine[at] -= share * total[at]

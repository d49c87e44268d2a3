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
    flow: Floats  # n x n
    transfer: Floats  # sites x sites
    symmetric: bool
    starts: Ints  # node i's options are `options[starts[i]:starts[i + 1]]`
    options: Ints  # the sites that each node may still be allocated to
    access: Floats  # of each option
    partners: Partners
    offset: Ints  # where in `message` each partner's begin: one for each option of the node
    message: Floats  # all messages, end to end


@in_place
def kept_messages(partners: Partners, starts: Ints, kept: Bools, message: Floats) -> int:
    """Move those of the `kept` options to the front, and count them.

    Args:
        starts: n + 1: where each node's options begin.
        kept: One an option: whether it stays.
        message: All messages, as in `PairMessages`.
    """
    old = new = 0
    for i in range(len(starts) - 1):
        for _ in range(partners.starts[i + 1] - partners.starts[i]):
            for option in range(starts[i], starts[i + 1]):
                message[new] = message[old]
                old += 1
                new += kept[option]
    return new


@inlined
def lesser(a: float, b: float) -> float:
    """The minimum, in a form that vectorises."""
    return a if a < b else b


@inner
def collect(p: PairMessages, i: int, entry: int, forth: Floats, back: Floats) -> None:
    """Pass all that the pair can spare to the options of i. O(options of i x options of j).

    Args:
        forth: Sites x options of i: the unit cost from each option to each site.
        back: Sites x options of i: and back.
    """
    j = p.partners.node[entry]
    mine = p.message[p.offset[entry] : p.offset[entry + 1]]
    taken = p.message[p.offset[p.partners.back[entry]] :]
    sites = p.options[p.starts[j] :]
    sent = p.flow[i, j]
    received = p.flow[j, i]
    count = p.starts[j + 1] - p.starts[j]
    both = sent + received
    done = count // 4 * 4 * p.symmetric
    for at in range(len(mine)):
        mine[at] = np.inf
    for o in range(0, done, 4):  # four at a time, as storing the minimum takes longest
        a = forth[sites[o]]
        b = forth[sites[o + 1]]
        c = forth[sites[o + 2]]
        d = forth[sites[o + 3]]
        ta = taken[o]
        tb = taken[o + 1]
        tc = taken[o + 2]
        td = taken[o + 3]
        for at in range(len(mine)):
            first = lesser(both * a[at] - ta, both * b[at] - tb)
            mine[at] = lesser(lesser(first, lesser(both * c[at] - tc, both * d[at] - td)), mine[at])
    for o in range(done, count):
        there = forth[sites[o]]
        here = back[sites[o]]
        given = taken[o]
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

    Args:
        nodes: The nodes to update.
        payment: One an option: what it owes its site.
        cost: n x sites: the cost of each allocation.
        multiplier: n: one for each node.
    """
    sites = len(p.transfer)
    for i in nodes:
        first = p.starts[i]
        count = p.starts[i + 1] - p.starts[i]
        forth = np.empty((sites, count))
        back = np.empty((sites, count))
        total = np.empty(count)
        for at in range(count):
            total[at] = p.access[first + at]
            site = p.options[first + at]
            for k in range(sites):
                forth[k, at] = p.transfer[site, k]
                back[k, at] = p.transfer[k, site]
        traffic = 0.0
        for entry in range(p.partners.starts[i], p.partners.starts[i + 1]):
            j = p.partners.node[entry]
            mine = p.message[p.offset[entry] :]
            traffic += p.flow[i, j] + p.flow[j, i]
            collect(p, i, entry, forth, back)
            for at in range(count):
                total[at] += mine[at]
        multiplier[i] = np.inf
        for at in range(count):
            multiplier[i] = min(multiplier[i], total[at] + payment[first + at])
        for at in range(count):
            excess = _SHARED * (total[at] + payment[first + at] - multiplier[i]) if traffic else 0.0
            cost[i, p.options[first + at]] = total[at] - excess
            total[at] = excess
        for entry in range(p.partners.starts[i], p.partners.starts[i + 1]):
            j = p.partners.node[entry]
            mine = p.message[p.offset[entry] :]
            share = (p.flow[i, j] + p.flow[j, i]) / traffic
            for at in range(count):
                mine[at] -= share * total[at]

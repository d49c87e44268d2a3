"""Which nodes a round of reallocation must look at. On a large case, most have no better hub."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hubmeta.models.common.channels import INBOUND, OUTBOUND, is_asymmetric
from hubmeta.models.common.sparse_kernels import SparseRows
from hubmeta.support.arrays import Floats, Ints, Singles
from hubmeta.support.compiled import allocating, by_storage, inlined, inner

_BLOCK = 256  # nodes, whose costs at all hubs stay in the processor's cache
_CLOSE = 1.002  # a hub that is dearer by less than this factor may yet win as other nodes move
_MOST_HUBS = 250  # among more, pricing every hub takes longer than looking at every node


class LoadPrices(NamedTuple):
    """What the capacities add to a node's cost at each hub."""

    load: Floats  # by node
    price: Floats  # by slot: what a unit of load pays there; never negative
    relief: Floats  # by slot: what a unit of load gains by leaving, beyond that


@inlined
def _every_node(
    rows: Floats, hubs: Ints, slot: Ints, sums: Floats, between: Floats, prices: LoadPrices
) -> Iterable[int]:
    return range(len(slot))


@inlined
def _screened_nodes(
    rows: SparseRows, hubs: Ints, slot: Ints, sums: Floats, between: Floats, prices: LoadPrices
) -> Iterable[int]:
    return _with_a_rival_hub(rows, hubs, slot, sums, between, prices)


nodes_to_try = by_storage(_every_node, _screened_nodes, returns_array=True)
"""In increasing order. It takes the arguments of `_with_a_rival_hub`."""


@allocating
def _with_a_rival_hub(
    rows: SparseRows, hubs: Ints, slot: Ints, sums: Floats, between: Floats, prices: LoadPrices
) -> Ints:
    """The nodes that have another hub about as cheap as their own.

    It prices a block of nodes at every hub at once, in single precision. That is O(n p^2), and yet
    several times as fast as looking at one node after another.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
    """
    load, price, relief = prices
    n = len(slot)
    p = len(hubs)
    if p > _MOST_HUBS:
        return np.arange(n)
    nodes = np.empty(n, np.int64)
    count = 0
    for first in range(0, n, _BLOCK):
        end = min(first + _BLOCK, n)
        cost = np.zeros((p, end - first), np.float32)
        _add_transfer(between, _flows(sums, INBOUND, first, end), cost)
        if is_asymmetric(sums):
            _add_transfer(between.T, _flows(sums, OUTBOUND, first, end), cost)
        _add_access(rows, hubs, first, load, price, cost)
        dearer = _dearer_hubs(cost, slot[first:end], load[first:end], relief)
        for node in range(first, end):
            nodes[count] = node
            count += dearer[node - first] < p - 1
    return nodes[:count]


@allocating
def _flows(sums: Floats, channel: int, first: int, end: int) -> Singles:
    """Slots x the nodes from the `first` to before the `end`."""
    flows = np.empty((len(sums), end - first), np.float32)
    for m in range(len(sums)):
        with_cluster = sums[m, channel, first:end]
        row = flows[m]
        for at in range(len(row)):
            row[at] = with_cluster[at]
    return flows


@inner
def _add_transfer(between: Floats, flows: Singles, cost: Singles) -> None:
    """Add the product of `between` and `flows` to `cost`, four partner slots at a time.

    NumPy's own product would start threads, and those stall on a busy machine.
    """
    p = len(cost)
    for k in range(p):
        row = cost[k]
        unit_cost = between[k]
        for m in range(0, p - 3, 4):
            a, b = np.float32(unit_cost[m]), np.float32(unit_cost[m + 1])
            c, d = np.float32(unit_cost[m + 2]), np.float32(unit_cost[m + 3])
            to_a, to_b, to_c, to_d = flows[m], flows[m + 1], flows[m + 2], flows[m + 3]
            for at in range(len(row)):
                row[at] += a * to_a[at] + b * to_b[at] + c * to_c[at] + d * to_d[at]
        for m in range(p - p % 4, p):
            a = np.float32(unit_cost[m])
            to_a = flows[m]
            for at in range(len(row)):
                row[at] += a * to_a[at]


@inner
def _add_access(
    rows: SparseRows, hubs: Ints, first: int, load: Floats, price: Floats, cost: Singles
) -> None:
    """Add to `cost`, which is slots x some nodes from the `first` on, with the hubs' prices."""
    sent = rows.sent[first:]
    received = rows.received[first:]
    own_load = load[first:]
    for k, hub in enumerate(hubs):
        there = rows.spokes.there[rows.spokes.place[hub], first:]
        back = rows.spokes.back[rows.spokes.place[hub], first:]
        unit_price = price[k]
        row = cost[k]
        for at in range(len(row)):
            row[at] += sent[at] * there[at] + received[at] * back[at] + unit_price * own_load[at]


@allocating
def _dearer_hubs(cost: Singles, slot: Ints, load: Floats, relief: Floats) -> np.ndarray:
    """For each node of a block, how many hubs are clearly dearer than its own."""
    limit = np.empty(len(slot), np.float32)
    dearer = np.empty(len(slot), np.int32)
    for at, own in enumerate(slot):
        limit[at] = _CLOSE * (cost[own, at] + relief[own] * load[at])
        dearer[at] = 0
    for k in range(len(cost)):
        row = cost[k]
        for at in range(len(row)):
            dearer[at] += row[at] > limit[at]
    return dearer

"""Kernels that move nodes between clusters, for every model with single allocation.

A design has p slots. `hubs[k]` is the hub of slot k, and `slot[i]` is the slot of node i. A cluster
is the nodes of one slot. `sums[k]` is the sum of `rows` over cluster k, and every move keeps it up
to date. `channels` says what `rows` holds.
"""

import numpy as np

from hubmeta.models.common.channels import ACCESS, INBOUND, is_asymmetric
from hubmeta.models.common.sparse_kernels import Rows, SparseRows, add_up_sparse
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import by_storage, in_place, inlined, inner, kernel


def add_up(rows: Rows, slot: Ints, slots: int) -> Floats:
    """`sums`, from nothing."""
    sums = np.zeros((slots, *rows.shape[1:]))
    if isinstance(rows, SparseRows):
        add_up_sparse(rows, slot, sums)
    else:
        _add_up_dense(rows, slot, sums)
    return sums


@in_place
def _add_up_dense(rows: Floats, slot: Ints, sums: Floats) -> None:
    """Fill in `sums`, which are 0. O(n^2).

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
    """
    for node in range(len(rows)):
        for channel in range(rows.shape[1]):
            row = rows[node, channel]
            total = sums[slot[node], channel]
            for j in range(len(row)):
                total[j] += row[j]


@inlined
def _shift_dense(rows: Floats, node: int, channel: int, old: Floats, new: Floats) -> None:
    row = rows[node, channel]
    for j in range(len(row)):
        old[j] -= row[j]
        new[j] += row[j]


@inlined
def _shift_sparse(rows: SparseRows, node: int, channel: int, old: Floats, new: Floats) -> None:
    if channel == ACCESS:
        for site in rows.spokes.sites:
            cost = rows[node, ACCESS, site]
            old[np.uint64(site)] -= cost
            new[np.uint64(site)] += cost
        return
    starts = rows.starts[channel - INBOUND]
    for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
        old[rows.partner[entry]] -= rows.flow[entry]
        new[rows.partner[entry]] += rows.flow[entry]


_shift = by_storage(_shift_dense, _shift_sparse)
"""Take one channel of a node's row from the sums `old`, and add it to the sums `new`."""


@in_place
def move(rows: Rows, slot: Ints, sums: Floats, node: int, target: int) -> None:
    """Put `node` in the cluster `target`. O(n), or with sparse storage O(sites + its partners).

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
    """
    if slot[node] != target:
        for channel in range(sums.shape[1]):  # none, where only the radii matter
            _shift(rows, node, channel, sums[slot[node], channel], sums[target, channel])
        slot[node] = target


@inner
def move_flows(rows: Rows, slot: Ints, sums: Floats, node: int, target: int) -> None:
    """As `move`, but it leaves the access costs in `sums` to `catch_up_access`.

    With sparse storage those take most of a move's time, and a node may move many times.
    """
    for channel in range(INBOUND, sums.shape[1]):
        _shift(rows, node, channel, sums[slot[node], channel], sums[target, channel])
    slot[node] = target


@in_place
def catch_up_access(rows: Rows, before: Ints, slot: Ints, sums: Floats) -> None:
    """Complete the moves of `move_flows`, since each node had its slot in `before`."""
    for node in range(len(slot)):
        if before[node] != slot[node]:
            _shift(rows, node, ACCESS, sums[before[node], ACCESS], sums[slot[node], ACCESS])


@inner
def nearest_slot(rows: Rows, hubs: Ints, node: int, barred: int) -> int:
    """The slot, other than `barred`, that is cheapest to attach `node` to. O(p).

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        hubs: p: the hub of each slot.
    """
    best = 0
    least = np.inf
    for k in range(len(hubs)):
        if k != barred:
            cost = -1.0 if hubs[k] == node else rows[node, ACCESS, hubs[k]]
            if cost < least:
                best = k
                least = cost
    return best


@kernel
def nearest_slots(rows: Rows, hubs: Ints) -> Ints:
    """Every node's cheapest slot. O(n p).

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        hubs: p: the hub of each slot.
    """
    slot = np.empty(rows.shape[0], np.int64)
    for node in range(len(slot)):
        slot[node] = nearest_slot(rows, hubs, node, len(hubs))
    return slot


@in_place
def seat(rows: Rows, hubs: Ints, slot: Ints, sums: Floats, target: int, site: int) -> None:
    """Make `site` the hub of slot `target`, and move the nodes that this affects. O(n) each.

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
    """
    hubs[target] = site
    for node in range(len(slot)):
        current = hubs[slot[node]]
        if slot[node] == target or node == site:
            move(rows, slot, sums, node, nearest_slot(rows, hubs, node, len(hubs)))
        elif current != node and rows[node, ACCESS, site] < rows[node, ACCESS, current]:
            move(rows, slot, sums, node, target)


@in_place
def vacate(rows: Rows, hubs: Ints, slot: Ints, sums: Floats, emptied: int) -> None:
    """Send the nodes of slot `emptied` to their next cheapest hubs. O(n) each.

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
    """
    for node in range(len(slot)):
        if slot[node] == emptied:
            move(rows, slot, sums, node, nearest_slot(rows, hubs, node, emptied))


@in_place
def move_all(rows: Rows, slot: Ints, sums: Floats, targets: Ints) -> None:
    """Make `slot` equal to `targets`. O(n) for each node that differs.

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        targets: n: the slot that each node is to have.
    """
    for node in range(len(slot)):
        move(rows, slot, sums, node, targets[node])


@kernel
def cluster_flows(slot: Ints, sums: Floats) -> Floats:
    """The flow from each cluster to each other one, p x p. O(n p).

    Args:
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
    """
    p = len(sums)
    flows = np.empty((p, p))
    share = 1.0 if is_asymmetric(sums) else 0.5  # of a sum of both directions
    for target in range(p):
        for source in range(p):
            flows[source, target] = 0.0
        for node in range(len(slot)):
            flows[slot[node], target] += share * sums[target, INBOUND, node]
    return flows


@in_place
def first_bad_reallocation(hubs: Ints, slot: Ints, moves: Ints) -> int:
    """The first row of `moves` that cannot be made, or -1. O(moves).

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        moves: Rows of (node, hub).
    """
    for row in range(len(moves)):
        node = moves[row, 0]
        hub = moves[row, 1]
        if not (len(hubs) and 0 <= node < len(slot) and 0 <= hub < len(slot)):
            return row
        if hubs[slot[hub]] != hub or hubs[slot[node]] == node != hub:
            return row
    return -1

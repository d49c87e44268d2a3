"""Kernels that move nodes between clusters, for every model with single allocation.

A design has p slots. `hubs[k]` is the hub of slot k, and `slot[i]` is the slot of node i.
`rows[i, ACCESS, c]` is what it costs to attach node i to a hub at c, and the further channels of `rows`
hold flows. `sums[k]` is the sum of `rows` over cluster k, and is kept up to date by every move.
"""

import numpy as np

from hubmeta.models.common.channels import ACCESS, INBOUND, is_asymmetric
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inner, kernel


@kernel
def add_up(rows: Floats, slot: Ints, slots: int) -> Floats:
    """`sums`, from nothing. O(n^2)."""
    sums = np.zeros((slots, rows.shape[1], rows.shape[2]))
    for node in range(len(rows)):
        for channel in range(rows.shape[1]):
            row, total = rows[node, channel], sums[slot[node], channel]
            for j in range(len(row)):
                total[j] += row[j]
    return sums


@in_place
def move(rows: Floats, slot: Ints, sums: Floats, node: int, target: int) -> None:
    """Put `node` in the cluster `target`. O(n)."""
    if slot[node] != target:
        for channel in range(sums.shape[1]):  # none, where only the radii matter
            row, old, new = rows[node, channel], sums[slot[node], channel], sums[target, channel]
            for j in range(len(row)):
                old[j] -= row[j]
                new[j] += row[j]
        slot[node] = target


@inner
def nearest_slot(rows: Floats, hubs: Ints, node: int, barred: int) -> int:
    """The slot, other than `barred`, that is cheapest to attach `node` to. O(p)."""
    best, least = 0, np.inf
    for k in range(len(hubs)):
        if k != barred:
            cost = -1.0 if hubs[k] == node else rows[node, ACCESS, hubs[k]]
            if cost < least:
                best, least = k, cost
    return best


@kernel
def nearest_slots(rows: Floats, hubs: Ints) -> Ints:
    """Every node's cheapest slot. O(n p)."""
    slot = np.empty(len(rows), np.int64)
    for node in range(len(rows)):
        slot[node] = nearest_slot(rows, hubs, node, len(hubs))
    return slot


@in_place
def seat(rows: Floats, hubs: Ints, slot: Ints, sums: Floats, target: int, site: int) -> None:
    """Make `site` the hub of slot `target`, and move the nodes that this affects. O(n) each."""
    hubs[target] = site
    for node in range(len(rows)):
        current = hubs[slot[node]]
        if slot[node] == target or node == site:
            move(rows, slot, sums, node, nearest_slot(rows, hubs, node, len(hubs)))
        elif current != node and rows[node, ACCESS, site] < rows[node, ACCESS, current]:
            move(rows, slot, sums, node, target)


@in_place
def vacate(rows: Floats, hubs: Ints, slot: Ints, sums: Floats, emptied: int) -> None:
    """Send the nodes of slot `emptied` to their next cheapest hubs. O(n) each."""
    for node in range(len(rows)):
        if slot[node] == emptied:
            move(rows, slot, sums, node, nearest_slot(rows, hubs, node, emptied))


@in_place
def move_all(rows: Floats, slot: Ints, sums: Floats, targets: Ints) -> None:
    """Make `slot` equal to `targets`. O(n) for each node that differs."""
    for node in range(len(rows)):
        move(rows, slot, sums, node, targets[node])


@kernel
def cluster_flows(slot: Ints, sums: Floats) -> Floats:
    """The flow from each cluster to each other one. O(n p).

    Channel 1 of `rows[j]` holds the flow from each node to j, and channel 2 the flow from j. If
    distances are symmetric, one channel holds their sum, and half of it counts each way.
    """
    p = len(sums)
    flows, share = np.zeros((p, p)), 1.0 if is_asymmetric(sums) else 0.5
    for target in range(p):
        for node in range(len(slot)):
            flows[slot[node], target] += share * sums[target, INBOUND, node]
    return flows

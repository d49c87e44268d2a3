"""Filling hubs of many small nodes by prices, which is the method of multipliers.

A penalty for overload leaves a node where it is if all the hubs near it are full. A price on each
hub's capacity rises until enough nodes have left, and so passes the surplus on from hub to hub.
"""

import numpy as np

from hubmeta.models.common.channels import ACCESS
from hubmeta.models.common.cluster_kernels import move_flows
from hubmeta.models.median.search.screening_kernels import LoadPrices, nodes_to_try
from hubmeta.models.median.search.single_kernels import TransportTables, node_cost, spare_capacity
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inlined, kernel


@inlined
def price_change(price: float, steepness: float, load: float) -> float:
    """What it costs to add a `load` to a hub, whose price rises with it and is never below 0."""
    before = max(0.0, price)
    after = max(0.0, price + steepness * load)
    return (after - before) * (after + before) / (2 * steepness)


@kernel
def reallocate_at_prices(
    t: TransportTables,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    between: Floats,
    price: Floats,
    steepness: float,
    margin: float,
) -> tuple[float, float]:
    """Move each node to its best hub at these prices, and update them. O(n p) and more a move.

    The caller must `catch_up_access` afterwards.
    Returns the largest overload, and the most that a hub with a price has to spare.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
        price: p: of a unit of load at each hub.
        steepness: What a unit of overload adds to a price.
        margin: How much of each capacity is to stay free.
    """
    rows = t.rows
    spare = spare_capacity(t, hubs, slot)
    p = len(hubs)
    for k in range(p):
        price[k] += steepness * (margin - spare[k])
    # The prices move as the nodes do. The next round tries the nodes for which that matters.
    first_prices = LoadPrices(t.outflow, np.maximum(price, 0.0), np.zeros(p))
    for node in nodes_to_try(rows, hubs, slot, sums, between, first_prices):
        current = slot[node]
        if hubs[current] == node:
            continue
        load = t.outflow[node]
        relief = price_change(price[current], steepness, -load)
        reach = rows[node, ACCESS, hubs[current]] - relief
        best = current
        least = -t.least_gain
        now = np.nan
        for k in range(p):
            saving = t.weight[node] * max(between[current, k], between[k, current])
            attach = rows[node, ACCESS, hubs[k]] + load * max(0.0, price[k])
            if k != current and attach - saving < reach:
                if np.isnan(now):
                    now = node_cost(rows, hubs, sums, between, node, current) - relief
                delta = node_cost(rows, hubs, sums, between, node, k) - now
                delta += price_change(price[k], steepness, load)
                if delta < least:
                    best = k
                    least = delta
        if best != current:
            for k, added in ((current, -load), (best, load)):
                spare[k] -= added
                price[k] += steepness * added
            move_flows(rows, slot, sums, node, best)
    overload = waste = 0.0
    for k in range(p):
        price[k] = max(0.0, price[k])
        overload = max(overload, -spare[k])
        waste = max(waste, spare[k] if price[k] > 0 else 0.0)
    return overload, waste

"""Costs and local search for single allocation with transport costs. See `cluster_kernels`.

`between[k, m]` is the cost of one unit of flow from the hub of slot k to that of slot m.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.channels import ACCESS, INBOUND, OUTBOUND, is_asymmetric
from hubmeta.models.common.cluster_kernels import cluster_flows, move
from hubmeta.models.common.link_kernels import direct_costs
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inlined, inner, kernel


class TransportTables(NamedTuple):
    rows: Floats
    distance: Floats
    alpha: float
    hub_cost: Floats
    weight: Floats  # each node's flow to and from other nodes
    outflow: Floats  # each node's load on its hub
    capacity: Floats
    capacitated: bool
    least_gain: float  # a smaller one is rounding


@allocating
def hub_loads(t: TransportTables, hubs: Ints, slot: Ints) -> Floats:
    """The flow that each hub collects, or zeros where no hub has a capacity. O(n)."""
    loads = np.empty(len(hubs))
    loads[:] = 0.0
    for node in range(len(slot) if t.capacitated else 0):
        loads[slot[node]] += t.outflow[node]
    return loads


@kernel
def spare_capacity(t: TransportTables, hubs: Ints, slot: Ints) -> Floats:
    """What each hub could still take; negative if it is over. O(n)."""
    spare = hub_loads(t, hubs, slot)
    for k in range(len(hubs)):
        spare[k] = t.capacity[hubs[k]] - spare[k]
    return spare


@inner
def overload(spare: float, added: float) -> float:
    """How much further a hub is over its capacity once it takes `added`."""
    return max(0.0, added - spare) - max(0.0, -spare)


@kernel
def evaluate(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, between: Floats
) -> tuple[float, float]:
    """The cost without links, and the flow that is over capacity. O(n p)."""
    flows, spare = cluster_flows(slot, sums), spare_capacity(t, hubs, slot)
    cost = excess = 0.0
    for node in range(len(slot)):
        cost += t.rows[node, ACCESS, hubs[slot[node]]]
    for k in range(len(hubs)):
        cost += t.hub_cost[hubs[k]]
        excess += max(0.0, -spare[k])
        for m in range(len(hubs)):
            cost += flows[k, m] * between[k, m]
    return max(cost, 0.0), excess


@inlined
def node_cost(rows: Floats, hubs: Ints, sums: Floats, between: Floats, node: int, k: int) -> float:
    """All that `node`'s flow costs if it is in cluster k. O(p)."""
    cost = rows[node, ACCESS, hubs[k]]
    for m in range(len(hubs)):
        cost += sums[m, INBOUND, node] * between[k, m]
    if is_asymmetric(sums):
        for m in range(len(hubs)):
            cost += sums[m, OUTBOUND, node] * between[m, k]
    return cost


@inner
def exchange_term(rows: Floats, between: Floats, i: int, j: int, k: int, m: int) -> float:
    """What two `node_cost` changes miss when i and j trade clusters k and m: their own flow."""
    flow = rows[i, INBOUND, j] + (rows[i, OUTBOUND, j] if is_asymmetric(rows) else 0.0)
    return flow * (between[k, m] + between[m, k])


@inner
def hub_site_cost(
    t: TransportTables, hubs: Ints, sums: Floats, flows: Floats, k: int, site: int
) -> float:
    """All that cluster k costs with its hub at `site`, in a complete network. O(p)."""
    transfer = 0.0
    if is_asymmetric(sums):
        for m in range(len(hubs)):
            if m != k:
                transfer += flows[k, m] * t.distance[site, hubs[m]]
                transfer += flows[m, k] * t.distance[hubs[m], site]
    else:
        for m in range(len(hubs)):
            if m != k:
                transfer += 2 * flows[k, m] * t.distance[hubs[m], site]
    return t.hub_cost[site] + sums[k, ACCESS, site] + t.alpha * transfer


@kernel
def reallocate_nodes(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, between: Floats, penalty: float
) -> bool:
    """Move each node to its best hub; say whether any moved. O(n p) and O(n) a move.

    By the triangle inequality a node saves at most its weight times the distance between the two
    hubs, so most hubs are passed over without being priced.
    """
    rows, spare, p, moved = t.rows, spare_capacity(t, hubs, slot), len(hubs), False
    apart = np.empty((p, p))
    for k in range(p):
        for m in range(p):
            apart[k, m] = max(between[k, m], between[m, k]) if k != m else -np.inf
    for node in range(len(slot)):
        current = slot[node]
        if hubs[current] == node:
            continue
        load, weight = t.outflow[node], t.weight[node]
        relief = penalty * overload(spare[current], -load)
        reach = rows[node, ACCESS, hubs[current]] - relief
        best, least, now = current, -t.least_gain, np.nan
        attach, gaps = rows[node, ACCESS], apart[current]
        for k in range(p):
            if attach[np.uint64(hubs[k])] - weight * gaps[k] < reach:
                if np.isnan(now):
                    now = node_cost(rows, hubs, sums, between, node, current) - relief
                delta = node_cost(rows, hubs, sums, between, node, k) - now
                delta += penalty * overload(spare[k], load)
                if delta < least:
                    best, least = k, delta
        if best != current:
            spare[current] += load
            spare[best] -= load
            move(rows, slot, sums, node, best)
            moved = True
    return moved


@kernel
def exchange_nodes(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, between: Floats, penalty: float
) -> bool:
    """Let a node that is kept out of a full hub trade places with one inside. O(n p^2 + n^2)."""
    rows, spare, n, p = t.rows, spare_capacity(t, hubs, slot), len(slot), len(hubs)
    regret, least, moved = np.empty((p, n)), np.empty((p, p)), False
    for k in range(p):
        for m in range(p):
            least[k, m] = np.inf  # the least regret of a node of m at hub k
    for node in range(n):
        now = node_cost(rows, hubs, sums, between, node, slot[node])
        for k in range(p):
            regret[k, node] = node_cost(rows, hubs, sums, between, node, k) - now
            least[k, slot[node]] = min(least[k, slot[node]], regret[k, node])
    hopeful = np.empty(p, np.bool_)
    for i in range(n):
        k, eager, hope = slot[i], spare[slot[i]] < 0, False
        for m in range(p):
            relief = penalty * (max(0.0, -spare[k]) + max(0.0, -spare[m]))
            hopeful[m] = m != k and regret[m, i] + least[k, m] < relief
            eager, hope = eager or regret[m, i] < 0, hope or hopeful[m]
        if not (eager and hope) or hubs[k] == i:
            continue
        for j in range(n):
            m = slot[j]
            if not hopeful[m] or hubs[m] == j:
                continue
            shift = t.outflow[i] - t.outflow[j]
            delta = penalty * (overload(spare[k], -shift) + overload(spare[m], shift))
            if delta + regret[m, i] + regret[k, j] >= -t.least_gain:
                continue
            for node, old, new in ((i, k, m), (j, m, k)):  # earlier moves have aged the regrets
                delta += node_cost(rows, hubs, sums, between, node, new)
                delta -= node_cost(rows, hubs, sums, between, node, old)
            if delta + exchange_term(rows, between, i, j, k, m) < -t.least_gain:
                spare[k] += shift
                spare[m] -= shift
                move(rows, slot, sums, i, m)
                move(rows, slot, sums, j, k)
                moved = True
                break
    return moved


@kernel
def relocate_hubs(
    t: TransportTables,
    movable: Bools,
    forced: Bools,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    penalty: float,
) -> bool:
    """Move each hub of a complete network to a better node of its cluster. O(n p)."""
    flows, p, moved = cluster_flows(slot, sums), len(hubs), False
    now, loads = np.empty(p), hub_loads(t, hubs, slot)
    for k in range(p):
        now[k] = np.nan
    for site in range(len(slot)):
        k = slot[site]
        hub = hubs[k]
        if site == hub or not movable[site] or forced[hub]:
            continue
        if np.isnan(now[k]):
            now[k] = hub_site_cost(t, hubs, sums, flows, k, hub)
        delta = hub_site_cost(t, hubs, sums, flows, k, site) - now[k]
        if t.capacitated:
            over = max(0.0, loads[k] - t.capacity[site]) - max(0.0, loads[k] - t.capacity[hub])
            delta += penalty * over
        if delta < -t.least_gain:
            hubs[k], moved = site, True
            for m in range(p):
                now[m] = np.nan
    return moved


@kernel
def descend(
    t: TransportTables, movable: Bools, forced: Bools, hubs: Ints, slot: Ints, sums: Floats, penalty: float,
    counts: Ints, capacitated: bool | None,
) -> tuple[float, float]:  # fmt: skip
    """Local search on a complete network until no move helps; returns `evaluate`.

    `counts` gets the calls and improvements of reallocation, relocation and exchange, a row each.
    With None for `capacitated`, Numba does not compile the exchange.
    """
    while True:
        between = direct_costs(t.distance, t.alpha, hubs)
        moved = reallocate_nodes(t, hubs, slot, sums, between, penalty)
        relocated = relocate_hubs(t, movable, forced, hubs, slot, sums, penalty)
        tally(counts[0], moved)
        tally(counts[1], relocated)
        if capacitated is not None and not (moved or relocated):
            moved = exchange_nodes(t, hubs, slot, sums, between, penalty)
            tally(counts[2], moved)
        if not (moved or relocated):
            return evaluate(t, hubs, slot, sums, between)


@inner
def tally(counts: Ints, improved: bool) -> None:
    counts[0] += 1
    counts[1] += improved


@kernel
def price_reallocations(
    rows: Floats, hubs: Ints, slot: Ints, sums: Floats, between: Floats, moves: Ints
) -> Floats:
    """The cost change of each (node, hub). O(p) each."""
    deltas = np.empty(len(moves))
    for at in range(len(moves)):
        node, target = moves[at, 0], slot[moves[at, 1]]
        deltas[at] = node_cost(rows, hubs, sums, between, node, target)
        deltas[at] -= node_cost(rows, hubs, sums, between, node, slot[node])
    return deltas


@kernel
def price_relocations(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, moves: Ints
) -> Floats:
    """The cost change of each (hub, node) in a complete network. O(n p), then O(p) each."""
    flows, deltas = cluster_flows(slot, sums), np.empty(len(moves))
    for at in range(len(moves)):
        hub, site = moves[at, 0], moves[at, 1]
        deltas[at] = hub_site_cost(t, hubs, sums, flows, slot[hub], site)
        deltas[at] -= hub_site_cost(t, hubs, sums, flows, slot[hub], hub)
    return deltas

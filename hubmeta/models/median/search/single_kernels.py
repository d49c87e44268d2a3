"""Costs and local search for single allocation with transport costs. See `cluster_kernels`.

`between[k, m]` is the cost of one unit of flow from the hub of slot k to that of slot m.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.channels import ACCESS, INBOUND, OUTBOUND, is_asymmetric
from hubmeta.models.common.cluster_kernels import cluster_flows, move
from hubmeta.models.common.link_kernels import direct_costs
from hubmeta.models.common.sparse_kernels import Lengths, Rows
from hubmeta.models.median.search.screening_kernels import LoadPrices, nodes_to_try
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inlined, inner, kernel, part

REALLOCATION, RELOCATION, EXCHANGE = range(3)
CALLS, IMPROVEMENTS = range(2)
"""The rows and the columns of the `counts` of `descend`."""


class TransportTables(NamedTuple):
    rows: Rows  # n x channels x n: see `common.channels`
    distance: Lengths  # n x n
    alpha: float
    hub_cost: Floats  # by node
    weight: Floats  # each node's flow to and from other nodes
    outflow: Floats  # each node's load on its hub
    capacity: Floats  # by node: the most that it may collect as a hub
    capacitated: bool
    least_gain: float  # a smaller one is rounding


@allocating
def hub_loads(t: TransportTables, hubs: Ints, slot: Ints) -> Floats:
    """The flow that each hub collects, or zeros where no hub has a capacity. O(n).

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
    """
    loads = np.empty(len(hubs))
    loads[:] = 0.0
    if t.capacitated:
        for node in range(len(slot)):
            loads[slot[node]] += t.outflow[node]
    return loads


@allocating
def spare_capacity(t: TransportTables, hubs: Ints, slot: Ints) -> Floats:
    """What each hub could still take; negative if it is over. O(n).

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
    """
    spare = hub_loads(t, hubs, slot)
    for k in range(len(hubs)):
        spare[k] = t.capacity[hubs[k]] - spare[k]
    return spare


@inner
def overload(spare: float, added: float) -> float:
    """How much further a hub is over its capacity once it takes `added`."""
    return max(0.0, added - spare) - max(0.0, -spare)


@part
def evaluate(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, between: Floats
) -> tuple[float, float]:
    """The cost without links, and the flow that is over capacity. O(n p).

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
    """
    flows = cluster_flows(slot, sums)
    spare = spare_capacity(t, hubs, slot)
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
def node_cost(rows: Rows, hubs: Ints, sums: Floats, between: Floats, node: int, k: int) -> float:
    """All that `node`'s flow costs if it is in cluster k. O(p).

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        hubs: p: the hub of each slot.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
    """
    cost = rows[node, ACCESS, hubs[k]]
    for m in range(len(hubs)):
        cost += sums[m, INBOUND, node] * between[k, m]
    if is_asymmetric(sums):
        for m in range(len(hubs)):
            cost += sums[m, OUTBOUND, node] * between[m, k]
    return cost


@inner
def exchange_term(rows: Rows, between: Floats, i: int, j: int, k: int, m: int) -> float:
    """What two `node_cost` changes miss when i and j trade clusters k and m: their own flow.

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        between: p x p: the unit cost from each slot to each.
    """
    flow = rows[i, INBOUND, j] + (rows[i, OUTBOUND, j] if is_asymmetric(rows) else 0.0)
    return flow * (between[k, m] + between[m, k])


@inner
def hub_site_cost(
    t: TransportTables, hubs: Ints, sums: Floats, flows: Floats, k: int, site: int
) -> float:
    """All that cluster k costs with its hub at `site`, in a complete network. O(p).

    Args:
        hubs: p: the hub of each slot.
        sums: p x channels x n: the sum of `rows` over each cluster.
        flows: p x p: the flow from each cluster to each.
    """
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


@part
def reallocate_nodes(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, between: Floats, penalty: float
) -> bool:
    """Move each node to its best hub; say whether any moved. O(n p) and O(n) a move.

    By the triangle inequality a node saves at most its weight times the distance between the two
    hubs, so most hubs are passed over without being priced.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
    """
    rows = t.rows
    spare = spare_capacity(t, hubs, slot)
    p = len(hubs)
    moved = False
    apart = np.empty((p, p))
    for k in range(p):
        for m in range(p):
            apart[k, m] = max(between[k, m], between[m, k]) if k != m else -np.inf
    no_price = np.empty(p)
    overloaded = np.empty(p)
    for k in range(p):
        no_price[k] = 0.0
        overloaded[k] = penalty if spare[k] < 0 else 0.0
    prices = LoadPrices(t.outflow, no_price, overloaded)
    for node in nodes_to_try(rows, hubs, slot, sums, between, prices):
        current = slot[node]
        if hubs[current] == node:
            continue
        load = t.outflow[node]
        weight = t.weight[node]
        relief = penalty * overload(spare[current], -load)
        reach = rows[node, ACCESS, hubs[current]] - relief
        best = current
        least = -t.least_gain
        now = np.nan
        gaps = apart[current]
        for k in range(p):
            if rows[node, ACCESS, np.uint64(hubs[k])] - weight * gaps[k] < reach:
                if np.isnan(now):
                    now = node_cost(rows, hubs, sums, between, node, current) - relief
                delta = node_cost(rows, hubs, sums, between, node, k) - now
                delta += penalty * overload(spare[k], load)
                if delta < least:
                    best = k
                    least = delta
        if best != current:
            spare[current] += load
            spare[best] -= load
            move(rows, slot, sums, node, best)
            moved = True
    return moved


@kernel
def try_reallocations(
    t: TransportTables,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    between: Floats,
    penalty: float,
    moves: Ints,
) -> bool:
    """Make each move that lowers the score; say whether any did. O(p) each, and O(n) if it does.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
        moves: Rows of (node, hub).
    """
    spare = spare_capacity(t, hubs, slot)
    moved = False
    for row in range(len(moves)):
        node = moves[row, 0]
        current = slot[node]
        target = slot[moves[row, 1]]
        load = t.outflow[node]
        delta = node_cost(t.rows, hubs, sums, between, node, target)
        delta -= node_cost(t.rows, hubs, sums, between, node, current)
        delta += penalty * (overload(spare[current], -load) + overload(spare[target], load))
        if delta < -t.least_gain and target != current:
            spare[current] += load
            spare[target] -= load
            move(t.rows, slot, sums, node, target)
            moved = True
    return moved


@kernel
def exchange_nodes(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, between: Floats, penalty: float
) -> bool:
    """Let a node that is kept out of a full hub trade places with one inside. O(n p^2 + n^2).

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
    """
    rows = t.rows
    spare = spare_capacity(t, hubs, slot)
    n = len(slot)
    p = len(hubs)
    regret = np.empty((p, n))
    least = np.empty((p, p))
    moved = False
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
        k = slot[i]
        eager = spare[slot[i]] < 0
        hope = False
        for m in range(p):
            relief = penalty * (max(0.0, -spare[k]) + max(0.0, -spare[m]))
            hopeful[m] = m != k and regret[m, i] + least[k, m] < relief
            eager = eager or regret[m, i] < 0
            hope = hope or hopeful[m]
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


@part
def relocate_hubs(
    t: TransportTables,
    movable: Bools,
    forced: Bools,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    penalty: float,
) -> bool:
    """Move each hub of a complete network to a better node of its cluster. O(n p).

    Args:
        movable: n: the nodes that may become hubs.
        forced: n: the nodes that must stay hubs.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
    """
    flows = cluster_flows(slot, sums)
    p = len(hubs)
    moved = False
    now = np.empty(p)
    loads = hub_loads(t, hubs, slot)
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
            hubs[k] = site
            moved = True
            for m in range(p):
                now[m] = np.nan
    return moved


@kernel
def descend(
    t: TransportTables,
    movable: Bools,
    forced: Bools,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    penalty: float,
    rounds: int,
    counts: Ints,
    capacitated: bool | None,
) -> tuple[float, float, bool]:
    """Local search on a complete network, until no move helps or the `rounds` are over.

    It returns what `evaluate` does, and whether no move helps.

    With None for `capacitated`, Numba does not compile the exchange.

    Args:
        movable: n: the nodes that may become hubs.
        forced: n: the nodes that must stay hubs.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        counts: 3 x 2: each neighbourhood's calls and improvements are added here.
    """
    is_done = False
    while True:
        between = direct_costs(t.distance, t.alpha, hubs)
        if is_done or rounds == 0:
            cost, excess = evaluate(t, hubs, slot, sums, between)
            return cost, excess, is_done
        moved = reallocate_nodes(t, hubs, slot, sums, between, penalty)
        relocated = relocate_hubs(t, movable, forced, hubs, slot, sums, penalty)
        tally(counts[REALLOCATION], moved)
        tally(counts[RELOCATION], relocated)
        if capacitated is not None and not (moved or relocated):
            moved = exchange_nodes(t, hubs, slot, sums, between, penalty)
            tally(counts[EXCHANGE], moved)
        rounds -= 1
        is_done = not (moved or relocated)


@inner
def tally(counts: Ints, improved: bool) -> None:
    """Count one call of a neighbourhood.

    Args:
        counts: 2: the calls and the improvements of one neighbourhood.
    """
    counts[CALLS] += 1
    counts[IMPROVEMENTS] += improved


@kernel
def price_reallocations(
    rows: Rows, hubs: Ints, slot: Ints, sums: Floats, between: Floats, moves: Ints
) -> Floats:
    """The cost change of each (node, hub). O(p) each.

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        between: p x p: the unit cost from each slot to each.
        moves: Rows of (node, hub).
    """
    deltas = np.empty(len(moves))
    for at in range(len(moves)):
        node = moves[at, 0]
        target = slot[moves[at, 1]]
        deltas[at] = node_cost(rows, hubs, sums, between, node, target)
        deltas[at] -= node_cost(rows, hubs, sums, between, node, slot[node])
    return deltas


@kernel
def price_relocations(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, moves: Ints
) -> Floats:
    """The cost change of each (hub, node) in a complete network. O(n p), then O(p) each.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        moves: Rows of (hub, node).
    """
    flows = cluster_flows(slot, sums)
    deltas = np.empty(len(moves))
    for at in range(len(moves)):
        hub = moves[at, 0]
        site = moves[at, 1]
        deltas[at] = hub_site_cost(t, hubs, sums, flows, slot[hub], site)
        deltas[at] -= hub_site_cost(t, hubs, sums, flows, slot[hub], hub)
    return deltas

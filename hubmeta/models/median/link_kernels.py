"""Moving and adding hubs in an incomplete network. `links[k, m]` marks the linked slots."""

import numpy as np

from hubmeta.models.common.channels import ACCESS, is_asymmetric
from hubmeta.models.common.cluster_kernels import cluster_flows, move
from hubmeta.models.common.link_kernels import direct_costs, over_links
from hubmeta.models.median import search_kernels as transport
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inner, kernel


@kernel
def link_loads(length: Floats, links: Ints, flows: Floats) -> Floats:
    """The flow on each link, one way, when all of it takes shortest paths. O(p^3)."""
    p = len(links)
    between, onward, loads = np.empty((p, p)), np.empty((p, p), np.int64), np.zeros((p, p))
    for k in range(p):
        for m in range(p):
            between[k, m] = 0.0 if k == m else length[k, m] if links[k, m] else np.inf
            onward[k, m] = m
    for via in range(p):
        for k in range(p):
            first, hop = between[k, via], onward[k, via]
            for m in range(p if first < np.inf else 0):
                if first + between[via, m] < between[k, m]:
                    between[k, m], onward[k, m] = first + between[via, m], hop
    for k in range(p):
        for m in range(p):
            here = k
            while here != m:
                loads[here, onward[here, m]] += flows[k, m]
                here = onward[here, m]
    return loads


@inner
def price_sites(
    t: transport.TransportTables, link_cost: Floats, hubs: Ints, links: Ints, loads: Floats, k: int,
    cost: Floats,
) -> None:  # fmt: skip
    """Add what the links of slot k and their loads cost with its hub at each node. O(n) a link."""
    for m, other in enumerate(hubs):
        if links[k, m]:
            sent, received = t.alpha * loads[k, m], t.alpha * loads[m, k]
            if not is_asymmetric(t.rows):
                sent, received = 0.0, sent + received
            for site in range(len(cost)):
                cost[site] += received * t.distance[other, site] + link_cost[other, site]
            for site in range(len(cost) if sent else 0):
                cost[site] += sent * t.distance[site, other]


@allocating
def network_score(
    t: transport.TransportTables, link_cost: Floats, hubs: Ints, slot: Ints, sums: Floats, links: Ints,
    penalty: float,
) -> float:  # fmt: skip
    between = over_links(direct_costs(t.distance, t.alpha, hubs), links)
    cost, excess = transport.evaluate(t, hubs, slot, sums, between)
    for k in range(len(hubs)):
        for m in range(k):
            cost += link_cost[hubs[k], hubs[m]] if links[k, m] else 0.0
    return cost + penalty * excess


@kernel
def relocate_hubs(
    t: transport.TransportTables, link_cost: Floats, movable: Bools, forced: Bools, hubs: Ints, slot: Ints,
    sums: Floats, links: Ints, penalty: float,
) -> bool:  # fmt: skip
    """Move each hub, with its links and nodes, to a better site. O(n p + p^3).

    A site is priced with all flow kept on its links, which new routes can only make cheaper. The
    best site in another cluster brings its own flow along, so that one is priced in full.
    """
    n, p, moved = len(slot), len(hubs), False
    loads = link_loads(direct_costs(t.distance, t.alpha, hubs), links, cluster_flows(slot, sums))
    sizes, cost = transport.hub_loads(t, hubs, slot), np.empty(n)
    stranger, stranger_slot, most = n, p, t.least_gain
    for k, hub in enumerate(hubs):
        if forced[hub]:
            continue
        for site in range(n):
            cost[site] = t.hub_cost[site] + sums[k, ACCESS, site]
            cost[site] += penalty * max(0.0, sizes[k] - t.capacity[site])
        price_sites(t, link_cost, hubs, links, loads, k, cost)
        least = cost[hub] - t.least_gain
        for site in range(n):
            if movable[site] and slot[site] == k and cost[site] < least:
                hubs[k], least, moved = site, cost[site], True
            elif movable[site] and slot[site] != k and hubs[slot[site]] != site:
                gain = cost[hub] - cost[site]
                if gain > most:
                    stranger, stranger_slot, most = site, k, gain
    if moved or stranger == n:
        return moved
    now = network_score(t, link_cost, hubs, slot, sums, links, penalty)
    hub, home = hubs[stranger_slot], slot[stranger]
    hubs[stranger_slot] = stranger
    move(t.rows, slot, sums, stranger, stranger_slot)
    if network_score(t, link_cost, hubs, slot, sums, links, penalty) < now - t.least_gain:
        return True
    hubs[stranger_slot] = hub
    move(t.rows, slot, sums, stranger, home)
    return False


@kernel
def insertion_gains(
    t: transport.TransportTables, hubs: Ints, slot: Ints, sums: Floats, links: Ints, is_site: Bools
) -> tuple[Floats, Ints]:
    """About what a new hub saves at each site, and the slots that it is then linked to. O(n^2).

    It takes the place of a link, if the detour costs less than it saves; or else it is a leaf at
    the nearest hub, and has that slot twice.
    """
    n, p, length = len(slot), len(hubs), direct_costs(t.distance, t.alpha, hubs)
    between, loads = over_links(length, links), link_loads(length, links, cluster_flows(slot, sums))
    gains, ends, stub = np.zeros(n), np.zeros((n, 2), np.int64), np.full(n, np.inf)
    for k, hub in enumerate(hubs):
        for site in range(n):
            if t.alpha * t.distance[hub, site] < stub[site]:
                stub[site], ends[site, 0], ends[site, 1] = t.alpha * t.distance[hub, site], k, k
    transfer, nearest = np.empty(p), ends[:, 0].copy()
    for node in range(n):
        now = transport.node_cost(t.rows, hubs, sums, between, node, slot[node])
        for k in range(0 if hubs[slot[node]] == node else p):
            transfer[k] = transport.node_cost(t.rows, hubs, sums, between, node, k)
            transfer[k] -= t.rows[node, ACCESS, hubs[k]]
        for site in range(0 if hubs[slot[node]] == node else n):
            saved = (
                now
                - t.rows[node, ACCESS, site]
                - t.weight[node] * stub[site]
                - transfer[nearest[site]]
            )
            gains[site] += saved if saved > 0 else 0.0
    for site in range(n):
        most = 0.0
        for a in range(p):
            for b in range(a):
                if links[a, b]:
                    detour = t.distance[hubs[a], site] + t.distance[hubs[b], site]
                    saved = (loads[a, b] + loads[b, a]) * (length[a, b] - t.alpha * detour)
                    if saved > most:
                        most, ends[site, 0], ends[site, 1] = saved, a, b
        usable = is_site[site] and hubs[slot[site]] != site
        gains[site] = gains[site] + most - t.hub_cost[site] if usable else -np.inf
    return gains, ends

"""Moving and adding hubs in an incomplete network. `links[k, m]` marks the linked slots."""

import numpy as np

from hubmeta.models.common.channels import ACCESS, is_asymmetric
from hubmeta.models.common.cluster_kernels import cluster_flows, move
from hubmeta.models.common.link_kernels import direct_costs, over_links
from hubmeta.models.common.sparse_kernels import LinkCosts, sites_of
from hubmeta.models.median.search import single_kernels as transport
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, kernel

_SAMPLED_NODES = 2_500  # among more, a sample of about this many stands for them all
_RUN = 8  # a sample has runs of this many nodes, whose numbers are read from memory together


@kernel
def link_loads(length: Floats, links: Ints, flows: Floats) -> Floats:
    """The flow on each link, one way, when all of it takes shortest paths. O(p^3).

    Args:
        length: p x p: the unit cost of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
        flows: p x p: the flow from each cluster to each.
    """
    p = len(links)
    between = np.empty((p, p))
    onward = np.empty((p, p), np.int64)
    loads = np.zeros((p, p))
    for k in range(p):
        for m in range(p):
            between[k, m] = 0.0 if k == m else length[k, m] if links[k, m] else np.inf
            onward[k, m] = m
    for via in range(p):
        for k in range(p):
            first = between[k, via]
            hop = onward[k, via]
            if first < np.inf:
                for m in range(p):
                    if first + between[via, m] < between[k, m]:
                        between[k, m] = first + between[via, m]
                        onward[k, m] = hop
    for k in range(p):
        for m in range(p):
            here = k
            while here != m:
                loads[here, onward[here, m]] += flows[k, m]
                here = onward[here, m]
    return loads


@allocating
def price_sites(
    t: transport.TransportTables,
    link_cost: LinkCosts,
    hubs: Ints,
    links: Ints,
    loads: Floats,
    k: int,
    cost: Floats,
) -> None:
    """Add what the links of slot k and their loads cost with its hub at each node. O(n) a link.

    Args:
        link_cost: n x n: the fixed cost of each link.
        hubs: p: the hub of each slot.
        links: p x p: non-zero where the hubs of two slots are linked.
        loads: p x p: the flow on each link, one way.
        cost: n: one for each site; it is added to.
    """
    for m, other in enumerate(hubs):
        if links[k, m]:
            sent = t.alpha * loads[k, m]
            received = t.alpha * loads[m, k]
            if not is_asymmetric(t.rows):
                received += sent
                sent = 0.0
            for site in sites_of(t.distance):
                cost[site] += received * t.distance[other, site] + link_cost[other, site]
            if sent:
                for site in sites_of(t.distance):
                    cost[site] += sent * t.distance[site, other]


@allocating
def network_score(
    t: transport.TransportTables,
    link_cost: LinkCosts,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    links: Ints,
    penalty: float,
) -> float:
    """The cost of an incomplete network, with a `penalty` for each unit over capacity.

    Args:
        link_cost: n x n: the fixed cost of each link.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    between = over_links(direct_costs(t.distance, t.alpha, hubs), links)
    cost, excess = transport.evaluate(t, hubs, slot, sums, between)
    for k in range(len(hubs)):
        for m in range(k):
            cost += link_cost[hubs[k], hubs[m]] if links[k, m] else 0.0
    return cost + penalty * excess


@kernel
def relocate_hubs(
    t: transport.TransportTables,
    link_cost: LinkCosts,
    movable: Bools,
    forced: Bools,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    links: Ints,
    penalty: float,
) -> bool:
    """Move each hub, with its links and nodes, to a better site. O(n p + p^3).

    A site is priced with all flow kept on its links, which new routes can only make cheaper. The
    best site in another cluster brings its own flow along, so that one is priced in full.

    Args:
        link_cost: n x n: the fixed cost of each link.
        movable: n: the nodes that may become hubs.
        forced: n: the nodes that must stay hubs.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    n = len(slot)
    p = len(hubs)
    moved = False
    loads = link_loads(direct_costs(t.distance, t.alpha, hubs), links, cluster_flows(slot, sums))
    sizes = transport.hub_loads(t, hubs, slot)
    cost = np.empty(n)
    outsider = n
    outsider_slot = p
    most = t.least_gain
    for k, hub in enumerate(hubs):
        if forced[hub]:
            continue
        for site in sites_of(t.distance):
            cost[site] = t.hub_cost[site] + sums[k, ACCESS, site]
            cost[site] += penalty * max(0.0, sizes[k] - t.capacity[site])
        price_sites(t, link_cost, hubs, links, loads, k, cost)
        least = cost[hub] - t.least_gain
        for site in sites_of(t.distance):
            if movable[site] and slot[site] == k and cost[site] < least:
                hubs[k] = site
                least = cost[site]
                moved = True
            elif movable[site] and slot[site] != k and hubs[slot[site]] != site:
                gain = cost[hub] - cost[site]
                if gain > most:
                    outsider = site
                    outsider_slot = k
                    most = gain
    if moved or outsider == n:
        return moved
    now = network_score(t, link_cost, hubs, slot, sums, links, penalty)
    hub = hubs[outsider_slot]
    home = slot[outsider]
    hubs[outsider_slot] = outsider
    move(t.rows, slot, sums, outsider, outsider_slot)
    if network_score(t, link_cost, hubs, slot, sums, links, penalty) < now - t.least_gain:
        return True
    hubs[outsider_slot] = hub
    move(t.rows, slot, sums, outsider, home)
    return False


@kernel
def insertion_gains(
    t: transport.TransportTables, hubs: Ints, slot: Ints, sums: Floats, links: Ints, is_site: Bools
) -> tuple[Floats, Ints]:
    """About what a new hub saves at each site, and the slots that it is then linked to. O(n^2).

    It takes the place of a link, if the detour costs less than it saves; or else it is a leaf at
    the nearest hub, and has that slot twice.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster.
        links: p x p: non-zero where the hubs of two slots are linked.
        is_site: n: the nodes that may be hubs.
    """
    n = len(slot)
    p = len(hubs)
    length = direct_costs(t.distance, t.alpha, hubs)
    between = over_links(length, links)
    loads = link_loads(length, links, cluster_flows(slot, sums))
    gains = np.full(n, -np.inf)
    for site in sites_of(t.distance):
        gains[site] = 0.0
    ends = np.zeros((n, 2), np.int64)
    leaf_length = np.full(n, np.inf)
    for k, hub in enumerate(hubs):
        for site in sites_of(t.distance):
            if t.alpha * t.distance[hub, site] < leaf_length[site]:
                leaf_length[site] = t.alpha * t.distance[hub, site]
                ends[site, 0] = k
                ends[site, 1] = k
    transfer = np.empty(p)
    nearest = ends[:, 0].copy()
    every = 1 + n // _SAMPLED_NODES
    for node in range(n):
        if hubs[slot[node]] != node and node // _RUN % every == 0:
            now = transport.node_cost(t.rows, hubs, sums, between, node, slot[node])
            for k in range(p):
                transfer[k] = transport.node_cost(t.rows, hubs, sums, between, node, k)
                transfer[k] -= t.rows[node, ACCESS, hubs[k]]
            for site in sites_of(t.distance):
                saved = (
                    now
                    - t.rows[node, ACCESS, site]
                    - t.weight[node] * leaf_length[site]
                    - transfer[nearest[site]]
                )
                gains[site] += every * saved if saved > 0 else 0.0
    for site in sites_of(t.distance):
        most = 0.0
        for a in range(p):
            for b in range(a):
                if links[a, b]:
                    detour = t.distance[hubs[a], site] + t.distance[hubs[b], site]
                    saved = (loads[a, b] + loads[b, a]) * (length[a, b] - t.alpha * detour)
                    if saved > most:
                        most = saved
                        ends[site, 0] = a
                        ends[site, 1] = b
        usable = is_site[site] and hubs[slot[site]] != site
        gains[site] = gains[site] + most - t.hub_cost[site] if usable else -np.inf
    return gains, ends

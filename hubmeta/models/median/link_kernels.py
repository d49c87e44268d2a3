"""Kernels for an incomplete hub network. `links[k, m]` is non-zero where two slots are linked."""

import numpy as np

from hubmeta.models.common.cluster_kernels import cluster_flows
from hubmeta.models.common.link_kernels import direct_costs, over_links
from hubmeta.models.median import search_kernels as transport
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel

_FEW_HUBS = 12


@inner
def routing_cost(flows: Floats, between: Floats) -> float:
    """The cost of `flows` between clusters; inf if the hubs are not connected. O(p^2)."""
    cost = 0.0
    for k in range(len(flows)):
        for m in range(len(flows)):
            if between[k, m] == np.inf:
                return np.inf
            cost += flows[k, m] * between[k, m]
    return cost


@inner
def cost_with_link(flows: Floats, between: Floats, length: Floats, a: int, b: int) -> float:
    """`routing_cost` once a and b are linked too, with no new shortest paths. O(p^2)."""
    cost = 0.0
    for k in range(len(flows)):
        forth, back = between[k, a] + length[a, b], between[k, b] + length[b, a]
        for m in range(len(flows)):
            path = min(between[k, m], forth + between[b, m], back + between[a, m])
            if path == np.inf:
                return np.inf
            cost += flows[k, m] * path
    return cost


@inner
def best_addition(
    flows: Floats, between: Floats, length: Floats, price: Floats, links: Ints, c: int, d: int
) -> tuple[float, int, int]:
    """The closed link whose price plus `routing_cost` is least, and that sum. O(p^4).

    Among many hubs, a link that replaces c-d must share an end with it. O(p^3).
    """
    anywhere = c == d or len(links) <= _FEW_HUBS
    least, best_a, best_b = np.inf, -1, -1
    for a in range(len(links)):
        for b in range(a):
            if not links[a, b] and (anywhere or a in (c, d) or b in (c, d)):
                cost = price[a, b] + cost_with_link(flows, between, length, a, b)
                if cost < least:
                    least, best_a, best_b = cost, a, b
    return least, best_a, best_b


@kernel
def improve_links(
    flows: Floats, length: Floats, price: Floats, links: Ints, free: bool, least_gain: float
) -> bool:
    """One round of swapping links, and of adding and dropping them if their number is `free`.

    Says whether any changed. O(q p^4).
    """
    between, moved = over_links(length, links), False
    now = routing_cost(flows, between)
    while free:
        cost, a, b = best_addition(flows, between, length, price, links, len(links), len(links))
        if cost >= now - least_gain:
            break
        links[a, b] = links[b, a] = 1
        between, now, moved = over_links(length, links), cost - price[a, b], True
    for a in range(len(links)):
        for b in range(a):
            if links[a, b]:
                links[a, b] = links[b, a] = 0
                between, keep = over_links(length, links), now + price[a, b] - least_gain
                without = routing_cost(flows, between) if free else np.inf
                cost, c, d = best_addition(flows, between, length, price, links, a, b)
                if without < min(keep, cost):
                    now, moved = without, True
                elif cost < keep:
                    links[c, d] = links[d, c] = 1
                    now, moved = cost - price[c, d], True
                else:
                    links[a, b] = links[b, a] = 1
    return moved


@kernel
def network_cost(
    t: transport.Tables, link_cost: Floats, hubs: Ints, links: Ints, flows: Floats
) -> float:
    """Transfer and link costs. O(p^3)."""
    cost = routing_cost(flows, over_links(direct_costs(t.distance, t.alpha, hubs), links))
    for k in range(len(hubs)):
        for m in range(k):
            if links[k, m]:
                cost += link_cost[hubs[k], hubs[m]]
    return cost


@kernel
def relocate_hubs(
    t: transport.Tables,
    link_cost: Floats,
    movable: Bools,
    forced: Bools,
    hubs: Ints,
    slot: Ints,
    sums: Floats,
    links: Ints,
    penalty: float,
) -> bool:
    """Move each hub, with its links, to a better node of its cluster. O(n p^3)."""
    flows, loads = cluster_flows(slot, sums), transport.cluster_loads(t, slot, len(hubs))
    now, moved = network_cost(t, link_cost, hubs, links, flows), False
    for site in range(len(slot)):
        k = slot[site]
        hub = hubs[k]
        if site == hub or not movable[site] or forced[hub]:
            continue
        delta = t.hub_cost[site] + sums[k, 0, site] - t.hub_cost[hub] - sums[k, 0, hub]
        delta += penalty * transport.site_overload(t.capacity, hub, site, loads[k])
        promising = delta < now
        if len(hubs) > _FEW_HUBS:  # try only what would pay in a complete network
            there = transport.hub_site_cost(t, hubs, sums, flows, k, site)
            promising = there < transport.hub_site_cost(t, hubs, sums, flows, k, hub)
        if promising:
            hubs[k] = site
            then = network_cost(t, link_cost, hubs, links, flows)
            if delta + then - now < -t.least_gain:
                now, moved = then, True
            else:
                hubs[k] = hub
    return moved

"""Local search for `network`: each node's spokes, the links between hubs, and idle hubs."""

import numpy as np

from hubmeta.arrays import Bools, Floats, Ints
from hubmeta.compiled import kernel
from hubmeta.problems.kernels.routing import (
    Routing,
    Tables,
    carry,
    direct_cost,
    find_gates,
    index,
    toggle,
    via_hubs,
)

_LEAST_GAIN = 1e-11


@kernel
def spoke_set_cost(
    through: Floats, direct: Floats, edge: Floats, price: Floats, chosen: Bools, flies: Bools
) -> float:
    """What one node's links and demands cost with the `chosen` spokes. O(demands x spokes).

    `through[k]` and `direct` are each demand's cost by spoke k and by its own edge. Demands with
    the same other end are adjacent, and `edge` has that edge's price at the last of them (NaN
    before). It is bought where it pays, which `flies` records.
    """
    total, best = 0.0, through[-1].copy()
    for k in range(len(chosen)):
        if chosen[k]:
            total += price[k]
            for at in range(len(best)):
                best[at] = min(best[at], through[k, at])
    without = with_edge = 0.0
    for at in range(len(best)):
        without += best[at]
        with_edge += min(best[at], direct[at])
        if not np.isnan(edge[at]):
            flies[at] = with_edge + edge[at] < without
            total += min(without, with_edge + edge[at])
            without = with_edge = 0.0
    return total


@kernel
def choose_spokes(t: Tables, r: Routing, usable: Bools, is_open: Bools, node: int) -> bool:
    """Add, drop and swap the spokes of a non-hub, and set its direct edges. O(demands x p^2).

    With the rest of the network fixed this is a small facility location problem. Says whether the
    spokes changed.
    """
    hubs, p = r.hubs, len(r.hubs)
    demands = t.incident[t.starts[node] : t.starts[node + 1]]
    count = len(demands)
    through, direct = np.full((p + 1, count), t.unserved), np.empty(count)
    edge, flies = np.full(count, np.nan), np.zeros(count, np.bool_)
    price, chosen = np.full(p, np.inf), np.zeros(p, np.bool_)
    for k in range(p):
        chosen[k] = is_open[node, hubs[k]]
        if chosen[k] or usable[node, hubs[k]]:
            price[k] = t.link_cost[node, hubs[k]]
            r.gates[node, 0], r.gates[node, 1] = 1, k
            for at in range(count):
                unit = via_hubs(t, r, demands[at])[0]
                if unit < np.inf:
                    through[k, at] = t.flow[demands[at]] * unit
    partners = np.empty(count + 1, np.int64)
    partners[count] = -1
    for at in range(count - 1, -1, -1):
        other = partners[at] = t.ends[demands[at], 0] + t.ends[demands[at], 1] - node
        unit = direct_cost(t, demands[at])
        direct[at] = t.flow[demands[at]] * unit if unit < np.inf else np.inf
        if other != partners[at + 1]:
            offered = r.slot[other] < 0 and (usable[node, other] or is_open[node, other])
            edge[at] = t.link_cost[node, other] if offered else np.inf

    now, changed = spoke_set_cost(through, direct, edge, price, chosen, flies), False
    while True:
        least, best = now * (1 - _LEAST_GAIN), (-1, -1)
        single = t.star and chosen.any()
        for dropped in range(-1, p):
            for added in range(-1, p):
                if (dropped >= 0 and not chosen[dropped]) or (dropped < 0 and (added < 0 or single)):
                    continue
                if added >= 0 and (chosen[added] or price[added] == np.inf):
                    continue
                flip(chosen, dropped, added)
                cost = spoke_set_cost(through, direct, edge, price, chosen, flies)
                flip(chosen, dropped, added)
                if cost < least:
                    least, best = cost, (dropped, added)
        if best == (-1, -1):
            break
        flip(chosen, best[0], best[1])
        now, changed = least, True

    spoke_set_cost(through, direct, edge, price, chosen, flies)
    for at in range(count):
        if not np.isnan(edge[at]) and r.slot[partners[at]] < 0:
            is_open[node, partners[at]] = is_open[partners[at], node] = flies[at]
    for k in range(p):
        is_open[node, hubs[k]] = is_open[hubs[k], node] = chosen[k]
    find_gates(is_open, hubs, r.slot, r.gates, node)
    return changed


@kernel
def flip(chosen: Bools, first: int, second: int) -> None:
    """Switch up to two entries; -1 stands for none."""
    for at in (first, second):
        if at >= 0:
            chosen[at] = not chosen[at]


@kernel
def transport_score(t: Tables, hubs: Ints, is_open: Bools) -> float:
    """The transport cost, with each demand that has no route at a prohibitive price."""
    cost, unserved = carry(t, index(t, hubs, is_open), is_open, np.arange(len(t.flow)))
    return cost + t.unserved * unserved


@kernel
def choose_hub_links(t: Tables, usable: Bools, hubs: Ints, is_open: Bools) -> bool:
    """Add or drop each link between hubs where that pays. O(p^2 x demands)."""
    now, changed = transport_score(t, hubs, is_open), False
    for k, a in enumerate(hubs):
        for b in hubs[:k]:
            if is_open[a, b] or (usable[a, b] and not t.star):
                price = -t.link_cost[a, b] if is_open[a, b] else t.link_cost[a, b]
                toggle(is_open, a, b)
                then = transport_score(t, hubs, is_open)
                if then + price < now - _LEAST_GAIN * (now + abs(price)):
                    now, changed = then, True
                else:
                    toggle(is_open, a, b)
    return changed


@kernel
def descend(t: Tables, usable: Bools, hubs: Ints, is_open: Bools) -> None:
    """Improve spokes and hub links in turn until neither helps. The hubs stay as they are."""
    changed = True
    while changed:
        r = index(t, hubs, is_open)
        while changed:
            changed = False
            for node in range(len(is_open)):
                if r.slot[node] < 0:
                    changed |= choose_spokes(t, r, usable, is_open, node)
        changed = choose_hub_links(t, usable, hubs, is_open)


@kernel
def attach_nodes(t: Tables, usable: Bools, hubs: Ints, is_open: Bools, newcomer: int) -> None:
    """Give a spoke to each node that has none, or that is nearest to the hub `newcomer`. O(n p)."""
    for node in range(len(is_open)):
        nearest, attached, least = -1, False, np.inf
        for hub in hubs:
            attached |= is_open[node, hub]
            if hub == node:
                nearest, least = -1, -1.0
            elif (usable[node, hub] or is_open[node, hub]) and t.unit_cost[node, hub] < least:
                nearest, least = hub, t.unit_cost[node, hub]
        wanted = t.starts[node] < t.starts[node + 1] and (not attached or nearest == newcomer)
        if nearest >= 0 and wanted:
            is_open[node, nearest] = is_open[nearest, node] = True

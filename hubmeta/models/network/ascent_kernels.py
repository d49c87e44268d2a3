"""The labelling dual ascent of Yoon and Current, with Yoon, Yoon and Han's hop multipliers.

Each site is split into a way in and a way out, so that a hub is an arc like any other. A demand's
graph has the nodes 0 to m - 1 (in), m to 2m - 1 (out), 2m (origin) and 2m + 1 (destination).
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.network.pricing_kernels import SiteNetwork
from hubmeta.models.network.routing_kernels import NetworkTables, direct_cost
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, inner

TAIL, HEAD, ITEM, HOPS, END_A, END_B = range(6)
ORIGIN, DESTINATION = -2, -1
"""The places of those two nodes, from the end."""
_TIGHT = 1e-9


class Dual(NamedTuple):
    """A feasible solution of the papers' dual (D)."""

    price: Floats  # demands x items: w for an edge and u for a hub
    slack: Floats  # n x n: what is left of each link cost, and on the diagonal of each hub cost
    potential: Floats  # demands x nodes: v
    hop_multiplier: Floats  # t
    labelled: Bools  # demands x nodes: N(k)


class Arcs(NamedTuple):
    """The graph of one demand."""

    table: Ints  # a row an arc; ITEM is -1 if it has no price
    cost: Floats
    length: Floats  # scratch space, by arc
    reach: Floats  # and by hops and node


def blank_arcs(sites: SiteNetwork) -> Arcs:
    m = len(sites.nodes)
    most = 3 * m + 1 + 2 * len(sites.trunks)
    table = np.empty((most, 6), np.int64)
    return Arcs(table, np.empty(most), np.empty(most), np.empty((m + 3, 2 * m + 2)))


@inner
def build(t: NetworkTables, s: SiteNetwork, demand: int, g: Arcs) -> int:
    """Fill in `g` and return its number of arcs. O(sites + trunks).

    Arcs that are on no path within the hop limit are left out.
    """
    origin = t.ends[demand, 0]
    destination = t.ends[demand, 1]
    m = len(s.nodes)
    own_hub = t.alpha < 1 or not t.direct
    count = 0
    for at in range(3 * m + 2 * len(s.trunks), -1, -1):  # hubs after the arcs into them
        if at > 3 * m:
            trunk, way = divmod(at - 3 * m - 1, 2)
            k = s.trunks[trunk, way]
            onward = s.trunks[trunk, 1 - way]
            item = 3 * m + 1 + trunk
            tail = m + k
            head = onward
            a = s.nodes[k]
            b = s.nodes[onward]
        elif at == 3 * m:
            tail = 2 * m
            head = 2 * m + 1
            a = origin
            b = destination
            item = at
        elif at >= 2 * m:
            tail = at - m
            head = 2 * m + 1
            a = s.nodes[at - 2 * m]
            b = destination
            item = at
        elif at >= m:
            tail = 2 * m
            head = at - m
            a = origin
            b = s.nodes[at - m]
            item = at
        else:
            tail = at
            head = m + at
            a = s.nodes[at]
            b = s.nodes[at]
            item = at
        unit = direct_cost(t, demand) if at == 3 * m else t.unit_cost[a, b]
        allowed = s.usable[a, b] if a != b else own_hub or a not in (origin, destination)
        if (
            allowed
            and unit < np.inf
            and (a != origin) + (a != b) + (b != destination) <= t.hops[demand]
        ):
            row = g.table[count]
            row[TAIL] = tail
            row[HEAD] = head
            row[END_A] = a
            row[END_B] = b
            row[ITEM] = -1 if a == b and at >= m else item
            row[HOPS] = a != b
            g.cost[count] = t.flow[demand] * unit * (t.alpha if at > 3 * m else 1.0)
            count += 1
    return count


@inner
def set_lengths(
    d: Dual, demand: int, g: Arcs, count: int, hop_multiplier: float, share: float
) -> None:
    """Each arc's cost with its prices, and with a `share` of the slack that is left on it."""
    for arc in range(count):
        row = g.table[arc]
        g.length[arc] = g.cost[arc] + hop_multiplier * row[HOPS]
        if row[ITEM] >= 0:
            g.length[arc] += d.price[demand, row[ITEM]] + share * d.slack[row[END_A], row[END_B]]


@inner
def slack_share(t: NetworkTables, s: SiteNetwork, demand: int) -> float:
    """An edge at an end that may be a hub is up to four arcs, which must share its slack."""
    for site in s.nodes:
        if site in (t.ends[demand, 0], t.ends[demand, 1]) and (t.alpha < 1 or not t.direct):
            return 0.25
    return 1.0


@inner
def best_hop_multiplier(
    t: NetworkTables, d: Dual, demand: int, g: Arcs, count: int, share: float
) -> float:
    """The least t at which no path over the hop limit is shorter than all those within it.

    Lengths include the slack, as the ascent can still add that. O(hops x arcs).
    """
    set_lengths(d, demand, g, count, 0.0, share)
    reach = g.reach
    limit = t.hops[demand]
    origin = g.reach.shape[1] - 2
    price = 0.0
    hops = 0
    changed = True
    while changed and hops < len(reach):
        for node in range(origin + 2):
            reach[hops, node] = (
                reach[hops - 1, node] if hops else (0.0 if node == origin else np.inf)
            )
        changed = False
        for _ in range(2):  # a hub's arc may be followed by a free one
            for arc in range(count):
                row = g.table[arc]
                if row[HOPS] <= hops:
                    length = reach[hops - row[HOPS], row[TAIL]] + g.length[arc]
                    if length < reach[hops, row[HEAD]]:
                        reach[hops, row[HEAD]] = length
                        changed = True
        if hops > limit and reach[hops, DESTINATION] < reach[limit, DESTINATION] < np.inf:
            needed = np.inf
            for fewer in range(limit + 1):
                needed = min(
                    needed, (reach[fewer, DESTINATION] - reach[hops, DESTINATION]) / (hops - fewer)
                )
            price = max(price, needed)
        changed |= hops == 0
        hops += 1
    return price


@in_place
def restart(t: NetworkTables, s: SiteNetwork, d: Dual, demands: Ints, g: Arcs, adjust: bool) -> int:
    """Set v to the shortest paths to the destination, and label only the origin.

    With `adjust`, do so only for the demands whose t should rise, and count them.

    Args:
        demands: The places of some demands in the tables.
    """
    origin = 2 * len(s.nodes)
    restarted = 0
    for demand in demands:
        count = build(t, s, demand, g)
        if adjust:
            wanted = best_hop_multiplier(t, d, demand, g, count, slack_share(t, s, demand))
            if wanted <= d.hop_multiplier[demand] + _TIGHT * d.potential[demand, origin]:
                continue
            d.hop_multiplier[demand] = wanted
        set_lengths(d, demand, g, count, d.hop_multiplier[demand], 0.0)
        v = d.potential[demand]
        changed = True
        for node in range(origin + 2):
            v[node] = np.inf if node <= origin else 0.0
            d.labelled[demand, node] = node == origin
        while changed:
            changed = False
            for arc in range(count):
                length = g.length[arc] + v[g.table[arc, HEAD]]
                if length < v[g.table[arc, TAIL]]:
                    v[g.table[arc, TAIL]] = length
                    changed = True
        restarted += 1
    return restarted


@in_place
def ascend(t: NetworkTables, s: SiteNetwork, d: Dual, demands: Ints, g: Arcs, grain: float) -> int:
    """One step of the uw-procedure for each of `demands`; count those that can go on. O(arcs) each.

    Raise v on the labelled nodes. An arc out of them first uses up its commodity slack, and then
    its price rises. The step ends when either runs out, and with both gone its head is labelled.
    A commodity slack under `grain` times v does not end a step, which makes for fewer steps.

    Args:
        demands: The places of some demands in the tables.
    """
    going = 0
    for demand in demands:
        v = d.potential[demand]
        labelled = d.labelled[demand]
        if labelled[DESTINATION]:
            continue
        count = build(t, s, demand, g)
        share = slack_share(t, s, demand)
        set_lengths(d, demand, g, count, d.hop_multiplier[demand], 0.0)
        rise = np.inf
        blocked = len(v) - 1
        for arc in range(count):
            row = g.table[arc]
            spare = np.inf
            if labelled[row[TAIL]] and not labelled[row[HEAD]] and v[row[HEAD]] < np.inf:
                spare = max(0.0, g.length[arc] + v[row[HEAD]] - v[row[TAIL]])
                slack = share * d.slack[row[END_A], row[END_B]] if row[ITEM] >= 0 else 0.0
                most_rise = spare if spare > grain * v[ORIGIN] else spare + slack
                if most_rise < rise:
                    rise = most_rise
                    blocked = row[HEAD] if most_rise >= spare + slack else len(v) - 2
            g.length[arc] = spare
        if rise < np.inf:
            for arc in range(count):
                row = g.table[arc]
                added = rise - g.length[arc]
                if added > 0 and row[ITEM] >= 0:
                    a = row[END_A]
                    b = row[END_B]
                    d.price[demand, row[ITEM]] += added
                    d.slack[a, b] = d.slack[b, a] = max(0.0, d.slack[a, b] - added)
            for node in range(len(v)):
                v[node] += rise * labelled[node]
        labelled[blocked] = True
        going += not labelled[DESTINATION]
    return going

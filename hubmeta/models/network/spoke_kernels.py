"""Local search for `network`: each node's spokes. `trunk_kernels` has the links between hubs.

Moves are priced as if the direct edges between non-hubs were chosen afresh with each. For that, a
demand's cost is capped at that of its direct edge, with its share of the edge's price.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubmeta.models.network.routing_kernels import (
    NetworkTables,
    Routing,
    direct_cost,
    find_gateways,
    via_hubs,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, in_place, inlined, kernel

LEAST_GAIN = 1e-11  # of a cost; a smaller one is rounding
_NO_FLOW = 1e-200  # stands for 0, which times the infinite cost of no route would be undefined


class SpokeChoice(NamedTuple):
    """One node's choice of spokes, a small facility location problem. Its demands are columns."""

    through: Floats  # [k]: each demand's cost by the spoke to slot k
    rest: Floats  # scratch space
    price: Floats  # of each spoke
    chosen: Bools


class FarEnds(NamedTuple):
    """The far ends of the demands. Each array but `onward` is in the order of `NetworkTables.incident`.

    A column of `onward` stands for a direction, a number of links between hubs, and a far end.
    """

    onward: Floats  # [k, column]: the least unit cost between slot k and that end
    column: NDArray[np.uint32]
    sends: Bools  # whether the near end is the origin
    flow: Floats
    cap: Floats


@allocating
def cost_caps(t: NetworkTables, r: Routing, usable: Bools, is_open: Bools) -> Floats:
    caps = np.full(len(t.flow), t.unserved)
    for demand in range(len(caps)):
        a, b, unit = t.ends[demand, 0], t.ends[demand, 1], direct_cost(t, demand)
        if unit < np.inf and r.slot[a] < 0 and r.slot[b] < 0 and (usable[a, b] or is_open[a, b]):
            caps[demand] = t.flow[demand] * unit + t.share[demand] * t.link_cost[a, b]
    return caps


@inlined
def capped_cost(t: NetworkTables, r: Routing, caps: Floats, demand: int) -> float:
    unit = via_hubs(t, r, demand)[0]
    return min(caps[demand], t.flow[demand] * unit) if unit < np.inf else caps[demand]


@allocating
def choose_direct_edges(t: NetworkTables, r: Routing, caps: Floats, is_open: Bools) -> None:
    """Open each edge between two non-hubs if it saves more than it costs. O(n^2 + demands)."""
    saved = np.zeros(len(is_open))
    for node in range(len(is_open)):
        if r.slot[node] >= 0:
            continue
        for demand in t.incident[t.starts[node] : t.starts[node + 1]]:
            other = t.ends[demand, 0] + t.ends[demand, 1] - node
            if other > node and caps[demand] < t.unserved:
                gain = via_hubs(t, r, demand)[0] - direct_cost(t, demand)
                saved[other] += np.inf if gain == np.inf else t.flow[demand] * max(0.0, gain)
        for other in range(node + 1, len(is_open)):
            if r.slot[other] < 0:
                is_open[node, other] = is_open[other, node] = (
                    saved[other] > t.link_cost[node, other]
                )
            saved[other] = 0.0


@allocating
def partners(t: NetworkTables, r: Routing, caps: Floats) -> FarEnds:
    """O(demands + n p hops)."""
    n, layers, size = len(r.slot), len(r.between), len(t.incident)
    onward = np.empty((len(r.hubs), 2 * layers * n + 1))  # the last column is for no route
    far = FarEnds(
        onward, np.empty(size, np.uint32), np.empty(size, np.bool_), np.empty(size), np.empty(size)
    )
    for k in range(len(r.hubs)):
        onward[k, -1] = np.inf
    for node in range(n):
        find_onward(t, r, onward, node)
        for at in range(t.starts[node], t.starts[node + 1]):
            demand = t.incident[at]
            sends = t.ends[demand, 0] == node
            other = t.ends[demand, 0] + t.ends[demand, 1] - node
            layer = min(t.hops[demand] - 1 - (r.slot[other] < 0), layers - 1)
            far.column[at] = (sends * layers + layer) * n + other if layer >= 0 else 2 * layers * n
            far.sends[at], far.flow[at] = sends, max(t.flow[demand], _NO_FLOW)
            far.cap[at] = caps[demand]
    return far


@inlined
def find_onward(t: NetworkTables, r: Routing, onward: Floats, node: int) -> None:
    """The columns of `node`, from its gateways. O(hops x gateways x p)."""
    n, layers = len(r.slot), len(r.between)
    for layer in range(layers):
        for k in range(len(r.hubs)):
            inward = outward = np.inf
            for gateway in range(r.gateway_count[node]):
                m = r.gateways[node, gateway]
                inward = min(inward, t.unit_cost[node, r.hubs[m]] + r.between[layer, m, k])
                outward = min(outward, r.between[layer, k, m] + t.unit_cost[r.hubs[m], node])
            onward[k, layer * n + node], onward[k, (layers + layer) * n + node] = inward, outward


@inlined
def pose(
    t: NetworkTables,
    r: Routing,
    far: FarEnds,
    caps: Floats,
    node: int,
    c: SpokeChoice,
    limited: bool | None,
) -> None:
    """Fill in the costs of `c` for a non-hub. O(demands x p) without `limited`."""
    first, count = t.starts[node], t.starts[node + 1] - t.starts[node]
    column, sends, flow = far.column[first:], far.sends[first:], far.flow[first:]
    for k in range(len(r.hubs)):
        through, onward = c.through[k], far.onward[k]
        out, back = t.unit_cost[node, r.hubs[k]], t.unit_cost[r.hubs[k], node]
        if limited is not None:
            r.gateway_count[node], r.gateways[node, 0] = 1, k
            for at in range(count if c.price[k] < np.inf else 0):
                through[at] = capped_cost(t, r, caps, t.incident[first + at])
        else:
            for at in range(count if c.price[k] < np.inf else 0):
                through[at] = flow[at] * (onward[column[at]] + (out if sends[at] else back))


@inlined
def settle(c: SpokeChoice, cap: Floats, single: bool) -> bool:
    """Add, drop and swap spokes while that helps; say if it did. O(demands x p x gateways) a step."""
    p, count, changed, now = len(c.chosen), len(cap), False, np.inf
    while True:
        least, best_dropped, best_added = np.inf, -1, -1
        for dropped in range(-1, p):
            if dropped >= 0 and not c.chosen[dropped]:
                continue
            fixed, total, kept = 0.0, 0.0, 0
            for at in range(count):
                c.rest[at] = cap[at]
            for k in range(p):
                if c.chosen[k] and k != dropped:
                    fixed, kept = fixed + c.price[k], kept + 1
                    for at in range(count):
                        c.rest[at] = (
                            c.through[k, at] if c.through[k, at] < c.rest[at] else c.rest[at]
                        )
            for at in range(count):
                total += c.rest[at]
            if dropped < 0:
                now = fixed + total
                least = now * (1 - LEAST_GAIN)
            elif fixed + total < least:
                least, best_dropped, best_added = fixed + total, dropped, -1
            for added in range(0 if single and kept else p):
                if not c.chosen[added] and fixed + c.price[added] < least:
                    total, row = fixed + c.price[added], c.through[added]
                    for at in range(count):
                        total += row[at] if row[at] < c.rest[at] else c.rest[at]
                    if total < least:
                        least, best_dropped, best_added = total, dropped, added
        if best_dropped == best_added:
            return changed
        for k in (best_dropped, best_added):
            if k >= 0:
                c.chosen[k], changed = not c.chosen[k], True


@kernel
def choose_spokes(
    t: NetworkTables,
    usable: Bools,
    r: Routing,
    is_open: Bools,
    order: Ints,
    limited: bool | None,
    turn: int,
    unchanged: int,
    end: int,
) -> int:
    """Give each non-hub in `order` its best spokes until none changes, and then direct edges.

    `r` is kept up to date. The nodes take turns, from `turn` to before `end`. `unchanged` counts
    the turns since the last change. It is returned, and the work is done once it has reached n.
    """
    hubs, n, p = r.hubs, len(is_open), len(r.hubs)
    caps, most = cost_caps(t, r, usable, is_open), 0
    for node in range(n):
        most = max(most, t.starts[node + 1] - t.starts[node])
    c = SpokeChoice(np.empty((p, most)), np.empty(most), np.empty(p), np.empty(p, np.bool_))
    far = partners(t, r, caps)
    while unchanged < n:
        if turn == end:
            return unchanged
        node, turn, unchanged = order[turn % n], turn + 1, unchanged + 1
        if r.slot[node] >= 0:
            continue
        for k, hub in enumerate(hubs):
            c.chosen[k] = is_open[node, hub]
            c.price[k] = t.link_cost[node, hub] if c.chosen[k] or usable[node, hub] else np.inf
        pose(t, r, far, caps, node, c, limited)
        if settle(c, far.cap[t.starts[node] : t.starts[node + 1]], t.star):
            unchanged = 1
            for k, hub in enumerate(hubs):
                is_open[node, hub] = is_open[hub, node] = c.chosen[k]
        find_gateways(r, is_open, node)
        if unchanged == 1:
            find_onward(t, r, far.onward, node)
    choose_direct_edges(t, r, caps, is_open)
    return unchanged


@in_place
def attach_nodes(
    t: NetworkTables, usable: Bools, hubs: Ints, is_open: Bools, newcomer: int
) -> None:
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

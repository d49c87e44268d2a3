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
    """The far ends of the demands. Each array but `onward` is in the order of `incident`.

    A column of `onward` stands for a direction, a number of links between hubs, and a far end.
    """

    onward: Floats  # [k, column]: the least unit cost between slot k and that end
    column: NDArray[np.uint32]
    sends: Bools  # whether the near end is the origin
    flow: Floats
    cap: Floats


@allocating
def cost_caps(t: NetworkTables, r: Routing, usable: Bools, is_open: Bools) -> Floats:
    """The most that each demand can cost: that of its direct edge, or of being unserved.

    Args:
        usable: n x n: the edges that a design may open.
        is_open: n x n: the open edges.
    """
    caps = np.full(len(t.flow), t.unserved)
    for demand in range(len(caps)):
        a = t.ends[demand, 0]
        b = t.ends[demand, 1]
        unit = direct_cost(t, demand)
        if unit < np.inf and r.slot[a] < 0 and r.slot[b] < 0 and (usable[a, b] or is_open[a, b]):
            caps[demand] = t.flow[demand] * unit + t.share[demand] * t.link_cost[a, b]
    return caps


@inlined
def capped_cost(t: NetworkTables, r: Routing, caps: Floats, demand: int) -> float:
    """The cost of a demand's cheapest route through the hubs, or its cap if that is less.

    Args:
        caps: By demand: the most that it can cost, from `cost_caps`.
    """
    unit = via_hubs(t, r, demand)[0]
    return min(caps[demand], t.flow[demand] * unit) if unit < np.inf else caps[demand]


@allocating
def choose_direct_edges(t: NetworkTables, r: Routing, caps: Floats, is_open: Bools) -> None:
    """Open each edge between two non-hubs if it saves more than it costs. O(n^2 + demands).

    Args:
        caps: By demand: the most that it can cost, from `cost_caps`.
        is_open: n x n: the open edges, which this changes.
    """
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
    """The far ends of all demands, as `build_spoke_choice` reads them. O(demands + n p hops).

    Args:
        caps: By demand: the most that it can cost, from `cost_caps`.
    """
    n = len(r.slot)
    layers = len(r.between)
    size = len(t.incident)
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
            far.sends[at] = sends
            far.flow[at] = max(t.flow[demand], _NO_FLOW)
            far.cap[at] = caps[demand]
    return far


@inlined
def find_onward(t: NetworkTables, r: Routing, onward: Floats, node: int) -> None:
    """The columns of `node`, from its gateways. O(hops x gateways x p).

    Args:
        onward: p x columns: the `onward` of `FarEnds`, which this fills in.
    """
    n = len(r.slot)
    layers = len(r.between)
    for layer in range(layers):
        for k in range(len(r.hubs)):
            inward = outward = np.inf
            for gateway in range(r.gateway_count[node]):
                m = r.gateways[node, gateway]
                inward = min(inward, t.unit_cost[node, r.hubs[m]] + r.between[layer, m, k])
                outward = min(outward, r.between[layer, k, m] + t.unit_cost[r.hubs[m], node])
            onward[k, layer * n + node] = inward
            onward[k, (layers + layer) * n + node] = outward


@inlined
def build_spoke_choice(
    t: NetworkTables,
    r: Routing,
    far: FarEnds,
    caps: Floats,
    node: int,
    c: SpokeChoice,
    limited: bool | None,
) -> None:
    """Fill in the costs of `c` for a non-hub. O(demands x p) without `limited`.

    Args:
        caps: By demand: the most that it can cost, from `cost_caps`.
    """
    first = t.starts[node]
    count = t.starts[node + 1] - t.starts[node]
    column = far.column[first:]
    sends = far.sends[first:]
    flow = far.flow[first:]
    for k in range(len(r.hubs)):
        through = c.through[k]
        onward = far.onward[k]
        out = t.unit_cost[node, r.hubs[k]]
        back = t.unit_cost[r.hubs[k], node]
        if limited is not None:
            r.gateway_count[node] = 1
            r.gateways[node, 0] = k
            if c.price[k] < np.inf:
                for at in range(count):
                    through[at] = capped_cost(t, r, caps, t.incident[first + at])
        elif c.price[k] < np.inf:
            for at in range(count):
                through[at] = flow[at] * (onward[column[at]] + (out if sends[at] else back))


@inlined
def improve_spokes(c: SpokeChoice, cap: Floats, single: bool) -> bool:
    """Add, drop and swap spokes while that helps; say if it did. O(demands x p^2) a step.

    Args:
        cap: For each of the node's demands: the most that it can cost.
        single: Whether the node may have only one spoke.
    """
    p = len(c.chosen)
    count = len(cap)
    changed = False
    now = np.inf
    while True:
        least = np.inf
        best_dropped = -1
        best_added = -1
        for dropped in range(-1, p):
            if dropped >= 0 and not c.chosen[dropped]:
                continue
            fixed = 0.0
            total = 0.0
            kept = 0
            for at in range(count):
                c.rest[at] = cap[at]
            for k in range(p):
                if c.chosen[k] and k != dropped:
                    fixed += c.price[k]
                    kept += 1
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
                least = fixed + total
                best_dropped = dropped
                best_added = -1
            if not (single and kept):
                for added in range(p):
                    if not c.chosen[added] and fixed + c.price[added] < least:
                        total = fixed + c.price[added]
                        row = c.through[added]
                        for at in range(count):
                            total += row[at] if row[at] < c.rest[at] else c.rest[at]
                        if total < least:
                            least = total
                            best_dropped = dropped
                            best_added = added
        if best_dropped == best_added:
            return changed
        for k in (best_dropped, best_added):
            if k >= 0:
                c.chosen[k] = not c.chosen[k]
                changed = True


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

    Args:
        usable: n x n: the edges that a design may open.
        is_open: n x n: the open edges, which this changes.
        order: All n nodes, in the order of their turns.
    """
    hubs = r.hubs
    n = len(is_open)
    p = len(r.hubs)
    caps = cost_caps(t, r, usable, is_open)
    most = 0
    for node in range(n):
        most = max(most, t.starts[node + 1] - t.starts[node])
    c = SpokeChoice(np.empty((p, most)), np.empty(most), np.empty(p), np.empty(p, np.bool_))
    far = partners(t, r, caps)
    while unchanged < n:
        if turn == end:
            return unchanged
        node = order[turn % n]
        turn += 1
        unchanged += 1
        if r.slot[node] >= 0:
            continue
        for k, hub in enumerate(hubs):
            c.chosen[k] = is_open[node, hub]
            c.price[k] = t.link_cost[node, hub] if c.chosen[k] or usable[node, hub] else np.inf
        build_spoke_choice(t, r, far, caps, node, c, limited)
        if improve_spokes(c, far.cap[t.starts[node] : t.starts[node + 1]], t.star):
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
    """Give a spoke to each node that has none, or that is nearest to the hub `newcomer`. O(n p).

    Args:
        usable: n x n: the edges that a design may open.
        hubs: The node of each slot.
        is_open: n x n: the open edges, which this changes.
    """
    for node in range(len(is_open)):
        nearest = -1
        attached = False
        least = np.inf
        for hub in hubs:
            attached |= is_open[node, hub]
            if hub == node:
                nearest = -1
                least = -1.0
            elif (usable[node, hub] or is_open[node, hub]) and t.unit_cost[node, hub] < least:
                nearest = hub
                least = t.unit_cost[node, hub]
        wanted = t.starts[node] < t.starts[node + 1] and (not attached or nearest == newcomer)
        if nearest >= 0 and wanted:
            is_open[node, nearest] = is_open[nearest, node] = True

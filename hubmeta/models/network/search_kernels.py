"""Local search for `network`: each node's spokes, and the links between hubs.

Moves are priced as if the direct edges between non-hubs were chosen afresh with each. For that, a
demand's cost is capped at that of its direct edge, with its share of the edge's price.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.network.routing_kernels import (
    Routing,
    Tables,
    direct_cost,
    find_gates,
    index,
    relinked,
    trunks_allowed,
    via_hubs,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inlined, inner, kernel

_LEAST_GAIN = 1e-11
_BITS = 63  # of a mask of slots; slots that share a bit only cause needless work


class Choice(NamedTuple):
    """One node's choice of spokes, a small facility location problem. Its demands are columns."""

    through: Floats  # [k]: each demand's cost by the spoke to slot k
    cap: Floats  # and by its direct edge
    rest: Floats  # scratch space
    price: Floats  # of each spoke
    chosen: Bools


@kernel
def cost_caps(t: Tables, r: Routing, usable: Bools, is_open: Bools) -> Floats:
    caps = np.full(len(t.flow), t.unserved)
    for demand in range(len(caps)):
        a, b, unit = t.ends[demand, 0], t.ends[demand, 1], direct_cost(t, demand)
        if unit < np.inf and r.slot[a] < 0 and r.slot[b] < 0 and (usable[a, b] or is_open[a, b]):
            caps[demand] = t.flow[demand] * unit + t.share[demand] * t.link_cost[a, b]
    return caps


@inlined
def capped_cost(t: Tables, r: Routing, caps: Floats, demand: int) -> float:
    unit = via_hubs(t, r, demand)[0]
    return min(caps[demand], t.flow[demand] * unit) if unit < np.inf else caps[demand]


@kernel
def choose_direct_edges(t: Tables, r: Routing, caps: Floats, is_open: Bools) -> None:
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


@inner
def pose(t: Tables, r: Routing, caps: Floats, node: int, c: Choice) -> int:
    """Fill in the costs of `c` for a non-hub, and count its demands. O(demands x gates x p)."""
    demands, p = t.incident[t.starts[node] : t.starts[node + 1]], len(r.hubs)
    for at, demand in enumerate(demands):
        c.cap[at], flow = caps[demand], t.flow[demand]
        layer = min(trunks_allowed(t, r, demand), len(r.between) - 1)
        sends = t.ends[demand, 0] == node
        other = t.ends[demand, 1 * sends]
        if layer < 0 or not r.gate_count[other] or not flow:
            for k in range(p):
                r.gate_count[node], r.gates[node, 0] = 1, k
                c.through[k, at] = capped_cost(t, r, caps, demand)
            continue
        for gate in range(r.gate_count[other]):
            m = r.gates[other, gate]
            far = t.unit_cost[r.hubs[m], other] if sends else t.unit_cost[other, r.hubs[m]]
            for k in range(p):
                if sends:
                    unit = t.unit_cost[node, r.hubs[k]] + r.between[layer, k, m]
                else:
                    unit = r.between[layer, m, k] + t.unit_cost[r.hubs[k], node]
                cost = flow * (unit + far)
                c.through[k, at] = min(c.through[k, at], cost) if gate else cost
    return len(demands)


@inner
def settle(c: Choice, count: int, single: bool) -> bool:
    """Add, drop and swap spokes while that helps; say if it did. O(count x p x gates) a step."""
    p, changed, now = len(c.chosen), False, np.inf
    while True:
        least, best_dropped, best_added = np.inf, -1, -1
        for dropped in range(-1, p):
            if dropped >= 0 and not c.chosen[dropped]:
                continue
            fixed, total, kept = 0.0, 0.0, 0
            for at in range(count):
                c.rest[at] = c.cap[at]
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
                least = now * (1 - _LEAST_GAIN)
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
def choose_spokes(t: Tables, usable: Bools, hubs: Ints, is_open: Bools) -> None:
    """Give each non-hub in turn its best spokes until none changes, and then its direct edges."""
    r, n, p = index(t, hubs, is_open), len(is_open), len(hubs)
    caps, most = cost_caps(t, r, usable, is_open), 0
    for node in range(n):
        most = max(most, t.starts[node + 1] - t.starts[node])
    c = Choice(
        np.empty((p, most)), np.empty(most), np.empty(most), np.empty(p), np.empty(p, np.bool_)
    )
    node, unchanged = 0, 0
    while unchanged < n:
        node, unchanged = (node + 1) % n, unchanged + 1
        if r.slot[node] >= 0:
            continue
        for k, hub in enumerate(hubs):
            c.chosen[k] = is_open[node, hub]
            c.price[k] = t.link_cost[node, hub] if c.chosen[k] or usable[node, hub] else np.inf
        if settle(c, pose(t, r, caps, node, c), t.star):
            unchanged = 1
            for k, hub in enumerate(hubs):
                is_open[node, hub] = is_open[hub, node] = c.chosen[k]
        find_gates(r, is_open, node)
    choose_direct_edges(t, r, caps, is_open)


@inner
def mark_changes(old: Routing, new: Routing, changed: Ints) -> None:
    """`changed[h, node]` gets a bit for each slot whose cost from a gate of the node differs."""
    for h in range(len(changed)):
        for node in range(len(old.slot)):
            changed[h, node] = 0 if len(old.between) else -1
        for k, hub in enumerate(old.hubs[: len(old.hubs) * (len(old.between) > 0)]):
            before, after = (min(h, len(old.between) - 1), min(h, len(new.between) - 1))
            for m in range(len(old.hubs)):
                changed[h, hub] |= (
                    old.between[before, k, m] != new.between[after, k, m]
                ) << m % _BITS
        for node in range(len(old.slot)):
            for gate in range(old.gate_count[node]):
                changed[h, node] |= changed[h, old.hubs[old.gates[node, gate]]]


@kernel
def flip_trunks(t: Tables, usable: Bools, hubs: Ints, is_open: Bools) -> bool:
    """Add or drop each link between hubs where that pays; say whether any did.

    Only the demands between gates whose path has changed are routed again. O(p^2 demands).
    """
    r, n, moved = index(t, hubs, is_open), len(is_open), False
    caps, exits = cost_caps(t, r, usable, is_open), np.zeros(n, np.int64)
    cost, trunks, total = np.empty(len(caps)), np.empty(len(caps), np.int64), 0.0
    for demand in range(len(caps)):
        cost[demand], trunks[demand] = capped_cost(t, r, caps, demand), trunks_allowed(t, r, demand)
        total += cost[demand]
    for node in range(n):
        for gate in range(r.gate_count[node]):
            exits[node] |= 1 << r.gates[node, gate] % _BITS
    for k, a in enumerate(hubs):
        for b in hubs[:k]:
            was_open = is_open[a, b]
            if not (was_open or (usable[a, b] and not t.star)):
                continue
            is_open[a, b] = is_open[b, a] = not was_open
            trial = relinked(t, r, is_open, t.limited)
            changed = np.empty((max(1, len(r.between), len(trial.between)), n), np.int64)
            mark_changes(r, trial, changed)
            delta = -t.link_cost[a, b] if was_open else t.link_cost[a, b]
            for demand in range(len(caps)):
                layer = max(0, min(trunks[demand], len(changed) - 1))
                if changed[layer, t.ends[demand, 0]] & exits[t.ends[demand, 1]]:
                    delta += capped_cost(t, trial, caps, demand) - cost[demand]
                    if was_open and delta > 0:
                        break
            if delta < -_LEAST_GAIN * total:
                r, moved = trial, True
                for demand in range(len(caps)):
                    cost[demand] = capped_cost(t, r, caps, demand)
            else:
                is_open[a, b] = is_open[b, a] = was_open
    if moved:
        choose_direct_edges(t, r, caps, is_open)
    return moved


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

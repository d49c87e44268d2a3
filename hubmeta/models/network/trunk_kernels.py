"""Local search for `network`: the links between hubs, priced as in `spoke_kernels`."""

import numpy as np

from hubmeta.models.network.routing_kernels import NetworkTables, Routing, relinked, trunks_allowed
from hubmeta.models.network.spoke_kernels import (
    LEAST_GAIN,
    capped_cost,
    choose_direct_edges,
    cost_caps,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel

_BITS = 63  # of a mask of slots; slots that share a bit only cause needless work


@inner
def mark_changes(old: Routing, new: Routing, changed: Ints) -> None:
    """Find the paths between hubs whose cost differs between two routings.

    Args:
        changed: Layers x n: gets a bit for each slot whose cost from a gateway of the node differs.
    """
    for h in range(len(changed)):
        for node in range(len(old.slot)):
            changed[h, node] = 0 if len(old.between) else -1
        for k, hub in enumerate(old.hubs):
            if not len(old.between):  # with a time or loss limit, all count as changed
                break
            before = min(h, len(old.between) - 1)
            after = min(h, len(new.between) - 1)
            for m in range(len(old.hubs)):
                changed[h, hub] |= (
                    old.between[before, k, m] != new.between[after, k, m]
                ) << m % _BITS
        for node in range(len(old.slot)):
            for gateway in range(old.gateway_count[node]):
                changed[h, node] |= changed[h, old.hubs[old.gateways[node, gateway]]]


@inner
def set_costs(t: NetworkTables, r: Routing, caps: Floats, cost: Floats) -> float:
    """Fill in each demand's capped cost, and return their sum.

    Args:
        caps: By demand: the most that it can cost, from `cost_caps`.
        cost: By demand: gets its capped cost.
    """
    total = 0.0
    for demand in range(len(caps)):
        cost[demand] = capped_cost(t, r, caps, demand)
        total += cost[demand]
    return total


@kernel
def flip_trunks(
    t: NetworkTables, usable: Bools, r: Routing, is_open: Bools, first: int, end: int, moved: bool
) -> bool:
    """Add or drop each link between hubs where that pays; say whether any did.

    The pairs of hubs are numbered from 0, and this call tries those from `first` to before `end`.
    `moved` says whether an earlier call of this sweep did. The call that ends the sweep also
    chooses the direct edges. Only the demands between gateways whose path has changed are routed
    again. O(demands + p^3) a pair.

    Args:
        usable: n x n: the edges that a design may open.
        is_open: n x n: the open edges, which this changes.
    """
    hubs = r.hubs
    n = len(is_open)
    pair = -1
    caps = cost_caps(t, r, usable, is_open)
    exits = np.zeros(n, np.int64)
    cost = np.empty(len(caps))
    trunks = np.empty(len(caps), np.int64)
    total = set_costs(t, r, caps, cost)
    for demand in range(len(caps)):
        trunks[demand] = trunks_allowed(t, r, demand)
    for node in range(n):
        for gateway in range(r.gateway_count[node]):
            exits[node] |= 1 << r.gateways[node, gateway] % _BITS
    for k, a in enumerate(hubs):
        for b in hubs[:k]:
            pair += 1
            if not first <= pair < end:
                continue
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
            if delta < -LEAST_GAIN * total:
                r = trial
                moved = True
                set_costs(t, r, caps, cost)
            else:
                is_open[a, b] = is_open[b, a] = was_open
    if moved and end > pair:
        choose_direct_edges(t, r, caps, is_open)
    return moved

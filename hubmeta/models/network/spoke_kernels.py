"""Local search for `network`: the best spokes of each node, given the hubs and their links."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.network.routing_kernels import (
    Routing,
    Tables,
    direct_cost,
    find_gates,
    via_hubs,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel

_LEAST_GAIN = 1e-11


class Choice(NamedTuple):
    """One node's choice of spokes, a small facility location problem. Its demands are columns."""

    through: Floats  # [k]: each demand's cost by the spoke to slot k
    direct: Floats  # each demand's cost by its own edge
    edge: Floats  # that edge's price at the last demand with this other end, and NaN before
    flies: Bools  # whether that edge pays
    price: Floats  # of each spoke
    chosen: Bools


@inner
def choice_cost(c: Choice, count: int, unserved: float) -> float:
    """What the node's links and `count` demands cost with the chosen spokes. O(count x p)."""
    total, best = 0.0, c.through[-1]
    for at in range(count):
        best[at] = unserved
    for k in range(len(c.chosen)):
        if c.chosen[k]:
            total += c.price[k]
            for at in range(count):
                best[at] = min(best[at], c.through[k, at])
    without = with_edge = 0.0
    for at in range(count):
        without += best[at]
        with_edge += min(best[at], c.direct[at])
        if not np.isnan(c.edge[at]):
            c.flies[at] = with_edge + c.edge[at] < without
            total += min(without, with_edge + c.edge[at])
            without = with_edge = 0.0
    return total


@inner
def other_end(t: Tables, node: int, at: int) -> int:
    """The partner of `node` in its demand number `at`, or -1 after the last."""
    if t.starts[node] + at == t.starts[node + 1]:
        return -1
    demand = t.incident[t.starts[node] + at]
    return t.ends[demand, 0] + t.ends[demand, 1] - node


@inner
def pose(t: Tables, r: Routing, usable: Bools, is_open: Bools, node: int, c: Choice) -> None:
    """Fill in `c` for a non-hub, with the rest of the network as it is. O(demands x p)."""
    demands = t.incident[t.starts[node] : t.starts[node + 1]]
    for k, hub in enumerate(r.hubs):
        c.chosen[k], c.price[k] = is_open[node, hub], np.inf
        if c.chosen[k] or usable[node, hub]:
            c.price[k], r.gates[node, 0], r.gates[node, 1] = t.link_cost[node, hub], 1, k
            for at, demand in enumerate(demands):
                unit = via_hubs(t, r, demand)[0]
                c.through[k, at] = t.flow[demand] * unit if unit < np.inf else np.inf
    for at, demand in enumerate(demands):
        other, unit = other_end(t, node, at), direct_cost(t, demand)
        c.direct[at], c.edge[at] = t.flow[demand] * unit if unit < np.inf else np.inf, np.nan
        if other != other_end(t, node, at + 1):
            offered = r.slot[other] < 0 and (usable[node, other] or is_open[node, other])
            c.edge[at] = t.link_cost[node, other] if offered else np.inf


@inner
def settle(c: Choice, count: int, unserved: float, single: bool) -> bool:
    """Add, drop and swap spokes while that helps; say whether it did. O(count x p^3) a step."""
    now, changed = choice_cost(c, count, unserved), False
    while True:
        least, best_dropped, best_added, full = now * (1 - _LEAST_GAIN), -1, -1, False
        for is_chosen in c.chosen:
            full |= is_chosen and single
        for dropped in range(-1, len(c.chosen)):
            for added in range(-1, len(c.chosen)):
                can_drop = c.chosen[dropped] if dropped >= 0 else added >= 0 and not full
                if can_drop and (added < 0 or (not c.chosen[added] and c.price[added] < np.inf)):
                    flip(c.chosen, dropped, added)
                    cost = choice_cost(c, count, unserved)
                    flip(c.chosen, dropped, added)
                    if cost < least:
                        least, best_dropped, best_added = cost, dropped, added
        if best_dropped == best_added:
            choice_cost(c, count, unserved)
            return changed
        flip(c.chosen, best_dropped, best_added)
        now, changed = least, True


@kernel
def choose_spokes(t: Tables, r: Routing, usable: Bools, is_open: Bools, c: Choice) -> None:
    """Give each non-hub in turn its best spokes and direct edges, until none changes."""
    node, unchanged = 0, 0
    while unchanged < len(is_open):
        node, unchanged = (node + 1) % len(is_open), unchanged + 1
        if r.slot[node] >= 0:
            continue
        count = t.starts[node + 1] - t.starts[node]
        pose(t, r, usable, is_open, node, c)
        if settle(c, count, t.unserved, t.star):
            unchanged = 1
        for at in range(count):
            other = other_end(t, node, at)
            if not np.isnan(c.edge[at]) and r.slot[other] < 0:
                is_open[node, other] = is_open[other, node] = c.flies[at]
        for k, hub in enumerate(r.hubs):
            is_open[node, hub] = is_open[hub, node] = c.chosen[k]
        find_gates(is_open, r.hubs, r.slot, r.gates, node)


def blank_choice(t: Tables, hubs: int) -> Choice:
    """Room for the choice of any node."""
    most = int((t.starts[1:] - t.starts[:-1]).max())
    columns = np.empty(most), np.empty(most), np.empty(most, bool)
    return Choice(np.empty((hubs + 1, most)), *columns, np.empty(hubs), np.empty(hubs, bool))


@inner
def flip(chosen: Bools, first: int, second: int) -> None:
    """Switch up to two entries; -1 stands for none."""
    for at in (first, second):
        if at >= 0:
            chosen[at] = not chosen[at]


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

"""Routing the demands of `network` over a design: `hubs`, and `is_open`, an n x n link matrix."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.path_kernels import (
    COST,
    END,
    HOPS,
    LOSS,
    NEXT,
    PARENT,
    TIME,
    pareto_paths,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel


class Tables(NamedTuple):
    unit_cost: Floats  # n x n, infinite where there is no edge
    link_cost: Floats
    time: Floats
    hub_cost: Floats
    handling: Floats
    loss: Floats
    ends: Ints  # each demand's origin and destination
    flow: Floats
    hops: Ints
    starts: Ints  # `incident[starts[i]:starts[i + 1]]` are node i's demands, by their other end
    incident: Ints
    alpha: float
    max_hops: int  # the highest of `hops`, or 0 if no limit can bind
    max_time: float
    max_loss: float
    limited: bool | None  # True if either of those is finite
    direct: bool  # whether a route may have no hub
    star: bool
    unserved: float  # more than any way of serving a demand can cost


class Routing(NamedTuple):
    """A design, indexed for routing. A gate is a hub by which a node reaches the hub network."""

    hubs: Ints
    slot: Ints  # each node's place in `hubs`, or -1
    gates: Ints  # n x (p + 1): a node's number of gates, then their slots; a hub is its own gate
    first: Ints
    labels: Floats


@inner
def find_gates(is_open: Bools, hubs: Ints, slot: Ints, gates: Ints, node: int) -> None:
    """Fill in the row of `node` in `gates`. O(p)."""
    count = 0
    for k in range(len(hubs)):
        if slot[node] == k or (slot[node] < 0 and is_open[node, hubs[k]]):
            count += 1
            gates[node, count] = k
    gates[node, 0] = count


@kernel
def index(t: Tables, hubs: Ints, is_open: Bools) -> Routing:
    """The gates of every node, and the paths between hubs. O(n p + p^3)."""
    n, p = len(is_open), len(hubs)
    slot, gates = np.full(n, -1), np.empty((n, p + 2), np.int64)
    cost, time, handling, loss = np.empty((p, p)), np.empty((p, p)), np.empty(p), np.empty(p)
    for k, a in enumerate(hubs):
        slot[a], handling[k], loss[k] = k, t.handling[a], t.loss[a]
        for m, b in enumerate(hubs):
            cost[k, m] = t.alpha * t.unit_cost[a, b] if is_open[a, b] else np.inf
            time[k, m] = t.time[a, b]
    for node in range(n):
        find_gates(is_open, hubs, slot, gates, node)
    hop = 1.0 if t.max_hops else 0.0
    first, labels = pareto_paths(cost, time, handling, loss, hop, float(t.max_hops))
    return Routing(hubs, slot, gates, first, labels)


@inner
def via_hubs(t: Tables, r: Routing, demand: int) -> tuple[float, int, int]:
    """The least unit cost of `demand` through hubs, with its first slot and label. O(gates^2)."""
    origin, destination = t.ends[demand, 0], t.ends[demand, 1]
    hops, time, loss = float(t.hops[demand] - 2), t.max_time, t.max_loss
    for end in (origin, destination):
        if r.slot[end] >= 0:  # it needs no spoke, and is not passed through
            hops, time, loss = hops + 1, time + t.handling[end], loss + t.loss[end]
    least, entry, route = np.inf, -1, -1
    for i in range(1, r.gates[origin, 0] + 1):
        k = r.gates[origin, i]
        for j in range(1, r.gates[destination, 0] + 1):
            m = r.gates[destination, j]
            label, left = r.first[k, m], time
            if time < np.inf:
                left -= t.time[origin, r.hubs[k]] + t.time[r.hubs[m], destination]
            while label >= 0 and (
                r.labels[label, HOPS] > hops
                or r.labels[label, TIME] > left
                or r.labels[label, LOSS] > loss
            ):
                label = int(r.labels[label, NEXT])
            if label >= 0:
                cost = t.unit_cost[origin, r.hubs[k]] + t.unit_cost[r.hubs[m], destination]
                cost += r.labels[label, COST]
                if cost < least:
                    least, entry, route = cost, k, label
    return least, entry, route


@inner
def direct_cost(t: Tables, demand: int) -> float:
    """The unit cost of `demand` on its own edge, if that may be used."""
    origin, destination = t.ends[demand, 0], t.ends[demand, 1]
    allowed = t.direct and t.time[origin, destination] <= t.max_time
    return t.unit_cost[origin, destination] if allowed else np.inf


@inner
def carry(t: Tables, r: Routing, is_open: Bools, node: int) -> tuple[float, int]:
    """The transport cost of the demands of `node` (below 0: of all), and how many have no route."""
    total, unserved = 0.0, 0
    start, end = (0, len(t.flow)) if node < 0 else (t.starts[node], t.starts[node + 1])
    for at in range(start, end):
        demand = at if node < 0 else t.incident[at]
        unit = via_hubs(t, r, demand)[0]
        if is_open[t.ends[demand, 0], t.ends[demand, 1]]:
            unit = min(unit, direct_cost(t, demand))
        if unit < np.inf:
            total += t.flow[demand] * unit
        else:
            unserved += 1
    return total, unserved


@kernel
def evaluate(t: Tables, r: Routing, is_open: Bools) -> tuple[float, int]:
    """The cost, and the number of demands that have no route. O(n^2 + demands)."""
    cost, unserved = carry(t, r, is_open, -len(is_open))
    for hub in r.hubs:
        cost += t.hub_cost[hub]
    for a in range(len(is_open)):
        for b in range(a):
            if is_open[a, b]:
                cost += t.link_cost[a, b]
    return cost, unserved


@kernel
def trace(t: Tables, r: Routing, is_open: Bools, used: Bools, needed: Bools, load: Floats) -> None:
    """Mark the links and the hubs that some route needs, and add up each hub's flow."""
    hubs = r.hubs
    for demand in range(len(t.flow)):
        origin, node = t.ends[demand, 0], t.ends[demand, 1]
        unit, _, label = via_hubs(t, r, demand)
        if is_open[origin, node] and direct_cost(t, demand) <= unit:
            label, unit = -1, direct_cost(t, demand)
        if unit == np.inf:
            continue
        while label >= 0:
            k = int(r.labels[label, END])
            needed[k] = True
            load[k] += t.flow[demand]
            used[node, hubs[k]] = used[hubs[k], node] = node != hubs[k]
            node, label = hubs[k], int(r.labels[label, PARENT])
        used[origin, node] = used[node, origin] = origin != node


@kernel
def price_spokes(t: Tables, r: Routing, is_open: Bools, moves: Ints, deltas: Floats) -> None:
    """The cost change of each (drop a, b, add c, d), where -1 is neither; inf if it strands flow.

    Links that share a non-hub end change only that node's demands, so only those are routed.
    Other moves get NaN.
    """
    for at in range(len(moves)):
        a, b, c, d = moves[at, 0], moves[at, 1], moves[at, 2], moves[at, 3]
        shared, deltas[at] = -1, np.nan
        for node in (a, b, c, d):
            common = (a < 0 or node in (a, b)) and (c < 0 or node in (c, d))
            if node >= 0 and r.slot[node] < 0 and common:
                shared = node
        if shared < 0:
            continue
        before, stranded = carry(t, r, is_open, shared)
        drops, adds = a >= 0 and is_open[a, b], c >= 0 and not is_open[c, d]
        for undo in (False, True):
            if drops:
                is_open[a, b] = is_open[b, a] = undo
            if adds:
                is_open[c, d] = is_open[d, c] = not undo
            find_gates(is_open, r.hubs, r.slot, r.gates, shared)
            if not undo:
                after, unserved = carry(t, r, is_open, shared)
                after += adds * t.link_cost[c, d] - drops * t.link_cost[a, b]
                deltas[at] = after - before if unserved <= stranded else np.inf

"""Routing the demands of `network` over a design: `hubs`, and `is_open`, an n x n link matrix."""

from typing import NamedTuple, cast

import numpy as np

from hubmeta.models.common.path_kernels import Paths, pareto_paths
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, in_place, inlined, inner, kernel

ALL_NODES = cast(int, np.int64(-1))  # for a plain -1, Numba would compile its callee again


class NetworkTables(NamedTuple):
    unit_cost: Floats  # n x n, infinite where there is no edge
    link_cost: Floats  # n x n
    time: Floats  # n x n
    hub_cost: Floats  # by node
    handling: Floats  # by node: the time that a stop there takes
    loss: Floats  # by node: minus the logarithm of the share that a stop there lets through
    ends: Ints  # demands x 2: origin and destination
    flow: Floats  # by demand
    hops: Ints  # by demand: the most links that its route may have
    share: Floats  # each demand's part of all flow between its two ends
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
    """A design, indexed for routing. A gateway is a hub by which a node reaches the hub network."""

    hubs: Ints  # by slot: its node
    slot: Ints  # each node's place in `hubs`, or -1
    gateway_count: Ints  # by node
    gateways: Ints  # n x p: the slots of each node's gateways; a hub is its own gateway
    between: Floats  # [h, k, m]: the least unit cost over at most h links, or for the last h any
    paths: Paths  # in place of `between`, where time or loss is limited


_NO_LAYERS = np.empty((0, 0, 0))
_NO_PATHS = Paths(np.empty((0, 0), np.int64), *np.empty((3, 0), np.int64), *np.empty((4, 0)))


@inlined
def find_gateways(r: Routing, is_open: Bools, node: int) -> None:
    """Fill in the gateways of `node`. O(p).

    Args:
        is_open: n x n: the open edges.
    """
    count = 0
    for k in range(len(r.hubs)):
        if r.slot[node] == k or (r.slot[node] < 0 and is_open[node, r.hubs[k]]):
            r.gateways[node, count] = k
            count += 1
    r.gateway_count[node] = count


@allocating
def relinked(t: NetworkTables, r: Routing, is_open: Bools, limited: bool | None) -> Routing:
    """`r` with the paths between its hubs found afresh. O(hops x links x p) without `limited`.

    Pass `t.limited`, so that Numba compiles the label-setting only for the problems that need it.

    Args:
        is_open: n x n: the open edges.
    """
    hubs = r.hubs
    p = len(r.hubs)
    cost = np.empty((p, p))
    for k, a in enumerate(hubs):
        for m, b in enumerate(hubs):
            cost[k, m] = t.alpha * t.unit_cost[a, b] if is_open[a, b] else np.inf
    if limited is not None:
        time = np.empty((p, p))
        handling = np.empty(p)
        loss = np.empty(p)
        for k, a in enumerate(hubs):
            handling[k] = t.handling[a]
            loss[k] = t.loss[a]
            for m, b in enumerate(hubs):
                time[k, m] = t.time[a, b]
        paths = pareto_paths(cost, time, handling, loss, float(t.max_hops), t.max_time)
        return Routing(hubs, r.slot, r.gateway_count, r.gateways, r.between, paths)
    between = np.empty((min(t.max_hops, p) + 1 if t.max_hops else p + 1, p, p))
    layers = add_layers(cost, between)
    return Routing(hubs, r.slot, r.gateway_count, r.gateways, between[:layers], r.paths)


@inner
def add_layers(cost: Floats, between: Floats) -> int:
    """Bellman and Ford for all pairs. Returns the number of layers, after which none changes.

    Args:
        cost: p x p: the unit cost of each open link; infinite for the others.
        between: Layers x p x p: gets the least unit cost over at most 0 links, 1 link, and so on.
    """
    p = len(cost)
    for h in range(len(between)):
        changed = h == 0
        for k in range(p):
            for m in range(p):
                between[h, k, m] = between[h - 1, k, m] if h else 0.0 if k == m else np.inf
            if h:
                for j in range(p):
                    if cost[k, j] < np.inf:
                        for m in range(p):
                            length = cost[k, j] + between[h - 1, j, m]
                            changed |= length < between[h, k, m]
                            between[h, k, m] = min(between[h, k, m], length)
        if not changed:
            return h
    return len(between)


def index(t: NetworkTables, hubs: Ints, is_open: Bools) -> Routing:
    """The gateways of every node, and the paths between hubs.

    The other kernels are given this and do not make it, as each would compile a copy of its own.
    It is put together in Python, as a kernel takes longer to return many arrays than to fill them.
    """
    n = len(is_open)
    gateways = (
        hubs,
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty((n, len(hubs)), np.int64),
    )
    blank = Routing(*gateways, _NO_LAYERS, _NO_PATHS)
    if t.limited:
        return Routing(*gateways, _NO_LAYERS, index_paths(t, blank, is_open))
    return Routing(*gateways, index_layers(t, blank, is_open), _NO_PATHS)


@inner
def find_all_gateways(r: Routing, is_open: Bools) -> None:
    """Fill in the slots and the gateways of `r`. O(n p).

    Args:
        is_open: n x n: the open edges.
    """
    r.slot[:] = -1
    for k, hub in enumerate(r.hubs):
        r.slot[hub] = k
    for node in range(len(is_open)):
        find_gateways(r, is_open, node)


@kernel
def index_layers(t: NetworkTables, r: Routing, is_open: Bools) -> Floats:
    """Fill in the gateways of `r`, and return its `between`.

    Args:
        is_open: n x n: the open edges.
    """
    find_all_gateways(r, is_open)
    return relinked(t, r, is_open, t.limited).between


@kernel
def index_paths(t: NetworkTables, r: Routing, is_open: Bools) -> Paths:
    """Fill in the gateways of `r`, and return its `paths`.

    Args:
        is_open: n x n: the open edges.
    """
    find_all_gateways(r, is_open)
    return relinked(t, r, is_open, t.limited).paths


@inlined
def trunks_allowed(t: NetworkTables, r: Routing, demand: int) -> int:
    """How many links between hubs the demand may use. An end that is a hub needs no spoke."""
    return t.hops[demand] - (r.slot[t.ends[demand, 0]] < 0) - (r.slot[t.ends[demand, 1]] < 0)


@inner
def first_path(t: NetworkTables, r: Routing, demand: int, k: int, m: int) -> int:
    """The cheapest label from slot k to slot m within all the demand's limits, or -1."""
    origin = t.ends[demand, 0]
    destination = t.ends[demand, 1]
    paths = r.paths
    time = t.max_time - t.time[origin, r.hubs[k]] - t.time[r.hubs[m], destination]
    hops = trunks_allowed(t, r, demand)
    loss = t.max_loss
    label = paths.first[k, m]
    for end in (origin, destination):
        if r.slot[end] >= 0:  # it is not passed through
            time += t.handling[end]
            loss += t.loss[end]
    while label >= 0 and (
        paths.hops[label] > hops or paths.time[label] > time or paths.loss[label] > loss
    ):
        label = paths.following[label]
    return label


@inlined
def via_hubs(t: NetworkTables, r: Routing, demand: int) -> tuple[float, int, int]:
    """The least unit cost of `demand` through hubs, with its first and last slot. O(gateways^2)."""
    origin = t.ends[demand, 0]
    destination = t.ends[demand, 1]
    least = np.inf
    entry = -1
    exit_ = -1
    hops = trunks_allowed(t, r, demand)
    layer = min(hops, len(r.between) - 1)
    if hops >= 0:
        for i in range(r.gateway_count[origin]):
            k = r.gateways[origin, i]
            for j in range(r.gateway_count[destination]):
                m = r.gateways[destination, j]
                if layer >= 0:
                    cost = r.between[layer, k, m]
                else:
                    label = first_path(t, r, demand, k, m)
                    cost = r.paths.cost[label] if label >= 0 else np.inf
                cost += t.unit_cost[origin, r.hubs[k]] + t.unit_cost[r.hubs[m], destination]
                if cost < least:
                    least = cost
                    entry = k
                    exit_ = m
    return least, entry, exit_


@inlined
def direct_cost(t: NetworkTables, demand: int) -> float:
    """The unit cost of `demand` on its own edge, if that may be used."""
    origin = t.ends[demand, 0]
    destination = t.ends[demand, 1]
    allowed = t.direct and t.time[origin, destination] <= t.max_time
    return t.unit_cost[origin, destination] if allowed else np.inf


@inner
def transport_cost(t: NetworkTables, r: Routing, is_open: Bools, node: int) -> tuple[float, int]:
    """That of the demands of a node or of `ALL_NODES`, and how many of those have no route.

    Args:
        is_open: n x n: the open edges.
    """
    total = 0.0
    unserved = 0
    start, end = (0, len(t.flow)) if node == ALL_NODES else (t.starts[node], t.starts[node + 1])
    for at in range(start, end):
        demand = at if node == ALL_NODES else t.incident[at]
        unit = via_hubs(t, r, demand)[0]
        if is_open[t.ends[demand, 0], t.ends[demand, 1]]:
            unit = min(unit, direct_cost(t, demand))
        if unit < np.inf:
            total += t.flow[demand] * unit
        else:
            unserved += 1
    return total, unserved


@in_place
def evaluate(t: NetworkTables, r: Routing, is_open: Bools) -> tuple[float, int]:
    """The cost, and the number of demands that have no route. O(n^2 + demands).

    Args:
        is_open: n x n: the open edges.
    """
    cost, unserved = transport_cost(t, r, is_open, ALL_NODES)
    for hub in r.hubs:
        cost += t.hub_cost[hub]
    for a in range(len(is_open)):
        for b in range(a):
            cost += t.link_cost[a, b] * is_open[a, b]
    return cost, unserved


@inner
def slot_before(t: NetworkTables, r: Routing, is_open: Bools, layer: int, k: int, m: int) -> int:
    """The slot before m on the cheapest path from k that has exactly `layer` links.

    Args:
        is_open: n x n: the open edges.
    """
    best = k
    least = np.inf
    for j, hub in enumerate(r.hubs):
        length = r.between[layer - 1, k, j] + t.alpha * t.unit_cost[hub, r.hubs[m]]
        if is_open[hub, r.hubs[m]] and length < least:
            best = j
            least = length
    return best


@in_place
def trace(
    t: NetworkTables, r: Routing, is_open: Bools, used: Bools, needed: Bools, load: Floats
) -> None:
    """Mark the links and the hubs that some route needs, and add up each hub's flow.

    Args:
        is_open: n x n: the open edges.
        used: n x n: gets the links that some route takes.
        needed: p: gets the hubs that some route passes.
        load: p: each hub's flow is added here.
    """
    hubs = r.hubs
    for demand in range(len(t.flow)):
        origin = t.ends[demand, 0]
        node = t.ends[demand, 1]
        unit, k, m = via_hubs(t, r, demand)
        if is_open[origin, node] and direct_cost(t, demand) <= unit:
            m = -1
            unit = direct_cost(t, demand)
        if unit == np.inf:
            continue
        layer = min(trunks_allowed(t, r, demand), len(r.between) - 1)
        label = first_path(t, r, demand, k, m) if layer < 0 <= m else -1
        while m >= 0:
            needed[m] = True
            load[m] += t.flow[demand]
            if node != hubs[m]:
                used[node, hubs[m]] = used[hubs[m], node] = True
            node = hubs[m]
            while layer > 0 and r.between[layer, k, m] == r.between[layer - 1, k, m]:
                layer -= 1
            if label >= 0:
                label = r.paths.parent[label]
                m = r.paths.end[label] if label >= 0 else -1
            else:
                m = slot_before(t, r, is_open, layer, k, m) if m != k else -1
                layer -= 1
        if origin != node:
            used[origin, node] = used[node, origin] = True


@in_place
def price_spokes(t: NetworkTables, r: Routing, is_open: Bools, moves: Ints, deltas: Floats) -> None:
    """The cost change of each (drop a, b, add c, d), where -1 is neither; inf if it strands flow.

    Links that share a non-hub end change only that node's demands, so only those are routed.
    Other moves get NaN.

    Args:
        is_open: n x n: the open edges.
        moves: Rows of (a, b, c, d).
        deltas: One a move; it is filled in.
    """
    for at in range(len(moves)):
        a = moves[at, 0]
        b = moves[at, 1]
        c = moves[at, 2]
        d = moves[at, 3]
        shared = ALL_NODES
        deltas[at] = np.nan
        for node in (a, b, c, d):
            common = (a < 0 or node in (a, b)) and (c < 0 or node in (c, d))
            if node >= 0 and r.slot[node] < 0 and common:
                shared = node
        if shared == ALL_NODES:
            continue
        before, stranded = transport_cost(t, r, is_open, shared)
        drops = a >= 0 and is_open[a, b]
        adds = c >= 0 and not is_open[c, d]
        for undo in (False, True):
            if drops:
                is_open[a, b] = is_open[b, a] = undo
            if adds:
                is_open[c, d] = is_open[d, c] = not undo
            find_gateways(r, is_open, shared)
            if not undo:
                after, unserved = transport_cost(t, r, is_open, shared)
                after += adds * t.link_cost[c, d] - drops * t.link_cost[a, b]
                deltas[at] = after - before if unserved <= stranded else np.inf

"""The cheapest route of one `network` demand when every hub and link has a price.

Repair prices what is not yet open, and the bounds price with their multipliers. For m sites, a
demand's prices are one vector of items: the m hubs, the m edges from its origin, the m edges to its
destination, its direct edge, and then the `trunks`, which are the edges between sites.
"""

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
from hubmeta.support.compiled import in_place, inlined, inner


class Sites(NamedTuple):
    """The part of the network that routes may use."""

    nodes: Ints
    trunks: Ints  # rows of two places in `nodes`
    trunk_cost: Floats  # the discounted unit cost of each trunk, there and back
    usable: Bools  # n x n


class Work(NamedTuple):
    """Scratch space, and where `cheapest_route` leaves its answer."""

    enter: Floats  # the length from the origin into each site, its hub price included
    leave: Floats
    reach: Floats  # [h, k]: the least length into site k with at most h edges
    came_by: Ints  # [h, k]: the trunk by which; -1 from the origin; -2 as with h - 1 edges
    items: Ints  # those of the route
    price: Floats  # for a caller that has no vector of its own
    path: Ints  # for the depth-first search: the site at each depth,
    onward: Ints  # the trunk that it is trying from there,
    length: Floats  # and what it has used up
    hops: Floats
    time: Floats
    loss: Floats


def workspace(sites: Sites) -> Work:
    m = len(sites.nodes)
    layers = np.empty((m + 2, m)), np.empty((m + 2, m), np.int64)
    answer = np.empty(2 * m + 2, np.int64), np.zeros(3 * m + 1 + len(sites.trunks))
    stack = *np.empty((2, m + 1), np.int64), *np.empty((4, m + 1))
    return Work(np.empty(m), np.empty(m), *layers, *answer, *stack)


@inner
def end_lengths(t: Tables, s: Sites, demand: int, price: Floats, w: Work) -> tuple[float, int, int]:
    """Fill in `enter` and `leave`; return the direct length and the sites at the two ends, or -1.

    An end is worth having as a hub only for the discount, or where a route must have one.
    """
    origin, destination = t.ends[demand, 0], t.ends[demand, 1]
    flow, m = t.flow[demand], len(s.nodes)
    own_hub, at_origin, at_destination = t.alpha < 1 or not t.direct, -1, -1
    for k, site in enumerate(s.nodes):
        w.enter[k] = w.leave[k] = np.inf
        if site == origin:
            at_origin = k
            w.enter[k] = price[k] if own_hub else np.inf
        elif s.usable[origin, site] and (own_hub or site != destination):
            w.enter[k] = flow * t.unit_cost[origin, site] + price[m + k] + price[k]
        if site == destination:
            at_destination = k
            w.leave[k] = 0.0 if own_hub else np.inf
        elif s.usable[destination, site] and (own_hub or site != origin):
            w.leave[k] = flow * t.unit_cost[site, destination] + price[2 * m + k]
    unit = direct_cost(t, demand) if s.usable[origin, destination] else np.inf
    return flow * unit + price[3 * m] if unit < np.inf else np.inf, at_origin, at_destination


@inner
def cheapest_route(
    t: Tables, s: Sites, demand: int, price: Floats, w: Work, limited: bool | None
) -> tuple[float, int]:
    """The least flow x unit cost + prices, and how many `w.items` that route has.

    Bellman and Ford, a layer for each hop: O(hops x trunks). Pass `t.limited`, so that Numba
    compiles the search within time and loss limits only for the problems that have them.
    """
    least, at_origin, at_destination = end_lengths(t, s, demand, price, w)
    m, flow, limit = len(s.nodes), t.flow[demand], t.hops[demand]
    w.items[0] = 3 * m
    if limited is not None:
        return limited_route(t, s, demand, price, w, least)
    reach, came_by, base = w.reach, w.came_by, 3 * m + 1
    own_hub = t.alpha < 1 or not t.direct
    last, layer, changed = -1, 0, True
    for h in range(min(limit + (own_hub and at_destination >= 0), m + 2)):
        for k in range(m):
            reach[h, k], came_by[h, k] = reach[h - 1, k] if h else np.inf, -2
            if h == (k != at_origin) and w.enter[k] < reach[h, k]:
                reach[h, k], came_by[h, k] = w.enter[k], -1
        changed = h < 2
        if h > 1 or (h == 1 and own_hub and at_origin >= 0):
            for trunk in range(len(s.trunks)):
                for way in range(2):
                    a, b = s.trunks[trunk, way], s.trunks[trunk, 1 - way]
                    length = reach[h - 1, a] + flow * s.trunk_cost[trunk, way]
                    length += price[base + trunk] + price[b]
                    if length < reach[h, b] and b != at_origin and a != at_destination:
                        reach[h, b], came_by[h, b], changed = length, trunk, True
        for k in range(m):
            if (h < limit or k == at_destination) and reach[h, k] + w.leave[k] < least:
                least, last, layer = reach[h, k] + w.leave[k], k, h
        if not changed:
            break
    if last < 0:
        return least, 1

    count = 0
    if last != at_destination:
        w.items[0], count = 2 * m + last, 1
    while True:
        trunk = came_by[layer, last]
        layer -= 1
        if trunk == -2:
            continue
        w.items[count], w.items[count + 1] = last, m + last if trunk < 0 else base + trunk
        if trunk < 0:
            return least, count + 1 + (last != at_origin)
        count += 2
        last = s.trunks[trunk, 0] + s.trunks[trunk, 1] - last


@inner
def limited_route(
    t: Tables, s: Sites, demand: int, price: Floats, w: Work, least: float
) -> tuple[float, int]:
    """`cheapest_route` within time and loss limits, by depth-first search with pruning."""
    origin, destination = t.ends[demand, 0], t.ends[demand, 1]
    flow, m = t.flow[demand], len(s.nodes)
    path, arc, visited = w.path, w.onward, w.came_by[0]
    count, exit_length = 1, np.inf
    for k in range(m):
        exit_length, visited[k] = min(exit_length, w.leave[k]), False
    for start in range(m):
        depth, k, previous = -1, start, origin
        length, hops, time, loss = w.enter[start], 1.0 * (s.nodes[start] != origin), 0.0, 0.0
        while True:
            if k >= 0:  # try to arrive at site k
                site = s.nodes[k]
                time += t.time[previous, site]
                if site != origin and site != destination:
                    time, loss = time + t.handling[site], loss + t.loss[site]
                spoke = site != destination
                fits = hops + spoke <= t.hops[demand] and time <= t.max_time and loss <= t.max_loss
                if fits and length + exit_length < least:
                    depth += 1
                    path[depth], arc[depth], visited[k] = k, -1, True
                    w.length[depth], w.hops[depth] = length, hops
                    w.time[depth], w.loss[depth] = time, loss
                    if (
                        length + w.leave[k] < least
                        and time + t.time[site, destination] <= t.max_time
                    ):
                        least, count = length + w.leave[k], 0
                        for at in range(depth + 1):
                            w.items[count] = path[at]
                            w.items[count + 1] = 3 * m + 1 + arc[at - 1] if at else m + start
                            count += 1 + (s.nodes[path[at]] != origin)
                        w.items[count] = 2 * m + k
                        count += spoke
            if depth < 0:
                break
            here, k = path[depth], -1
            arc[depth] += 1
            trunk, previous = arc[depth], s.nodes[here]
            if trunk == len(s.trunks) or previous == destination:
                visited[here] = False
                depth -= 1
            elif here in (s.trunks[trunk, 0], s.trunks[trunk, 1]):
                way = 1 * (s.trunks[trunk, 0] != here)
                onward = s.trunks[trunk, 1 - way]
                if not visited[onward] and s.nodes[onward] != origin:
                    k, hops = onward, w.hops[depth] + 1
                    time, loss = w.time[depth], w.loss[depth]
                    length = w.length[depth] + flow * s.trunk_cost[trunk, way]
                    length += price[3 * m + 1 + trunk] + price[k]
    return least, count


@inlined
def item_nodes(t: Tables, s: Sites, demand: int, item: int) -> tuple[int, int]:
    """The two ends of an item; both the same for a hub."""
    m = len(s.nodes)
    if item < m:
        return s.nodes[item], s.nodes[item]
    if item < 3 * m:
        end = 1 * (item >= 2 * m)
        return t.ends[demand, end], s.nodes[item - m - end * m]
    if item == 3 * m:
        return t.ends[demand, 0], t.ends[demand, 1]
    return s.nodes[s.trunks[item - 3 * m - 1, 0]], s.nodes[s.trunks[item - 3 * m - 1, 1]]


@in_place
def first_unroutable(t: Tables, s: Sites, w: Work) -> int:
    """A demand that has no route even with everything open, or -1."""
    for demand in range(len(t.flow)):
        flown = s.usable[t.ends[demand, 0], t.ends[demand, 1]] and direct_cost(t, demand) < np.inf
        if not flown and cheapest_route(t, s, demand, w.price, w, t.limited)[0] == np.inf:
            return demand
    return -1


@in_place
def serve(
    t: Tables, s: Sites, r: Routing, is_open: Bools, room: int, waiting: Ints, w: Work, new: Bools
) -> int:
    """Open the cheapest route for each `waiting` demand that has none, with `room` for more hubs.

    Marks in `new` the hubs to open. Returns how many demands it has dealt with, which is fewer
    than all if it has changed the hub network, so that its routing is out of date.
    """
    m = len(s.nodes)
    for done, demand in enumerate(waiting):
        flown = is_open[t.ends[demand, 0], t.ends[demand, 1]] and direct_cost(t, demand) < np.inf
        if flown or via_hubs(t, r, demand)[0] < np.inf:
            continue
        for item in range(len(w.price)):
            a, b = item_nodes(t, s, demand, item)
            if item >= m:
                w.price[item] = 0.0 if is_open[a, b] else t.link_cost[a, b]
            else:
                w.price[item] = 0.0 if r.slot[a] >= 0 else t.hub_cost[a] if room else np.inf
        length, count = cheapest_route(t, s, demand, w.price, w, t.limited)
        added = 0
        for item in w.items[:count]:
            added += item < m and r.slot[s.nodes[item]] < 0
        if length == np.inf or added > room:
            continue
        outdated = added > 0
        for item in w.items[:count]:
            a, b = item_nodes(t, s, demand, item)
            if item < m:
                new[a] = r.slot[a] < 0
            elif not is_open[a, b]:
                is_open[a, b] = is_open[b, a] = True
                outdated |= r.slot[a] >= 0 and r.slot[b] >= 0
                find_gates(r, is_open, a)
                find_gates(r, is_open, b)
        if outdated:
            return done + 1
    return len(waiting)

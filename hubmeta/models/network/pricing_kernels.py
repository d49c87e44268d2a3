"""The cheapest route of one `network` demand when every hub and link has a price.

Repair prices what is not yet open, and the bounds price with their multipliers. For m sites, a
demand's prices are one vector of items: the m hubs, the m edges from its origin, the m edges to its
destination, its direct edge, and then the `trunks`, which are the edges between sites.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import TINY
from hubmeta.models.network.routing_kernels import (
    NetworkTables,
    Routing,
    direct_cost,
    find_gateways,
    via_hubs,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner

LENGTH, HOPS, TIME, LOSS = range(4)
"""The resources that a route uses up."""

_FROM_ORIGIN = -1
_AS_BEFORE = -2  # as with one edge fewer
_CEILING_MARGIN = 1e-9  # a share of a length: more than rounding can add to it
_ITEMS_A_CALL = 1_000_000
_ITEMS_A_LIMITED_CALL = _ITEMS_A_CALL // 5  # a route within a time or loss limit takes longer


class SiteNetwork(NamedTuple):
    """The part of the network that routes may use."""

    nodes: Ints  # by site: its node
    trunks: Ints  # rows of two places in `nodes`
    trunk_cost: Floats  # the discounted unit cost of each trunk, there and back
    usable: Bools  # n x n
    trunk_between: Ints  # m x m: the row of `trunks` that joins two sites, or -1


class RouteWork(NamedTuple):
    """Scratch space, and where `cheapest_route` leaves its answer."""

    enter: Floats  # the length from the origin into each site, its hub price included
    leave: Floats
    reach: Floats  # [h, k]: the least length into site k with at most h edges
    came_by: Ints  # [h, k]: the trunk by which, or one of the two marks above
    items: Ints  # those of the route
    price: Floats  # for a caller that has no vector of its own
    path: Ints  # for the depth-first search: the site at each depth,
    onward: Ints  # the site that it is trying from there,
    spent: Floats  # [resource, depth]: and what it has used up
    to_go: Floats  # [resource, k]: the least that is needed from site k to the destination
    arrival: Floats  # [resource, k]: what the last path that went on from site k had used up


def workspace(sites: SiteNetwork) -> RouteWork:
    m = len(sites.nodes)
    return RouteWork(
        enter=np.empty(m),
        leave=np.empty(m),
        reach=np.empty((m + 2, m)),
        came_by=np.empty((m + 2, m), np.int64),
        items=np.empty(2 * m + 2, np.int64),
        price=np.zeros(3 * m + 1 + len(sites.trunks)),
        path=np.empty(m + 1, np.int64),
        onward=np.empty(m + 1, np.int64),
        spent=np.empty((LOSS + 1, m + 1)),
        to_go=np.empty((LOSS + 1, m)),
        arrival=np.zeros((LOSS + 1, m)),
    )


@inner
def end_lengths(
    t: NetworkTables, s: SiteNetwork, demand: int, price: Floats, w: RouteWork
) -> tuple[float, int, int]:
    """Fill in `enter` and `leave`; return the direct length and the sites at the two ends, or -1.

    An end is worth having as a hub only for the discount, or where a route must have one.

    Args:
        price: One an item: what the demand pays to use it.
    """
    origin = t.ends[demand, 0]
    destination = t.ends[demand, 1]
    flow = t.flow[demand]
    m = len(s.nodes)
    own_hub = t.alpha < 1 or not t.direct
    at_origin = -1
    at_destination = -1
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
    t: NetworkTables, s: SiteNetwork, demand: int, price: Floats, w: RouteWork, limited: bool | None
) -> tuple[float, int]:
    """The least flow x unit cost + prices, and how many `w.items` that route has.

    Bellman and Ford, a layer for each hop: O(hops x trunks). Pass `t.limited`, so that Numba
    compiles the search within time and loss limits only for the problems that have them.

    Args:
        price: One an item: what the demand pays to use it.
    """
    least, at_origin, at_destination = end_lengths(t, s, demand, price, w)
    m = len(s.nodes)
    flow = t.flow[demand]
    limit = t.hops[demand]
    w.items[0] = 3 * m
    if limited is not None:
        return limited_route(t, s, demand, price, w, least)
    reach = w.reach
    came_by = w.came_by
    base = 3 * m + 1
    own_hub = t.alpha < 1 or not t.direct
    last = -1
    layer = 0
    changed = True
    for h in range(min(limit + (own_hub and at_destination >= 0), m + 2)):
        for k in range(m):
            reach[h, k] = reach[h - 1, k] if h else np.inf
            came_by[h, k] = _AS_BEFORE
            entry_hops = 0 if k == at_origin else 1
            if h == entry_hops and w.enter[k] < reach[h, k]:
                reach[h, k] = w.enter[k]
                came_by[h, k] = _FROM_ORIGIN
        changed = h < 2
        if h > 1 or (h == 1 and own_hub and at_origin >= 0):
            for trunk in range(len(s.trunks)):
                for way in range(2):
                    a = s.trunks[trunk, way]
                    b = s.trunks[trunk, 1 - way]
                    length = reach[h - 1, a] + flow * s.trunk_cost[trunk, way]
                    length += price[base + trunk] + price[b]
                    if length < reach[h, b] and b != at_origin and a != at_destination:
                        reach[h, b] = length
                        came_by[h, b] = trunk
                        changed = True
        for k in range(m):
            if (h < limit or k == at_destination) and reach[h, k] + w.leave[k] < least:
                least = reach[h, k] + w.leave[k]
                last = k
                layer = h
        if not changed:
            break
    if last < 0:
        return least, 1

    count = 0
    if last != at_destination:
        w.items[0] = 2 * m + last
        count = 1
    while True:
        trunk = came_by[layer, last]
        layer -= 1
        if trunk == _AS_BEFORE:
            continue
        w.items[count] = last
        w.items[count + 1] = m + last if trunk < 0 else base + trunk
        if trunk < 0:
            return least, count + 1 + (last != at_origin)
        count += 2
        last = s.trunks[trunk, 0] + s.trunks[trunk, 1] - last


@inner
def limited_route(
    t: NetworkTables, s: SiteNetwork, demand: int, price: Floats, w: RouteWork, direct: float
) -> tuple[float, int]:
    """`cheapest_route` within time and loss limits. `direct` is the length of the direct edge.

    The shortest route of all mostly keeps the limits, so the search looks only at routes below a
    ceiling. That starts just above the shortest length, and rises until a route is found.

    Args:
        price: One an item: what the demand pays to use it.
    """
    for resource in range(LENGTH, HOPS):  # for the constant alone, Numba would compile a copy
        set_to_go(t, s, demand, price, w, resource)
    shortest = np.inf
    for k in range(len(s.nodes)):
        shortest = min(shortest, w.enter[k] + w.to_go[LENGTH, k])
        for resource in range(HOPS, LOSS + 1):
            w.to_go[resource, k] = 0.0
    least_cut_off = shortest
    ceiling = shortest
    is_first_search = True
    while least_cut_off < direct:
        ceiling = max(least_cut_off, 2 * ceiling - shortest)
        ceiling = min(direct, ceiling * (1 + _CEILING_MARGIN) + TINY)
        length, count, least_cut_off = search_routes(t, s, demand, price, w, ceiling)
        if count:
            return length, count
        if is_first_search:
            for resource in range(HOPS, LOSS + 1):
                set_to_go(t, s, demand, price, w, resource)
            is_first_search = False
    return direct, 1


@inner
def set_to_go(
    t: NetworkTables, s: SiteNetwork, demand: int, price: Floats, w: RouteWork, resource: int
) -> None:
    """Fill in `w.to_go[resource]`, by Bellman and Ford from the destination. O(hops x trunks).

    Args:
        price: One an item: what the demand pays to use it.
    """
    destination = t.ends[demand, 1]
    m = len(s.nodes)
    to_go = w.to_go[resource]
    for k, site in enumerate(s.nodes):
        if resource == LENGTH or w.leave[k] == np.inf:
            to_go[k] = w.leave[k]
        elif resource == HOPS:
            to_go[k] = 0.0 if site == destination else 1.0
        else:
            to_go[k] = t.time[site, destination] if resource == TIME else 0.0
    changed = True
    while changed:
        changed = False
        for trunk in range(len(s.trunks)):
            for way in range(2):
                a = s.trunks[trunk, way]
                b = s.trunks[trunk, 1 - way]
                if to_go[b] >= to_go[a]:
                    continue
                is_passed = s.nodes[b] != destination
                if resource == LENGTH:
                    step = t.flow[demand] * s.trunk_cost[trunk, way]
                    step += price[3 * m + 1 + trunk] + price[b]
                elif resource == HOPS:
                    step = 1.0
                elif resource == TIME:
                    step = t.time[s.nodes[a], s.nodes[b]] + is_passed * t.handling[s.nodes[b]]
                else:
                    step = is_passed * t.loss[s.nodes[b]]
                through = max(step, 0.0) + to_go[b]  # rounding may leave a price just below 0
                if through < to_go[a]:
                    to_go[a] = through
                    changed = True


@inner
def search_routes(
    t: NetworkTables, s: SiteNetwork, demand: int, price: Floats, w: RouteWork, ceiling: float
) -> tuple[float, int, float]:
    """The shortest route below `ceiling` that keeps the limits, by depth-first search.

    Returns its length, its number of `w.items` or 0 if there is none, and the least length that a
    route could have of those which only the ceiling has cut off.

    Args:
        price: One an item: what the demand pays to use it.
    """
    origin = t.ends[demand, 0]
    destination = t.ends[demand, 1]
    m = len(s.nodes)
    least = ceiling
    least_cut_off = np.inf
    count = 0
    on_path = w.came_by[0]
    for k in range(m):
        on_path[k] = False
        w.arrival[LENGTH, k] = np.inf
    for start in range(m):
        depth = -1
        k = start  # the site to arrive at next, or -1
        previous = origin
        length = w.enter[start]
        hops = 0.0 if s.nodes[start] == origin else 1.0
        time = 0.0
        loss = 0.0
        while True:
            if k >= 0:
                site = s.nodes[k]
                time += t.time[previous, site]
                if site != origin and site != destination:
                    time += t.handling[site]
                    loss += t.loss[site]
                at_least = length + w.to_go[LENGTH, k]
                if not is_promising(t, demand, w, k, length, hops, time, loss):
                    pass
                elif at_least >= least:
                    least_cut_off = min(least_cut_off, at_least)
                else:
                    depth += 1
                    w.path[depth] = k
                    w.onward[depth] = -1
                    on_path[k] = True
                    w.spent[LENGTH, depth] = w.arrival[LENGTH, k] = length
                    w.spent[HOPS, depth] = w.arrival[HOPS, k] = hops
                    w.spent[TIME, depth] = w.arrival[TIME, k] = time
                    w.spent[LOSS, depth] = w.arrival[LOSS, k] = loss
                    last_hops = 0 if site == destination else 1
                    in_time = time + t.time[site, destination] <= t.max_time
                    if in_time and hops + last_hops <= t.hops[demand]:
                        if length + w.leave[k] < least:
                            least = length + w.leave[k]
                            count = list_items(t, s, demand, w, depth)
                        else:
                            least_cut_off = min(least_cut_off, length + w.leave[k])
            if depth < 0:
                break
            here = w.path[depth]
            previous = s.nodes[here]
            w.onward[depth] += 1
            k = -1
            if w.onward[depth] == m or previous == destination:
                on_path[here] = False
                depth -= 1
                continue
            onward = w.onward[depth]
            trunk = s.trunk_between[here, onward]
            if trunk >= 0 and not on_path[onward] and s.nodes[onward] != origin:
                k = onward
                way = 0 if here < onward else 1
                length = w.spent[LENGTH, depth] + t.flow[demand] * s.trunk_cost[trunk, way]
                length += price[3 * m + 1 + trunk] + price[k]
                hops = w.spent[HOPS, depth] + 1
                time = w.spent[TIME, depth]
                loss = w.spent[LOSS, depth]
    return least, count, least_cut_off


@inlined
def is_promising(
    t: NetworkTables,
    demand: int,
    w: RouteWork,
    k: int,
    length: float,
    hops: float,
    time: float,
    loss: float,
) -> bool:
    """Whether a path to site k can still keep the limits, and the last one there was no better."""
    if (
        hops + w.to_go[HOPS, k] > t.hops[demand]
        or time + w.to_go[TIME, k] > t.max_time
        or loss + w.to_go[LOSS, k] > t.max_loss
    ):
        return False
    return (
        length < w.arrival[LENGTH, k]
        or time < w.arrival[TIME, k]
        or loss < w.arrival[LOSS, k]
        or (t.max_hops > 0 and hops < w.arrival[HOPS, k])
    ) and length < np.inf


@inner
def list_items(t: NetworkTables, s: SiteNetwork, demand: int, w: RouteWork, depth: int) -> int:
    """Fill in `w.items` for the route over `w.path[: depth + 1]`, and return how many there are."""
    m = len(s.nodes)
    count = 0
    for at in range(depth + 1):
        k = w.path[at]
        w.items[count] = k
        count += 1
        if s.nodes[k] != t.ends[demand, 0]:
            w.items[count] = 3 * m + 1 + s.trunk_between[w.path[at - 1], k] if at else m + k
            count += 1
    if s.nodes[w.path[depth]] != t.ends[demand, 1]:
        w.items[count] = 2 * m + w.path[depth]
        count += 1
    return count


@inlined
def item_nodes(t: NetworkTables, s: SiteNetwork, demand: int, item: int) -> tuple[int, int]:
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
def first_unroutable(t: NetworkTables, s: SiteNetwork, w: RouteWork, demands: Ints) -> int:
    """One of the `demands` that has no route even with everything open, or -1.

    Args:
        demands: The places of some demands in the tables.
    """
    for demand in demands:
        flown = s.usable[t.ends[demand, 0], t.ends[demand, 1]] and direct_cost(t, demand) < np.inf
        if flown or has_one_stop_route(t, s, demand):
            continue
        if cheapest_route(t, s, demand, w.price, w, t.limited)[0] == np.inf:
            return demand
    return -1


@inlined
def has_one_stop_route(t: NetworkTables, s: SiteNetwork, demand: int) -> bool:
    """Whether a route by one other node keeps the limits. O(sites)."""
    origin = t.ends[demand, 0]
    destination = t.ends[demand, 1]
    if t.hops[demand] < 2:
        return False
    for site in s.nodes:
        if s.usable[origin, site] and s.usable[site, destination]:
            time = t.time[origin, site] + t.handling[site] + t.time[site, destination]
            if time <= t.max_time and t.loss[site] <= t.max_loss:
                return True
    return False


@in_place
def serve(
    t: NetworkTables,
    s: SiteNetwork,
    r: Routing,
    is_open: Bools,
    spare_hubs: int,
    waiting: Ints,
    w: RouteWork,
    new: Bools,
) -> int:
    """Open the cheapest route for each `waiting` demand that has none.

    Marks in `new` the hubs to open. Returns how many demands it has dealt with, which is fewer
    than all if it has changed the hub network, so that its routing is out of date, or if it is
    time to look at the clock.

    Args:
        is_open: n x n: the open edges.
        spare_hubs: The most hubs that it may open.
        waiting: The places of some demands in the tables.
        new: n: gets the hubs to open.
    """
    m = len(s.nodes)
    is_limited = t.max_time < np.inf or t.max_loss < np.inf
    most_items = _ITEMS_A_LIMITED_CALL if is_limited else _ITEMS_A_CALL
    priced_items = 0
    for done, demand in enumerate(waiting):
        if priced_items > most_items:
            return done
        flown = is_open[t.ends[demand, 0], t.ends[demand, 1]] and direct_cost(t, demand) < np.inf
        if flown or via_hubs(t, r, demand)[0] < np.inf:
            continue
        priced_items += len(w.price)
        for item in range(len(w.price)):
            a, b = item_nodes(t, s, demand, item)
            if item >= m:
                w.price[item] = 0.0 if is_open[a, b] else t.link_cost[a, b]
            else:
                w.price[item] = 0.0 if r.slot[a] >= 0 else t.hub_cost[a] if spare_hubs else np.inf
        length, count = cheapest_route(t, s, demand, w.price, w, t.limited)
        added = 0
        for item in w.items[:count]:
            added += item < m and r.slot[s.nodes[item]] < 0
        if length == np.inf or added > spare_hubs:
            continue
        outdated = added > 0
        for item in w.items[:count]:
            a, b = item_nodes(t, s, demand, item)
            if item < m:
                new[a] = r.slot[a] < 0
            elif not is_open[a, b]:
                is_open[a, b] = is_open[b, a] = True
                outdated |= r.slot[a] >= 0 and r.slot[b] >= 0
                find_gateways(r, is_open, a)
                find_gateways(r, is_open, b)
        if outdated:
            return done + 1
    return len(waiting)

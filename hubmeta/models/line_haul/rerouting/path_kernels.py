"""Sending a demand by its cheapest paths, given all other flow. It may be split among several."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.line_haul.flow_kernels import CRUMB, Pieces, uniform
from hubmeta.models.line_haul.rerouting.cost_kernels import (
    LATE,
    LINK_TERM,
    TRIP_TERM,
    RouteTables,
    WalkedNetwork,
    change_flow,
    hub_rise,
    lateness_rise,
    link_term_rise,
    path_time,
    trip_term_score,
    vehicles_on,
)
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inlined, inner

SOFTNESS, LATE_PRICE, SPLIT_CHANCE = range(3)
"""The places in `PathRouter.settings`.

- SOFTNESS is the share of a lane's price that is taken by the unit, as if its vehicles were full.
- LATE_PRICE is what a unit of late flow seems to cost, even while the promise is kept.
- SPLIT_CHANCE is the chance that a part of a demand is tried on a path of its own.
"""
WHOLE, PART, FOUND = range(3)
"""The rows of `PathRouter.paths`."""
MOST_PARTS = 4  # into which one demand is split at once
_MOST_SEARCHES = 4  # for one path; each asks for a faster one
_FASTER = 0.999
_LEAST_SPLIT = 0.1  # of the smallest vehicle; a smaller flow is split only to keep a limit
_BOLD_SPLITS = 0.3  # the chance of a part that is cheap for a unit, whatever the rest then costs


class PathRouter(NamedTuple):
    """What a search for paths works with, and a log of the changes that it has made.

    Attributes:
        settings: Three numbers.
        lane_factor: n x n: the vehicles of each lane seem to cost so many times their price.
        hub_toll: n: a stop at each node seems to cost this much more.
        label, arrival, hops, before: n: the price, the time, the legs and the last node of the
            cheapest path to each node so far.
        frontier: n: the nodes that have a label, and whose lanes are yet to be followed.
        paths: 3 x the most nodes on a path.
        log_nodes, log_hops, log_flow: By change: its path, and the flow that was added to it.
        logged: 1: the number of changes.
        smallest_vehicle: Its capacity.
    """

    settings: Floats
    lane_factor: Floats
    hub_toll: Floats
    label: Floats
    arrival: Floats
    hops: Ints
    before: Ints
    frontier: Ints
    paths: Ints
    log_nodes: Ints
    log_hops: Ints
    log_flow: Floats
    logged: Ints
    smallest_vehicle: float


@inner
def change_and_log(
    t: RouteTables,
    net: WalkedNetwork,
    pieces: Pieces,
    r: PathRouter,
    path: Ints,
    hops: int,
    flow: float,
) -> None:
    entry = r.logged[0]
    r.logged[0] += 1
    for place in range(hops + 1):
        pieces.path[place] = r.log_nodes[entry, place] = path[place]
    r.log_hops[entry] = hops
    r.log_flow[entry] = flow
    change_flow(t, net, pieces, hops, flow)


@inner
def undo(t: RouteTables, net: WalkedNetwork, pieces: Pieces, r: PathRouter) -> None:
    """Take back all that is in the log."""
    for entry in range(r.logged[0] - 1, -1, -1):
        for place in range(r.log_hops[entry] + 1):
            pieces.path[place] = r.log_nodes[entry, place]
        change_flow(t, net, pieces, r.log_hops[entry], -r.log_flow[entry])


@inlined
def _lane_price(
    t: RouteTables, net: WalkedNetwork, pieces: Pieces, r: PathRouter, a: int, b: int, flow: float
) -> float:
    """What more `flow` seems to cost on the lane from a to b."""
    rise = 0.0
    if flow > net.room[a, b] + t.slack:
        rise = vehicles_on(t, net, a, b, pieces.load[a, b] + flow)[0] - net.lane_cost[a, b]
    rise += r.settings[SOFTNESS] * (t.rate[a, b] * flow - rise)
    price = r.lane_factor[a, b] * rise + t.unit_cost[a, b] * flow
    if t.terms.has_kind[LINK_TERM]:
        price = max(0.0, price + link_term_rise(t, pieces, a, b, flow))
    return price


@inlined
def _stop_price(
    t: RouteTables, net: WalkedNetwork, pieces: Pieces, r: PathRouter, hub: int, flow: float
) -> float:
    return max(0.0, hub_rise(t, net, pieces, hub, flow)) + r.hub_toll[hub]


@inner
def _dijkstra(
    t: RouteTables,
    net: WalkedNetwork,
    pieces: Pieces,
    r: PathRouter,
    origin: int,
    destination: int,
    flow: float,
    latest: float,
    leg_price: float,
) -> int:
    """Put the cheapest path into the row FOUND, and return its legs, or 0 if none is found.

    It keeps one path to each node. So with a limit on time or hops it may miss the cheapest.

    Args:
        latest: The longest that the path may take.
        leg_price: What each leg seems to cost besides.
    """
    label = r.label
    for node in range(len(label)):
        label[node] = np.inf
    label[origin] = r.arrival[origin] = 0.0
    r.hops[origin] = 0
    most_hops = min(t.max_hops[origin, destination], r.paths.shape[1] - 1)
    node = origin
    waiting = 0
    while node != destination:
        price = label[node] + leg_price
        time = r.arrival[node]
        if node != origin:
            price += _stop_price(t, net, pieces, r, node, flow)
            time += t.stop_time[node]
        label[node] = -np.inf  # it is settled
        hops = r.hops[node] + 1
        first = net.starts[node]
        # The lane to the destination comes first, as its price rules out many others.
        for place in range(first - 1, net.starts[node + 1] if hops < most_hops else first):
            head = destination if place < first else net.heads[place]
            is_open = t.is_lane[node, head] if place < first else head != destination
            limit = min(label[head], label[destination])
            if not is_open or price >= limit:
                continue
            arrival = time + t.time[node, head]
            if latest < np.inf and arrival + t.time_left[head, destination] > latest:
                continue
            total = price + _lane_price(t, net, pieces, r, node, head, flow)
            if total < limit:
                if label[head] == np.inf:
                    r.frontier[waiting] = head
                    waiting += 1
                label[head] = total
                r.arrival[head] = arrival
                r.hops[head] = hops
                r.before[head] = node
        if not waiting:
            return 0
        nearest = 0
        for place in range(1, waiting):
            if label[r.frontier[place]] < label[r.frontier[nearest]]:
                nearest = place
        node = r.frontier[nearest]
        waiting -= 1
        r.frontier[nearest] = r.frontier[waiting]
    for place in range(r.hops[destination], -1, -1):
        r.paths[FOUND, place] = node
        node = r.before[node]
    return r.hops[destination]


@inner
def _path_price(
    t: RouteTables,
    net: WalkedNetwork,
    pieces: Pieces,
    r: PathRouter,
    path: Ints,
    hops: int,
    flow: float,
) -> float:
    price = _trip_price(t, net, r, path, hops, flow)
    for leg in range(hops):
        price += _lane_price(t, net, pieces, r, path[leg], path[leg + 1], flow)
        if leg > 0:
            price += _stop_price(t, net, pieces, r, path[leg], flow)
    return price


@inlined
def _trip_price(
    t: RouteTables, net: WalkedNetwork, r: PathRouter, path: Ints, hops: int, flow: float
) -> float:
    """What depends on a path as a whole."""
    price = trip_term_score(t, path, hops, flow) if t.terms.has_kind[TRIP_TERM] else 0.0
    if t.latest < np.inf and path_time(t, path, hops) > t.latest:
        price += lateness_rise(t, net, flow) + r.settings[LATE_PRICE] * flow
    return price


@inner
def _find_path(
    t: RouteTables,
    net: WalkedNetwork,
    pieces: Pieces,
    r: PathRouter,
    origin: int,
    destination: int,
    flow: float,
    row: int,
) -> tuple[int, float]:
    """Put a good path into a `row` of the paths, and return its legs and its price.

    If the cheapest by its lanes and hubs costs more as a whole, faster ones are tried too.
    If there is none, the path is the direct one, although that is no lane.
    """
    r.paths[row, 0] = origin
    r.paths[row, 1] = destination
    best_hops = 1
    least = _path_price(t, net, pieces, r, r.paths[row], best_hops, flow)
    found = r.paths[FOUND]
    latest = np.inf
    leg_price = 0.0
    for _ in range(_MOST_SEARCHES):
        hops = _dijkstra(t, net, pieces, r, origin, destination, flow, latest, leg_price)
        if not hops:
            if leg_price or t.is_lane[origin, destination]:
                break
            leg_price = t.least_penalty  # the cheap paths may all have too many legs
            continue
        as_a_whole = _trip_price(t, net, r, found, hops, flow)
        price = r.label[destination] - hops * leg_price + as_a_whole
        if price < least:
            least = price
            best_hops = hops
            for place in range(hops + 1):
                r.paths[row, place] = found[place]
        if as_a_whole <= 0:
            break
        time = r.arrival[destination]
        latest = t.latest if time > t.latest else _FASTER * time
    return best_hops, least


@inner
def _most_at_the_same_price(
    t: RouteTables, net: WalkedNetwork, pieces: Pieces, path: Ints, hops: int, flow: float
) -> float:
    """The flow that fits on a path with the vehicles and the hub sizes that `flow` would need."""
    most = np.inf
    if t.latest < np.inf and path_time(t, path, hops) > t.latest:
        most = t.allowed_late - net.totals[LATE] - CRUMB
    for leg in range(hops):
        a = path[leg]
        load = pieces.load[a, path[leg + 1]]
        most = min(most, vehicles_on(t, net, a, path[leg + 1], load + flow)[1] - load)
        if leg > 0:
            handled = pieces.handled[a]
            most = min(most, t.capacity[a] - handled - CRUMB)
            for holds in t.size_holds:
                if handled + flow <= holds:
                    most = min(most, holds - handled - CRUMB)
    return most


@inner
def send(
    t: RouteTables,
    net: WalkedNetwork,
    pieces: Pieces,
    r: PathRouter,
    origin: int,
    destination: int,
    flow: float,
) -> None:
    """Send all of some `flow`. A part goes another way if it can fill the room there."""
    for parts in range(1, MOST_PARTS + 1):
        hops, price = _find_path(t, net, pieces, r, origin, destination, flow, WHOLE)
        may_split = parts < MOST_PARTS and pieces.used[0] < pieces.most
        is_large = flow > _LEAST_SPLIT * r.smallest_vehicle or price >= t.least_penalty
        if may_split and is_large and uniform(net.random_state) < r.settings[SPLIT_CHANCE]:
            part = flow * uniform(net.random_state)
            legs, _ = _find_path(t, net, pieces, r, origin, destination, part, PART)
            part = _most_at_the_same_price(t, net, pieces, r.paths[PART], legs, part)
            if 2 * t.slack < part < flow - 2 * t.slack:
                own = _path_price(t, net, pieces, r, r.paths[PART], legs, part)
                rest = _path_price(t, net, pieces, r, r.paths[WHOLE], hops, flow - part)
                is_bold = own * flow < price * part and uniform(net.random_state) < _BOLD_SPLITS
                if own + rest < price or is_bold:
                    change_and_log(t, net, pieces, r, r.paths[PART], legs, part)
                    flow -= part
                    continue
        change_and_log(t, net, pieces, r, r.paths[WHOLE], hops, flow)
        return

"""What flow costs on a lane, at a hub and on a trip, and the edit that keeps those costs.

The unit of flow is the load of one of the largest vehicles. A score is a cost, plus a high price
for whatever is over a limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubmeta.models.common.carrier import fleet, hub_sizes
from hubmeta.models.line_haul.flow_kernels import (
    NO_PIECE,
    Pieces,
    add_flow,
    piece_on_new_path,
    take_flow,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference
from hubmeta.terms.batches import call_batch

HUB_TERM, LINK_TERM, TRIP_TERM = range(3)
CHANGE, LATE = range(2)
"""The places in `WalkedNetwork.totals`."""
_ROUNDING = 1e-11  # of a flow

cheapest_mix = inlined(fleet.cheapest_mix)
size_cost = inlined(hub_sizes.size_cost)


class RouteTerms(NamedTuple):
    """A user's terms. `terms.batches` says how they are called.

    Attributes:
        address, kind, is_limit: By term.
        constants: Terms x the most that one has.
        has_kind: Whether there is any term of each kind.
        arguments: 5 x 1: where an item is put.
        value: 1: where its value comes.
        flow_unit: The flow in one unit.
    """

    address: Ints
    kind: Ints
    is_limit: Bools
    constants: Floats
    has_kind: Bools
    arguments: Floats
    value: Floats
    flow_unit: float


class RouteTables(NamedTuple):
    """The problem, for the kernels that reroute.

    Attributes:
        is_lane: n x n.
        length: n x n: by which the vehicles are priced.
        unit_cost: n x n: what a unit pays beside the vehicles. Where no lane is, it is very high.
        rate: n x n: what a unit pays in the cheapest full vehicles.
        mixes: 2 x mixes x 6: for `cheapest_mix`, on spokes and then on links.
        slack: The flow by which a lane may be over.
        demand, max_hops, distance, time: n x n.
        time_left: n x n: no path from one node to another is faster.
        stop_time, handling, capacity, hub_cost: n.
        size_holds, size_cost: By size of a hub.
        latest: A trip that takes longer is late.
        allowed_late: The flow that may be late.
        penalty: The price of a unit over a limit.
        least_penalty: What any amount over a limit costs besides.
    """

    is_lane: Bools
    length: Floats
    unit_cost: Floats
    rate: Floats
    mixes: Floats
    slack: float
    demand: Floats
    max_hops: Ints
    distance: Floats
    time: Floats
    time_left: Floats
    stop_time: Floats
    handling: Floats
    capacity: Floats
    hub_cost: Floats
    size_holds: Floats
    size_cost: Floats
    latest: float
    allowed_late: float
    penalty: float
    least_penalty: float
    terms: RouteTerms


class WalkedNetwork(NamedTuple):
    """The hubs of one walk, and what its flow costs now.

    Attributes:
        is_hub: n: the nodes at which flow may stop.
        stays_open: n: the hubs that cost something even if no flow stops there.
        starts, heads: The hubs that a lane leads to from node a are heads[starts[a]:starts[a + 1]].
        lane_cost: n x n: of the vehicles on each lane.
        room: n x n: what is free in them.
        stops: n: the number of pieces that stop at each node.
        totals: The CHANGE in the score since that was last set to 0, and all LATE flow.
        random_state: 1: for `uniform`. It is not 0.
    """

    is_hub: Bools
    stays_open: Bools
    starts: Ints
    heads: Ints
    lane_cost: Floats
    room: Floats
    stops: Ints
    totals: Floats
    random_state: NDArray[np.uint64]


@inlined
def over_limit(t: RouteTables, excess: float) -> float:
    return t.least_penalty + t.penalty * excess if excess > 0 else 0.0


@inner
def _term_score(
    t: RouteTables, kind: int, a: int, b: int, flow: float, c: float, d: float
) -> float:
    """By all terms of a kind, for the item that has these arguments. A hub has no `b`."""
    terms = t.terms
    terms.arguments[0, 0] = a
    terms.arguments[1, 0] = b
    terms.arguments[2, 0] = flow * terms.flow_unit
    terms.arguments[3, 0] = c
    terms.arguments[4, 0] = d
    score = 0.0
    for term in range(len(terms.kind)):
        if terms.kind[term] == kind:
            call_batch(terms.address[term], terms.arguments, 1, terms.constants[term], terms.value)
            value = terms.value[0]
            if not abs(value) < np.inf:  # the design's own costing will report it
                score += over_limit(t, 1.0)
            else:
                score += over_limit(t, value) if terms.is_limit[term] else value
    return score


@inlined
def vehicles_on(
    t: RouteTables, net: WalkedNetwork, a: int, b: int, load: float
) -> tuple[float, float]:
    """The cost and the capacity of those that a load needs on the lane from a to b."""
    mixes = t.mixes[np.uint64(net.is_hub[a] and net.is_hub[b])]
    return cheapest_mix(mixes, load - t.slack, t.length[a, b])


@inner
def link_term_rise(t: RouteTables, pieces: Pieces, a: int, b: int, flow: float) -> float:
    """Of more `flow` from a to b. Once either way has flow, both are items of a link term."""
    load = pieces.load[a, b]
    back = max(0.0, pieces.load[b, a])
    rise = 0.0
    for sign, forth in ((-1.0, load), (1.0, load + flow)):
        if max(forth, back) > _ROUNDING:
            rise += sign * _term_score(t, LINK_TERM, a, b, max(0.0, forth), t.distance[a, b], 0.0)
            rise += sign * _term_score(t, LINK_TERM, b, a, back, t.distance[b, a], 0.0)
    return rise


@inlined
def hub_score(t: RouteTables, net: WalkedNetwork, hub: int, handled: float, stops: int) -> float:
    if not (stops or net.stays_open[hub]):
        return 0.0
    score = t.hub_cost[hub] + size_cost(t.size_holds, t.size_cost, handled)
    score += t.handling[hub] * handled + over_limit(t, handled - t.capacity[hub])
    if t.terms.has_kind[HUB_TERM]:
        score += _term_score(t, HUB_TERM, hub, 0, max(0.0, handled), 0.0, 0.0)
    return score


@inlined
def hub_rise(t: RouteTables, net: WalkedNetwork, pieces: Pieces, hub: int, flow: float) -> float:
    """Of one more piece, with this `flow`."""
    handled = pieces.handled[hub]
    after = hub_score(t, net, hub, handled + flow, net.stops[hub] + 1)
    return after - hub_score(t, net, hub, handled, net.stops[hub])


@inlined
def path_time(t: RouteTables, path: Ints, hops: int) -> float:
    time = t.time[path[0], path[1]]
    for leg in range(1, hops):
        time += t.stop_time[path[leg]] + t.time[path[leg], path[leg + 1]]
    return time


@inner
def trip_term_score(t: RouteTables, path: Ints, hops: int, flow: float) -> float:
    if not (t.terms.has_kind[TRIP_TERM] and flow > 0):
        return 0.0
    distance = 0.0
    for leg in range(hops):
        distance += t.distance[path[leg], path[leg + 1]]
    return _term_score(t, TRIP_TERM, path[0], path[hops], flow, distance, path_time(t, path, hops))


@inlined
def lateness_rise(t: RouteTables, net: WalkedNetwork, flow: float) -> float:
    """Of so much more late `flow`."""
    over = net.totals[LATE] - t.allowed_late
    return over_limit(t, over + flow) - over_limit(t, over)


@inner
def change_flow(t: RouteTables, net: WalkedNetwork, pieces: Pieces, hops: int, flow: float) -> None:
    """Send more `flow` along `pieces.path`, or less if it is negative, and note the CHANGE."""
    path = pieces.path
    piece = piece_on_new_path(pieces, hops)
    before = 0.0 if piece == NO_PIECE else pieces.flow[piece]
    is_emptied = flow < 0 and before + flow <= _ROUNDING * t.demand[path[0], path[hops]]
    flow = -before if is_emptied else flow
    if flow == 0:
        return
    more_stops = int(piece == NO_PIECE) - int(is_emptied)
    change = trip_term_score(t, path, hops, before + flow) - trip_term_score(t, path, hops, before)
    if t.latest < np.inf and path_time(t, path, hops) > t.latest:
        change += lateness_rise(t, net, flow)
        net.totals[LATE] += flow
    for leg in range(hops):
        a = path[leg]
        b = path[leg + 1]
        load = pieces.load[a, b] + flow
        cost, capacity = vehicles_on(t, net, a, b, load)
        change += cost - net.lane_cost[a, b] + t.unit_cost[a, b] * flow
        net.lane_cost[a, b] = cost
        net.room[a, b] = capacity - load
        if t.terms.has_kind[LINK_TERM]:
            change += link_term_rise(t, pieces, a, b, flow)
        if leg > 0:
            change -= hub_score(t, net, a, pieces.handled[a], net.stops[a])
            net.stops[a] += more_stops
            change += hub_score(t, net, a, pieces.handled[a] + flow, net.stops[a])
    net.totals[CHANGE] += change
    if flow > 0:
        add_flow(pieces, hops, flow)
    else:
        take_flow(pieces, piece, -flow)


@in_place
def note_pieces(tables: RouteTables, network: WalkedNetwork, all_pieces: Pieces) -> None:
    """Fill in the network's costs, rooms, stops and late flow, which are all 0. O(pieces)."""
    t = by_reference(tables)
    net = by_reference(network)
    pieces = by_reference(all_pieces)
    for piece in range(pieces.used[0]):
        path = pieces.nodes[piece]
        hops = pieces.hops[piece]
        if path_time(t, path, hops) > t.latest:
            net.totals[LATE] += pieces.flow[piece]
        for leg in range(hops):
            a = path[leg]
            b = path[leg + 1]
            net.lane_cost[a, b], capacity = vehicles_on(t, net, a, b, pieces.load[a, b])
            net.room[a, b] = capacity - pieces.load[a, b]
            net.stops[a] += leg > 0

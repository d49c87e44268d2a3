"""One step of the walk: take some related flow off, send it again, and keep that or not."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.line_haul.flow_kernels import CRUMB, Pieces, below, uniform
from hubmeta.models.line_haul.rerouting.cost_kernels import (
    CHANGE,
    RouteTables,
    WalkedNetwork,
    vehicles_on,
)
from hubmeta.models.line_haul.rerouting.path_kernels import (
    LATE_PRICE,
    SOFTNESS,
    SPLIT_CHANCE,
    PathRouter,
    change_and_log,
    send,
    undo,
)
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference

MOST_TAKEN = 200  # pieces in one step
_ON_LANE, _AT_NODE, _STOPPING, _PASSING_BOTH = range(4)
"""Which pieces a step may take, given two nodes."""
_LEAST_GAIN = 1e-9  # of a typical price

# The chances of the kinds of step. The others take flow at one node.
_THINS_A_LANE = 0.5
_OPENS_A_LANE = 0.3
_EMPTIES_A_HUB = 0.01
# and of their forms
_ONE_VEHICLE_LESS = 0.5  # and not all of a lane's flow
_BARS_THE_LANE = 0.5
_TAKES_NEIGHBOURS = 0.6
_LARGEST_FIRST = 0.5
_IS_SOFT = 0.5
_MOST_SOFTNESS = 0.6
_SPLITS = 0.7
_BARRED = 5.0  # times its price
_MOST_NEARBY_FLOW = 3.0  # vehicles


class Waiting(NamedTuple):
    """The flow that a step has taken off.

    Attributes:
        demand, flow: The first `used[0]` are in use. A demand is origin x n + destination.
        pieces: Where the pieces are listed that may be taken.
    """

    demand: Ints
    flow: Floats
    used: Ints
    pieces: Ints


@in_place
def send_all(
    tables: RouteTables,
    network: WalkedNetwork,
    all_pieces: Pieces,
    router: PathRouter,
    ends: Ints,
    flow: Floats,
) -> None:
    """Send some `flow` between each of the `ends`, which are rows of (origin, destination)."""
    t = by_reference(tables)
    net = by_reference(network)
    pieces = by_reference(all_pieces)
    r = by_reference(router)
    r.settings[SOFTNESS] = _MOST_SOFTNESS
    r.settings[SPLIT_CHANCE] = 1.0
    for row in range(len(flow)):
        r.logged[0] = 0
        send(t, net, pieces, r, ends[row, 0], ends[row, 1], flow[row])


@in_place
def take_steps(
    tables: RouteTables,
    network: WalkedNetwork,
    all_pieces: Pieces,
    router: PathRouter,
    all_waiting: Waiting,
    steps: int,
    temperature: float,
    typical_price: float,
) -> None:
    """Keep each step by Metropolis' rule. A step is O(pieces), and a search for each that it takes.

    Args:
        temperature: In typical prices.
        typical_price: That of a vehicle on a lane.
    """
    t = by_reference(tables)
    net = by_reference(network)
    pieces = by_reference(all_pieces)
    r = by_reference(router)
    waiting = by_reference(all_waiting)
    for _ in range(steps):
        r.logged[0] = waiting.used[0] = 0
        net.totals[CHANGE] = 0.0
        r.settings[SOFTNESS] = _MOST_SOFTNESS * _chance(net) if _chance(net) < _IS_SOFT else 0.0
        r.settings[LATE_PRICE] = typical_price * _chance(net) ** 3 / r.smallest_vehicle
        r.settings[SPLIT_CHANCE] = _SPLITS
        a, b = _take_related_flow(t, net, pieces, r, waiting)
        _send_waiting_flow(t, net, pieces, r, waiting)
        r.lane_factor[a, b] = 1.0
        r.hub_toll[a] = 0.0
        allowed = -temperature * np.log(1 - _chance(net)) - _LEAST_GAIN
        if not net.totals[CHANGE] < allowed * typical_price:
            undo(t, net, pieces, r)


@inlined
def _chance(net: WalkedNetwork) -> float:
    return uniform(net.random_state)


@inner
def _take_related_flow(
    t: RouteTables, net: WalkedNetwork, pieces: Pieces, r: PathRouter, waiting: Waiting
) -> tuple[int, int]:
    """Returns the lane whose factor it may have changed. The toll of its start may have too."""
    piece = below(net.random_state, pieces.used[0])
    hops = pieces.hops[piece]
    leg = below(net.random_state, hops)
    a = pieces.nodes[piece, leg]
    b = pieces.nodes[piece, leg + 1]
    kind = _chance(net)
    if kind < _THINS_A_LANE:
        flow = np.inf
        if _chance(net) < _ONE_VEHICLE_LESS:
            flow = _flow_to_a_cheaper_mix(t, net, pieces, a, b)
        r.lane_factor[a, b] = _BARRED if _chance(net) < _BARS_THE_LANE else 1.0
        _take(t, net, pieces, r, waiting, _ON_LANE, a, b, flow)
    elif kind < _THINS_A_LANE + _OPENS_A_LANE:
        a, b = _draw_new_lane(t, net, pieces, piece, leg)
        r.lane_factor[a, b] = 0.0
        _take(t, net, pieces, r, waiting, _PASSING_BOTH, a, b, _some_flow(net, r))
    elif kind < _THINS_A_LANE + _OPENS_A_LANE + _EMPTIES_A_HUB and leg > 0:
        r.hub_toll[a] = t.least_penalty
        _take(t, net, pieces, r, waiting, _STOPPING, a, b, np.inf)
    for node in (a, b):
        if _chance(net) < _TAKES_NEIGHBOURS or not waiting.used[0]:
            _take(t, net, pieces, r, waiting, _AT_NODE, node, node, _some_flow(net, r))
    return a, b


@inlined
def _some_flow(net: WalkedNetwork, r: PathRouter) -> float:
    """From half of the smallest vehicle to a few of the largest."""
    least = r.smallest_vehicle / 2
    return least * (_MOST_NEARBY_FLOW / least) ** _chance(net)


@inner
def _flow_to_a_cheaper_mix(
    t: RouteTables, net: WalkedNetwork, pieces: Pieces, a: int, b: int
) -> float:
    """The least that must leave a lane for its vehicles to cost less. It is found by bisection."""
    load = pieces.load[a, b]
    low = 0.0
    high = load
    for _ in range(12):
        cost, capacity = vehicles_on(t, net, a, b, (low + high) / 2)
        if cost < net.lane_cost[a, b]:
            low = min(capacity, high)
        else:
            high = (low + high) / 2
    return load - low


@inlined
def _draw_new_lane(
    t: RouteTables, net: WalkedNetwork, pieces: Pieces, piece: int, leg: int
) -> tuple[int, int]:
    """One that cuts a piece's path short, or else that leads from it to a hub, or back."""
    path = pieces.nodes[piece]
    hops = pieces.hops[piece]
    a = path[leg]
    if hops > 1:
        first = below(net.random_state, hops - 1)
        last = first + 2 + below(net.random_state, hops - first - 1)
        if t.is_lane[path[first], path[last]]:
            return path[first], path[last]
    lanes = net.starts[a + 1] - net.starts[a]
    if not lanes:
        return a, path[leg + 1]
    hub = net.heads[net.starts[a] + below(net.random_state, lanes)]
    if t.is_lane[hub, path[hops]] and _chance(net) < 0.5:
        return hub, path[hops]
    return a, hub


@inner
def _take(
    t: RouteTables,
    net: WalkedNetwork,
    pieces: Pieces,
    r: PathRouter,
    waiting: Waiting,
    which: int,
    a: int,
    b: int,
    flow: float,
) -> None:
    """Take about so much `flow` off, from some of the pieces that are of the kind `which`."""
    listed = waiting.pieces
    count = _list_pieces(pieces, listed, which, a, b)
    # A piece that is emptied gives its row to another, so all are chosen before any is taken.
    first = r.logged[0]
    chosen = 0
    while flow > CRUMB and count and first + chosen < MOST_TAKEN:
        place = below(net.random_state, count)
        piece = listed[place]
        count -= 1
        listed[place] = listed[count]
        taken = pieces.flow[piece]
        if which == _ON_LANE and pieces.used[0] < pieces.most and flow < taken - 2 * t.slack:
            taken = flow if _chance(net) < 0.5 else taken
        for at in range(pieces.hops[piece] + 1):
            r.log_nodes[first + chosen, at] = pieces.nodes[piece, at]
        r.log_hops[first + chosen] = pieces.hops[piece]
        r.log_flow[first + chosen] = taken
        chosen += 1
        flow -= taken
    for entry in range(first, first + chosen):
        path = r.log_nodes[entry]
        hops = r.log_hops[entry]
        _add_waiting(waiting, path[0] * len(net.stops) + path[hops], r.log_flow[entry])
        change_and_log(t, net, pieces, r, path, hops, -r.log_flow[entry])


@inner
def _list_pieces(pieces: Pieces, listed: Ints, which: int, a: int, b: int) -> int:
    """Those of a kind, and their number. O(pieces)."""
    count = 0
    for piece in range(pieces.used[0]):
        path = pieces.nodes[np.uint64(piece)]
        hops = pieces.hops[np.uint64(piece)]
        at_a = at_b = -1
        for place in range(hops + 1):
            node = path[np.uint64(place)]
            at_a = place if node == a else at_a
            at_b = place if node == b else at_b
        if at_a < 0:
            continue
        if which == _ON_LANE:
            is_listed = at_b == at_a + 1
        elif which == _PASSING_BOTH:
            is_listed = at_b > at_a + 1
        else:
            is_listed = which == _AT_NODE or 0 < at_a < hops
        listed[count] = piece
        count += is_listed
    return count


@inlined
def _add_waiting(waiting: Waiting, demand: int, flow: float) -> None:
    place = 0
    while place < waiting.used[0] and waiting.demand[place] != demand:
        place += 1
    if place == waiting.used[0]:
        waiting.used[0] += 1
        waiting.demand[place] = demand
        waiting.flow[place] = 0.0
    waiting.flow[place] += flow


@inner
def _send_waiting_flow(
    t: RouteTables, net: WalkedNetwork, pieces: Pieces, r: PathRouter, waiting: Waiting
) -> None:
    """At random, or the largest first."""
    takes_largest = _chance(net) < _LARGEST_FIRST
    for count in range(waiting.used[0], 0, -1):
        place = below(net.random_state, count)
        for other in range(count if takes_largest else 0):
            place = other if waiting.flow[other] > waiting.flow[place] else place
        origin, destination = divmod(waiting.demand[place], len(net.stops))
        send(t, net, pieces, r, origin, destination, waiting.flow[place])
        waiting.demand[place] = waiting.demand[count - 1]
        waiting.flow[place] = waiting.flow[count - 1]

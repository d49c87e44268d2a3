"""A random walk over flows. Each move sends part of one piece another way, at soft costs.

A move takes a stretch of the piece's path, of one leg or more. In its place it puts the direct
lane, or the two lanes through one hub. All hubs are priced at once, in a loop that is vectorised.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubmeta.models.line_haul.flow_kernels import (
    CRUMB,
    NO_PIECE,
    Pieces,
    add_flow,
    below,
    part_load,
    piece_on_new_path,
    take_flow,
    uniform,
)
from hubmeta.models.line_haul.soft_kernels import (
    CLOSED,
    HANDLING,
    IN,
    LOAD,
    OUT,
    SoftCosts,
    Stage,
    cost_of_adding,
    cost_of_handling,
    cost_of_taking,
    note_hub,
    note_lane,
    reprice,
)
from hubmeta.support.arrays import Ints, Singles
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference

DRAWS = 4096
"""The length of the tables of random numbers."""

_DIRECT = -1  # in place of a hub
_NONE = -2

# The chances of the kinds of move
_ONE_LEG = 0.25
_WHOLE_PATH = 0.33
_EMPTIES_A_VEHICLE = 0.33
_FILLS_A_VEHICLE = 0.23
_JOINS_ANOTHER_PIECE = 0.15
_GOES_DIRECT = 0.2

# In temperatures
_PIECE_COST = 4.0  # without it the flow would crumble into pieces that are too small to matter
_NOISE = 0.15  # on the choice of a hub
_HOPELESS = 10.0

_ANY_ROOM = np.float32(9)  # more than any move needs
_RANK_RANGE = np.float32(1e3)  # costs are ranked as whole numbers, whose minimum is vectorised
_RANK_SCALE = np.float32(1e6)
_UNRANKED = np.int32(1e9)


class FlowWalker(NamedTuple):
    """What a walk needs besides its pieces and costs.

    Attributes:
        max_hops: n x n: the most legs that a path of each demand may get.
        state: 1: of the random generator. It is not 0.
        thresholds: DRAWS: exponential random numbers.
        noise: DRAWS + width: Gumbel random numbers.
        ranks: width: where the cost of each hub is put.
    """

    max_hops: Ints
    state: NDArray[np.uint64]
    thresholds: Singles
    noise: Singles
    ranks: NDArray[np.int32]


class Stretch(NamedTuple):
    """The legs of a `piece` from the place `first` on its path, `start`, to `last`, `end`."""

    piece: int
    first: int
    last: int
    start: int
    end: int


@in_place
def walk(
    all_costs: SoftCosts,
    all_pieces: Pieces,
    walker: FlowWalker,
    stage: Stage,
    moves_a_round: int,
    first: int,
    end: int,
) -> None:
    """Try the moves from `first` up to `end`, each O(n). A round first reprices all lanes."""
    costs = by_reference(all_costs)
    pieces = by_reference(all_pieces)
    own_walker = by_reference(walker)
    while first < end:
        done = first % moves_a_round
        if done == 0:
            reprice(costs, pieces, stage)
        count = min(end - first, moves_a_round - done)
        for _ in range(count):
            _try_move(costs, pieces, own_walker, stage)
        first += count


@inlined
def _try_move(costs: SoftCosts, pieces: Pieces, walker: FlowWalker, stage: Stage) -> None:
    stretch = _draw_stretch(pieces, walker)
    flow = _draw_flow(costs, pieces, walker, stage, stretch)
    # A move may be cut to the room in the last vehicle of its first new lane, its second, or both.
    first_limit = second_limit = _ANY_ROOM
    if uniform(walker.state) < _FILLS_A_VEHICLE:
        lanes = below(walker.state, 3)
        first_limit = _ANY_ROOM if lanes == 0 else np.float32(1)
        second_limit = _ANY_ROOM if lanes == 1 else np.float32(1)

    hub = _hub_of_other_piece(pieces, walker, stretch)
    if hub == _NONE and stretch.last - stretch.first > 1 and uniform(walker.state) < _GOES_DIRECT:
        hub = _DIRECT
    if hub == _NONE:
        hub = _best_hub(costs, pieces, walker, stage, stretch, flow, first_limit, second_limit)
    if hub == _NONE:
        return

    next_node = stretch.end if hub == _DIRECT else hub
    flow = min(flow, float(first_limit) - part_load(pieces.load[stretch.start, next_node]))
    if hub != _DIRECT:
        flow = min(flow, float(second_limit) - part_load(pieces.load[hub, stretch.end]))
        if stage.keeps_capacities:
            flow = min(flow, costs.capacity[hub] - pieces.handled[hub])
    if flow > CRUMB:
        _move_if_accepted(costs, pieces, walker, stage, stretch, hub, flow)


@inlined
def _draw_stretch(pieces: Pieces, walker: FlowWalker) -> Stretch:
    piece = below(walker.state, pieces.used[0])
    hops = pieces.hops[piece]
    path = pieces.nodes[piece]
    if hops == 1 or (
        hops < walker.max_hops[path[0], path[hops]] and uniform(walker.state) < _ONE_LEG
    ):
        first = below(walker.state, hops)
        last = first + 1
    elif hops == 2 or uniform(walker.state) < _WHOLE_PATH:
        first = 0
        last = hops
    else:
        first = below(walker.state, hops - 1)
        last = first + 2
    return Stretch(piece, first, last, path[first], path[last])


@inlined
def _draw_flow(
    costs: SoftCosts, pieces: Pieces, walker: FlowWalker, stage: Stage, stretch: Stretch
) -> float:
    """The whole piece up to one vehicle, or just what empties a vehicle or relieves a hub."""
    flow = min(pieces.flow[stretch.piece], 1.0)
    if uniform(walker.state) >= _EMPTIES_A_VEHICLE:
        return flow
    leg = stretch.first + below(walker.state, stretch.last - stretch.first)
    start = pieces.nodes[stretch.piece, leg]
    enough = part_load(pieces.load[start, pieces.nodes[stretch.piece, leg + 1]])
    overload = pieces.handled[start] - costs.capacity[start]
    if stage.overload_price > 0 and leg > stretch.first and overload > CRUMB:
        enough = overload
    return enough if 0 < enough < flow else flow


@inlined
def _hub_of_other_piece(pieces: Pieces, walker: FlowWalker, stretch: Stretch) -> int:
    """Now and then, the way of another piece of the same demand. Otherwise `_NONE`."""
    piece = stretch.piece
    hops = pieces.hops[piece]
    if stretch.last - stretch.first < hops or uniform(walker.state) >= _JOINS_ANOTHER_PIECE:
        return _NONE
    other = pieces.following[piece]
    if other == NO_PIECE:
        other = pieces.first[stretch.start, stretch.end]
    if other == piece or pieces.hops[other] > 2:
        return _NONE
    if pieces.hops[other] == 1:
        return _DIRECT
    hub = pieces.nodes[other, 1]
    for place in range(1, hops):
        if pieces.nodes[piece, place] == hub:
            return _NONE
    return hub


@inlined
def _cost_of_leaving(
    costs: SoftCosts, pieces: Pieces, stage: Stage, stretch: Stretch, flow: np.float32
) -> np.float32:
    change = np.float32(0)
    for leg in range(stretch.first, stretch.last):
        start = pieces.nodes[stretch.piece, leg]
        change += cost_of_taking(costs.lanes, start, pieces.nodes[stretch.piece, leg + 1], flow)
        if leg > stretch.first:
            change += cost_of_handling(costs.hubs, stage, start, -flow)
    return change


@inlined
def _cost_through(
    lanes: Singles, hubs: Singles, stage: Stage, stretch: Stretch, hub: int, flow: np.float32
) -> np.float32:
    change = cost_of_adding(lanes, OUT, stretch.start, hub, flow)
    change += cost_of_adding(lanes, IN, stretch.end, hub, flow)
    return change + cost_of_handling(hubs, stage, hub, flow)


@inlined
def _rank(cost: np.float32) -> np.int32:
    cost = cost if cost < _RANK_RANGE else _RANK_RANGE
    cost = cost if cost > -_RANK_RANGE else -_RANK_RANGE
    return np.int32(cost * _RANK_SCALE)


@inner
def _best_hub(
    costs: SoftCosts,
    pieces: Pieces,
    walker: FlowWalker,
    stage: Stage,
    stretch: Stretch,
    most_flow: float,
    first_limit: np.float32,
    second_limit: np.float32,
) -> int:
    """The cheapest hub to put in place of a stretch, give or take some noise, or `_NONE`. O(n)."""
    path = pieces.nodes[stretch.piece]
    hops = pieces.hops[stretch.piece]
    if walker.max_hops[path[0], path[hops]] < 2:
        return _NONE
    lanes = costs.lanes
    hubs = costs.hubs
    ranks = walker.ranks
    flow = np.float32(most_flow)
    noise = walker.noise[below(walker.state, DRAWS) :]
    loudness = np.float32(_NOISE * stage.temperature)
    if first_limit == second_limit == _ANY_ROOM:
        leaving = _cost_of_leaving(costs, pieces, stage, stretch, flow)
        for hub in range(len(ranks)):
            change = leaving + _cost_through(lanes, hubs, stage, stretch, hub, flow)
            ranks[hub] = _rank(change + loudness * noise[hub])
    else:
        # Each hub gets another flow. What that saves is estimated from the two outer legs.
        second = path[stretch.first + 1]
        last_but_one = path[stretch.last - 1]
        stops = np.float32(stretch.last - stretch.first - 1)
        has_two_legs = np.float32(stops > 0)
        saving = stops * cost_of_handling(hubs, stage, second, -flow) / flow
        for hub in range(len(ranks)):
            first_room = first_limit - lanes[OUT, stretch.start, LOAD, hub]
            second_room = second_limit - lanes[IN, stretch.end, LOAD, hub]
            room = first_room if first_room < second_room else second_room
            part = room if room < flow else flow
            change = _cost_through(lanes, hubs, stage, stretch, hub, part) + saving * part
            change += cost_of_taking(lanes, stretch.start, second, part)
            change += has_two_legs * cost_of_taking(lanes, last_but_one, stretch.end, part)
            ranks[hub] = _rank(change + loudness * noise[hub])
    for place in range(hops + 1):
        ranks[path[place]] = _UNRANKED
    least = _UNRANKED
    for hub in range(len(ranks)):
        least = min(least, ranks[hub])
    if least >= _rank(np.float32(_HOPELESS * stage.temperature)):
        return _NONE
    best = 0
    while ranks[best] != least:
        best += 1
    return best if hubs[HANDLING, best] < CLOSED / 2 else _NONE


@inner
def _move_if_accepted(
    costs: SoftCosts,
    pieces: Pieces,
    walker: FlowWalker,
    stage: Stage,
    stretch: Stretch,
    hub: int,
    flow: float,
) -> None:
    """Send so much `flow` through the `hub`, if Metropolis' rule accepts what that costs."""
    piece = stretch.piece
    change = _cost_of_leaving(costs, pieces, stage, stretch, np.float32(flow))
    if hub == _DIRECT:
        change += cost_of_adding(costs.lanes, OUT, stretch.start, stretch.end, np.float32(flow))
    else:
        change += _cost_through(costs.lanes, costs.hubs, stage, stretch, hub, np.float32(flow))
    allowed = stage.temperature * walker.thresholds[below(walker.state, DRAWS)]
    if flow == 1 and change < 0:  # what pays for one full vehicle pays for all that fit
        room = np.inf if hub == _DIRECT else costs.capacity[hub] - pieces.handled[hub]
        flow = max(1.0, np.floor(min(pieces.flow[piece], room)))
    if flow > pieces.flow[piece] - CRUMB:
        flow = pieces.flow[piece]
        allowed += _PIECE_COST * stage.temperature
    if change > allowed:
        return
    hops = _put_new_path(pieces, stretch, hub)
    if piece_on_new_path(pieces, hops) == NO_PIECE:
        allowed -= _PIECE_COST * stage.temperature
        if change > allowed or pieces.used[0] >= pieces.most:
            return

    add_flow(pieces, hops, flow)
    if hub == _DIRECT:
        note_lane(costs, pieces, stretch.start, stretch.end)
    else:
        note_lane(costs, pieces, stretch.start, hub)
        note_lane(costs, pieces, hub, stretch.end)
        note_hub(costs, pieces, stage, hub)
    old_path = pieces.path  # the piece's own row may be overwritten
    for place in range(stretch.first, stretch.last + 1):
        old_path[place] = pieces.nodes[piece, place]
    take_flow(pieces, piece, flow)
    for leg in range(stretch.first, stretch.last):
        note_lane(costs, pieces, old_path[leg], old_path[leg + 1])
        note_hub(costs, pieces, stage, old_path[leg])


@inlined
def _put_new_path(pieces: Pieces, stretch: Stretch, hub: int) -> int:
    """Write it to `pieces.path`, and return its number of legs."""
    hops = stretch.first
    for place in range(stretch.first + 1):
        pieces.path[place] = pieces.nodes[stretch.piece, place]
    if hub != _DIRECT:
        hops += 1
        pieces.path[hops] = hub
    for place in range(stretch.last, pieces.hops[stretch.piece] + 1):
        hops += 1
        pieces.path[hops] = pieces.nodes[stretch.piece, place]
    return hops

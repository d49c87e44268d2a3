"""Mending the flow of a design after its vehicles or its hubs have changed."""

import numpy as np

from hubmeta.models.common.carrier.fleet import OVERLOAD
from hubmeta.models.line_haul.flow_kernels import CRUMB, Pieces, add_flow, take_flow, vehicles_for
from hubmeta.models.line_haul.problem import LaneTables
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference

_ROUNDING = 1e-11  # the share by which a hub may be over its capacity


@in_place
def mend(
    tables: LaneTables, all_pieces: Pieces, vehicles: Ints, capacity: Floats, waiting: Floats
) -> None:
    """Take off the flow that does not fit, and send it where there is room. O(n^2 + n moved).

    Flow that finds no room goes direct, in vehicles that are added for it.

    Args:
        vehicles: n x n: those on each lane. It gains the ones that are added.
        capacity: n: the most that may stop at each node, which is 0 if that is no hub.
        waiting: n x n: the flow of each demand that has no path yet.
    """
    pieces = by_reference(all_pieces)
    # Flow that stops at hubs gives way first, as other paths may serve it just as well.
    for fewest_hops in (2, 1):
        for piece in range(pieces.used[0] - 1, -1, -1):
            hops = pieces.hops[piece]
            flow = _excess(pieces, piece, vehicles, capacity) if hops >= fewest_hops else 0.0
            if flow > 0:
                waiting[pieces.nodes[piece, 0], pieces.nodes[piece, hops]] += flow
                take_flow(pieces, piece, flow)
    for origin in range(len(waiting)):
        for destination in range(len(waiting)):
            flow = waiting[origin, destination]
            if flow > 0:
                _send(by_reference(tables), pieces, origin, destination, flow, vehicles, capacity)


@inlined
def _excess(pieces: Pieces, piece: int, vehicles: Ints, capacity: Floats) -> float:
    """How much of a piece must move: what is too much on its way, or what can now go direct."""
    hops = pieces.hops[piece]
    flow = pieces.flow[piece]
    excess = 0.0
    for leg in range(hops):
        start = pieces.nodes[piece, leg]
        end = pieces.nodes[piece, leg + 1]
        if vehicles_for(pieces.load[start, end]) > vehicles[start, end]:
            excess = max(excess, pieces.load[start, end] - vehicles[start, end])
        if leg > 0 and capacity[start] == 0:
            excess = flow
        if leg > 0 and pieces.handled[start] > capacity[start] * (1 + _ROUNDING):
            excess = max(excess, pieces.handled[start] - capacity[start])
    origin = pieces.nodes[piece, 0]
    destination = pieces.nodes[piece, hops]
    if hops > 1 and vehicles_for(pieces.load[origin, destination]) < vehicles[origin, destination]:
        excess = max(excess, vehicles[origin, destination] - pieces.load[origin, destination])
    return flow if excess > 0 and excess > flow - CRUMB else excess


@inner
def _send(
    tables: LaneTables,
    pieces: Pieces,
    origin: int,
    destination: int,
    flow: float,
    vehicles: Ints,
    capacity: Floats,
) -> None:
    """Fill the room on the direct lane, and then that through one hub after another."""
    load = pieces.load
    path = pieces.path
    path[0] = origin
    direct_room = max(0.0, vehicles[origin, destination] - load[origin, destination])
    may_stop = tables.max_hops[origin, destination] > 1
    while may_stop and flow > direct_room + OVERLOAD and pieces.used[0] < pieces.most:
        least_handling = np.inf
        moved = 0.0
        for hub in range(len(load)):
            first_room = vehicles[origin, hub] - load[origin, hub]
            second_room = vehicles[hub, destination] - load[hub, destination]
            room = min(first_room, second_room, capacity[hub] - pieces.handled[hub])
            is_end = hub in (origin, destination)
            if room > OVERLOAD and not is_end and tables.handling[hub] < least_handling:
                least_handling = tables.handling[hub]
                moved = min(room, flow - direct_room)
                path[1] = hub
        if moved == 0:
            break
        path[2] = destination
        add_flow(pieces, 2, moved)
        flow -= moved
    if flow > 0:
        path[1] = destination
        add_flow(pieces, 1, flow)
        needed = vehicles_for(load[origin, destination])
        vehicles[origin, destination] = max(vehicles[origin, destination], needed)

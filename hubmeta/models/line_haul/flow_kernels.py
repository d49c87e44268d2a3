"""The flow of a design as kernels edit it: pieces of demands, each on one path."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubmeta.models.common.carrier.fleet import OVERLOAD
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference

NO_PIECE = -1
CRUMB = 1e-9
"""Less flow than this is left over from rounding. It is never split off."""
_FULL = 0.9 * OVERLOAD  # a lane that is no more than this from whole vehicles has them full


class Pieces(NamedTuple):
    """The first `used[0]` rows are in use. The unit of flow is a full vehicle.

    Attributes:
        nodes: pieces x nodes: the path of each piece.
        hops: pieces: the number of legs of that path.
        flow: pieces.
        first: n x n: a piece of each demand, or `NO_PIECE`.
        following: pieces: the next piece of the same demand, or `NO_PIECE`.
        used: 1.
        most: The number of pieces at which splitting stops. The other rows are for direct paths.
        load: n x n: the flow on each lane.
        handled: n: the flow that stops at each node.
        path: nodes: where a kernel puts a new path together.
    """

    nodes: Ints
    hops: Ints
    flow: Floats
    first: Ints
    following: Ints
    used: Ints
    most: int
    load: Floats
    handled: Floats
    path: Ints


@inlined
def uniform(random_state: NDArray[np.uint64]) -> float:
    """From 0 to below 1, by Marsaglia's xorshift. The state is one number, which is not 0."""
    state = random_state[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    random_state[0] = state
    return np.int64(state >> np.uint64(11)) * 2.0**-53


@inlined
def below(random_state: NDArray[np.uint64], count: int) -> int:
    return int(uniform(random_state) * count)


@inlined
def part_load(load: float) -> float:
    """What is in the last vehicle of a lane, or 0 if all its vehicles are full."""
    part = load - np.floor(load + _FULL)
    return part if part > _FULL else 0.0


@inlined
def vehicles_for(load: float) -> int:
    return math.ceil(load - _FULL)


@inlined
def piece_on_new_path(pieces: Pieces, hops: int) -> int:
    """The piece whose path is `pieces.path`, of the length `hops`, or `NO_PIECE`."""
    path = pieces.path
    piece = pieces.first[path[0], path[hops]]
    while piece != NO_PIECE:
        if pieces.hops[piece] == hops:
            place = 1
            while place < hops and pieces.nodes[piece, place] == path[place]:
                place += 1
            if place == hops:
                return piece
        piece = pieces.following[piece]
    return NO_PIECE


@inner
def add_flow(pieces: Pieces, hops: int, flow: float) -> None:
    """Send more flow along `pieces.path`, whose length is `hops`."""
    path = pieces.path
    piece = piece_on_new_path(pieces, hops)
    if piece == NO_PIECE:
        piece = pieces.used[0]
        pieces.used[0] += 1
        for place in range(hops + 1):
            pieces.nodes[piece, place] = path[place]
        pieces.hops[piece] = hops
        pieces.flow[piece] = 0.0
        pieces.following[piece] = pieces.first[path[0], path[hops]]
        pieces.first[path[0], path[hops]] = piece
    _carry(pieces, piece, flow)


@inner
def take_flow(pieces: Pieces, piece: int, flow: float) -> None:
    """Take flow off a piece. If none is left, the last piece takes its row."""
    _carry(pieces, piece, -flow)
    if pieces.flow[piece] > 0:
        return
    _redirect(pieces, piece, pieces.following[piece])
    pieces.used[0] -= 1
    last = pieces.used[0]
    if last != piece:
        _redirect(pieces, last, piece)
        for place in range(pieces.hops[last] + 1):
            pieces.nodes[piece, place] = pieces.nodes[last, place]
        pieces.hops[piece] = pieces.hops[last]
        pieces.flow[piece] = pieces.flow[last]
        pieces.following[piece] = pieces.following[last]


@inlined
def _carry(pieces: Pieces, piece: int, flow: float) -> None:
    pieces.flow[piece] += flow
    for leg in range(pieces.hops[piece]):
        start = pieces.nodes[piece, leg]
        pieces.load[start, pieces.nodes[piece, leg + 1]] += flow
        if leg > 0:
            pieces.handled[start] += flow


@inlined
def _redirect(pieces: Pieces, piece: int, successor: int) -> None:
    """In the list of its demand, let what points to `piece` point to the `successor`."""
    origin = pieces.nodes[piece, 0]
    destination = pieces.nodes[piece, pieces.hops[piece]]
    before = pieces.first[origin, destination]
    if before == piece:
        pieces.first[origin, destination] = successor
        return
    while pieces.following[before] != piece:
        before = pieces.following[before]
    pieces.following[before] = successor


@in_place
def add_paths(all_pieces: Pieces, nodes: Ints, hops: Ints, flow: Floats) -> None:
    """Send some flow along each of some paths. O(paths).

    Args:
        nodes: paths x nodes.
        hops, flow: One for each path.
    """
    pieces = by_reference(all_pieces)
    for row in range(len(flow)):
        for place in range(hops[row] + 1):
            pieces.path[place] = nodes[row, place]
        add_flow(pieces, hops[row], flow[row])

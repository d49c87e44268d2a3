"""Soft costs of lanes and hubs, over which single moves can get from one design to another.

The true cost of a lane is a staircase. A good design has nearly all its vehicles full, and so
almost any one move opens a vehicle. The soft cost of a lane's last vehicle is the lesser of

    slope x load,                    so that a lane may be a little over, and
    price - credit x (1 - load),     so that empty room is not all wasted.

With a steep slope and no credit, that is the true cost. A hub's capacity is priced as in an
augmented Lagrangian. Costs are in units of a typical vehicle's price, in single precision.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.line_haul.flow_kernels import Pieces, part_load
from hubmeta.support.arrays import Floats, Singles
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference

# The two copies of `SoftCosts.lanes`, the rows of each, and the rows of `SoftCosts.hubs`
OUT, IN = range(2)
LOAD, PRICE, SLOPE, CREDIT = range(4)
HANDLING, PRESSURE, ROOM = range(3)

CLOSED = 1e12
"""The cost of handling at a node that is no hub."""

_ZERO = np.float32(0)
_ONE = np.float32(1)
_EMPTY = np.float32(2e-7)  # a smaller load is the rounding of single precision
_SHARED_BARRIER = 0.62  # so much of the barrier is the same on all lanes; the rest is by price
_SCARCITY_BARRIER = 0.6
_SCARCITY_SLOPE = 0.5
_FORGETTING = 0.012  # the share of a lane's two weights that is lost in each round
_OVER_WEIGHT = 60.0  # what a weight tends to on a lane that is always over
_EMPTY_WEIGHT = 8.0  # and on one that always has much room
_MUCH_ROOM = 0.25
_TOLL_STEP = 0.08


class Stage(NamedTuple):
    """How soft the costs are at one point of a cooling.

    Attributes:
        temperature: A move that costs so much more is taken with the chance 1/e.
        barrier: How much steeper than its price the slope of a lane is.
        credit_share: The share of the worth of empty room that a lane gets back.
        uncredited: So much of that worth is never given back. Short lanes then have true costs.
        learning: From 0 to 1: how much the lanes' weights grow, and idle hubs are kept idle.
        stiffness: How fast the price of a hub's capacity rises with its flow.
        overload_price: Of a unit over a hub's capacity. Above 0 it replaces the `stiffness`.
        toll_share: The share of the hubs' tolls that is charged beside an `overload_price`.
        keeps_capacities: Whether no move may take a hub over its capacity.
        opening_share: So much of a hub's cost is shared out over the flow that it has.
        opening_flow: The whole cost is also charged to about so much of its first flow.
    """

    temperature: float
    barrier: float
    credit_share: float
    uncredited: float
    learning: float
    stiffness: float
    overload_price: float
    toll_share: float
    keeps_capacities: bool
    opening_share: float
    opening_flow: float


class SoftCosts(NamedTuple):
    """What moves are priced by. `width` is n, rounded up so that loops over hubs are vectorised.

    Attributes:
        lanes: 2 x n x 4 x width: [OUT, a, :, b] and [IN, b, :, a] both describe the lane a to b.
        hubs: 3 x width.
        price: n x n: of a vehicle.
        worth: n x n: of a unit of empty room, by the prices of the lower bound.
        over_weight: n x n: grows while a lane is over, and makes its slope steeper.
        empty_weight: n x n: grows while a lane has room, and cuts its credit.
        handling: n: the cost of a unit at each hub, or `CLOSED`.
        opening: n: the hub cost that is saved if no flow stops at a node.
        capacity: n.
        toll: n: the price of a unit of each hub's capacity.
        scarcity: The mean toll at the start.
    """

    lanes: Singles
    hubs: Singles
    price: Floats
    worth: Floats
    over_weight: Floats
    empty_weight: Floats
    handling: Floats
    opening: Floats
    capacity: Floats
    toll: Floats
    scarcity: float


@inlined
def _credited(lanes: Singles, side: int, node: int, other: int, load: np.float32) -> np.float32:
    """The price of a lane's last vehicle, less the credit for its room."""
    return lanes[side, node, PRICE, other] - lanes[side, node, CREDIT, other] * (_ONE - load)


@inlined
def _last_vehicle(lanes: Singles, side: int, node: int, other: int, load: np.float32) -> np.float32:
    on_slope = load * lanes[side, node, SLOPE, other]
    credited = _credited(lanes, side, node, other, load)
    return on_slope if on_slope < credited else credited


@inlined
def cost_of_adding(
    lanes: Singles, side: int, node: int, other: int, flow: np.float32
) -> np.float32:
    """Of at most one vehicle's `flow`, on the lane that goes OUT of or IN to `node`."""
    before = lanes[side, node, LOAD, other]
    filled = _ONE if before + flow > _ONE else _ZERO
    after = before + flow - filled
    change = _last_vehicle(lanes, side, node, other, after)
    change -= _last_vehicle(lanes, side, node, other, before)
    return change + filled * lanes[side, node, PRICE, other]


@inlined
def cost_of_taking(lanes: Singles, start: int, end: int, flow: np.float32) -> np.float32:
    """Of at most one vehicle's `flow`, off the lane from `start` to `end`."""
    before = lanes[OUT, start, LOAD, end]
    opened = _ONE if before < flow else _ZERO
    after = before - flow + opened
    after = after if after > _EMPTY else _ZERO
    change = _last_vehicle(lanes, OUT, start, end, after)
    change -= _last_vehicle(lanes, OUT, start, end, before)
    return change - opened * lanes[OUT, start, PRICE, end]


@inlined
def _above_zero(value: np.float32) -> np.float32:
    return value if value > _ZERO else _ZERO


@inlined
def cost_of_handling(hubs: Singles, stage: Stage, hub: int, flow: np.float32) -> np.float32:
    """Of so much more `flow` at a hub. It may be negative."""
    before = _above_zero(hubs[PRESSURE, hub])
    after = _above_zero(hubs[PRESSURE, hub] + np.float32(stage.stiffness) * flow)
    tolls = (after - before) * (after + before) * np.float32(0.5 / stage.stiffness)
    overload = _above_zero(flow - hubs[ROOM, hub]) - _above_zero(-hubs[ROOM, hub])
    return hubs[HANDLING, hub] * flow + tolls + np.float32(stage.overload_price) * overload


@inlined
def note_lane(costs: SoftCosts, pieces: Pieces, start: int, end: int) -> None:
    """Take in a lane's new load."""
    _set(costs.lanes, start, end, LOAD, part_load(pieces.load[start, end]))


@inlined
def note_hub(costs: SoftCosts, pieces: Pieces, stage: Stage, hub: int) -> None:
    """Take in a hub's new flow."""
    room = costs.capacity[hub] - pieces.handled[hub]
    costs.hubs[ROOM, hub] = room
    is_priced = stage.overload_price == 0
    costs.hubs[PRESSURE, hub] = costs.toll[hub] - stage.stiffness * room if is_priced else -CLOSED


@inlined
def _set(lanes: Singles, start: int, end: int, row: int, value: float) -> None:
    lanes[OUT, start, row, end] = value
    lanes[IN, end, row, start] = value


@inner
def reprice(costs: SoftCosts, pieces: Pieces, stage: Stage) -> None:
    """Update the weights and the tolls, and work out all soft costs afresh. O(n^2)."""
    n = len(costs.price)
    for hub in range(n):
        _reprice_hub(costs, pieces, stage, hub)
    for start in range(n):
        for end in range(n):
            _reprice_lane(costs, stage, start, end)


@inlined
def _reprice_hub(costs: SoftCosts, pieces: Pieces, stage: Stage, hub: int) -> None:
    handling = costs.handling[hub]
    if stage.overload_price == 0:
        excess = pieces.handled[hub] - costs.capacity[hub]
        costs.toll[hub] = max(0.0, costs.toll[hub] + _TOLL_STEP * stage.stiffness * excess)
    else:
        handling += stage.toll_share * costs.toll[hub]
    if costs.opening[hub] > 0:  # both parts drive the flow out of quiet hubs
        handled = max(0.0, pieces.handled[hub])
        shared = stage.opening_share / (handled + 1)
        at_first = np.exp(-handled / stage.opening_flow) / stage.opening_flow
        handling += costs.opening[hub] * (shared + stage.learning * at_first)
    costs.hubs[HANDLING, hub] = min(handling, CLOSED)
    note_hub(costs, pieces, stage, hub)


@inlined
def _reprice_lane(costs: SoftCosts, stage: Stage, start: int, end: int) -> None:
    lanes = costs.lanes
    price = costs.price[start, end]
    load = lanes[OUT, start, LOAD, end]
    over = costs.over_weight[start, end]
    empty = costs.empty_weight[start, end]
    is_over = load * lanes[OUT, start, SLOPE, end] < _credited(lanes, OUT, start, end, load)
    growth = _FORGETTING * stage.learning if load > 0 else 0.0
    over = over * (1 - _FORGETTING) + (growth * _OVER_WEIGHT if is_over else 0.0)
    room = 0.0 if is_over else min(1.0, (1 - load) / _MUCH_ROOM)
    empty = empty * (1 - _FORGETTING) + growth * _EMPTY_WEIGHT * room
    costs.over_weight[start, end] = over if over > _EMPTY else 0.0
    costs.empty_weight[start, end] = empty if empty > _EMPTY else 0.0

    size = (1 - _SHARED_BARRIER) * price + _SHARED_BARRIER + _SCARCITY_BARRIER * costs.scarcity
    slope = price + _SCARCITY_SLOPE * costs.scarcity + stage.barrier * size * (1 + over)
    credit = max(0.0, costs.worth[start, end] - stage.uncredited * (1 + empty))
    _set(lanes, start, end, SLOPE, slope)
    _set(lanes, start, end, CREDIT, stage.credit_share * credit)


@in_place
def note_lanes(all_costs: SoftCosts, all_pieces: Pieces) -> None:
    """Take in the price and the load of every lane. O(n^2)."""
    costs = by_reference(all_costs)
    pieces = by_reference(all_pieces)
    for start in range(len(costs.price)):
        for end in range(len(costs.price)):
            _set(costs.lanes, start, end, PRICE, costs.price[start, end])
            note_lane(costs, pieces, start, end)

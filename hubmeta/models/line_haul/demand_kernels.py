"""A Lagrangian relaxation of `line-haul` in which each demand pays for the lanes and hubs it needs.

Beside the room on lanes and at hubs, it prices three rules for each demand: its first lane must
have a vehicle, so must its last, and its first and its last hub must be open. Each demand then
takes its cheapest path. A lane runs a vehicle, and a hub opens, if their demands pay for that.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, inlined
from hubmeta.support.references import by_reference

DIRECT = -1
"""In place of the first hub of a demand that has none."""


class DemandTables(NamedTuple):
    """The unit of flow is the load of one of the largest vehicles. There are m sites.

    Attributes:
        origin, destination, flow, max_hops: By demand.
        sites: m: the nodes at which flow may stop.
        slack: The flow that needs no vehicle.
    """

    origin: Ints
    destination: Ints
    flow: Floats
    max_hops: Ints
    sites: Ints
    slack: float


class DemandMultipliers(NamedTuple):
    """Prices, or else a direction in which to move them. All are for a unit of flow.

    Attributes:
        first_lane, last_lane: Demands x m: for its lane to each site, and for that from each.
        hub: Demands x m: for each site as its first or its last hub.
        own_lane: By demand: for going direct.
        room: n x n: on each lane.
        capacity: m: at each site.
    """

    first_lane: Floats
    last_lane: Floats
    hub: Floats
    own_lane: Floats
    room: Floats
    capacity: Floats


class DemandChoices(NamedTuple):
    """What the demands do at some prices.

    Attributes:
        first, last: By demand: the places of its first and its last hub among the sites.
        lane_income: n x n: what the demands would pay each lane for running a vehicle.
        hub_income: m: and each site for being open.
        onward: m: where one demand's prices from each site to its destination are put.
    """

    first: Ints
    last: Ints
    lane_income: Floats
    hub_income: Floats
    onward: Floats


@in_place
def choose_paths(
    tables: DemandTables,
    multipliers: DemandMultipliers,
    lane_price: Floats,
    between: Floats,
    all_choices: DemandChoices,
    demands: Ints,
) -> float:
    """Fill in the choices of some `demands`, and return what they pay. O(m^2) each.

    Args:
        lane_price: n x n: for a unit, with its room. It is infinite where there is no lane.
        between: m x m: for a unit from its first hub to its last, with the stops at both.
    """
    t = by_reference(tables)
    prices = by_reference(multipliers)
    choices = by_reference(all_choices)
    paid = 0.0
    for demand in demands:
        paid += t.flow[demand] * _choose_path(t, prices, lane_price, between, choices, demand)
        paid -= _note_income(t, prices, choices, demand)
    return paid


@inlined
def _choose_path(
    t: DemandTables,
    prices: DemandMultipliers,
    lane_price: Floats,
    between: Floats,
    choices: DemandChoices,
    demand: int,
) -> float:
    origin = t.origin[demand]
    destination = t.destination[demand]
    least = lane_price[origin, destination] + prices.own_lane[demand]
    choices.first[demand] = choices.last[demand] = DIRECT
    onward = choices.onward
    hub = prices.hub[demand]
    least_onward = np.inf
    for k, site in enumerate(t.sites):
        price = lane_price[site, destination] + prices.last_lane[demand, k]
        onward[k] = np.inf if site == origin else price + hub[k]
        least_onward = min(least_onward, onward[k])
    for k, site in enumerate(t.sites if t.max_hops[demand] > 1 else t.sites[:0]):
        there = lane_price[origin, site] + prices.first_lane[demand, k]
        if site == destination or there + least_onward >= least:
            continue
        if there + between[k, k] + onward[k] < least:
            least = there + between[k, k] + onward[k]
            choices.first[demand] = choices.last[demand] = k
        there += hub[k]
        if t.max_hops[demand] > 2 and there + least_onward < least:
            for last in range(len(onward)):
                if there + between[k, last] + onward[last] < least:
                    least = there + between[k, last] + onward[last]
                    choices.first[demand] = k
                    choices.last[demand] = last
    return least


@inlined
def _note_income(
    t: DemandTables, prices: DemandMultipliers, choices: DemandChoices, demand: int
) -> float:
    """Returns what the demand gets back, as a little of it may use a lane with no vehicle."""
    origin = t.origin[demand]
    destination = t.destination[demand]
    flow = t.flow[demand]
    for_lanes = prices.own_lane[demand]
    choices.lane_income[origin, destination] += flow * for_lanes
    for k, site in enumerate(t.sites):
        choices.lane_income[origin, site] += flow * prices.first_lane[demand, k]
        choices.lane_income[site, destination] += flow * prices.last_lane[demand, k]
        choices.hub_income[k] += flow * prices.hub[demand, k]
        for_lanes += prices.first_lane[demand, k] + prices.last_lane[demand, k]
    return min(flow, t.slack) * for_lanes


@in_place
def average_subgradient(
    tables: DemandTables,
    all_choices: DemandChoices,
    is_run: Bools,
    is_open: Bools,
    direction: DemandMultipliers,
    weight: float,
) -> None:
    """Move the demands' own part of a `direction` towards the subgradient. O(demands x m).

    Args:
        is_run: n x n: the lanes that have a vehicle.
        is_open: m.
        weight: That of the subgradient.
    """
    t = by_reference(tables)
    choices = by_reference(all_choices)
    mean = by_reference(direction)
    for demand in range(len(t.flow)):
        origin = t.origin[demand]
        destination = t.destination[demand]
        first = choices.first[demand]
        last = choices.last[demand]
        excess = int(first == DIRECT) - is_run[origin, destination]
        mean.own_lane[demand] += weight * (excess - mean.own_lane[demand])
        for k, site in enumerate(t.sites):
            excess = int(k == first) - is_run[origin, site]
            mean.first_lane[demand, k] += weight * (excess - mean.first_lane[demand, k])
            excess = int(k == last) - is_run[site, destination]
            mean.last_lane[demand, k] += weight * (excess - mean.last_lane[demand, k])
            excess = int(k in (first, last)) - is_open[k]
            mean.hub[demand, k] += weight * (excess - mean.hub[demand, k])


@in_place
def squared_length(centre: Floats, direction: Floats, weight: Floats) -> float:
    """Of a `direction`, without the prices that it would take below 0. All three are flat."""
    total = 0.0
    for at in range(len(centre)):
        moves = centre[at] > 0 or direction[at] > 0
        total += weight[at] * direction[at] * direction[at] if moves else 0.0
    return total


@in_place
def step_from(centre: Floats, direction: Floats, step: float, prices: Floats) -> None:
    """Fill in the `prices`, which are never below 0. All three arrays are flat."""
    for at in range(len(centre)):
        price = centre[at] + step * direction[at]
        prices[at] = price if price > 0 else 0.0

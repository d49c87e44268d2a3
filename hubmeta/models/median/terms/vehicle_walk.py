"""An iterated local search on a complete network whose links pay for whole vehicles.

Such costs are rugged, and the best designs take thousands of descents to find. So this search calls
no term: it works on a formula that was fitted to the terms, and is about ten times as fast for
that. Whatever it finds is then costed and improved by the terms themselves.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hubmeta.models.common.channels import ACCESS, INBOUND, OUTBOUND
from hubmeta.models.common.cluster_kernels import move, move_all
from hubmeta.models.median.search.single_kernels import TransportTables
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inlined, inner, kernel

DISTANCE_FACTORS = 0.5, 6.0
"""A cluster is resized by scaling its distances, by a factor between these."""

_SWAP_CHANCE = 0.6  # of a change; the others resize a cluster or reallocate a node, half each
_RAMP_CHANCE = 0.5  # that a descent starts on ramps
_FIRST_RAMPS = 0.08, 0.6  # as shares of a vehicle
_NO_RAMP = 1e-7  # a ramp this narrow is as good as a step
_LEAST_GAIN = 1e-7  # of the cost
_MOST_ROUNDS = 50  # of one descent


class VehicleCosts(NamedTuple):
    """For each unit of distance, a link pays by the vehicle and by the unit of flow."""

    vehicles_a_unit: float
    per_vehicle: float
    per_unit: float


class Walker(NamedTuple):
    """A design's arrays, and its links by slot: first those out of it, and then those into it."""

    hubs: Ints
    slot: Ints
    sums: Floats
    flow: Floats  # p x 2p, in units
    distance: Floats  # p x 2p
    spare: Floats  # 2p


@kernel
def walk(
    t: TransportTables,
    costs: VehicleCosts,
    movable: Bools,
    forced: Bools,
    walker: Walker,
    steps: int,
    temperature: float,
    rng: Generator,
) -> None:
    """Walk for `steps`, each a change and a descent, and end at the best design of the walk.

    If nothing beats the start, it ends at the best design of the walk's later part.

    Args:
        t: Its rows have the cost of each spoke, and the flows in units. `hub_cost` is the true one.
        movable: n: the nodes that may become hubs.
        forced: n: the nodes that must stay hubs.
        temperature: As a share of the cost.
    """
    hubs = walker.hubs
    slot = walker.slot
    first = _descend(t, costs, movable, forced, walker, _NO_RAMP)
    kept_hubs = hubs.copy()
    kept_slot = slot.copy()
    best_hubs = hubs.copy()
    best_slot = slot.copy()
    current = first
    least = np.inf
    for step in range(steps):
        for _ in range(1 + (rng.random() < 0.5)):
            _change(t, movable, forced, walker, rng)
        ramp = _between(_FIRST_RAMPS, rng.random())
        ramp_widths = ramp, ramp / 3, _NO_RAMP
        starts_on_ramps = rng.random() < _RAMP_CHANCE
        for width in ramp_widths:
            if starts_on_ramps or width == _NO_RAMP:
                cost = _descend(t, costs, movable, forced, walker, width)
        if cost < least and (cost < first * (1 - _LEAST_GAIN) or 3 * step >= steps):
            least = cost
            _copy(hubs, best_hubs)
            _copy(slot, best_slot)
        if cost < current * (1 - temperature * np.log(1 - rng.random())):
            current = cost
            _copy(hubs, kept_hubs)
            _copy(slot, kept_slot)
        else:
            _copy(kept_hubs, hubs)
            move_all(t.rows, slot, walker.sums, kept_slot)
    _copy(best_hubs, hubs)
    move_all(t.rows, slot, walker.sums, best_slot)


@inner
def _copy(source: Ints, target: Ints) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@inner
def _between(ends: tuple[float, float], share: float) -> float:
    """On a log scale."""
    return ends[0] * (ends[1] / ends[0]) ** share


@allocating
def _change(
    t: TransportTables, movable: Bools, forced: Bools, walker: Walker, rng: Generator
) -> None:
    """Swap a hub for a site near it, resize a busy cluster, or reallocate a node."""
    hubs = walker.hubs
    n = len(walker.slot)
    k = int(rng.random() * len(hubs))
    kind = rng.random()
    node = -1
    for _ in range(int(_between((1.0, n / 2), rng.random()))):  # the nearest of these draws
        other = int(rng.random() * n)
        is_nearer = node < 0 or t.distance[hubs[k], other] < t.distance[hubs[k], node]
        if is_nearer and hubs[walker.slot[other]] != other:
            node = other
    if node < 0:
        return
    if kind < _SWAP_CHANCE:
        if movable[node] and not forced[hubs[k]]:
            hubs[k] = node
            move(t.rows, walker.slot, walker.sums, node, k)
            _draw_border(t, walker, k, 1.0)
    elif kind < (1 + _SWAP_CHANCE) / 2:
        rival = walker.slot[int(rng.random() * n)]
        busier = k if t.weight[hubs[k]] > t.weight[hubs[rival]] else rival
        _draw_border(t, walker, busier, _between(DISTANCE_FACTORS, rng.random()))
    else:
        move(t.rows, walker.slot, walker.sums, node, k)


@inner
def _draw_border(t: TransportTables, walker: Walker, k: int, factor: float) -> None:
    """Give cluster k the nodes that are nearest to it, if it is `factor` times as far. O(n p)."""
    hubs = walker.hubs
    for node in range(len(walker.slot)):
        nearest = k
        least = factor * t.distance[node, hubs[k]]
        for m in range(len(hubs)):
            if m != k and t.distance[node, hubs[m]] < least:
                nearest = m
                least = t.distance[node, hubs[m]]
        if k in (nearest, walker.slot[node]) and hubs[walker.slot[node]] != node:
            move(t.rows, walker.slot, walker.sums, node, nearest)


@inlined
def _price(costs: VehicleCosts, units: float, steepness: float) -> float:
    """What a link pays for a unit of distance. Its last vehicle is paid over a ramp."""
    loads = units * costs.vehicles_a_unit
    full = np.floor(loads)
    last = (loads - full) * steepness
    return costs.per_vehicle * (full + (last if last < 1 else 1.0)) + costs.per_unit * units


@inner
def _descend(
    t: TransportTables,
    costs: VehicleCosts,
    movable: Bools,
    forced: Bools,
    walker: Walker,
    ramp: float,
) -> float:
    """Reallocate and relocate until neither helps, and return the cost. O(n p) a round."""
    hubs = walker.hubs
    p = len(hubs)
    for m in range(p):
        units = walker.spare
        for k in range(p):
            units[k] = 0.0
        to_cluster = walker.sums[m, INBOUND]
        for node, k in enumerate(walker.slot):
            units[np.uint64(k)] += to_cluster[node]
        for k in range(p):
            walker.flow[k, m] = walker.flow[m, p + k] = units[k]
        _set_distances(t, walker, m)
    for _ in range(_MOST_ROUNDS):
        has_reallocated = _reallocate_nodes(t, costs, walker, 1 / ramp)
        if not (_relocate_hubs(t, costs, movable, forced, walker, 1 / ramp) or has_reallocated):
            break
    cost = 0.0
    for k in range(p):
        cost += t.hub_cost[hubs[k]] + walker.sums[k, ACCESS, hubs[k]]
        for m in range(p):
            cost += walker.distance[k, m] * _price(costs, walker.flow[k, m], 1 / ramp)
    return cost


@inlined
def _set_distances(t: TransportTables, walker: Walker, k: int) -> None:
    p = len(walker.hubs)
    for m in range(p):
        walker.distance[k, m] = walker.distance[m, p + k] = t.distance[
            walker.hubs[k], walker.hubs[m]
        ]
        walker.distance[m, k] = walker.distance[k, p + m] = t.distance[
            walker.hubs[m], walker.hubs[k]
        ]


@inlined
def _add_flows(flow: Floats, own: Floats, k: int, sign: float) -> None:
    """Add a node's `own` flows to the links of slot k. Its link to itself has no length."""
    p = len(flow)
    for m in range(p):
        flow[k, m] += sign * own[m]
        flow[m, p + k] += sign * own[m]
        flow[k, p + m] += sign * own[p + m]
        flow[m, k] += sign * own[p + m]


@inner
def _reallocate_nodes(
    t: TransportTables, costs: VehicleCosts, walker: Walker, steepness: float
) -> bool:
    hubs = walker.hubs
    own = walker.spare
    p = len(hubs)
    moved = False
    for node in range(len(walker.slot)):
        current = walker.slot[node]
        if hubs[current] == node:
            continue
        for m in range(p):
            own[m] = walker.sums[m, INBOUND, node]
            own[p + m] = walker.sums[m, OUTBOUND, node]
        flow = walker.flow[current]
        distance = walker.distance[current]
        least = t.rows[node, ACCESS, hubs[current]] - t.least_gain
        for at in range(len(own)):
            saved = _price(costs, flow[at], steepness) - _price(
                costs, flow[at] - own[at], steepness
            )
            least += distance[at] * saved
        best = current
        is_taken_out = False
        for k in range(p):
            cost = t.rows[node, ACCESS, np.uint64(hubs[k])]
            if cost < least and k != current:
                if not is_taken_out:
                    _add_flows(walker.flow, own, current, -1.0)
                    is_taken_out = True
                flow = walker.flow[k]
                distance = walker.distance[k]
                for at in range(len(own)):
                    before = _price(costs, flow[at], steepness)
                    cost += distance[at] * (_price(costs, flow[at] + own[at], steepness) - before)
                if cost < least:
                    best = k
                    least = cost
        if is_taken_out:
            _add_flows(walker.flow, own, best, 1.0)
        if best != current:
            move(t.rows, walker.slot, walker.sums, node, best)
            moved = True
    return moved


@inner
def _relocate_hubs(
    t: TransportTables,
    costs: VehicleCosts,
    movable: Bools,
    forced: Bools,
    walker: Walker,
    steepness: float,
) -> bool:
    hubs = walker.hubs
    price = walker.spare
    p = len(hubs)
    moved = False
    for k in range(p):
        hub = hubs[k]
        if forced[hub]:
            continue
        least = t.hub_cost[hub] + walker.sums[k, ACCESS, hub] - t.least_gain
        for at in range(2 * p):
            price[at] = _price(costs, walker.flow[k, at], steepness)
            least += price[at] * walker.distance[k, at]
        price[k] = price[p + k] = 0.0
        for site in range(len(walker.slot)):
            if walker.slot[site] == k and site != hub and movable[site]:
                cost = t.hub_cost[site] + walker.sums[k, ACCESS, site]
                for m in range(p):
                    cost += price[m] * t.distance[site, hubs[m]]
                    cost += price[p + m] * t.distance[hubs[m], site]
                if cost < least:
                    hubs[k] = site
                    least = cost
        if hubs[k] != hub:
            _set_distances(t, walker, k)
            moved = True
    return moved

"""The cost of a set of hubs without its linear program, by relaxing the capacities.

Each leg and each hub has a multiplier, and each trip takes its cheapest hub at those prices. What
all trips then pay, less the multipliers times the capacities, is a lower bound on the cost.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel

_FIRST_STEP, _LAST_STEP = 0.03, 0.0007  # of a usual distance, for an overload of 100%
_LEAST_GAIN = 1e-6  # with no more for a third of the steps, the multipliers have settled
_MOMENTUM = 0.75
_GROWTH, _LARGEST_GAIN = 1.2, 30.0  # of a multiplier's own gain, while its direction holds


class Tables(NamedTuple):
    flow: Floats
    distance: Floats
    arc_capacity: Floats
    capacity: Floats
    hub_cost: Floats
    usual: float  # distance
    dearest: float  # what a trip pays that has no hub left


class Multipliers(NamedTuple):
    """By slot and node. A leg between two hubs counts as a first leg only."""

    first: Floats
    second: Floats
    hub: Floats  # by slot, with one column


@kernel
def zeros(n: int, p: int) -> Multipliers:
    return Multipliers(np.zeros((p, n)), np.zeros((p, n)), np.zeros((p, 1)))


@inner
def price_legs(t: Tables, hubs: Ints, u: Multipliers, first: Floats, second: Floats) -> None:
    for k, hub in enumerate(hubs):
        for node in range(len(t.flow)):
            first[k, node] = t.distance[node, hub] + u.first[k, node] + u.hub[k, 0]
            second[k, node] = t.distance[hub, node] + u.second[k, node]
        for m, other in enumerate(hubs):
            second[k, other] = t.distance[hub, other] + u.first[m, hub]


@kernel
def relaxed_cost(t: Tables, hubs: Ints, u: Multipliers, load: Multipliers) -> float:
    """The bound at `u`. `load` gets the flow on each leg and hub. O(n^2 p)."""
    n, p = len(t.flow), len(hubs)
    first, second, least, best = (
        np.empty((p, n)),
        np.empty((p, n)),
        np.empty(n),
        np.empty(n, np.int64),
    )
    price_legs(t, hubs, u, first, second)
    load.first[:], load.second[:], total = 0.0, 0.0, 0.0
    for i, flow in enumerate(t.flow):
        for j in range(n):
            least[j], best[j] = first[0, i] + second[0, j], 0
        for k in range(1, p):
            for j in range(n):
                cost = first[k, i] + second[k, j]
                least[j], best[j] = (cost, k) if cost < least[j] else (least[j], best[j])
        for j in range(n):
            total += flow[j] * least[j]
        for k in range(p):
            sent, row = 0.0, load.second[k]
            for j in range(n):
                amount = flow[j] if best[j] == k else 0.0
                sent += amount
                row[j] += amount
            load.first[k, i] = sent
    for k, hub in enumerate(hubs):
        load.hub[k, 0] = load.first[k].sum()
        total += t.hub_cost[hub] - (u.hub[k, 0] * t.capacity[hub] if u.hub[k, 0] else 0.0)
        for node in range(n):
            total -= u.first[k, node] * t.arc_capacity[node, hub] if u.first[k, node] else 0.0
            total -= u.second[k, node] * t.arc_capacity[hub, node] if u.second[k, node] else 0.0
    for k, hub in enumerate(hubs):
        for m, other in enumerate(hubs):
            load.first[m, hub] += load.second[k, other]
            load.second[k, other] = 0.0
        load.first[k, hub] = 0.0
    return total


@inner
def adjust(
    u: Floats, velocity: Floats, gain: Floats, load: Floats, room: Floats, size: float
) -> None:
    """Move each multiplier by its relative overload, with momentum."""
    for at in range(len(u)):
        if load[at] > room[at] or u[at] > 0:
            slope = min(1.0, load[at] / room[at] - 1) if room[at] else 1.0 * (load[at] > 0)
            factor = _GROWTH if slope * velocity[at] > 0 else _GROWTH**-2
            gain[at] = min(max(1.0, gain[at] * factor), _LARGEST_GAIN)
            velocity[at] = _MOMENTUM * velocity[at] + slope
            u[at] = max(0.0, u[at] + size * gain[at] * velocity[at])
            velocity[at] *= u[at] > 0


@kernel
def estimate(t: Tables, hubs: Ints, u: Multipliers, steps: int, limit: float) -> float:
    """The best bound in so many `steps` from `u`, or the first from `limit` up. `u` is moved."""
    n, p, best, gained_at = len(t.flow), len(hubs), -np.inf, 0
    load, velocity, gain, room = zeros(n, p), zeros(n, p), zeros(n, p), zeros(n, p)
    for k, hub in enumerate(hubs):
        room.hub[k, 0] = t.capacity[hub]
        for node in range(n):
            room.first[k, node], room.second[k, node] = (
                t.arc_capacity[node, hub],
                t.arc_capacity[hub, node],
            )
    for step in range(steps):
        value = relaxed_cost(t, hubs, u, load)
        gained_at = step if value > best * (1 + _LEAST_GAIN) else gained_at
        best = max(best, value)
        if best >= limit or step - gained_at > steps // 3:
            break
        size = t.usual * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (step / steps)
        for kind in range(3):
            for k in range(p):
                adjust(
                    u[kind][k], velocity[kind][k], gain[kind][k], load[kind][k], room[kind][k], size
                )
    return best


@kernel
def swap_bounds(t: Tables, hubs: Ints, u: Multipliers, is_site: Bools) -> Floats:
    """[k, site]: about what the swap adds to the bound at `u`. O(n^2 (n + p)).

    The new hub has no multipliers yet, so the true change can only be higher.
    """
    n, p = len(t.flow), len(hubs)
    first, second = np.empty((p, n)), np.empty((p, n))
    price_legs(t, hubs, u, first, second)
    gain, loss = np.zeros(n), np.zeros((p, n))
    inward = t.distance.T.copy()
    for i in range(n):
        for j in range(n):
            least, next_, slot, flow = np.inf, t.dearest, 0, t.flow[i, j]
            for k in range(p if flow else 0):
                cost = first[k, i] + second[k, j]
                if cost < least:
                    least, next_, slot = cost, min(least, next_), k
                else:
                    next_ = min(next_, cost)
            for site in range(n if flow else 0):
                cost = t.distance[i, site] + inward[j, site]
                gain[site] += flow * (least - cost if cost < least else 0.0)
                cost = cost if cost > least else least
                loss[slot, site] += flow * ((cost if cost < next_ else next_) - least)
    deltas = np.full((p, n), np.inf)
    for k, hub in enumerate(hubs):
        paid = u.hub[k, 0] * t.capacity[hub] if u.hub[k, 0] else 0.0
        for node in range(n):
            paid += u.first[k, node] * t.arc_capacity[node, hub] if u.first[k, node] else 0.0
            paid += u.second[k, node] * t.arc_capacity[hub, node] if u.second[k, node] else 0.0
        for site in range(n):
            if is_site[site]:
                deltas[k, site] = (
                    loss[k, site] - gain[site] + paid + t.hub_cost[site] - t.hub_cost[hub]
                )
    for hub in hubs:
        deltas[:, hub] = np.inf
    return deltas


@kernel
def short_of_legs(t: Tables, hubs: Ints) -> Bools:
    """[k, site]: whether the swap leaves a node with more flow than all its legs take. O(n^2 p)."""
    n, short = len(t.flow), np.zeros((len(hubs), len(t.flow)), np.bool_)
    for node in range(n):
        for k in range(len(hubs)):
            sent, received = t.flow[node].sum() * (1 - 1e-9), t.flow[:, node].sum() * (1 - 1e-9)
            for m, hub in enumerate(hubs):
                if m != k:
                    sent -= t.arc_capacity[node, hub] if hub != node else np.inf
                    received -= t.arc_capacity[hub, node] if hub != node else np.inf
            for site in range(n if max(sent, received) > 0 else 0):
                fits = sent <= t.arc_capacity[node, site] and received <= t.arc_capacity[site, node]
                short[k, site] |= site != node and not fits
    return short

"""The cost of a set of hubs without its linear program, by relaxing the capacities.

Each leg and each hub has a multiplier, and each trip takes its cheapest hub at those prices. What
all trips then pay, less the multipliers times the capacities, is a lower bound on the cost.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Floats, Ints, Singles
from hubmeta.support.compiled import allocating, inner, kernel
from hubmeta.support.deadline import require_time

# of a usual distance, for an overload of 100%
_FIRST_STEP = 0.03
_LAST_STEP = 0.0007
_LEAST_GAIN = 1e-6  # with no more for a third of the steps, the multipliers have settled
HIGHEST = 1e30  # of a price in single precision, which is twice as fast
_ROUNDING = 2e-7  # what that can add to a route's price, so that the bound stays one
_ROUTES_A_BATCH = 50_000_000  # priced between two looks at the clock
_MOMENTUM = 0.75
# of a multiplier's own gain, while its direction holds
_GROWTH = 1.2
_LARGEST_GAIN = 30.0


class OneStopTables(NamedTuple):
    flow: Floats  # n x n
    share: Singles  # n x n: each flow as a share of the `volume`
    distance: Floats  # n x n
    arc_capacity: Floats  # n x n
    capacity: Floats  # by node: the most that may pass through it as a hub
    hub_cost: Floats  # by node
    usual: float  # a typical distance, which is the unit of the prices
    volume: float  # the sum of all flow


class Multipliers(NamedTuple):
    """By slot and node. A leg between two hubs counts as a first leg only."""

    first: Floats
    second: Floats
    hub: Floats  # by slot, with one column


class Ascent(NamedTuple):
    """The state of `estimate` between two batches of steps."""

    u: Multipliers
    capacity: Multipliers
    load: Multipliers
    velocity: Multipliers
    gain: Multipliers
    bounds: Floats  # the best so far, after each step


def zeros(n: int, p: int) -> Multipliers:
    return Multipliers(np.zeros((p, n)), np.zeros((p, n)), np.zeros((p, 1)))


def capacities(t: OneStopTables, hubs: Ints) -> Multipliers:
    """What each multiplier is the price of."""
    return Multipliers(
        t.arc_capacity[:, hubs].T.copy(), t.arc_capacity[hubs], t.capacity[hubs, None]
    )


@kernel
def leg_prices(t: OneStopTables, hubs: Ints, u: Multipliers) -> tuple[Singles, Singles]:
    """The prices of the first and of the second legs, each p x n, in usual distances.

    Args:
        hubs: The node of each slot.
    """
    shape = len(hubs), len(t.flow)
    first = np.empty(shape, np.float32)
    second = np.empty(shape, np.float32)
    scale = 1 / t.usual
    for k, hub in enumerate(hubs):
        for node in range(len(t.flow)):
            price = t.distance[node, hub] + u.first[k, node] + u.hub[k, 0]
            first[k, node] = min(price * scale, HIGHEST)
            second[k, node] = min((t.distance[hub, node] + u.second[k, node]) * scale, HIGHEST)
        for m, other in enumerate(hubs):
            second[k, other] = min((t.distance[hub, other] + u.first[m, hub]) * scale, HIGHEST)
    return first, second


@allocating
def send(t: OneStopTables, first: Singles, second: Singles, load: Multipliers) -> float:
    """Give each trip its cheapest hub at these leg prices, and return what all pay. O(n^2 p).

    Args:
        first: p x n: the price of each first leg.
        second: p x n: the price of each second leg.
        load: Gets the flow on each leg.
    """
    p, n = first.shape
    total = 0.0
    least = np.empty(n, np.float32)
    best = np.zeros(n, np.int32)
    received = np.zeros((p, n), np.float32)
    for i in range(n):
        flow = t.flow[i]
        share = t.share[i]
        for j in range(n):
            least[j] = np.inf
        for k in range(p):
            leg = first[k, i]
            onward = second[k]
            this = np.int32(k)
            for j in range(n):
                cost = leg + onward[j]
                known = least[j]
                slot = best[j]
                least[j] = cost if cost < known else known
                best[j] = this if cost < known else slot
        for j in range(n):
            total += flow[j] * least[j]
        for k in range(p):
            sent = np.float32(0)
            row = received[k]
            this = np.int32(k)
            for j in range(n):
                amount = share[j] * np.float32(best[j] == this)
                sent += amount
                row[j] += amount
            load.first[k, i] = sent * t.volume
    for k in range(p):
        for j in range(n):
            load.second[k, j] = received[k, j] * t.volume
    return total * t.usual * (1 - _ROUNDING)


@allocating
def relaxed_cost(t: OneStopTables, hubs: Ints, u: Multipliers, load: Multipliers) -> float:
    """The lower bound at the multipliers `u`. O(n^2 p).

    Args:
        hubs: The node of each slot.
        load: Gets the flow on each leg and through each hub.
    """
    n = len(t.flow)
    first, second = leg_prices(t, hubs, u)
    total = send(t, first, second, load)
    for k, hub in enumerate(hubs):
        collected = 0.0
        total += t.hub_cost[hub] - (u.hub[k, 0] * t.capacity[hub] if u.hub[k, 0] else 0.0)
        for node in range(n):
            collected += load.first[k, node]
            total -= u.first[k, node] * t.arc_capacity[node, hub] if u.first[k, node] else 0.0
            total -= u.second[k, node] * t.arc_capacity[hub, node] if u.second[k, node] else 0.0
        load.hub[k, 0] = collected
    for k, hub in enumerate(hubs):
        for m, other in enumerate(hubs):
            load.first[m, hub] += load.second[k, other]
            load.second[k, other] = 0.0
        load.first[k, hub] = 0.0
    return total


@inner
def adjust(
    u: Floats, velocity: Floats, gain: Floats, load: Floats, capacity: Floats, size: float
) -> None:
    """Move each multiplier by its relative overload, with momentum.

    Args:
        u: The multipliers of one slot, by node. The other arrays have the same length.
        velocity: The direction of each one's last step.
        gain: The factor on each one's step, which grows while its direction holds.
        load: The flow on each leg.
        capacity: The capacity of each leg.
        size: The length of a step, for an overload of 100%.
    """
    for at in range(len(u)):
        if load[at] > capacity[at] or u[at] > 0:
            slope = min(1.0, load[at] / capacity[at] - 1) if capacity[at] else 1.0 * (load[at] > 0)
            factor = _GROWTH if slope * velocity[at] > 0 else _GROWTH**-2
            gain[at] = min(max(1.0, gain[at] * factor), _LARGEST_GAIN)
            velocity[at] = _MOMENTUM * velocity[at] + slope
            u[at] = max(0.0, u[at] + size * gain[at] * velocity[at])
            velocity[at] *= u[at] > 0


@kernel
def take_steps(t: OneStopTables, hubs: Ints, a: Ascent, start: int, end: int, limit: float) -> bool:
    """Take the steps from `start` to before `end`, and say whether to go on.

    Args:
        hubs: The node of each slot.
        limit: The ascent stops when the bound reaches this.
    """
    steps = len(a.bounds)
    for step in range(start, end):
        value = relaxed_cost(t, hubs, a.u, a.load)
        best = a.bounds[step] = max(value, a.bounds[step - 1])
        earlier = step - steps // 3 - 1
        if best >= limit or (earlier >= 0 and best <= a.bounds[earlier] * (1 + _LEAST_GAIN)):
            return False
        size = t.usual * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (step / steps)
        for kind in range(len(a.u)):  # first legs, second legs and hubs
            u = a.u[kind]
            velocity = a.velocity[kind]
            gain = a.gain[kind]
            for k in range(len(hubs)):
                adjust(u[k], velocity[k], gain[k], a.load[kind][k], a.capacity[kind][k], size)
    return True


def estimate(t: OneStopTables, hubs: Ints, u: Multipliers, steps: int, limit: float) -> float:
    """The best bound within `steps` from `u`, or the first from `limit` up. `u` is moved."""
    n = len(t.flow)
    p = len(hubs)
    bounds = np.full(steps, -np.inf)
    ascent = Ascent(u, capacities(t, hubs), zeros(n, p), zeros(n, p), zeros(n, p), bounds)
    batch = max(1, _ROUTES_A_BATCH // (n * n * p))
    for start in range(0, steps, batch):
        if start:
            require_time()
        if not take_steps(t, hubs, ascent, start, min(start + batch, steps), limit):
            break
    return float(bounds.max())

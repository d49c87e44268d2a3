"""What swapping a hub of `one-stop` for a site would change, for all swaps at once.

At given multipliers this is Whitaker's fast interchange, with each trip as a customer.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import TIE, TINY
from hubmeta.models.one_stop.search_kernels import (
    HIGHEST,
    Multipliers,
    OneStopTables,
    capacities,
    leg_prices,
)
from hubmeta.support.arrays import Bools, Floats, Ints, Singles, frozen
from hubmeta.support.compiled import inlined, kernel

_HIGHEST_DETOUR = np.float32(20)  # usual distances: far more than a way round a full leg can cost
_ZERO = np.float32(0)


class Effects(NamedTuple):
    """[k, site], for a hub at the site in place of slot k's, as if it had no capacities."""

    closing: Floats  # one column: what the trips of slot k would lose with no hub in its place
    saved: Floats  # what all trips then gain by the site
    drawn: Floats  # the flow that takes it
    forgone: Floats  # about how much of `saved` its first legs have no capacity for


class TripTables(NamedTuple):
    """The trips in one direction, in shares of all flow and in usual distances."""

    share: Singles
    forth: Singles  # the length of the first leg, by origin and site
    back: Singles  # of the second, by destination and site
    capacity: Floats  # on the first leg


class Ways(NamedTuple):
    out: TripTables
    home: TripTables  # reversed, so that their second legs come first


def both_ways(t: OneStopTables) -> Ways:
    forth = frozen(np.minimum(t.distance / t.usual, HIGHEST), np.float32)
    back = frozen(forth.T)
    capacity = frozen(t.arc_capacity / t.volume)
    home = TripTables(frozen(t.share.T), back, forth, frozen(capacity.T))
    return Ways(TripTables(t.share, forth, back, capacity), home)


def swap_deltas(t: OneStopTables, ways: Ways, hubs: Ints, u: Multipliers) -> tuple[Floats, Floats]:
    """[k, site]: what the swap adds to the bound at `u`, and about what it adds to the cost.

    The new hub has no multipliers yet, so the first is too hopeful. The second allows for its
    capacities. O(n^2 (n + p)).
    """
    first, second = leg_prices(t, hubs, u)
    out = effects(ways.out, first, second)
    home = effects(ways.home, second, first)
    limits = capacities(t, hubs)
    paid = sum(
        (m * np.where(m > 0, capacity, 0)).sum(1) for m, capacity in zip(u, limits, strict=True)
    )
    scale = t.usual * t.volume
    bounds = scale * (out.closing - out.saved) + t.hub_cost + (paid - t.hub_cost[hubs])[:, None]
    bounds[:, hubs] = np.inf
    excess = (out.drawn - t.capacity / t.volume).clip(0) / (out.drawn + TINY)
    return bounds, bounds + scale * (out.forgone + home.forgone + out.saved * excess**2)


@inlined
def forgone(saved: float, drawn: float, capacity: float) -> float:
    """If the savings a unit are spread evenly from 0 up, and the least of them find no capacity."""
    return saved * (1 - capacity / drawn) ** 2 if drawn > capacity else 0.0


@kernel
def effects(trips: TripTables, first: Singles, second: Singles) -> Effects:
    """What each swap of a hub for a site changes for these trips. O(n^2 (n + p)).

    Args:
        first: p x n: the price of each first leg.
        second: p x n: the price of each second leg.
    """
    p, n = first.shape
    flow, forth, back, capacity = trips
    e = Effects(np.zeros((p, 1)), np.zeros((p, n)), np.zeros((p, n)), np.zeros((p, n)))
    saved = np.empty((p + 1, n), np.float32)
    drawn = np.empty((p + 1, n), np.float32)
    for i in range(n):
        for k in range(p + 1):
            for site in range(n):
                saved[k, site] = drawn[k, site] = 0.0
        for j in range(n):
            least = np.float32(np.inf)
            runner_up = _HIGHEST_DETOUR
            slot = 0
            amount = flow[i, j]
            if not amount:
                continue
            for k in range(p):
                cost = first[k, i] + second[k, j]
                runner_up = min(runner_up, max(cost, least))
                slot = k if cost < least else slot
                least = cost if cost < least else least
            runner_up = max(runner_up, least)
            e.closing[slot, 0] += amount * (runner_up - least)
            there = forth[i]
            home = back[j]
            for site in range(n):  # the last row holds for every slot
                cost = there[site] + home[site]
                saved[p, site] += amount * (least - cost if cost < least else _ZERO)
                drawn[p, site] += amount if cost < least else _ZERO
            for site in range(n):
                cost = there[site] + home[site]
                gap = runner_up - (cost if cost > least else least)
                saved[slot, site] += amount * (gap if gap > _ZERO else _ZERO)
                drawn[slot, site] += amount if (cost >= least) & (cost < runner_up) else _ZERO
        for k in range(p):
            for site in range(n):
                gain = saved[k, site] + saved[p, site]
                load = drawn[k, site] + drawn[p, site]
                e.saved[k, site] += gain
                e.drawn[k, site] += load
                e.forgone[k, site] += forgone(
                    gain, load, capacity[i, site] if site != i else np.inf
                )
    return e


@kernel
def short_of_legs(t: OneStopTables, hubs: Ints) -> Bools:
    """[k, site]: whether the swap leaves a node with more flow than all its legs take. O(n^2 p).

    Args:
        hubs: The node of each slot.
    """
    n = len(t.flow)
    short = np.zeros((len(hubs), len(t.flow)), np.bool_)
    for node in range(n):
        outflow = inflow = 0.0
        for other in range(n):
            outflow += t.flow[node, other]
            inflow += t.flow[other, node]
        for k in range(len(hubs)):
            sent = outflow * (1 - TIE)
            received = inflow * (1 - TIE)
            for m, hub in enumerate(hubs):
                if m != k:
                    sent -= t.arc_capacity[node, hub] if hub != node else np.inf
                    received -= t.arc_capacity[hub, node] if hub != node else np.inf
            if max(sent, received) > 0:
                for site in range(n):
                    fits = (
                        sent <= t.arc_capacity[node, site]
                        and received <= t.arc_capacity[site, node]
                    )
                    short[k, site] |= site != node and not fits
    return short

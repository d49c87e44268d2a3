"""The Lagrangian of facility location, in which each client offers `bid` to be served."""

from typing import NamedTuple

import numpy as np

from hubmeta.arrays import Bools, Floats, Ints
from hubmeta.compiled import inner, kernel


class Market(NamedTuple):
    cost: Floats  # clients x sites, for a unit of weight; infinite where it is ruled out
    weight: Floats
    load: Floats  # what a unit of weight takes of a site's capacity
    fixed: Floats
    capacity: Floats
    own: Ints  # the client that an open site must serve, or -1


class Offers(NamedTuple):
    """What each site would do if it were open."""

    value: Floats  # its fixed cost less its profits
    toll: Floats  # the price of its capacity
    last: Ints  # the client that fits only in part, or -1
    part: Floats


@kernel
def price_sites(market: Market, bid: Floats, offers: Offers) -> None:
    """Fill in `offers`. O(clients x sites), and a continuous knapsack for each full site."""
    cost, weight, value = market.cost, market.weight, offers.value
    clients, sites = cost.shape
    ratio, members = np.empty(clients), np.empty(clients, np.int64)
    for k in range(sites):
        value[k], offers.toll[k], offers.last[k] = market.fixed[k], 0.0, -1
    for i in range(clients):
        row, price, size = cost[i], bid[i], weight[i]
        if size > 0:
            for k in range(sites):
                loss = row[k] - price
                value[k] += size * (loss if loss < 0 else 0.0)
    for k in range(sites):
        own = market.own[k]
        if own >= 0:
            value[k] += weight[own] * max(0.0, cost[own, k] - bid[own])
        if market.capacity[k] < np.inf:
            fit(market, bid, offers, k, ratio, members)


@inner
def fit(market: Market, bid: Floats, offers: Offers, k: int, ratio: Floats, members: Ints) -> None:
    """Turn away the least profitable clients of site k until the rest fit."""
    over, count = -market.capacity[k], 0
    for i in range(len(bid)):
        size = market.weight[i] * market.load[i]
        if i == market.own[k]:
            over += size
        elif market.cost[i, k] < bid[i] and size > 0:
            ratio[count], members[count] = (bid[i] - market.cost[i, k]) / market.load[i], i
            over, count = over + size, count + 1
    while over > 0 and count:
        worst = 0
        for at in range(count):
            worst = at if ratio[at] < ratio[worst] else worst
        i = members[worst]
        size = market.weight[i] * market.load[i]
        offers.value[k] += ratio[worst] * min(size, over)
        offers.toll[k], offers.last[k], offers.part[k] = ratio[worst], i, max(0.0, 1 - over / size)
        over, count = over - size, count - 1
        ratio[worst], members[worst] = ratio[count], members[count]


@inner
def margin(market: Market, bid: Floats, toll: Floats, i: int, k: int) -> float:
    """What site k loses on a unit of client i; negative if it gains."""
    return market.cost[i, k] + toll[k] * market.load[i] - bid[i]


@kernel
def shares(market: Market, bid: Floats, offers: Offers, opened: Ints) -> Floats:
    """How much of each client each of the `opened` sites serves. O(clients x opened)."""
    served = np.empty((len(bid), len(opened)))
    for i in range(len(bid)):
        for at, k in enumerate(opened):
            served[i, at] = margin(market, bid, offers.toll, i, k) < 0
    for at, k in enumerate(opened):
        if offers.last[k] >= 0:
            served[offers.last[k], at] = offers.part[k]
        if market.own[k] >= 0:
            served[market.own[k], at] = 1.0
    return served


@kernel
def rule_out(
    market: Market,
    bid: Floats,
    toll: Floats,
    opening: Floats,
    closing: Floats,
    room: float,
    allowed: Bools,
) -> None:
    """Clear `allowed` where serving a whole client from a site adds over `room` to the bound.

    `opening` and `closing` are what it adds to force a site open or closed. A client that is
    served from k is not served from the open site that gains most on it, which either loses that
    gain or closes. O(clients x sites).
    """
    for i in range(len(bid)):
        rival, lost = -1, 0.0
        for k in range(len(opening)):
            if closing[k] > lost:
                gain = np.inf if market.own[k] == i else -margin(market, bid, toll, i, k)
                if min(gain, closing[k]) > lost:
                    rival, lost = k, min(gain, closing[k])
        for k in range(len(opening)):
            rise = 0.0 if market.own[k] == i else max(0.0, margin(market, bid, toll, i, k))
            if rise + max(opening[k], 0.0 if k == rival else lost) > room:
                allowed[i, k] = False

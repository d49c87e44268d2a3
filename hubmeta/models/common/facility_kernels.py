"""The subproblems of the Lagrangian in `facility`: one for each site."""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, inner, kernel, part


class Location(NamedTuple):
    """A facility location problem."""

    cost: Floats  # clients x sites, for a unit of weight; infinite where it is ruled out
    weight: Floats  # by client
    load: Floats  # by client: what a unit of its weight takes of a site's capacity
    fixed: Floats  # by site: the cost of opening it
    capacity: Floats  # by site
    own: Ints  # by site: the client that it must serve if it is open, or -1


class Subproblems(NamedTuple):
    """What each site would do if it were open."""

    value: Floats  # its fixed cost less its profits
    capacity_multiplier: Floats  # the dual of its knapsack
    last: Ints  # the client that fits only in part, or -1
    part: Floats  # the share of that client that fits


@kernel
def price_sites(location: Location, multiplier: Floats, subproblems: Subproblems) -> None:
    """Fill in `subproblems`. O(clients x sites), and a continuous knapsack for each full site.

    Args:
        multiplier: One a client: what it pays for a unit of its weight.
    """
    cost = location.cost
    weight = location.weight
    value = subproblems.value
    clients, sites = cost.shape
    ratio = np.empty(clients)
    members = np.empty(clients, np.int64)
    for k in range(sites):
        value[k] = location.fixed[k]
        subproblems.capacity_multiplier[k] = 0.0
        subproblems.last[k] = -1
    for i in range(clients):
        row = cost[i]
        price = multiplier[i]
        size = weight[i]
        if size > 0:
            for k in range(sites):
                loss = row[k] - price
                value[k] += size * (loss if loss < 0 else 0.0)
    for k in range(sites):
        own = location.own[k]
        if own >= 0:
            value[k] += weight[own] * max(0.0, cost[own, k] - multiplier[own])
        if location.capacity[k] < np.inf:
            fit(location, multiplier, subproblems, k, ratio, members)


@part
def fit(
    location: Location,
    multiplier: Floats,
    subproblems: Subproblems,
    k: int,
    ratio: Floats,
    members: Ints,
) -> None:
    """Turn away the least profitable clients of site k until the rest fit.

    Args:
        multiplier: One a client: what it pays for a unit of its weight.
        ratio: One a client: scratch space.
        members: One a client: scratch space.
    """
    over = -location.capacity[k]
    count = 0
    for i in range(len(multiplier)):
        size = location.weight[i] * location.load[i]
        if i == location.own[k]:
            over += size
        elif location.cost[i, k] < multiplier[i] and size > 0:
            ratio[count] = (multiplier[i] - location.cost[i, k]) / location.load[i]
            members[count] = i
            over += size
            count += 1
    while over > 0 and count:
        worst = 0
        for at in range(count):
            worst = at if ratio[at] < ratio[worst] else worst
        i = members[worst]
        size = location.weight[i] * location.load[i]
        subproblems.value[k] += ratio[worst] * min(size, over)
        subproblems.capacity_multiplier[k] = ratio[worst]
        subproblems.last[k] = i
        subproblems.part[k] = max(0.0, 1 - over / size)
        over -= size
        count -= 1
        ratio[worst] = ratio[count]
        members[worst] = members[count]


@inner
def margin(
    location: Location, multiplier: Floats, capacity_multiplier: Floats, i: int, k: int
) -> float:
    """What site k loses on a unit of client i; negative if it gains.

    Args:
        multiplier: One a client: what it pays for a unit of its weight.
        capacity_multiplier: One a site: the price of a unit of its capacity.
    """
    return location.cost[i, k] + capacity_multiplier[k] * location.load[i] - multiplier[i]


@kernel
def shares(
    location: Location, multiplier: Floats, subproblems: Subproblems, opened: Ints
) -> Floats:
    """How much of each client each of the `opened` sites serves. O(clients x opened).

    Args:
        multiplier: One a client: what it pays for a unit of its weight.
        opened: The sites that are open.
    """
    served = np.empty((len(multiplier), len(opened)))
    for i in range(len(multiplier)):
        for at, k in enumerate(opened):
            served[i, at] = margin(location, multiplier, subproblems.capacity_multiplier, i, k) < 0
    for at, k in enumerate(opened):
        if subproblems.last[k] >= 0:
            served[subproblems.last[k], at] = subproblems.part[k]
        if location.own[k] >= 0:
            served[location.own[k], at] = 1.0
    return served


@in_place
def rule_out(
    location: Location,
    multiplier: Floats,
    capacity_multiplier: Floats,
    opening: Floats,
    closing: Floats,
    gap: float,
    allowed: Bools,
) -> None:
    """Clear `allowed` where serving a whole client from a site adds over `gap` to the bound.

    `opening` and `closing` are what it adds to force a site open or closed. A client that is
    served from k is not served from the open site that gains most on it, which either loses that
    gain or closes. O(clients x sites).

    Args:
        multiplier: One a client: what it pays for a unit of its weight.
        capacity_multiplier: One a site: the price of a unit of its capacity.
        opening: One a site: what forcing it open adds to the bound.
        closing: One a site: what forcing it closed adds.
        allowed: Clients x sites: the allocations that are not ruled out.
    """
    for i in range(len(multiplier)):
        rival = -1
        lost = 0.0
        for k in range(len(opening)):
            if closing[k] > lost:
                gain = (
                    np.inf
                    if location.own[k] == i
                    else -margin(location, multiplier, capacity_multiplier, i, k)
                )
                if min(gain, closing[k]) > lost:
                    rival = k
                    lost = min(gain, closing[k])
        for k in range(len(opening)):
            rise = (
                0.0
                if location.own[k] == i
                else max(0.0, margin(location, multiplier, capacity_multiplier, i, k))
            )
            if rise + max(opening[k], 0.0 if k == rival else lost) > gap:
                allowed[i, k] = False

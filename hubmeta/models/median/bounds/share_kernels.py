"""The sites' subproblems in `smoothed`, in which a node takes a soft share of each site.

Costs and multipliers are for a unit of a node's traffic. A node's profit at a site is its
multiplier less its cost there. Its share rises from 0 to 1 as that profit goes from half a
`smoothing` below 0 to half a `smoothing` above.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Floats
from hubmeta.support.compiled import in_place, inlined

_MOST_TRIALS = 20  # for the price of a site's capacity
_LOAD_ERROR = 1e-3  # a load that is within this share of the capacity fills it


class Demands(NamedTuple):
    """Each field has one value a node."""

    traffic: Floats
    load: Floats  # what a unit of its traffic takes of a hub's capacity
    multiplier: Floats


class SiteSubproblems(NamedTuple):
    """What each of some sites would do if it were open."""

    gain: Floats  # its profits, with the price of its capacity; no plan of the site gains more
    soft_gain: Floats  # the same with soft shares
    traffic: Floats  # that it would serve
    price: Floats  # of a unit of its capacity


@inlined
def _share(ramp: float) -> float:
    share = ramp if ramp > 0 else 0.0
    return share if share < 1 else 1.0


@in_place
def solve_subproblems(
    cost: Floats, capacity: Floats, demands: Demands, smoothing: float, subproblems: SiteSubproblems
) -> None:
    """Fill in `subproblems`. Each price is found by Newton's method from what it was. O(sites x n).

    Args:
        cost: Sites x n: the cost of a unit of each node's traffic at each site.
        capacity: One a site.
    """
    traffic, load, multiplier = demands
    slope = 1 / smoothing
    for k in range(len(cost)):
        row = cost[k]
        price = subproblems.price[k]
        low = -1.0  # the highest price that is known to overfill the site
        high = np.inf
        for _ in range(_MOST_TRIALS):
            gain = soft_gain = served = taken = yielding = 0.0
            for node in range(len(row)):
                size = traffic[node]
                own_load = load[node]
                profit = multiplier[node] - row[node] - price * own_load
                ramp = profit * slope + 0.5
                share = _share(ramp)
                gain += size * (profit if profit > 0 else 0.0)
                soft_gain += size * share * (ramp - 0.5 * share)
                served += size * share
                taken += size * share * own_load
                yielding += size * own_load * (own_load if share == ramp else 0.0)
            rent = price * capacity[k] if price > 0 else 0.0
            subproblems.gain[k] = gain + rent
            subproblems.soft_gain[k] = soft_gain * smoothing + rent
            subproblems.traffic[k] = served
            subproblems.price[k] = price
            excess = taken - capacity[k]
            if (price == 0 and excess <= 0) or abs(excess) <= _LOAD_ERROR * capacity[k]:
                break
            low, high = (price, high) if excess > 0 else (low, price)
            farthest = price + smoothing
            step = excess * smoothing / yielding if yielding > 0 else np.sign(excess) * farthest
            price = max(0.0, price + min(step, farthest))
            if not low < price < high:
                price = (max(low, 0.0) + high) / 2


@in_place
def add_shares(
    cost: Floats,
    demands: Demands,
    price: Floats,
    smoothing: float,
    opened: Floats,
    served: Floats,
    latest: Floats,
) -> None:
    """Add how much of each node the sites serve to `served`, and fill in `latest`. O(sites x n).

    Args:
        cost: Sites x n: the cost of a unit of each node's traffic at each site.
        price: One a site: that of a unit of its capacity.
        opened: One a site: how far it is open. One that is closed is passed over.
        served: n.
        latest: Sites x n, or empty: gets the part of each node that each open site serves.
    """
    slope = 1 / smoothing
    for k in range(len(cost)):
        row = cost[k]
        own_price = price[k]
        part = opened[k]
        if part > 0:
            for node in range(len(row)):
                profit = demands.multiplier[node] - row[node] - own_price * demands.load[node]
                served[node] += part * _share(profit * slope + 0.5)
        if len(latest):
            for node in range(len(row)):
                profit = demands.multiplier[node] - row[node] - own_price * demands.load[node]
                latest[k, node] = part * _share(profit * slope + 0.5)

"""The sites' subproblems in `smoothed`, in which a node takes a soft share of each site.

Costs and multipliers are for a unit of a node's traffic. A node's profit at a site is its
multiplier less its cost there. Its share rises from 0 to 1 as that profit goes from half a
`smoothing` below 0 to half a `smoothing` above.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hubmeta.models.median.bounds.load_curves import LoadCurves, intercept, load_at_price
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inlined, kernel

_MOST_TRIALS = 20  # for the price of a site's capacity
_LOAD_ERROR = 1e-3  # a load that is within this share of the capacity fills it


class Demands(NamedTuple):
    """Each field has one value a node."""

    traffic: Floats
    load: Floats  # what a unit of its traffic takes of a hub's capacity
    multiplier: Floats


class Options(NamedTuple):
    """The nodes that each of some sites may serve. Those of site k begin at `starts[k]`."""

    starts: Ints  # sites + 1
    node: np.ndarray  # by option; unsigned, which spares a kernel the test for a negative index
    cost: Floats  # by option: of a unit of the node's traffic at the site
    share: Floats  # by option: the part of the node that the site serves, as of `add_shares`

    @classmethod
    def joined(cls, parts: Sequence["Options"]) -> "Options":
        """Those of all the sites of the `parts`, in their order."""
        counts = np.concatenate([np.diff(part.starts) for part in parts])
        node = np.concatenate([part.node for part in parts])
        cost = np.concatenate([part.cost for part in parts])
        return cls(np.append(0, counts.cumsum()), node, cost, np.zeros(len(cost)))


class SiteLoads(NamedTuple):
    """What limits the load of some sites."""

    sites: Ints
    capacity: Floats  # by node
    curves: LoadCurves  # if there are any, they end at the capacities


class SiteSubproblems(NamedTuple):
    """What each of some sites would do if it were open."""

    gain: Floats  # its profits, less what its load costs; no plan of the site gains more
    soft_gain: Floats  # the same with soft shares
    traffic: Floats  # that it would serve
    price: Floats  # of a unit of its load


@inlined
def _share(ramp: float) -> float:
    share = ramp if ramp > 0 else 0.0
    return share if share < 1 else 1.0


@kernel
def list_options(cost: Floats, multiplier: Floats, margin: float) -> Options:
    """Each node at each site where it loses less than a `margin`, with no shares. O(sites x n).

    Args:
        cost: Sites x n: the cost of a unit of each node's traffic at each site.
        multiplier: n.
    """
    count = 0
    for k in range(len(cost)):
        for node in range(len(multiplier)):
            count += cost[k, node] < multiplier[node] + margin
    starts = np.zeros(len(cost) + 1, np.int64)
    options = Options(starts, np.empty(count, np.uint32), np.empty(count), np.empty(0))
    at = 0
    for k in range(len(cost)):
        for node in range(len(multiplier)):
            if cost[k, node] < multiplier[node] + margin:
                options.node[at] = node
                options.cost[at] = cost[k, node]
                at += 1
        starts[k + 1] = at
    return options


@in_place
def solve_subproblems(
    options: Options,
    loads: SiteLoads,
    demands: Demands,
    smoothing: float,
    subproblems: SiteSubproblems,
) -> None:
    """Fill in `subproblems`. Newton's method finds each price from what it was. O(options)."""
    traffic, load, multiplier = demands
    slope = 1 / smoothing
    curves = loads.curves
    has_curves = len(curves.row) > 0
    for k, site in enumerate(loads.sites):
        nodes = options.node[options.starts[k] : options.starts[k + 1]]
        cost = options.cost[options.starts[k] : options.starts[k + 1]]
        price = subproblems.price[k]
        low = -1.0  # the highest price that is known to overfill the site
        high = np.inf
        for _ in range(_MOST_TRIALS):
            gain = soft_gain = served = taken = yielding = 0.0
            for at in range(len(nodes)):
                node = nodes[at]
                size = traffic[node]
                own_load = load[node]
                profit = multiplier[node] - cost[at] - price * own_load
                ramp = profit * slope + 0.5
                share = _share(ramp)
                gain += size * (profit if profit > 0 else 0.0)
                soft_gain += size * share * (ramp - 0.5 * share)
                served += size * share
                taken += size * share * own_load
                yielding += size * own_load * (own_load if share == ramp else 0.0)
            subproblems.gain[k] = gain
            subproblems.soft_gain[k] = soft_gain * smoothing
            subproblems.traffic[k] = served
            subproblems.price[k] = price
            room = loads.capacity[site]
            if has_curves:
                room, rise = load_at_price(curves, curves.row[site], price)
                yielding += rise * smoothing
            excess = taken - room
            if (price == 0 and excess <= 0) or abs(excess) <= _LOAD_ERROR * room:
                break
            low, high = (price, high) if excess > 0 else (low, price)
            farthest = price + smoothing
            step = excess * smoothing / yielding if yielding > 0 else np.sign(excess) * farthest
            price = max(0.0, price + min(step, farthest))
            if not low < price < high:
                price = (max(low, 0.0) + high) / 2
        price = subproblems.price[k]
        rent = price * loads.capacity[site] if price > 0 else 0.0
        if has_curves:
            rent = -intercept(curves, curves.row[site], price)
        subproblems.gain[k] += rent
        subproblems.soft_gain[k] += rent


@in_place
def add_shares(
    options: Options,
    demands: Demands,
    price: Floats,
    smoothing: float,
    opened: Floats,
    served: Floats,
) -> None:
    """Fill in the options' shares, and add them to how far each node is `served`. O(options).

    Args:
        price: One a site: that of a unit of its load.
        opened: One a site: how far it is open.
        served: n.
    """
    slope = 1 / smoothing
    for k in range(len(opened)):
        own = slice(options.starts[k], options.starts[k + 1])
        nodes = options.node[own]
        cost = options.cost[own]
        share = options.share[own]
        if opened[k] == 0:
            share[:] = 0.0
            continue
        own_price = price[k]
        part = opened[k]
        for at in range(len(nodes)):
            profit = demands.multiplier[nodes[at]] - cost[at] - own_price * demands.load[nodes[at]]
            share[at] = part * min(1.0, max(0.0, profit * slope + 0.5))
        for at in range(len(nodes)):
            served[nodes[at]] += share[at]


@in_place
def add_positions(options: Options, features: Floats, position: Floats) -> None:
    """Add each site's features to the nodes that it serves, by their shares. O(options).

    Args:
        features: Sites x features.
        position: n x features; it is added to.
    """
    for k in range(len(features)):
        for at in range(options.starts[k], options.starts[k + 1]):
            if options.share[at] > 0:
                for feature in range(features.shape[1]):
                    position[options.node[at], feature] += options.share[at] * features[k, feature]

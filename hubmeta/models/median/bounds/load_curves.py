"""Facility location in which a site also pays a convex function of its load.

For any slope s, such a cost is at least intercept(s) + s x load. That is a linear cost, and s has
the same place in the Lagrangian as the multiplier of a capacity. Each site gets the s that is best
for it: the marginal cost at the load that it would choose.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.facility import Facility, HubRules
from hubmeta.models.common.facility_kernels import Location, Subproblems
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inner, kernel


class LoadCurves(NamedTuple):
    """A row for each site, at evenly spaced loads from its own to the most that it can take."""

    row: Ints  # by node
    least_load: Floats
    spacing: Floats
    slope: Floats  # rows x (points - 1): from each point to the next
    below: Floats  # rows x points: the straight lines between these are never above the cost

    def typical_slope(self, hubs: int) -> float:
        """The marginal cost of a hub that has an even share of the load."""
        return float(np.median(self.slope[:, self.slope.shape[1] // max(2, hubs)]))


NO_CURVES = LoadCurves(np.empty(0, np.int64), *np.empty((2, 0)), *np.empty((2, 0, 0)))


def curves_through(row: Ints, values: Floats, least_load: Floats, spacing: Floats) -> LoadCurves:
    """The curves of convex costs that have these `values`, rows by points.

    Between two points a convex function sags below their chord. It stays above the continuation of
    each neighbouring chord, so it sags by at most the second difference at either end.
    """
    bend = np.diff(values, 2).clip(0)
    sag = np.minimum(np.hstack([bend[:, :1], bend]), np.hstack([bend, bend[:, -1:]]))
    at_point = np.maximum(np.hstack([sag[:, :1], sag]), np.hstack([sag, sag[:, -1:]]))
    rise = np.diff(values)
    slope = np.divide(rise, spacing[:, None], out=0 * rise, where=spacing[:, None] > 0)
    return LoadCurves(row, least_load, spacing, slope, values - at_point)


class CurvedFacility(Facility):
    """Each site must serve its `own` client, which is the site's node."""

    def __init__(
        self,
        location: Location,
        rules: HubRules,
        step_scale: Floats,
        multiplier: Floats,
        curves: LoadCurves,
    ) -> None:
        self.curves = curves
        super().__init__(location, rules, step_scale, multiplier)

    def price_sites(self, multiplier: Floats, subproblems: Subproblems) -> None:
        price_curved_sites(self.location, self.curves, multiplier, subproblems)


@kernel
def price_curved_sites(
    location: Location, curves: LoadCurves, multiplier: Floats, subproblems: Subproblems
) -> None:
    """Fill in `subproblems`. For each site O(points), and O(clients) for each client that it takes.

    Args:
        multiplier: One a client: what it pays for being served. Every weight must be 1.
    """
    clients, sites = location.cost.shape
    worth = np.empty(clients)  # what a client leaves to the site for a unit of its load
    waiting = np.empty(clients, np.int64)
    for k in range(sites):
        own = location.own[k]
        row = curves.row[own]
        count = 0
        for i in range(clients):
            if i != own and location.load[i] > 0:
                worth[count] = (multiplier[i] - location.cost[i, k]) / location.load[i]
                waiting[count] = i
                count += worth[count] > curves.slope[row, 0]
        slope = _fill(location, curves, subproblems, k, worth[:count], waiting[:count])
        value = location.fixed[k] + intercept(curves, row, slope)
        for i in range(clients):
            loss = location.cost[i, k] + slope * location.load[i] - multiplier[i]
            value += loss if loss < 0 or i == own else 0.0
        subproblems.value[k] = value
        subproblems.capacity_multiplier[k] = slope


@inner
def _fill(
    location: Location,
    curves: LoadCurves,
    subproblems: Subproblems,
    k: int,
    worth: Floats,
    waiting: Ints,
) -> float:
    """Take the best clients while they pay the marginal cost, and return that cost.

    Args:
        worth: What each waiting client pays for a unit of its load. It is changed.
        waiting: The clients.
    """
    row = curves.row[location.own[k]]
    slopes = curves.slope[row]
    spacing = curves.spacing[row]
    subproblems.last[k] = -1
    added = 0.0  # the load beyond the site's own
    last_worth = np.inf
    while True:
        best = -1
        best_worth = -np.inf
        for at in range(len(worth)):
            if worth[at] > best_worth:
                best = at
                best_worth = worth[at]
        room = _pieces_below(slopes, best_worth) * spacing - added
        if room <= 0:
            piece = min(int(added / spacing), len(slopes) - 1) if spacing > 0 else 0
            return max(best_worth, min(last_worth, slopes[piece]))
        client = waiting[best]
        if room < location.load[client]:
            subproblems.last[k] = client
            subproblems.part[k] = room / location.load[client]
            return best_worth
        added += location.load[client]
        last_worth = best_worth
        worth[best] = -np.inf


@inner
def intercept(curves: LoadCurves, row: int, slope: float) -> float:
    """That of the highest line with this slope that is nowhere above one curve. O(points)."""
    least = np.inf
    for point in range(curves.below.shape[1]):
        load = curves.least_load[row] + point * curves.spacing[row]
        at_point = curves.below[row, point] - slope * load
        least = at_point if at_point < least else least
    return least


@inner
def load_at_price(curves: LoadCurves, row: int, price: float) -> tuple[float, float]:
    """About the load at which one curve has this slope, and how fast that rises with the price."""
    slopes = curves.slope[row]
    pieces = _pieces_below(slopes, price)
    if not 0 < pieces < len(slopes):
        return curves.least_load[row] + pieces * curves.spacing[row], 0.0
    rise = curves.spacing[row] / (slopes[pieces] - slopes[pieces - 1])
    middle_of_last = curves.least_load[row] + (pieces - 0.5) * curves.spacing[row]
    return middle_of_last + rise * (price - slopes[pieces - 1]), rise


@inner
def _pieces_below(slopes: Floats, price: float) -> int:
    """How many of the rising `slopes` are below a price, by bisection."""
    low = 0
    high = len(slopes)
    while low < high:
        middle = (low + high) // 2
        if slopes[middle] < price:
            low = middle + 1
        else:
            high = middle
    return low

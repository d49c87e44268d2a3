"""A lower bound for facility location, to which the bounds of several models come down."""

import copy
from typing import NamedTuple

import numpy as np

from hubmeta.arrays import Bools, Floats, Ints
from hubmeta.bounds.kernels import facility as kernels
from hubmeta.bounds.kernels.facility import Market, Offers
from hubmeta.bounds.volume import Pace

_MEMORY = 0.9


class HubRules(NamedTuple):
    """Which sets of sites may be open."""

    forced: Bools
    least: int
    most: int

    def cheapest(self, value: Floats) -> Ints:
        """The set with the least sum of `value`."""
        rank = np.where(self.forced, -np.inf, value)
        return rank.argsort(kind="stable")[: min(max((rank < 0).sum(), self.least), self.most)]

    def regrets(self, value: Floats) -> tuple[Floats, Floats]:
        """How much more than `cheapest` the best set costs that has, and that lacks, each site."""
        is_open = np.zeros(len(value), bool)
        is_open[self.cheapest(value)] = True
        count = is_open.sum()
        leaving = value[is_open & ~self.forced].max(initial=0 if count < self.most else -np.inf)
        entering = value[~is_open].min(initial=0 if count > self.least else np.inf)
        closing = np.where(self.forced, np.inf, entering - np.where(is_open, value, 0))
        return np.where(is_open, 0, value - leaving), np.where(is_open, closing, 0)


class Facility:
    """Relaxes "each client is served once", and improves the bids by the volume algorithm.

    The owner may edit `market.cost` and `market.weight`, and then calls `refresh`. `reach` scales
    the steps of each client's bid. `value` is the bound at `bid`; `opened` and `served` are the
    relaxed solution of the latest trial.
    """

    def __init__(self, market: Market, rules: HubRules, reach: Floats, bid: Floats) -> None:
        self.market, self.rules, self.reach, self.bid = market, rules, reach, bid
        self.pace = Pace(0.2)
        self.refresh()
        self._direction = 1 - self.served.sum(1)

    @property
    def value(self) -> float:
        return self.pace.centre

    def refresh(self) -> None:
        self.pace.centre, self.offers = self._solve(self.bid)

    def step(self, upper_bound: float) -> None:
        direction = self.reach * self._direction
        norm = (self.market.weight * direction) @ self._direction
        trial = self.bid + self.pace.step(upper_bound, max(norm, self._least_norm)) * direction
        value, offers = self._solve(trial)
        self._direction = _MEMORY * self._direction + (1 - _MEMORY) * (1 - self.served.sum(1))
        if self.pace.accepts(value):
            self.bid, self.offers = trial, offers

    def regrets(self) -> tuple[Floats, Floats]:
        """What it adds to `value` to force each site open, and closed."""
        return self.rules.regrets(self.offers.value)

    def narrow(self, kept: Bools, forced: Bools) -> None:
        """Go on with only the sites that are `kept`, of which those `forced` stay open."""
        self.rules = self.rules._replace(forced=forced[kept])
        if not kept.all():
            cost, weight, load, fixed, capacity, own = self.market
            cost = cost.compress(kept, axis=1)
            self.market = Market(cost, weight, load, fixed[kept], capacity[kept], own[kept])
        self.refresh()

    def copy(self) -> "Facility":
        twin = copy.copy(self)
        twin.market = self.market._replace(cost=self.market.cost.copy())
        twin.bid, twin.pace = self.bid.copy(), copy.copy(self.pace)
        return twin

    @property
    def _least_norm(self) -> float:
        return 1e-3 * float(self.reach @ self.market.weight) / len(self.reach)

    def _solve(self, bid: Floats) -> tuple[float, Offers]:
        sites = len(self.market.fixed)
        offers = Offers(np.empty(sites), np.empty(sites), np.empty(sites, int), np.empty(sites))
        kernels.price_sites(self.market, bid, offers)
        self.opened = self.rules.cheapest(offers.value)
        self.served = kernels.shares(self.market, bid, offers, self.opened)
        return float(self.market.weight @ bid + offers.value[self.opened].sum()), offers


def first_bids(cost: Floats, hubs: int) -> Floats:
    """Bids that about `hubs` evenly spread sites would cover, from a sample of the sites."""
    sample = np.sort(cost[:, :: max(1, cost.shape[1] // 200)], axis=1)
    bid = sample[:, sample.shape[1] // (2 * hubs)]
    return np.where(np.isfinite(bid), bid, cost.min(1))

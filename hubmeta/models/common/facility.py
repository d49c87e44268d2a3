"""A Lagrangian bound for facility location, to which the bounds of several models come down.

Client i has the weight w(i) and costs c(i, k) at site k. Relaxing "each client is served once"
with multipliers v gives, for any v,

    L(v) = sum_i w(i) v(i) + min over allowed sets S of sum_{k in S} rho(k)
    rho(k) = f(k) + sum_i w(i) min(0, c(i, k) - v(i))

With a capacity, rho(k) is a continuous knapsack. The volume algorithm improves v.
"""

import copy
from typing import NamedTuple

import numpy as np

from hubmeta.models.common import facility_kernels as kernels
from hubmeta.models.common.facility_kernels import Location, Subproblems
from hubmeta.models.common.volume import StepSize
from hubmeta.support.arrays import Bools, Floats, Ints

_MEMORY = 0.9  # of the direction; averaging damps the zigzag of plain subgradients
_FIRST_STEP = 0.2
_SMALL_NORM = 1e-3  # of the mean weight of a step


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
    """L(v) at the best multipliers so far, and the steps that improve them.

    The owner may edit `location.cost` and `location.weight`, and then calls `refresh`.
    `step_scale` scales each multiplier's steps. `opened` and `served` are the relaxed solution of
    the latest trial.
    """

    def __init__(
        self, location: Location, rules: HubRules, step_scale: Floats, multiplier: Floats
    ) -> None:
        self.location = location
        self.rules = rules
        self.step_scale = step_scale
        self.multiplier = multiplier
        self.step_size = StepSize(_FIRST_STEP)
        self.refresh()
        self._direction = 1 - self.served.sum(1)

    @property
    def value(self) -> float:
        return self.step_size.centre

    def refresh(self) -> None:
        self.step_size.centre, self.subproblems = self._solve(self.multiplier)

    def step(self, upper_bound: float) -> None:
        direction = self.step_scale * self._direction
        norm = (self.location.weight * direction) @ self._direction
        trial = (
            self.multiplier
            + self.step_size.step(upper_bound, max(norm, self._least_norm)) * direction
        )
        value, subproblems = self._solve(trial)
        self._direction = _MEMORY * self._direction + (1 - _MEMORY) * (1 - self.served.sum(1))
        if self.step_size.accepts(value):
            self.multiplier = trial
            self.subproblems = subproblems

    def regrets(self) -> tuple[Floats, Floats]:
        """What it adds to `value` to force each site open, and closed."""
        return self.rules.regrets(self.subproblems.value)

    def narrow(self, kept: Bools, forced: Bools) -> None:
        """Go on with only the sites that are `kept`, of which those `forced` stay open."""
        self.rules = self.rules._replace(forced=forced[kept])
        if not kept.all():
            cost, weight, load, fixed, capacity, own = self.location
            cost = cost.compress(kept, axis=1)
            self.location = Location(cost, weight, load, fixed[kept], capacity[kept], own[kept])
        self.refresh()

    def copy(self) -> "Facility":
        twin = copy.copy(self)
        twin.location = self.location._replace(cost=self.location.cost.copy())
        twin.multiplier = self.multiplier.copy()
        twin.step_size = copy.copy(self.step_size)
        return twin

    def price_sites(self, multiplier: Floats, subproblems: Subproblems) -> None:
        """Fill in what each site would do if it were open."""
        kernels.price_sites(self.location, multiplier, subproblems)

    @property
    def _least_norm(self) -> float:
        return _SMALL_NORM * float(self.step_scale @ self.location.weight) / len(self.step_scale)

    def _solve(self, multiplier: Floats) -> tuple[float, Subproblems]:
        sites = len(self.location.fixed)
        subproblems = Subproblems(
            np.empty(sites), np.empty(sites), np.empty(sites, int), np.empty(sites)
        )
        self.price_sites(multiplier, subproblems)
        self.opened = self.rules.cheapest(subproblems.value)
        self.served = kernels.shares(self.location, multiplier, subproblems, self.opened)
        return float(
            self.location.weight @ multiplier + subproblems.value[self.opened].sum()
        ), subproblems


def first_multipliers(cost: Floats, hubs: int) -> Floats:
    """Multipliers that about `hubs` evenly spread sites would cover, from a sample of the sites."""
    sample = np.sort(cost[:, :: max(1, cost.shape[1] // 200)], axis=1)
    multiplier = sample[:, sample.shape[1] // (2 * hubs)]
    return np.where(np.isfinite(multiplier), multiplier, cost.min(1))

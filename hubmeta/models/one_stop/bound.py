"""Branch and bound for `one-stop`, after Sasaki and Fukushima (2003).

Relax the arc capacities Q with multipliers u >= 0. For any u,

    cost >= F(u) - sum_ab u(a, b) Q(a, b)

where F(u) is the capacitated facility location problem in which trip (i, j) pays
d(i, k) + u(i, k) + d(k, j) + u(k, j) at hub k. `facility` bounds that in turn.
"""

from collections.abc import Generator, Iterator
from functools import partial
from math import comb
from typing import NamedTuple

import numpy as np

from hubmeta.core.instance import Exclusions
from hubmeta.core.precision import TIE
from hubmeta.core.tree import Branch, Tree
from hubmeta.models.common.facility import Facility, HubRules, first_multipliers
from hubmeta.models.common.facility_kernels import Location
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.models.one_stop.smooth_bound import sites_left
from hubmeta.support.arrays import Bools, Floats, Ints

_MOST_CELLS = 5_000_000
_MOST_SMOOTH_CELLS = 200_000_000
_FEW_HUB_SETS = 1_000_000  # the most that are branched on at once
_ROOT_TURNS = 40
_TURNS = 4
_STEPS = 8


class BranchMultipliers(NamedTuple):
    trip_multiplier: Floats  # on each trip's demand
    arc_multiplier: Floats  # n x n, on each arc's capacity: the paper's lambda


class OneStopTree(Tree):
    """Branch on one hub at a time, and solve an LP once all are decided.

    The arc capacities are relaxed as in the paper. It then solves a transportation problem; here
    the demands are relaxed too, which keeps each trip tied to open hubs and bounds more tightly.
    """

    problem: OneStopProblem
    branches_a_step = 1

    def root(self) -> Iterator[Branch | None]:
        problem = self.problem
        sites = self.problem.candidates
        if comb(len(sites), problem.max_hubs) > _FEW_HUB_SETS:
            sites = yield from self._smoothly()
        if self.value >= self.ceiling:
            return
        if len(sites) * len(problem.trips) > _MOST_CELLS:
            nearest = problem.leg_cost[:, sites].min(1), problem.leg_cost[sites].min(0)
            legs = sum(d[end] for d, end in zip(nearest, problem.trips.T, strict=True))
            if problem.data.distance is None:  # with coordinates, no way round is shorter
                legs = np.maximum(legs, problem.leg_cost[tuple(problem.trips.T)])
            cheapest = np.sort(problem.hub_cost[sites])[: problem.max_hubs]
            self.raise_to(problem.demand @ legs + cheapest.sum())
            self.exhaustive = False
            return
        multiplier = first_multipliers(problem.unit_costs(sites), problem.max_hubs)
        start = BranchMultipliers(multiplier, np.zeros(problem.leg_cost.shape))
        yield from self._split(sites.copy(), problem.is_forced[sites], start, _ROOT_TURNS)

    def _smoothly(self) -> Generator[None, None, Ints]:
        """The candidates that `smooth_bound` leaves. Its steps are scaled by a design's cost."""
        problem = self.problem
        sites = self.problem.candidates
        if len(sites) * problem.size**2 > _MOST_SMOOTH_CELLS:
            return sites
        if not self.best.design:
            largest_first = sites[np.argsort(-problem.capacity[sites])]
            self.suggest(problem.design(largest_first[: problem.max_hubs]))
        if not 0 < self.best.cost < np.inf or not problem.demand.any():
            return sites
        kept = yield from sites_left(self, problem)
        self.exclusions = Exclusions(sites[~kept])
        return sites[kept]

    def _split(
        self, sites: Ints, forced: Bools, start: BranchMultipliers, turns: int = _TURNS
    ) -> Iterator[Branch | None]:
        """The designs with all the `forced` ones of `sites`, and no other nodes."""
        problem = self.problem
        p = self.problem.max_hubs
        rules = HubRules(forced, p, p)
        capacity = problem.capacity[sites]
        if capacity[rules.cheapest(-capacity)].sum() < problem.demand.sum() * (1 - TIE):
            return
        if p in (forced.sum(), len(sites)) or not len(problem.trips):
            hubs = sites[rules.cheapest(problem.hub_cost[sites])]
            plain = problem.demand @ problem.unit_costs(hubs).min(1) + problem.hub_cost[hubs].sum()
            if plain < self.ceiling:
                self.best.offer(problem.design(hubs))
            return
        bound = -np.inf
        best = start
        regrets = (np.zeros(len(sites)),) * 2
        for value, multipliers, facility in self._subgradient(sites, rules, start, turns):
            if value > bound:
                bound = value
                best = multipliers
                regrets = facility.regrets()
            if bound >= self.ceiling:
                return
            if turns == _ROOT_TURNS:
                self.raise_to(bound)
            yield None
        opening, closing = regrets
        kept = bound + opening < self.ceiling
        forced = forced | (bound + closing >= self.ceiling)
        if p in (forced.sum(), kept.sum()):
            yield Branch(bound, partial(self._split, sites[kept], forced[kept], best))
            return
        site = np.where(kept & ~forced, closing - opening, -np.inf).argmax()
        others = np.arange(len(sites)) != site
        closed = partial(self._split, sites[kept & others], forced[kept & others], best)
        opened = partial(self._split, sites[kept], (forced | ~others)[kept], best)
        yield from (Branch(bound + closing[site], closed), Branch(bound + opening[site], opened))

    def _subgradient(
        self, sites: Ints, rules: HubRules, start: BranchMultipliers, turns: int
    ) -> Iterator[tuple[float, BranchMultipliers, Facility]]:
        problem = self.problem
        origin, destination = self.problem.trips.T
        plain = problem.unit_costs(sites)
        arc_multiplier = start.arc_multiplier
        ones = np.ones(len(origin))
        limited = np.isfinite(problem.arc_capacity)
        capacity = np.where(limited, problem.arc_capacity, 0)
        by_site = problem.hub_cost[sites], problem.capacity[sites], np.full(len(sites), -1)
        location = Location(plain.copy(), problem.demand.copy(), ones, *by_site)
        facility = None
        for turn in range(turns):
            location.cost[:] = (
                plain + arc_multiplier[:, sites][origin] + arc_multiplier[sites].T[destination]
            )
            facility = facility or Facility(location, rules, ones, start.trip_multiplier)
            facility.refresh()
            paid = float((arc_multiplier * capacity).sum())
            loads = np.zeros_like(arc_multiplier)
            for _ in range(_STEPS):
                facility.step(self.best.cost + paid)
                flow = facility.served * problem.demand[:, None]
                loads += problem.leg_loads(sites[facility.opened], flow) / _STEPS
            yield (
                facility.value - paid,
                BranchMultipliers(facility.multiplier, arc_multiplier),
                facility,
            )
            excess = (
                np.clip((loads - capacity) / np.maximum(capacity, problem.unit), -1, 1) * limited
            )
            arc_multiplier = np.maximum(0, arc_multiplier + excess * plain.mean() / (10 + turn))

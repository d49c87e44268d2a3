"""The transfer cost of a large case, by a potential for each pair of nodes.

This takes every link to be there. `potential_kernels` explains the potentials. They follow each
node's mean hub, so an iteration takes one pass over the pairs.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from hubmeta.core.bound import Plateau
from hubmeta.core.instance import Exclusions
from hubmeta.core.precision import TINY
from hubmeta.data.site_tables import to_sites
from hubmeta.models.common.landmarks import best_landmarks
from hubmeta.models.median.bounds import potentials
from hubmeta.models.median.bounds.large.share_kernels import SiteSubproblems, add_positions
from hubmeta.models.median.bounds.large.smoothed import STEPS_AN_ITERATION, SmoothedRelaxation
from hubmeta.models.median.bounds.potential_kernels import (
    direction_coefficients,
    landmark_coefficients,
)
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints

# The smoothing, as a share of the mean access cost of a unit of traffic.
_FIRST_SMOOTHING = 0.4
_LEAST_SMOOTHING = 1e-4
_NARROWING = 0.85  # in an iteration that ends with the nodes served about once each
_SLOW_NARROWING = 0.98  # in any other
_UNSERVED = 0.02  # the mean error that counts as about once
_DRIFT = 0.15  # how far a node's mean position moves towards its latest hubs in an iteration
_ACTIVE = 1e-3  # a site that was lately open by more than this is active
_FADING = 0.5  # of that memory, in an iteration
_FEWEST_ACTIVE = 30
_LANDMARKS = 48  # potentials on a table; an iteration takes time in proportion
_SUGGEST_EVERY = 6  # iterations
_LATELY = 5  # iterations
_STALL = 40, 0.02  # iterations, and the least share of the gap that they must close


class PairRelaxation(SmoothedRelaxation):
    """A node's transfer at a site is its `coefficients` times the site's `features`."""

    def steps(self, enough: float = 0.01) -> Iterator[None]:
        """It ends once less smoothing could close only the share `enough` of the gap."""
        bound = self.bound
        if not self.costs.traffic.any():
            return
        self._link = self.problem.cheapest_link()  # each hub but one needs a link
        self._suggested = set[frozenset[int]]()
        yield from self._choose_potentials()
        unit = yield from self._start()
        self.smoothing = _FIRST_SMOOTHING * unit
        plateau = Plateau(bound.best, *_STALL)
        lately = Plateau(bound.best, _LATELY, enough)
        for iteration in count(1):
            yield from self._move_potentials()
            subproblems = yield from self._raise_bound()
            if bound.closed or self.smoothing < _LEAST_SMOOTHING * unit:
                return
            has_slowed = lately.reached(bound.value)
            if plateau.reached(bound.value) or (has_slowed and self.is_sharp(enough)):
                return
            unserved = yield from self._take_steps(subproblems)
            if iteration % _SUGGEST_EVERY == 0:
                self._suggest_hubs()
            self.smoothing *= _NARROWING if unserved < _UNSERVED else _SLOW_NARROWING

    def unit_costs(self, some: Ints) -> Floats:
        cost = self.costs.access(self.sites[some])
        cost *= self.per_traffic
        cost += self.features[some] @ self.coefficients.T
        return cost

    @property
    def _fixed(self) -> Floats:
        return self.costs.hub_cost[self.sites] + self._link

    def _choose_potentials(self) -> Iterator[None]:
        """`features` is sites x features: their coordinates, or their distances to landmarks."""
        points = potentials.in_space(self.problem)
        if points is None:
            features = yield from best_landmarks(
                self.problem.stored_distance, self.sites, _LANDMARKS
            )
            self.features = features.T.copy()
            self._add_coefficients = landmark_coefficients
        else:
            self.features = points[self.sites]
            self._add_coefficients = direction_coefficients

    def _start(self) -> Generator[None, None, float]:
        """From the best design so far. Returns the mean access cost of a unit of traffic."""
        problem = self.problem
        best = self.bound.best
        design = best.design or best.closest
        if design is None:
            design = problem.design(self.bound.rng.permutation(self.sites)[: problem.min_hubs])
            self.bound.suggest(design)
            yield
        hubs = np.sort(design.hubs)
        spokes = to_sites(problem.stored_distance, hubs)
        self.position = self.features[self.sites.searchsorted(hubs)[spokes.argmin(0)]]
        self.coefficients = np.zeros(self.position.shape)
        unit = self.start_from(hubs)
        self._lately_open = self.hub.copy()
        mean_spoke = np.average(spokes.min(0), weights=self.costs.traffic)
        spoke_rate = unit / mean_spoke if mean_spoke else 0.0
        self._cost_of_length = max(spoke_rate, self.costs.alpha, TINY)
        return unit

    def _move_potentials(self) -> Iterator[None]:
        """Each multiplier moves with its node's cost, so that the nodes keep their shares."""
        fresh = np.zeros(self.position.shape)
        length = self.smoothing / self._cost_of_length
        for pairs in self.problem.flow_batches():
            self._add_coefficients(pairs, self.position, length, fresh)
            yield
        fresh *= self.costs.alpha * self.per_traffic[:, None]
        self.demands.multiplier[:] += ((fresh - self.coefficients) * self.position).sum(1)
        self.coefficients = fresh

    def _raise_bound(self) -> Generator[None, None, SiteSubproblems]:
        """Price every site, and drop those that no design as cheap as the best can have."""
        bound = self.bound
        subproblems = yield from self.price_all_sites()
        by_site = self._fixed - subproblems.gain
        transfer = self.demands.traffic @ abs(self.coefficients) @ abs(self.features).max(0)
        value = self.raise_bound(by_site, -self._link, transfer)
        opening, _ = self.rules.regrets(by_site)
        kept = opening <= max(0.0, bound.cutoff - value)
        if not kept.all():
            self.sites = self.sites[kept]
            self.features = self.features[kept]
            self.price = self.price[kept]
            self.hub = self.hub[kept]
            self._lately_open = self._lately_open[kept]
            bound.exclusions = Exclusions(np.setdiff1d(self.problem.candidates, self.sites))
        return SiteSubproblems(*(values[kept] for values in subproblems))

    def _take_steps(self, subproblems: SiteSubproblems) -> Generator[None, None, float]:
        """One iteration's steps. Returns how far the mean node is from being served once."""
        active = self._active(subproblems)
        options = yield from self.options_at(active)
        fixed = self._fixed[active]
        traffic = subproblems.traffic[active]
        mean_hub = np.zeros(len(self.sites))
        for _ in range(STEPS_AN_ITERATION):
            subproblems = self.subproblems(active, options)
            hub = self.open_softly(active, fixed - subproblems.soft_gain, traffic)
            mean_hub[active] += hub / STEPS_AN_ITERATION
            served = self.step_multipliers(options, subproblems.price, hub)
            yield
        self.hub = mean_hub
        pull = -served[:, None] * self.position
        add_positions(options, self.features[active], pull)
        self.position += pull * (_DRIFT / np.maximum(1, served))[:, None]
        self._lately_open = np.maximum(_FADING * self._lately_open, self.hub)
        return float(np.average(np.minimum(1, abs(1 - served)), weights=self.demands.traffic))

    def _active(self, subproblems: SiteSubproblems) -> Ints:
        """The sites that were lately open, and twice as many of the best as would open now."""
        value = self._fixed - subproblems.soft_gain
        hub = self.open_softly(np.arange(len(value)), value, subproblems.traffic)
        best = np.lexsort((value, -hub))[: max(_FEWEST_ACTIVE, 2 * round(hub.sum()))]
        is_active = (self._lately_open > _ACTIVE) | self.rules.forced
        is_active[best] = True
        return np.flatnonzero(is_active)

    def _suggest_hubs(self) -> None:
        """Round how far the sites are open, and try those hubs unless they have been tried."""
        problem = self.problem
        wanted = min(max(problem.min_hubs, round(self.hub.sum())), problem.max_hubs)
        opened = _gathered(self.hub, self.sites, problem)
        hubs = self.sites[np.argsort(-opened, kind="stable")[:wanted]].tolist()
        if frozenset(hubs) not in self._suggested:
            self._suggested.add(frozenset(hubs))
            self.bound.suggest(problem.design(hubs))


def _gathered(share: Floats, sites: Ints, problem: TransportProblem) -> Floats:
    """Each smallest `share` in turn goes to the nearest site that is partly open.

    So each region keeps its number of hubs, which taking the largest shares would not ensure.
    """
    share = share.copy()
    while len(partly := np.flatnonzero((share > 0) & (share < 1))) > 1:
        giver = partly[share[partly].argmin()]
        others = partly[partly != giver]
        taker = others[problem.stored_distance[sites[giver], sites[others]].argmin()]
        both = share[giver] + share[taker]
        share[taker] = min(1.0, both)
        share[giver] = both - share[taker]
    return share

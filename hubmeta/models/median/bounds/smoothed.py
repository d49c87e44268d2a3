"""The first stage of `single` on a large case: its Lagrangian, smoothed on a schedule.

Subgradient steps stall where thousands of nodes each have a multiplier and many sites nearly tie.
Here a node's choice of site is soft, and so is a site's opening, as in `common.smooth_facility`.
Gradient steps then converge, and the smoothing is narrowed in each iteration. The bound itself is
never smoothed.

An iteration takes one pass over the pairs for the potentials, and one over all the sites for the
bound. Its steps look only at the active sites, which are those that may open. No table of all the
nodes and sites is made.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from hubmeta.core.bound import Bound, Plateau, batches
from hubmeta.core.instance import Exclusions
from hubmeta.core.precision import SUM_ERROR, TINY
from hubmeta.data.site_tables import to_sites
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.momentum import EVERY, MOMENTUM, momentum_step
from hubmeta.models.common.smooth_facility import softly_cheapest
from hubmeta.models.median.bounds import potentials
from hubmeta.models.median.bounds.potential_kernels import (
    direction_coefficients,
    landmark_coefficients,
)
from hubmeta.models.median.bounds.share_kernels import (
    Demands,
    SiteSubproblems,
    add_shares,
    solve_subproblems,
)
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints

# The smoothing, as a share of the mean access cost of a unit of traffic.
_FIRST_SMOOTHING = 0.4
_LEAST_SMOOTHING = 1e-4
_NARROWING = 0.85  # in an iteration that ends with the nodes served about once each
_SLOW_NARROWING = 0.98  # in any other
_UNSERVED = 0.02  # the mean error that counts as about once
_STEPS_AN_ITERATION = 20
_STEP = 0.15  # of the smoothing
_SITE_SMOOTHING = 0.5  # of the nodes' smoothing, times the traffic that the site would serve
_LEAST_TRAFFIC = 0.1  # of a mean hub's, so that an idle site opens softly too
_DRIFT = 0.15  # how far a node's mean position moves towards its latest hubs in an iteration
_CLOSED = 1e-4  # a site that is open less than this serves nobody
_ACTIVE = 1e-3  # a site that was lately open by more than this is active
_FADING = 0.5  # of that memory, in an iteration
_FEWEST_ACTIVE = 30
_SUGGEST_EVERY = 6  # iterations
_STALL = 40, 0.02  # iterations, and the least share of the gap that they must close
_CELL_WORK = 20  # operations for a node at a site


class LinearCosts(NamedTuple):
    """Costs of the model's own form, which are nowhere above the true ones."""

    access: Callable[[Ints], Floats]  # gives a new array of some sites by all nodes
    hub_cost: Floats  # by node
    alpha: float  # of a unit of flow over a distance of 1 between hubs
    size: Floats  # by node: about in proportion to its access costs, and above 0 if it has any

    @classmethod
    def of(cls, problem: TransportProblem) -> "LinearCosts":
        """Those of a problem without terms."""
        return cls(problem.access_costs, problem.hub_cost, problem.alpha, problem.traffic)


class SmoothedRelaxation:
    """`sites` are those that it has not ruled out. Arrays by site are in their order."""

    def __init__(self, problem: TransportProblem, bound: Bound, costs: LinearCosts) -> None:
        self.problem = problem
        self.costs = costs
        self.bound = bound
        self.sites = problem.candidates
        self._link = problem.cheapest_link()  # each hub but one needs a link
        self._suggested = set[frozenset[int]]()

    def steps(self) -> Iterator[None]:
        bound = self.bound
        if not self.costs.size.any():
            return
        yield from self._choose_potentials()
        unit = yield from self._start()
        self.smoothing = _FIRST_SMOOTHING * unit
        plateau = Plateau(bound.best, *_STALL)
        for iteration in count(1):
            yield from self._move_potentials()
            subproblems = yield from self._raise_bound()
            unserved = yield from self._step_multipliers(subproblems)
            if iteration % _SUGGEST_EVERY == 0:
                self._suggest_hubs()
            self.smoothing *= _NARROWING if unserved < _UNSERVED else _SLOW_NARROWING
            if bound.closed or self.smoothing < _LEAST_SMOOTHING * unit:
                return
            if plateau.reached(bound.value):
                return

    @property
    def _rules(self) -> HubRules:
        problem = self.problem
        return HubRules(problem.is_forced[self.sites], problem.min_hubs, problem.max_hubs)

    @property
    def _fixed(self) -> Floats:
        return self.costs.hub_cost[self.sites] + self._link

    def _choose_potentials(self) -> Iterator[None]:
        """`features` is sites x features: their coordinates, or their distances to landmarks."""
        points = potentials.in_space(self.problem)
        if points is None:
            features = yield from potentials.landmarks(self.problem.stored_distance, self.sites)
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
        access = self.costs.access(hubs)
        size = self.costs.size
        self._per_traffic = 1 / np.where(size > 0, size, 1)
        multiplier = access.min(0) * self._per_traffic
        load = problem.outflow * self._per_traffic
        self.demands = Demands(size.copy(), load, multiplier)
        self._velocity = np.zeros(problem.size)
        opened = self.sites.searchsorted(hubs)
        self.position = self.features[opened[access.argmin(0)]]
        self.coefficients = np.zeros(self.position.shape)
        self.price = np.zeros(len(self.sites))
        self.hub = np.zeros(len(self.sites))
        self.hub[opened] = 1
        self._lately_open = self.hub.copy()
        # Where the spokes cost next to nothing, the other costs give the scale.
        spokes = float(abs(access.min(0)).sum())
        moved = float(size @ to_sites(problem.stored_distance, hubs).min(0))
        self._rate = max(spokes / moved if moved else 0.0, self.costs.alpha, TINY)
        return max(spokes, 0.01 * abs(design.cost)) / size.sum() + TINY**0.25

    def _move_potentials(self) -> Iterator[None]:
        """Each multiplier moves with its node's cost, so that the nodes keep their shares."""
        problem = self.problem
        fresh = np.zeros(self.position.shape)
        length = self.smoothing / self._rate
        for pairs in problem.flow_batches():
            self._add_coefficients(pairs, self.position, length, fresh)
            yield
        fresh *= self.costs.alpha * self._per_traffic[:, None]
        self.demands.multiplier[:] += ((fresh - self.coefficients) * self.position).sum(1)
        self.coefficients = fresh

    def _costs(self, some: Ints) -> Floats:
        """Sites x n, for those at `some` places: a unit's access cost and estimated transfer."""
        cost = self.costs.access(self.sites[some])
        cost *= self._per_traffic
        cost += self.features[some] @ self.coefficients.T
        return cost

    def _subproblems(self, some: Ints, cost: Floats) -> SiteSubproblems:
        gain, soft_gain, traffic = np.empty((3, len(some)))
        subproblems = SiteSubproblems(gain, soft_gain, traffic, self.price[some])
        capacity = self.problem.tables.capacity[self.sites[some]]
        solve_subproblems(cost, capacity, self.demands, self.smoothing, subproblems)
        self.price[some] = subproblems.price
        return subproblems

    def _raise_bound(self) -> Generator[None, None, SiteSubproblems]:
        """Price every site, and drop those that no design as cheap as the best can have."""
        bound = self.bound
        parts = []
        for some in batches(len(self.sites), _CELL_WORK * self.problem.size):
            parts.append(self._subproblems(some, self._costs(some)))
            yield
        subproblems = SiteSubproblems(*np.hstack(parts))
        traffic, _, multiplier = self.demands
        rules = self._rules
        by_site = self._fixed - subproblems.gain
        chosen = rules.cheapest(by_site)
        transfer = traffic @ abs(self.coefficients) @ abs(self.features).max(0)
        size = traffic @ abs(multiplier) + transfer + subproblems.gain[chosen].sum()
        value = traffic @ multiplier + by_site[chosen].sum() - self._link - SUM_ERROR * size
        bound.raise_to(value)
        opening, _ = rules.regrets(by_site)
        kept = opening <= max(0.0, bound.cutoff - value)
        if not kept.all():
            self.sites = self.sites[kept]
            self.features = self.features[kept]
            self.price = self.price[kept]
            self._lately_open = self._lately_open[kept]
            bound.exclusions = Exclusions(np.setdiff1d(self.problem.candidates, self.sites))
        return SiteSubproblems(*(values[kept] for values in subproblems))

    def _step_multipliers(self, subproblems: SiteSubproblems) -> Generator[None, None, float]:
        """One iteration's steps. Returns how far the mean node is from being served once."""
        demands = self.demands
        rules = self._rules
        hub_traffic = demands.traffic.sum() / max(1.0, self.hub.sum())
        temperature = _SITE_SMOOTHING * self.smoothing * hub_traffic
        widths = np.maximum(subproblems.traffic / hub_traffic, _LEAST_TRAFFIC)
        active = self._active(self._fixed - subproblems.soft_gain, temperature, widths)
        rules = rules._replace(forced=rules.forced[active])
        fixed = self._fixed[active]
        cost = self._costs(active)
        self.hub = np.zeros(len(self.sites))
        for step in range(1, _STEPS_AN_ITERATION + 1):
            subproblems = self._subproblems(active, cost)
            hub = softly_cheapest(fixed - subproblems.soft_gain, rules, temperature, widths[active])
            hub[hub < _CLOSED] = 0
            self.hub[active] += hub / _STEPS_AN_ITERATION
            served = np.zeros(self.problem.size)
            shares = cost if step == _STEPS_AN_ITERATION else cost[:0]  # it is not needed any more
            add_shares(cost, demands, subproblems.price, self.smoothing, hub, served, shares)
            unserved = np.maximum(-1, 1 - served)
            gradient = _STEP * self.smoothing * unserved
            momentum_step(demands.multiplier, self._velocity, EVERY, gradient, MOMENTUM)
            yield
        pull = shares.T @ self.features[active] - served[:, None] * self.position
        self.position += pull * (_DRIFT / np.maximum(1, served))[:, None]
        self._lately_open = np.maximum(_FADING * self._lately_open, self.hub)
        return float(demands.traffic @ abs(unserved) / demands.traffic.sum())

    def _active(self, value: Floats, temperature: float, widths: Floats) -> Ints:
        """The sites that were lately open, and twice as many of the best as would open now."""
        rules = self._rules
        hub = softly_cheapest(value, rules, temperature, widths)
        best = np.lexsort((value, -hub))[: max(_FEWEST_ACTIVE, 2 * round(hub.sum()))]
        is_active = (self._lately_open > _ACTIVE) | rules.forced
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

"""Facility location on a large case: its Lagrangian, smoothed on a schedule.

Subgradient steps stall where thousands of nodes each have a multiplier and many sites nearly tie.
Here a node's choice of site is soft, and so is a site's opening, as in `common.smooth_facility`.
Gradient steps then converge, and the smoothing is narrowed in each iteration. The bound itself is
never smoothed.

An iteration takes one pass over all the nodes and sites for the bound. Its steps look only at the
active sites, which are those that may open, and at the nodes that those may serve.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from hubmeta.core.bound import Bound, batches
from hubmeta.core.precision import SUM_ERROR, TINY
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.momentum import EVERY, MOMENTUM, momentum_step
from hubmeta.models.common.smooth_facility import softly_cheapest
from hubmeta.models.median.bounds.large.share_kernels import (
    Demands,
    Options,
    SiteLoads,
    SiteSubproblems,
    add_shares,
    list_options,
    solve_subproblems,
)
from hubmeta.models.median.bounds.load_curves import NO_CURVES, LoadCurves
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints

STEPS_AN_ITERATION = 20
_STEP = 0.15  # of the smoothing
_MARGIN = 2.5  # smoothings; a node is an option of each site at which it loses less than this
_LEAST_TRAFFIC = 0.1  # of a mean hub's, so that an idle site opens softly too
_CLOSED = 1e-4  # a site that is open less than this serves nobody
_CELL_WORK = 50  # operations for a node at a site


class LinearCosts(NamedTuple):
    """Costs of the model's own form, which are nowhere above the true ones."""

    access: Callable[[Ints], Floats]  # gives a new array of some sites by all nodes
    hub_cost: Floats  # by node
    alpha: float  # of a unit of flow over a distance of 1 between hubs
    traffic: Floats  # by node: about in proportion to its access costs, and above 0 if it has any
    curves: LoadCurves = NO_CURVES  # what a hub pays for its load, up to its capacity

    @classmethod
    def of(cls, problem: TransportProblem) -> "LinearCosts":
        """Those of a problem without terms."""
        return cls(problem.access_costs, problem.hub_cost, problem.alpha, problem.traffic)


class SmoothedRelaxation(ABC):
    """A subclass gives a linear estimate of the transfer cost, and a schedule for the smoothing.

    Attributes:
        sites: Those that it has not ruled out. Arrays by site are in their order.
        hub: By site: how far it was open in the last iteration.
        smoothing: The width of a node's soft choice, in costs of a unit of its traffic.
        demands: Has the multipliers, by node.
    """

    site_smoothing = 0.5
    """Of the nodes' smoothing, times the traffic that the site would serve."""

    smoothing: float
    demands: Demands
    hub: Floats

    def __init__(
        self, problem: TransportProblem, bound: Bound, costs: LinearCosts, sites: Ints
    ) -> None:
        self.problem = problem
        self.costs = costs
        self.bound = bound
        self.sites = sites
        self.price = np.zeros(len(sites))  # of a unit of load at each site
        self.per_traffic = 1 / np.where(costs.traffic > 0, costs.traffic, 1)
        self._velocity = np.zeros(problem.size)

    @abstractmethod
    def unit_costs(self, some: Ints) -> Floats:
        """Sites x n, for those at `some` places: a unit's access cost and estimated transfer."""

    def start_from(self, hubs: Ints) -> float:
        """Let each node pay its cost at the best of some hubs.

        Returns:
            The mean access cost of a unit of traffic, which is the scale of the smoothing.
        """
        traffic = self.costs.traffic
        opened = np.flatnonzero(np.isin(self.sites, hubs))
        load = self.problem.outflow * self.per_traffic
        multiplier = self.unit_costs(opened).min(0)
        if (curves := self.costs.curves) is not NO_CURVES:
            self.price[:] = max(0.0, curves.typical_slope(len(hubs)))
            multiplier += self.price[0] * load
        self.demands = Demands(traffic.copy(), load, multiplier)
        self.hub = np.zeros(len(self.sites))
        self.hub[opened] = 1
        spokes = float(abs(self.costs.access(hubs).min(0)).sum())
        best = self.bound.best.design or self.bound.best.closest
        # Where the spokes cost next to nothing, the other costs give the scale.
        return max(spokes, 0.01 * abs(best.cost if best else 0.0)) / traffic.sum() + TINY**0.25

    @property
    def rules(self) -> HubRules:
        problem = self.problem
        return HubRules(problem.is_forced[self.sites], problem.min_hubs, problem.max_hubs)

    @property
    def hub_traffic(self) -> float:
        """That of a mean hub."""
        return float(self.demands.traffic.sum() / max(1.0, self.hub.sum()))

    def is_sharp(self, share: float) -> bool:
        """Whether no less smoothing could close much more than this `share` of the gap."""
        gap = min(self.bound.best.cost - self.bound.value, abs(self.bound.value))
        return bool(self.smoothing * self.demands.traffic.sum() / 2 < share * gap)

    def options_at(self, some: Ints) -> Generator[None, None, Options]:
        """The nodes that the sites at `some` places serve, or may come to serve in some steps."""
        parts = []
        for few in batches(len(some), _CELL_WORK * self.problem.size):
            parts.append(self._list(some[few], _MARGIN * self.smoothing))
            yield
        self._ceiling = self.demands.multiplier + (_MARGIN - 0.5) * self.smoothing
        return Options.joined(parts)

    def price_all_sites(self) -> Generator[None, None, SiteSubproblems]:
        """What each site would do if it were open."""
        parts = []
        for some in batches(len(self.sites), _CELL_WORK * self.problem.size):
            parts.append(self.subproblems(some, self._list(some, self.smoothing / 2)))
            yield
        return SiteSubproblems(*np.hstack(parts))

    def subproblems(self, some: Ints, options: Options) -> SiteSubproblems:
        """Those of the sites at `some` places, which have these `options`."""
        gain, soft_gain, traffic = np.empty((3, len(some)))
        subproblems = SiteSubproblems(gain, soft_gain, traffic, self.price[some])
        loads = SiteLoads(self.sites[some], self.problem.tables.capacity, self.costs.curves)
        solve_subproblems(options, loads, self.demands, self.smoothing, subproblems)
        self.price[some] = subproblems.price
        return subproblems

    def raise_bound(self, by_site: Floats, constant: float, transfer_size: float) -> float:
        """Give the bound the value of the Lagrangian, and return that.

        Args:
            by_site: What each site adds if it is open, with the true gain of its subproblem.
            constant: What is added beside the nodes' multipliers.
            transfer_size: The sum of the sizes of the transfer's parts, for rounding.
        """
        traffic, _, multiplier = self.demands
        chosen = by_site[self.rules.cheapest(by_site)]
        size = traffic @ abs(multiplier) + abs(chosen).sum() + abs(constant) + transfer_size
        value = float(traffic @ multiplier + chosen.sum() + constant - SUM_ERROR * size)
        self.bound.raise_to(value)
        return value

    def open_softly(self, some: Ints, value: Floats, traffic: Floats) -> Floats:
        """How far the sites at `some` places open, by their soft `value` and their `traffic`."""
        rules = self.rules._replace(forced=self.rules.forced[some])
        temperature = self.site_smoothing * self.smoothing * self.hub_traffic
        widths = np.maximum(traffic / self.hub_traffic, _LEAST_TRAFFIC)
        hub = softly_cheapest(value, rules, temperature, widths)
        hub[hub < _CLOSED] = 0
        return hub

    def step_multipliers(self, options: Options, price: Floats, hub: Floats) -> Floats:
        """Fill in the shares of some sites' `options`, and return how far each node is served."""
        multiplier = self.demands.multiplier
        served = np.zeros(self.problem.size)
        add_shares(options, self.demands, price, self.smoothing, hub, served)
        gradient = _STEP * self.smoothing * np.maximum(-1, 1 - served)
        momentum_step(multiplier, self._velocity, EVERY, gradient, MOMENTUM)
        np.minimum(multiplier, self._ceiling, out=multiplier)  # above it, options would be missing
        return served

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Raise the bound, until more work would not."""

    def _list(self, some: Ints, margin: float) -> Options:
        return list_options(self.unit_costs(some), self.demands.multiplier, margin)

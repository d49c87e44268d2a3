"""The bounds of `network`: the papers' dual ascent, and volume steps from its multipliers.

Relax "demand d uses only open hubs and links" with multipliers u(d, e) >= 0. For any u,

    L(u) = sum_d min over routes R of d [flow(d) c(R) + sum_{e in R} u(d, e)]
           + min over allowed sets S of hubs and links of sum_{e in S} [f(e) - sum_d u(d, e)]

The ascent is that of Yoon and Current (2008), with the hop multipliers of Yoon, Yoon and Han.
"""

from collections.abc import Generator, Iterator

import numpy as np

from hubmeta.core.bound import Bound, Plateau, batches
from hubmeta.core.design import Design
from hubmeta.core.instance import Exclusions
from hubmeta.core.plan import Plan
from hubmeta.core.precision import TIE
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.volume import StepSize
from hubmeta.models.network import ascent_kernels as ascent
from hubmeta.models.network import pricing_kernels as pricing
from hubmeta.models.network import volume_kernels as multipliers
from hubmeta.models.network.problem import NetworkProblem
from hubmeta.support.arrays import Bools, Floats, Singles, frozen

_MOST_PRICES = 60_000_000
_ADJUSTMENTS = 10
_MOST_TURNS = 10_000
_PHASES = (8, 0.97), (20, 0.985)
"""The patience and the memory of a quick run of volume steps, then a slow one."""
_WARM_START = 0.8  # of the last prices; at all of them, too many routes tie to find a way up
_ABOVE_ZERO = 1e-6  # keeps the highest cost above a design that costs nothing


class DualAscent(Bound):
    """Ascend, build a design, drop hubs and links, exclude, and repeat on the reduced network.

    `sites` is that network, and `dual` the latest solution of the papers' dual.
    """

    problem: NetworkProblem
    leads = True
    dual: ascent.Dual

    def prepare(self) -> None:
        self.sites = self.problem.sites
        t = self.problem.tables
        self.fixed = np.triu(t.link_cost, 1) + np.diag(t.hub_cost)
        longest = self.problem.size * t.unit_cost.max(where=self.problem.is_edge, initial=0)
        self.dearest = 2 * float(self.fixed.sum() + longest * t.flow.sum()) + _ABOVE_ZERO

    def steps(self) -> Iterator[None]:
        if not self._fits():
            return
        reduced = True
        while reduced:
            yield from self.ascend()
            value, paid = yield from self._evaluate(self._standstill(self.dual.price))
            yield from self._drop(self._design_from(self.dual.slack <= TIE * self.fixed.max()))
            reduced = self._exclude(value, paid)

    def ascend(self, grain: float = TIE) -> Iterator[None]:
        """The uw-procedure, a step of each demand in turn, with t-adjustments in between."""
        t = self.problem.tables
        sites = self.sites
        demands = len(t.flow)
        nodes = 2 * len(sites.nodes) + 2
        slack = np.maximum(self.fixed, self.fixed.T)
        slack[self.problem.forced, self.problem.forced] = 0
        price = np.zeros((demands, self._items))
        labelled = np.empty((demands, nodes), bool)
        dual = self.dual = ascent.Dual(price, slack, np.zeros(labelled.shape), 0 * t.flow, labelled)
        state = (t, sites, dual)
        arcs = ascent.blank_arcs(sites)
        for adjustment in range(_ADJUSTMENTS if t.max_hops else 1):
            going = 0
            for batch in batches(demands, 50 * self._items):
                going += ascent.restart(*state, batch, arcs, adjustment > 0)
                yield
            if not going:
                return
            while going:
                self.raise_to(dual.potential[:, ascent.ORIGIN].sum() - t.hops @ dual.hop_multiplier)
                going = 0
                for batch in batches(demands, 10 * self._items):
                    going += ascent.ascend(*state, batch, arcs, grain)
                    yield

    @property
    def _items(self) -> int:
        return 3 * len(self.sites.nodes) + 1 + len(self.sites.trunks)

    @property
    def _rules(self) -> HubRules:
        problem = self.problem
        return HubRules(problem.is_forced[self.sites.nodes], 0, problem.max_hubs)

    def _fits(self) -> bool:
        """Whether there is memory for the prices. If not, bound by shortest paths alone."""
        t = self.problem.tables
        if len(t.flow) * self._items <= _MOST_PRICES:
            return True
        from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

        least = t.unit_cost.min(0, where=self.problem.is_edge, initial=np.inf)[t.ends[:, 1]]
        if self.problem.size <= 500:
            least = dijkstra(csgraph_from_dense(t.unit_cost, null_value=np.inf))[tuple(t.ends.T)]
        self.raise_to(t.alpha * t.flow @ least + t.hub_cost[self.problem.forced].sum())
        return False

    def _standstill(self, price: Floats | Singles) -> multipliers.Step:
        """A step of no length, which evaluates `price`."""
        centre = price.astype(np.float32, copy=False)
        flat = np.zeros(self.fixed.size)
        return multipliers.Step(centre, centre.copy(), np.zeros_like(centre), flat, flat, 0.0, 0.0)

    def _evaluate(self, step: multipliers.Step) -> Generator[None, None, tuple[float, Floats]]:
        """The bound at the step's trial prices, and what each hub and link earns at them."""
        t = self.problem.tables
        work = pricing.workspace(self.sites)
        paid = np.zeros(self.fixed.shape)
        value = self._norm = 0.0
        for batch in batches(len(t.flow), 5 * self._items):
            length, norm = multipliers.try_step(t, self.sites, step, batch, work, paid.ravel())
            value += length
            self._norm += norm
            yield
        value += (self.fixed - paid)[self._worth_opening(paid)].sum()
        self.raise_to(value)
        return value, paid

    def _worth_opening(self, paid: Floats) -> Bools:
        opened = paid > self.fixed
        nodes = self.sites.nodes
        np.fill_diagonal(opened, False)
        hubs = nodes[self._rules.cheapest((self.fixed - paid)[nodes, nodes])]
        opened[hubs, hubs] = True
        return opened

    def _design_from(self, opened: Bools) -> Design:
        design = self.problem.empty()
        nodes = self.sites.nodes
        links = np.argwhere(np.triu(opened & self.sites.usable))
        design.adopt(Plan(nodes[opened[nodes, nodes]], links))
        return design

    def _drop(self, design: Design) -> Iterator[None]:
        """The drop heuristic: close the hub that saves most, and then the links that do not pay.

        The papers never reopen a hub, which can leave the design several percent too costly.
        """
        self.suggest(design)
        while True:
            trials = [design]
            for site in self.sites.nodes:
                trial = design.copy()
                trials.append(trial)
                if site in design.hubs:
                    trial.close_hub(site)
                else:
                    trial.open_hub(site)
                self.suggest(trial)
                yield
            scores = [trial.score(self.problem.penalty) for trial in trials]
            if min(scores) >= scores[0] * (1 - TIE):
                return
            design = trials[int(np.argmin(scores))]

    def _exclude(self, value: float, paid: Floats) -> bool:
        """The exclusion tests: drop what would cost more to open than the gap. Say if any did."""
        nodes = self.sites.nodes
        slack = self.fixed - paid
        gap = self.cutoff - value
        kept = self._rules.regrets(slack[nodes, nodes])[0] <= gap
        is_ruled_out = np.triu(slack > gap, 1)
        usable = self.sites.usable & ~is_ruled_out & ~is_ruled_out.T
        if kept.all() and np.array_equal(usable, self.sites.usable):
            return False
        self.sites = self.problem.sites_over(frozen(nodes[kept]), usable)
        hubs = np.setdiff1d(self.problem.candidates, self.sites.nodes)
        self.exclusions = Exclusions(hubs, np.argwhere(np.triu(self.problem.is_edge & ~usable)))
        return True


class Lagrangian(DualAscent):
    """One ascent, and then the volume algorithm, which approaches the bound of the LP."""

    def steps(self) -> Iterator[None]:
        if not self._fits():
            return
        yield from self.ascend(grain=0.1)
        prices = self.dual.price.astype(np.float32)
        del self.dual
        for patience, memory in _PHASES:
            prices *= _WARM_START
            prices = yield from self._volume(prices, memory, StepSize(0.1, patience))

    def _volume(
        self, prices: Singles, memory: float, step_size: StepSize
    ) -> Generator[None, None, Singles]:
        """Step until the bound stops rising, and return the best prices."""
        step = self._standstill(prices)
        step_size.centre, paid = yield from self._evaluate(step)
        opened = self._worth_opening(paid).astype(float)
        plateau = Plateau(self.best, 12 * step_size.patience, 0.01)
        step = step._replace(opened=opened.ravel(), step_scale=self._step_scale(), memory=memory)
        for turn in range(_MOST_TURNS):
            step = step._replace(size=step_size.step(self.best.cost, self._norm) if turn else 0.0)
            value, trial_paid = yield from self._evaluate(step)
            opened += (1 - step.memory) * (self._worth_opening(trial_paid) - opened)
            if step_size.accepts(value):
                step = step._replace(centre=step.trial, trial=step.centre)
                paid = trial_paid
            if turn % 10 == 9:
                self.suggest(self._design_from(self._rounded(opened)))
                before = self.sites
                if self._exclude(step_size.centre, paid):
                    step = _narrowed(step, before, self.sites)
            if plateau.reached(step_size.centre) and step_size.factor < 0.01:
                break
        return step.centre

    def _rounded(self, opened: Floats) -> Bools:
        """One random threshold for all links, and one of its own for each hub."""
        chosen = opened > self.rng.uniform(0.2, 0.6)
        np.fill_diagonal(chosen, opened.diagonal() > self.rng.uniform(0.1, 0.9, len(opened)))
        return chosen

    def _step_scale(self) -> Floats:
        """Longer steps for what few demands share, since each then pays more of it."""
        t = self.problem.tables
        degree = np.diff(t.starts).astype(float)
        degree[self.sites.nodes] = len(t.flow) / 4
        return (1 + np.minimum.outer(degree, degree)).ravel() ** -0.5


def _narrowed(
    step: multipliers.Step, old: pricing.SiteNetwork, new: pricing.SiteNetwork
) -> multipliers.Step:
    """`step` with only the items that the `new` network has."""
    kept = np.isin(old.nodes, new.nodes)
    n = len(old.usable)
    trunks = np.isin(old.nodes[old.trunks] @ (n, 1), new.nodes[new.trunks] @ (n, 1))
    items = np.concatenate([kept, kept, kept, [True], trunks])
    if items.all():
        return step
    centre = step.centre.compress(items, axis=1)
    used = step.used.compress(items, axis=1)
    return step._replace(centre=centre, trial=np.empty_like(centre), used=used)

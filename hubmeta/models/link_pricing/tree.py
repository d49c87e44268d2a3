"""Branching on the link-pricing bound: first the hubs, then the links."""

import copy
from collections.abc import Iterator
from functools import partial

import numpy as np

from hubmeta.core.instance import Exclusions
from hubmeta.core.plan import Plan
from hubmeta.core.precision import TIE
from hubmeta.core.tree import Branch, Tree
from hubmeta.models.common.hub_network import shortest_paths
from hubmeta.models.link_pricing.relaxation import LinkPricing, SmoothingSchedule
from hubmeta.models.link_pricing.site_kernels import BARRED, OPTIONAL, REQUIRED, PricedSites
from hubmeta.support.arrays import Ints

_ROOT = (
    SmoothingSchedule(1e-2, 2e-4, 300),
    SmoothingSchedule(2e-3, 5e-5, 900),
    SmoothingSchedule(4e-4, 2e-5, 2000),
)
_BRANCH_STEPS = 160
_HOTTEST_BRANCH = 1e-3
_COLDEST_BRANCH = 1e-5
_MOST_POTENTIALS = 100_000_000  # in all the branches that wait


class PricedTree(Tree):
    """A subclass calls `price` on the whole problem, and with `allocate` can `branch_on` it."""

    def price(self, whole: LinkPricing) -> Iterator[None]:
        """Raise the bound of the root in rounds, each longer and colder than the last."""
        for schedule in _ROOT:
            for _ in whole.ascend(schedule, self.ceiling):
                self.raise_to(min(whole.value, self.ceiling))
                yield
            self.raise_to(min(whole.value, self.ceiling))
            if whole.value >= self.ceiling:
                return
            closed = np.setdiff1d(self.problem.candidates, whole.sites.node)
            barred = np.argwhere(np.triu(whole.sites.link == BARRED, 1))
            self.exclusions = Exclusions(closed, whole.sites.node[barred])
            self._suggest_rounded(whole)

    def branch_on(self, relaxed: LinkPricing) -> Iterator[Branch | None]:
        """Two branches on the hub or link that is most in doubt; with none, `allocate`."""
        s = relaxed.sites
        if relaxed.value >= self.ceiling:
            return
        self.most_waiting = min(
            self.most_waiting, _MOST_POTENTIALS // (relaxed.potential.size + 1000)
        )
        if not s.forced.all():
            doubt = (relaxed.hub + TIE) * (1.1 - relaxed.hub)
            site = int(np.where(s.forced, -1, doubt).argmax())
            ways = [partial(_with_hub, site, is_open) for is_open in (False, True)]
        elif (s.link == OPTIONAL).any():
            doubt = (relaxed.opened + TIE) * (1.1 - relaxed.opened)
            a, b = divmod(int(np.where(s.link == OPTIONAL, doubt, -1).argmax()), len(s.node))
            ways = [partial(_with_link, a, b, state) for state in (BARRED, REQUIRED)]
        else:
            if np.isfinite(shortest_paths(s.length, s.link)[0]).all():
                yield from self.allocate(relaxed, s.node[relaxed.links])
            return
        for way in ways:
            yield Branch(relaxed.value, partial(self._descend, relaxed, way))

    def allocate(self, relaxed: LinkPricing, links: Ints) -> Iterator[Branch | None]:
        """Branches that cover the designs whose hubs are all the sites, with just these links."""
        raise NotImplementedError

    def _descend(self, parent: LinkPricing, way: "partial[PricedSites]") -> Iterator[Branch | None]:
        if parent.value >= self.ceiling:
            return
        branch = parent.restricted(way(copy.deepcopy(parent.sites)))
        hot = np.clip(1 - parent.value / self.best.cost, _COLDEST_BRANCH, _HOTTEST_BRANCH)
        if branch.value < self.ceiling:
            yield from branch.ascend(SmoothingSchedule(hot, hot / 8, _BRANCH_STEPS), self.ceiling)
        if branch.value < self.ceiling:
            self._suggest_rounded(branch)
        yield from self.branch_on(branch)

    def _suggest_rounded(self, relaxed: LinkPricing) -> None:
        problem = self.problem
        node = relaxed.sites.node
        if not np.isfinite(relaxed.hub).all():  # the steps have diverged, on extreme numbers
            return
        count = int(np.clip(round(relaxed.hub.sum()), problem.min_hubs, problem.max_hubs))
        hubs = np.sort(np.argsort(-relaxed.hub)[:count])
        links = np.argwhere(np.triu(relaxed.opened[np.ix_(hubs, hubs)] > 0.4))
        allocation = node[hubs][relaxed.served[hubs].argmax(0)]
        design = problem.empty()
        design.adopt(Plan(node[hubs], node[hubs][links], allocation))
        self.suggest(design)


def _with_hub(site: int, is_open: bool, s: PricedSites) -> PricedSites:
    if is_open:
        s.forced[site] = True
    else:
        s.access[site] = np.inf
    return s


def _with_link(a: int, b: int, state: int, s: PricedSites) -> PricedSites:
    s.link[a, b] = s.link[b, a] = state
    return s

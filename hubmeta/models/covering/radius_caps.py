"""The bound of `covering` on a large case: set covering, with a cap on each site's radius.

Take any potential f of `common.landmarks`. Two hubs k and l keep the time limit T only if

    [r(k) + alpha f(k)] + [r(l) - alpha f(l)] <= T

So for any level, either the first bracket is at most that level at every hub, or the second is at
most T less that level at every hub. Each of those two branches caps the radii of all sites at once.
With the caps, a branch costs at least the linear program of covering the nodes.
"""

from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.plan import Plan
from hubmeta.core.precision import SUM_ERROR
from hubmeta.core.tree import Branch, Tree
from hubmeta.data.site_tables import to_sites
from hubmeta.models.common.landmarks import best_landmarks
from hubmeta.models.covering.problem import RadiusProblem
from hubmeta.models.covering.samples import farthest_of_each, remote_nodes
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.highs import solve_lp
from hubmeta.support.linear import LinearModel

_POTENTIALS = 32
_LEVELS = np.linspace(0.1, 0.9, 9)  # that are tried, between the two brackets
_SMALL_DELAY = 1e-3  # of the time limit; a cover that is no later is not split
_MOST_LEAVES = 20
_UNCOVERED = 1 - 1e-6  # a node that is covered less than this joins the linear program
_WELL_COVERED = 1.3  # and one that is covered more than this is not handed on to the branches
_FIRST_DELAY = 0.1  # of the time limit: what stands for the last delay before any cover is tried
_SOONER = 0.5  # a cover is tried as a design if its delay is at most this share of the last one's


class Cover(NamedTuple):
    """The solution of a branch's linear program."""

    value: float
    sites: Ints  # the places of those that are open at all
    share: Floats  # how far each of them is
    nodes: Ints  # those that were hard to cover


class CapTree(Tree):
    """A leaf is a cover that keeps the limit if all its hubs are linked. It proves nothing more."""

    problem: RadiusProblem
    branches_a_step = 1

    def prepare(self) -> None:
        self._leaves = 0
        self._tried_delay = dict[int, float]()  # by the number of hubs

    def raise_to(self, value: float) -> None:
        """The designs of a leaf may cost as little as its bound, which was the least of all."""
        if not self._leaves:
            super().raise_to(value)

    def root(self) -> Iterator[Branch | None]:
        problem = self.problem
        sites = problem.candidates
        limit = problem.max_time * (1 + TOLERANCE)
        self._limit = limit
        self._link = problem.cheapest_link()  # each hub but one needs a link
        price = problem.hub_cost[sites] + self._link
        is_forced = problem.is_forced[sites]
        self._paid = float(price[is_forced].sum())
        self._price = np.where(is_forced, 0.0, price)
        potentials = yield from best_landmarks(problem.stored_distance, sites, _POTENTIALS)
        self._potentials = problem.alpha * potentials
        nodes = remote_nodes(problem)
        time = problem.stored_distance[np.ix_(nodes, sites)]
        cap = np.full(len(sites), limit / 2)
        for potential in self._potentials:  # some hub must reach each node
            least_first = (time + potential).min(1).max()
            least_second = (time - potential).min(1).max()
            cap = np.minimum(cap, limit - least_first + potential)
            cap = np.minimum(cap, limit - least_second - potential)
        yield from self._solve(cap, nodes[:1])

    def _solve(self, cap: Floats, nodes: Ints) -> Iterator[Branch | None]:
        if self._leaves < _MOST_LEAVES and (cover := (yield from self._cover(cap, nodes))):
            bound = self._paid + self._rounded_up(cover.value) - self._link
            yield Branch(bound, partial(self._split, cap, cover))

    def _split(self, cap: Floats, cover: Cover) -> Iterator[Branch]:
        """By the potential and the level that take most from the cover's radii on both sides."""
        if self._leaves >= _MOST_LEAVES:
            return
        # Potentials x open sites: the levels above and below which each may keep its radius.
        above = cap[cover.sites] + self._potentials[:, cover.sites]
        below = self._limit - cap[cover.sites] + self._potentials[:, cover.sites]
        delay = (above.max(1) - below.min(1)).clip(0)
        last_delay = self._tried_delay.get(len(cover.sites), _FIRST_DELAY * self._limit)
        is_leaf = delay.max() <= _SMALL_DELAY * self._limit
        if is_leaf or delay.max() < _SOONER * last_delay:
            self._tried_delay[len(cover.sites)] = delay.max()
            self._suggest_cover(cap, cover.sites)
        if is_leaf:
            self._leaves += 1
            self.exhaustive = False
            return
        levels = below.min(1)[:, None] + delay[:, None] * _LEVELS
        cut_above = (above[:, None] - levels[:, :, None]).clip(0) @ cover.share
        cut_below = (levels[:, :, None] - below[:, None]).clip(0) @ cover.share
        row, column = divmod(int((cut_above * cut_below).argmax()), len(_LEVELS))
        room = levels[row, column] - self._potentials[row]
        for own_cap in np.minimum(cap, room), np.minimum(cap, self._limit - room):
            yield Branch(-np.inf, partial(self._solve, own_cap, cover.nodes))

    def _cover(self, cap: Floats, nodes: Ints) -> Generator[None, None, Cover | None]:
        """It starts with these `nodes`, and adds those that it misses. None if there is none."""
        problem = self.problem
        reach = cap + SUM_ERROR * self._limit
        while True:
            covers = problem.stored_distance[np.ix_(nodes, problem.candidates)] <= reach
            if not covers.any(1).all():
                return None
            value, share = _cheapest_cover(covers, self._price, cap)
            sites = np.flatnonzero(share)
            beyond = to_sites(problem.stored_distance, problem.candidates[sites])
            beyond -= reach[sites, None]
            covered = share[sites] @ (beyond <= 0)
            missed = np.setdiff1d(np.flatnonzero(covered < _UNCOVERED), nodes)
            yield
            if not len(missed):
                return Cover(value, sites, share[sites], nodes[covered[nodes] < _WELL_COVERED])
            outside = np.where(beyond[:, missed] > 0, beyond[:, missed], np.inf)
            nodes = np.append(nodes, missed[farthest_of_each(outside.argmin(0), outside.min(0))])

    def _rounded_up(self, value: float) -> float:
        """Where all sites cost the same, a design pays for a whole number of them."""
        prices = np.unique(self._price[self._price > 0])
        return float(prices[0] * np.ceil(value / prices[0])) if len(prices) == 1 else value

    def _suggest_cover(self, cap: Floats, opened: Ints) -> None:
        """With all links. The local search drops those that are not needed."""
        hubs = self.problem.candidates[opened]
        beyond = to_sites(self.problem.stored_distance, hubs) - cap[opened, None]
        links = hubs[np.column_stack(np.triu_indices(len(hubs), 1))]
        design = self.problem.empty()
        design.adopt(Plan(hubs, links, hubs[beyond.argmin(0)]))
        self.suggest(design)


def _cheapest_cover(covers: Bools, price: Floats, cap: Floats) -> tuple[float, Floats]:
    """A bound on the price of any cover, and how far each site is open in the linear program.

    Args:
        covers: Nodes x sites.
        price: By site.
        cap: By site. Of two sites that are otherwise equal, the one with more is taken.
    """
    useful = _undominated(covers, price, cap)
    model = LinearModel()
    opened = model.variables("open", price[useful])
    rows = model.rows(np.ones(len(covers)), np.inf)
    model.put(rows[:, None], opened, covers[:, useful])
    solution = solve_lp(model.program())
    assert solution is not None, "each node has a site"
    share = np.zeros(len(price))
    share[useful] = solution.values[opened]
    paid = solution.duals.clip(0)  # any such numbers give a bound, whatever HiGHS has rounded
    value = paid.sum() - (paid @ covers - price).clip(0).sum()
    return float(value - SUM_ERROR * paid.sum()), share


def _undominated(covers: Bools, price: Floats, cap: Floats) -> Ints:
    """The sites for which no other one covers the same nodes at no higher price."""
    order = np.lexsort((-cap, price, -covers.sum(0)))
    in_order = covers[:, order].astype(np.float32)
    shared = in_order.T @ in_order
    covers_no_more = shared == shared.diagonal()[:, None]
    is_no_cheaper = price[order, None] >= price[order]
    return order[~np.tril(covers_no_more & is_no_cheaper, -1).any(1)]

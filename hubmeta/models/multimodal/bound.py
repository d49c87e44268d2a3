"""Branch and bound for `multimodal`.

    cost >= the cheapest hubs and links that the branch allows
            + sum_ij w(i, j) min over allowed k, l of [d(i, k) + C(k, l) + d(l, j)]

where C is the cheapest path that can keep the promises, with each undecided link at its best. The
first term is that of Alumur's section 6.3.3. With many candidates, `link_pricing` first bounds the
network as if all were ground, and `air_bound` adds what air costs beyond that.
"""

from collections.abc import Iterator
from functools import partial
from math import comb

import numpy as np

from hubmeta.core.plan import AIR, GROUND, Plan
from hubmeta.core.tree import Branch
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.link_pricing.relaxation import LinkPricing, share_priced
from hubmeta.models.link_pricing.tree import PricedTree
from hubmeta.models.multimodal.air_bound import TIME_MARGIN, air_premiums, least_air_hubs
from hubmeta.models.multimodal.bound_kernels import transport_bound
from hubmeta.models.multimodal.problem import MultimodalProblem
from hubmeta.models.multimodal.search_kernels import ANY_MODE, GROUND_OR_NONE
from hubmeta.support.arrays import Bools, Ints

_MOST_SITES = 40  # that the relaxation of the transport is worked out over
_TRIES = 20
_FEW_HUB_SETS = 100_000  # the most that are branched on at once


class MultimodalTree(PricedTree):
    """Decide the hubs, then the air links, the ground links and the allocations.

    A branch costs at least the cheapest hubs and links that it can have, as in the thesis' section
    6.3.3, plus each pair's cheapest route over the allocations that can keep the promises.
    """

    problem: MultimodalProblem
    branches_a_step = 5

    def root(self) -> Iterator[Branch | None]:
        problem = self.problem
        sites = problem.candidates
        if comb(len(sites), problem.max_hubs) > _FEW_HUB_SETS:
            yield from self._price_whole()
        if self.value < self.ceiling:
            free = np.setdiff1d(sites[~problem.is_forced[sites]], self.exclusions.hubs)
            yield from self._hubs(problem.forced.copy(), free[np.argsort(-problem.traffic[free])])

    def _price_whole(self) -> Iterator[None]:
        problem = self.problem
        sites = self.problem.candidates
        t = self.problem.tables
        hubs = float(_cheapest(t.hub_cost[sites], problem.max_hubs))
        for turn, premium in enumerate(air_premiums(problem)):
            self.raise_to(hubs + premium)
            if turn % 20 == 0:
                yield
        for _ in range(_TRIES):  # the steps are scaled by a design's cost
            if not self.best.design:
                self.suggest(problem.design(self.rng.permutation(sites)[: problem.max_hubs]))
                yield
        if 0 < self.best.cost < np.inf and share_priced(problem.flow, len(sites)):
            length = t.leg_cost.min(0) if problem.air_links else t.leg_cost[0]
            near = 2 * t.time[:, sites] <= t.max_time * (1 + TIME_MARGIN)
            whole = LinkPricing(problem, self, sites, near, length, np.full(problem.size, np.inf))
            whole.extra = premium
            yield from self.price(whole)

    def _hubs(self, hubs: Ints, free: Ints) -> Iterator[Branch]:
        """The designs that have all of `hubs`, and the rest from `free`."""
        missing = self.problem.max_hubs - len(hubs)
        if missing in (0, len(free)):
            hubs = np.concatenate([hubs, free[:missing]])
            free = free[:0]
        sites = np.concatenate([hubs, free])
        links = ANY_MODE * (1 - np.eye(len(sites), dtype=np.int64))
        allowed = np.ones((self.problem.size, len(sites)), bool)
        allowed[hubs] = np.eye(len(hubs), len(sites))
        if not len(free):
            yield from self._network(hubs, links, allowed)
            return

        def split() -> Iterator[Branch]:
            yield from self._hubs(hubs, free[1:])
            yield from self._hubs(np.append(hubs, free[0]), free[1:])

        bound = self._fixed_costs(sites, len(hubs), links)
        if len(sites) <= _MOST_SITES:
            bound += self._transport(sites, links, allowed)
        else:
            bound += self.problem.rows[:, ACCESS, sites].min(1).sum()
        yield Branch(bound, split)

    def _network(self, hubs: Ints, links: Ints, allowed: Bools) -> Iterator[Branch]:
        wanted = 2 * self.problem.air_links - np.count_nonzero(links == AIR)
        if wanted in (0, np.count_nonzero(links == ANY_MODE)):
            links[links == ANY_MODE] = AIR if wanted else GROUND_OR_NONE
        bound = self._transport(hubs, links, allowed)
        if bound < np.inf:
            bound += self._fixed_costs(hubs, len(hubs), links)
            yield Branch(bound, partial(self._split, hubs, links, allowed))

    def _split(self, hubs: Ints, links: Ints, allowed: Bools) -> Iterator[Branch]:
        problem = self.problem
        for undecided, values in ((ANY_MODE, (GROUND_OR_NONE, AIR)), (GROUND_OR_NONE, (0, GROUND))):
            if (links == undecided).any():
                length = np.where(links == undecided, problem.distance[np.ix_(hubs, hubs)], -1)
                a, b = divmod(int(length.argmax()), len(hubs))
                for value in values:
                    links[a, b] = links[b, a] = value
                    yield from self._network(hubs, links.copy(), allowed.copy())
                return
        unsure = allowed.sum(1) > 1
        if unsure.any():
            node = int(np.where(unsure, problem.traffic, -1).argmax())
            for slot in np.flatnonzero(allowed[node]):
                allowed[node] = np.arange(len(hubs)) == slot
                yield from self._network(hubs, links, allowed.copy())
            return
        every = hubs[np.argwhere(np.triu(links))]
        air = hubs[np.argwhere(np.triu(links == AIR))]
        design = problem.empty()
        design.adopt(Plan(hubs, every, hubs[allowed.argmax(1)], air_links=air))
        self.suggest(design)

    def _transport(self, sites: Ints, links: Ints, allowed: Bools) -> float:
        problem = self.problem
        return transport_bound(
            problem.tables, problem.flow, problem.spoke_cost, sites, links, allowed
        )

    def _fixed_costs(self, sites: Ints, certain: int, links: Ints) -> float:
        """The least that hubs and links cost, if the first `certain` of `sites` are hubs."""
        t = self.problem.tables
        p = self.problem.max_hubs
        q = self.problem.air_links
        hub = t.hub_cost[sites]
        link = t.link_cost[sites[:, None], sites]
        is_air = (links == AIR).any(1)
        may_be_air = (links == ANY_MODE).any(1)
        air_hubs = least_air_hubs(q)
        cost = hub[:certain].sum() + _cheapest(hub[certain:], p - certain)
        extra = hub[is_air].sum() + _cheapest(hub[may_be_air & ~is_air], air_hubs - is_air.sum())
        # each link twice
        air = link[links == AIR]
        ground = link[links == GROUND]
        both_ways = t.factor * (air.sum() + _cheapest(link[links == ANY_MODE], 2 * q - len(air)))
        both_ways += ground.sum() + _cheapest(link[links > AIR], 2 * (p - 1 - q) - len(ground))
        return float(cost + (t.factor - 1) * extra + both_ways / 2)


def _cheapest(costs: np.ndarray, count: int) -> float:
    return np.sort(costs)[:count].sum() if count > 0 else 0.0

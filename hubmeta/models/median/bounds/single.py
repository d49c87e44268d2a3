"""The bound of `median` and `fixed-cost` with single allocation.

Pair (i, j) pays w(i, j) alpha D(h(i), h(j)) between its hubs. For any numbers with
m(i, j, k) + m(j, i, l) <= that cost at hubs k and l,

    cost >= sum_i [access(i, h(i)) + sum_j m(i, j, h(i))] + hub and link costs

which is linear in the allocation h, so `facility` bounds it. `allocations` chooses the m.
"""

from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from hubmeta.core.bound import Plateau
from hubmeta.core.plan import Plan
from hubmeta.core.precision import PROOF, TIE, lowered
from hubmeta.core.tree import Branch
from hubmeta.models.link_pricing.relaxation import LinkPricing, share_priced
from hubmeta.models.link_pricing.tree import PricedTree
from hubmeta.models.median.bounds.allocations import MOST_MESSAGES, Allocations, heaviest_partners
from hubmeta.models.median.bounds.large.by_links import LinkRelaxation
from hubmeta.models.median.bounds.large.by_pairs import PairRelaxation
from hubmeta.models.median.bounds.large.smoothed import LinearCosts
from hubmeta.models.median.bounds.relaxation import highest_cost
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Bools, Ints, frozen

LEAST_COOLED_NODES = 700  # with fewer, subgradient steps converge, and sooner
_MOST_COOLED_SITES = 0.5  # of the nodes; with more, subgradient steps rise faster at first
_MOST_NODES = 2_000  # with more, merely sorting the pairs is too long a step
_BEFORE_LINKS = 0.25  # of the gap: what the first stage leaves, if one with links may follow
_WORTH_LINKS = 0.01  # the least gap for that stage, whose zones lose about this much
_LEAST_SHARE = 1e-3  # that each allowed allocation counts as served, when branching


class SingleAllocationBound(PricedTree):
    """Potentials first, on a large case by those of `large`. If they leave few enough options, dual
    ascent on the pairwise model.

    On a complete network that relaxation is exact once every node has one option left, so
    branching on the options then closes what gap remains. On any other, `link_pricing` first
    decides the hubs and links.
    """

    problem: TransportProblem
    leads = exhaustive = False
    branches_a_step = 1
    tolerance = 0.9 * PROOF

    def prepare(self) -> None:
        self.dearest = highest_cost(self.problem)
        self.whole = Allocations(self.problem, self)

    def root(self) -> Iterator[Branch | None]:
        problem = self.problem
        has_few_sites = len(problem.candidates) <= _MOST_COOLED_SITES * problem.size
        if problem.size >= LEAST_COOLED_NODES and (has_few_sites or problem.has_sparse_storage):
            sites = yield from self.smoothly(LinearCosts.of(problem))
            if self.closed or self.has_no_matrices:
                return
            self.whole = Allocations(problem, self)
            self.whole.sites = frozen(sites)
        known = self.value
        yield from self.whole.with_potentials()
        self.whole.value = max(self.whole.value, known)
        if self._may_price():
            yield from self._by_link_prices()
            return
        yield from self.by_pairs()
        if self.exhaustive:
            yield from self.halves(self.whole)

    def smoothly(self, costs: LinearCosts) -> Generator[None, None, Ints]:
        """The stages of a large case. Returns the sites that are not ruled out."""
        problem = self.problem
        by_pairs = PairRelaxation(problem, self, costs, problem.candidates)
        if problem.complete:
            yield from by_pairs.steps()
            return by_pairs.sites
        yield from by_pairs.steps(enough=_BEFORE_LINKS)
        if self.value < lowered(self.best.cost, _WORTH_LINKS):
            yield from LinkRelaxation(problem, self, costs, by_pairs.sites).steps()
        return by_pairs.sites

    @property
    def has_no_matrices(self) -> bool:
        """Whether the case is too large for the stages that need n x n tables."""
        return self.problem.has_sparse_storage and self.problem.size > _MOST_NODES

    def by_pairs(self) -> Iterator[None]:
        """Go on with the pairwise model if that pays, and see whether branching can be exact."""
        problem = self.problem
        whole = self.whole
        share = 0.0
        if problem.size <= _MOST_NODES and not whole.settled:
            whole.partners, share = heaviest_partners(problem.flow, whole.allowed.sum(1))
        if share == 1 or whole.value < share * min(self.best.cost, self.dearest):
            yield from whole.with_pairs(Plateau(self.best, 6, 0.1))
            self.exhaustive = share == 1 and problem.complete and problem.link_capacity is None
            self.most_waiting = int(MOST_MESSAGES / problem.size / (1 + whole.allowed.sum()))
        self.raise_to(whole.value)

    def allocate(self, relaxed: LinkPricing, links: Ints) -> Iterator[Branch | None]:
        allowed = np.isfinite(relaxed.sites.access).T
        branch = self.whole.on_network(relaxed.sites.node, links, allowed)
        branch.value = max(branch.value, relaxed.value)
        yield from branch.with_pairs(Plateau(self.best, 3, 0.15))
        yield from self.halves(branch)

    def _may_price(self) -> bool:
        """Whether the pairs that link pricing leaves out cost less than the gap."""
        problem = self.problem
        whole = self.whole
        cost = self.best.cost if self.best.design else 2 * self.value
        if problem.complete or whole.settled or not 0 < cost < np.inf:
            return False
        share = share_priced(problem.flow, len(whole.sites))
        return share > 0 and (1 - share) * cost / 2 < cost - whole.value

    def _by_link_prices(self) -> Iterator[Branch | None]:
        problem = self.problem
        whole = self.whole
        known = (
            problem.distance
            if problem.sparse_tables is None
            else problem.sparse_tables.distance.matrix(0.0)
        )
        length = problem.alpha * known
        capacity = problem.tables.capacity
        priced = LinkPricing(problem, self, whole.sites, whole.allowed, length, capacity)
        yield from self.price(priced)
        self.exhaustive = problem.link_capacity is None and self.best.design is not None
        if self.exhaustive:
            yield from self.branch_on(priced)

    def _explore(self, parent: Allocations, barred: Bools) -> Iterator[Branch | None]:
        branch = parent.without(barred)
        yield from branch.with_pairs(Plateau(self.best, 3, 0.15))
        yield from self.halves(branch)

    def halves(self, branch: Allocations) -> Iterator[Branch]:
        """Part the sites of the node that is most split, by which of two they are nearer to."""
        problem = self.problem
        allowed = branch.allowed
        sites = branch.sites
        if branch.settled:
            return
        served = np.where(allowed, branch.served + _LEAST_SHARE, 0)
        nodes = np.arange(problem.size)
        first = served.argmax(1)
        apart = problem.stored_distance[np.ix_(sites, sites)]
        split = served * (apart + TIE)[first]
        split[nodes, first] = 0
        if not split.any():
            design = problem.empty()
            design.adopt(Plan(np.unique(sites[first]), branch.links, sites[first]))
            self.suggest(design)
            return
        node = (split.sum(1) * branch.facility.step_scale).argmax()
        a = first[node]
        b = split[node].argmax()
        nearer = apart[a] <= apart[b]
        nearer[a] = True
        nearer[b] = False
        for side in (nearer, ~nearer):
            barred = (nodes == node)[:, None] & side
            yield Branch(branch.value, partial(self._explore, branch, barred))

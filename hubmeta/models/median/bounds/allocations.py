"""The relaxation in `single`: linear costs in place of the transfer, by potentials or by pairs."""

import copy
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from hubmeta.core.bound import Plateau, batches
from hubmeta.core.plan import no_links
from hubmeta.core.precision import NEGLIGIBLE, PROOF, lowered
from hubmeta.models.common import facility_kernels as facility
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.common.landmarks import landmarks
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median.bounds import pair_kernels as pairs
from hubmeta.models.median.bounds import potentials
from hubmeta.models.median.bounds.potential_kernels import (
    landmark_coefficients,
    linear_costs,
    planar_coefficients,
)
from hubmeta.models.median.bounds.relaxation import Relaxation
from hubmeta.support.arrays import Bools, Floats, Ints, places

_MOST_NODES_LISTED = 1_000  # with more, the list of the pairs is made anew in each turn
_SMOOTHING = 0.03  # of the sites' spread
_DRIFT = 0.05  # how far a node's mean position moves towards its latest hub
_FEW_OPTIONS = 3_000  # with no more left, the pairwise ascent is the cheaper
_SLACK_SHARED = 0.3  # of a site's slack goes to its options; more makes the ascent oscillate
# sweeps over the pairs a turn, and multiplier steps after each
_SWEEPS = 4
_STEPS = 15
_STEPS_BETWEEN_POTENTIALS = 4  # multiplier steps before the potentials move again
_REDUCE_EVERY = 10  # turns; ruling out takes about as long as a turn
# The coefficients are averaged over more and more turns, from a tenth of this number.
_COEFFICIENT_MEMORY = 40
_STALL = 40, 0.02  # turns, and the least share of the gap that they must close
MOST_MESSAGES = 30_000_000
_MOST_WORK = 4e9  # of a sweep
_LEAST_STEP = 0.02  # new costs need new steps, however short those had become
_LEAST_TRAFFIC = 1e-3  # of the mean, so that a node with no flow takes steps too


class Allocations(Relaxation):
    """`allowed`, nodes by `sites`, marks the options: the allocations that are not ruled out.

    `message` is that of `pair_kernels`, and `served` a running mean of the relaxed allocations.
    """

    partners: pairs.Partners | None = None
    message: Floats | None = None
    served: Floats
    links: Ints = no_links()
    _transfer: Floats | None = None

    @cached_property
    def allowed(self) -> Bools:
        return np.ones((self.problem.size, len(self.sites)), bool)

    @property
    def settled(self) -> bool:
        """Whether it has no design that is better than the best."""
        return self.value >= min(lowered(self.bound.best.cost, 0.9 * PROOF), self.bound.dearest)

    def with_potentials(self) -> Iterator[None]:
        """O(n^2) a step, for as long as that pays."""
        problem = self.problem
        points = potentials.in_plane(problem)
        if points is None:
            features = yield from landmarks(
                problem.stored_distance, problem.candidates, potentials.ON_A_TABLE
            )
            features = features[:, problem.candidates.searchsorted(self.sites)].copy()
            position = features.T[problem.stored_distance[:, self.sites].argmin(1)]
        else:
            features = points[self.sites].T.copy()
            position = points
        is_small = points is None and problem.size <= _MOST_NODES_LISTED
        few_pairs = list(problem.flow_batches()) if is_small else []
        smoothing = _SMOOTHING * float(features.std(1).mean()) + NEGLIGIBLE
        coefficients = np.zeros(position.shape)
        cost = np.empty(self.allowed.shape)
        plateau = Plateau(self.bound.best, *_STALL)
        for turn in count():
            if points is None:
                fresh = np.zeros_like(coefficients)
                for some in few_pairs or problem.flow_batches():
                    landmark_coefficients(some, position, smoothing, fresh)
                    yield
            else:
                fresh = planar_coefficients(
                    problem.rows, position[:, 0].copy(), position[:, 1].copy(), smoothing
                )
            coefficients += (problem.alpha * fresh - coefficients) * (
                0.1 * _COEFFICIENT_MEMORY / (turn + _COEFFICIENT_MEMORY) if turn else 1
            )
            linear_costs(problem.rows, self.sites, coefficients, features, self.allowed, cost)
            if turn:
                self.facility.refresh()
            else:
                self._pose(cost)
            for _ in range(_STEPS_BETWEEN_POTENTIALS):
                self.step_multipliers()
                served = _DRIFT * self.facility.served
                opened = self.facility.opened
                served /= np.maximum(1, served.sum(1, keepdims=True))
                position += served @ features.T[opened] - served.sum(1, keepdims=True) * position
                yield
            if (turn + 1) % _REDUCE_EVERY == 0:
                self.suggest_hubs()
                features = features.compress(self.reduce(), axis=1)
                cost = self.facility.location.cost
                if self.allowed.sum() <= _FEW_OPTIONS:
                    return
            if self.settled or plateau.reached(self.value):
                return

    def with_pairs(self, plateau: Plateau) -> Iterator[None]:
        """Dual ascent on the pairwise model: O(options^2) a sweep, until `plateau`."""
        problem = self.problem
        f = self.facility
        n = self.problem.size
        if self.partners is None:
            self.partners = heaviest_partners(problem.flow, self.allowed.sum(1))[0]
        while not (self.settled or plateau.reached(self.value)):
            node, column = np.argwhere(self.allowed).T.copy()
            unit_cost = self._transfer
            if unit_cost is None:
                unit_cost = self.least_transfer()
            starts = node.searchsorted(np.arange(n + 1))
            access = problem.rows[node, ACCESS, self.sites[column]]
            sizes = np.repeat(np.diff(starts), np.diff(self.partners.starts))
            offset = np.append(0, sizes.cumsum())
            self.message = np.zeros(offset[-1]) if self.message is None else self.message
            state = pairs.PairMessages(
                problem.flow, unit_cost, bool(problem.symmetric), starts, column, access,
                self.partners, offset, self.message,
            )  # fmt: skip
            self.served = np.zeros(self.allowed.shape)
            for _ in range(_SWEEPS):
                payment = self._payments()
                for nodes in batches(n, offset[-1] * len(node) / n**2):
                    pairs.ascend(state, nodes, payment, f.location.cost, f.multiplier)
                    yield
                f.refresh()
                f.step_size.factor = max(f.step_size.factor, _LEAST_STEP)
                for _ in range(_STEPS):
                    self.step_multipliers()
                    self.served[:, f.opened] += f.served / (_SWEEPS * _STEPS)
                if self.settled:
                    return
            self.suggest_hubs()
            self.served = self.served[:, self.reduce()]

    def least_transfer(self) -> Floats:
        """The least unit cost between two of the sites."""
        return potentials.least_transfer(self.problem, self.sites)

    def reduce(self, barred: Bools | bool = False) -> Bools:
        """Rule out the `barred` options, and others by reduced cost; mark the sites that stay."""
        f = self.facility
        sites = self.sites
        allowed = self.allowed & ~np.asarray(barred)
        facility.rule_out(
            f.location,
            f.multiplier,
            f.subproblems.capacity_multiplier,
            *f.regrets(),
            self.gap,
            allowed,
        )
        kept = self.drop_sites(allowed[sites, np.arange(len(sites))])
        allowed &= kept
        if not allowed.any(1).all():
            self.value = np.inf
        if self.partners is not None and self.message is not None:
            starts = np.append(0, self.allowed.sum(1).cumsum())
            message = self.message.copy()
            count = pairs.kept_messages(self.partners, starts, allowed[self.allowed], message)
            self.message = message[:count].copy()
        self.allowed = allowed.compress(kept, axis=1)
        np.putmask(f.location.cost, ~self.allowed, np.inf)
        return kept

    def without(self, barred: Bools) -> "Allocations":
        """A branch in which these options are ruled out."""
        branch = copy.copy(self)
        branch.root = False
        branch.facility = self.facility.copy()
        branch.reduce(barred)
        return branch

    def on_network(self, hubs: Ints, links: Ints, allowed: Bools) -> "Allocations":
        """The branch with just these hubs and links, and the options `allowed`, nodes by hubs."""
        problem = self.problem
        branch = Allocations(self.problem, self.bound)
        branch.root = False
        branch.sites = hubs
        branch.links = links
        branch.allowed = allowed.copy()
        is_linked = np.zeros((len(hubs),) * 2, np.int64)
        is_linked[tuple(places(hubs, problem.size)[links].T)] = 1
        direct = problem.alpha * problem.stored_distance[np.ix_(hubs, hubs)]
        branch._transfer = over_links(direct, is_linked + is_linked.T)
        branch._pose(np.where(allowed, problem.rows[:, ACCESS, hubs], np.inf))
        branch.fix_network(float(np.asarray(problem.link_cost)[tuple(links.T)].sum()))
        return branch

    def _pose(self, cost: Floats) -> None:
        problem = self.problem
        step_scale = problem.traffic + _LEAST_TRAFFIC * problem.traffic.mean() + NEGLIGIBLE
        self.set_up_facility(
            cost, np.ones(problem.size), problem.outflow.copy(), self.sites.copy(), step_scale
        )

    def _payments(self) -> Floats:
        """What each option pays its site, with a share of the site's slack or surplus."""
        f = self.facility
        node, column = self.allowed.nonzero()
        capacity_multiplier = f.subproblems.capacity_multiplier[column] * f.location.load[node]
        gain = f.multiplier[node] - f.location.cost[node, column] - capacity_multiplier
        least = np.where(f.location.own[column] == node, -np.inf, 0)
        opening, closing = np.minimum(f.regrets(), min(self.gap, abs(f.value)))
        claim = f.step_scale[node] * np.where(gain > 0, 1, 0.1)
        share = _SLACK_SHARED * claim / np.bincount(column, claim)[column]
        return capacity_multiplier + np.maximum(
            least, np.maximum(least, gain) + share * (opening - closing)[column]
        )


def heaviest_partners(flow: Floats, options: Ints) -> tuple[pairs.Partners, float]:
    """As many pairs as a sweep has time and memory for, and their share of the flow.

    `options` counts those of each node. The transfer of the other pairs is taken as free.
    """
    both = np.triu(flow + flow.T, 1)
    a, b = both.nonzero()
    order = np.argsort(-both[a, b], kind="stable")
    a = a[order]
    b = b[order]
    fits = (options[a] + options[b]).cumsum() <= MOST_MESSAGES
    fits &= 2 * (options[a] * options[b]).cumsum() <= _MOST_WORK
    a = a[fits]
    b = b[fits]
    n = len(flow)
    cells = np.sort(np.concatenate([a * n + b, b * n + a]))
    node, partner = np.divmod(cells, n)
    starts = node.searchsorted(np.arange(n + 1))
    back = cells.searchsorted(partner * n + node)
    share = 1.0 if fits.all() else float(both[a, b].sum() / both.sum())
    return pairs.Partners(starts, partner, back), share

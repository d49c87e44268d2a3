"""The relaxation of single allocation, which puts linear costs in place of the transfer."""

import copy
from collections.abc import Iterator
from itertools import count

import numpy as np

from hubmeta.arrays import Bools, Floats
from hubmeta.bounds import potentials
from hubmeta.bounds.bound import PROOF, Bound, Plateau, batches
from hubmeta.bounds.kernels import facility, pairs
from hubmeta.bounds.kernels.potentials import landmark_pull, linear_costs, planar_pull
from hubmeta.bounds.relaxation import Relaxation
from hubmeta.problems.transport import TransportProblem

_LANDMARKS = 32
_BLUR = 0.03  # of the sites' spread
_DRIFT = 0.05  # how far a node's mean position moves towards its latest hub
_FEW_OPTIONS = 3_000
_SLACK_SHARED = 0.3
_SWEEPS, _CLIMBS = 4, 15


class Allocations(Relaxation):
    """`allowed`, nodes by `sites`, marks the options: the allocations that are not ruled out.

    `message` is that of `kernels.pairs`, and `served` a running mean of the relaxed allocations.
    """

    message: Floats | None = None
    served: Floats

    def __init__(self, problem: TransportProblem, bound: Bound) -> None:
        super().__init__(problem, bound)
        self.allowed: Bools = np.ones((problem.size, len(self.sites)), bool)

    @property
    def settled(self) -> bool:
        """Whether it has no design that is better than the best."""
        return self.value >= min(self.bound.best.cost * (1 - 0.9 * PROOF), self.bound.dearest)

    def with_potentials(self) -> Iterator[None]:
        """O(n^2) a step, for as long as that pays."""
        problem, n = self.problem, self.problem.size
        points = potentials.in_plane(problem)
        if points is None:
            features = yield from potentials.landmarks(problem, _LANDMARKS)
            position = features.T[[row[self.sites].argmin() for row in problem.distance]]
        else:
            features, position = points[self.sites].T.copy(), points
        blur = _BLUR * float(features.std(1).mean()) + 1e-100
        pull, cost = np.zeros(position.shape), np.empty(self.allowed.shape)
        plateau = Plateau(self.bound.best, 40, 0.02)
        for turn in count():
            if points is None:
                fresh = np.zeros_like(pull)
                for nodes in batches(n, n * len(features)):
                    landmark_pull(problem.flow, position, blur, nodes, fresh)
                    yield
            else:
                fresh = planar_pull(
                    problem.rows, position[:, 0].copy(), position[:, 1].copy(), blur
                )
            pull += (problem.alpha * fresh - pull) * (4 / (turn + 40) if turn else 1)
            linear_costs(problem.rows, self.sites, pull, features, self.allowed, cost)
            if turn:
                self.facility.refresh()
            else:
                reach = problem.traffic + 1e-3 * problem.traffic.mean() + 1e-100
                self.pose(cost, np.ones(n), problem.outflow.copy(), self.sites.copy(), reach)
            for _ in range(4):
                self.climb()
                served, opened = _DRIFT * self.facility.served, self.facility.opened
                served /= np.maximum(1, served.sum(1, keepdims=True))
                position += served @ features.T[opened] - served.sum(1, keepdims=True) * position
                yield
            if turn % 10 == 9:
                self.suggest_hubs()
                features = features.compress(self.reduce(), axis=1)
                cost = self.facility.market.cost
                if self.allowed.sum() <= _FEW_OPTIONS:
                    return
            if self.settled or plateau.reached(self.value):
                return

    def with_pairs(self, plateau: Plateau) -> Iterator[None]:
        """Dual ascent on the pairwise model: O(options^2) a sweep, until `plateau`."""
        problem, f, n = self.problem, self.facility, self.problem.size
        if self.message is None:
            self.message = np.zeros((n, int(self.allowed.sum())))
        while not (self.settled or plateau.reached(self.value)):
            node, column = np.argwhere(self.allowed).T.copy()
            transfer = potentials.least_transfer(problem, self.sites), bool(problem.symmetric)
            starts = node.searchsorted(np.arange(n + 1))
            access = problem.rows[node, 0, self.sites[column]]
            state = pairs.Pairs(problem.flow, *transfer, starts, column, access, self.message)
            self.served = np.zeros(self.allowed.shape)
            for _ in range(_SWEEPS):
                payment = self._payments()
                for nodes in batches(n, len(node) ** 2 / n):
                    pairs.ascend(state, nodes, payment, f.market.cost, f.bid)
                    yield
                f.refresh()
                f.pace.factor = max(f.pace.factor, 0.02)
                for _ in range(_CLIMBS):
                    self.climb()
                    self.served[:, f.opened] += f.served / (_SWEEPS * _CLIMBS)
                if self.settled:
                    return
            self.suggest_hubs()
            self.served = self.served[:, self.reduce()]

    def reduce(self, barred: Bools | bool = False) -> Bools:
        """Rule out the `barred` options, and others by reduced cost; mark the sites that stay."""
        f, sites, allowed = self.facility, self.sites, self.allowed & ~np.asarray(barred)
        facility.rule_out(f.market, f.bid, f.offers.toll, *f.regrets(), self.room, allowed)
        kept = self.drop_sites(allowed[sites, np.arange(len(sites))])
        allowed &= kept
        if not allowed.any(1).all():
            self.value = np.inf
        if self.message is not None:
            self.message = self.message.compress(allowed[self.allowed], axis=1)
        self.allowed = allowed.compress(kept, axis=1)
        np.putmask(f.market.cost, ~self.allowed, np.inf)
        return kept

    def without(self, barred: Bools) -> "Allocations":
        """A branch in which these options are ruled out."""
        branch = copy.copy(self)
        branch.root, branch.facility = False, self.facility.copy()
        branch.reduce(barred)
        return branch

    def _payments(self) -> Floats:
        """What each option pays its site, with a share of the site's slack or surplus."""
        f, (node, column) = self.facility, self.allowed.nonzero()
        toll = f.offers.toll[column] * f.market.load[node]
        gain = f.bid[node] - f.market.cost[node, column] - toll
        least = np.where(f.market.own[column] == node, -np.inf, 0)
        opening, closing = (np.minimum(r, min(self.room, abs(f.value))) for r in f.regrets())
        claim = f.reach[node] * np.where(gain > 0, 1, 0.1)
        share = _SLACK_SHARED * claim / np.bincount(column, claim)[column]
        return toll + np.maximum(
            least, np.maximum(least, gain) + share * (opening - closing)[column]
        )

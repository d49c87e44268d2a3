"""The bound of `median` and `fixed-cost` with single allocation."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from hubmeta.arrays import Bools, Floats, Ints
from hubmeta.bounds import potentials
from hubmeta.bounds.bound import Plateau, batches
from hubmeta.bounds.kernels import facility, pairs
from hubmeta.bounds.kernels.potentials import landmark_pull, linear_costs, planar_pull
from hubmeta.bounds.located import FacilityBound

_LANDMARKS = 32
_BLUR = 0.03  # of the sites' spread
_DRIFT = 0.05  # how far a node's mean position moves towards its latest hub
_FEW_OPTIONS, _MOST_OPTIONS, _MOST_MESSAGES = 3_000, 60_000, 30_000_000
_SLACK_SHARED = 0.3


class SingleAllocation(FacilityBound):
    """Two stages, each of which puts linear costs on the allocations in place of the transfer.

    Potentials take O(n^2) a step and rule out most allocations. If few enough are left, dual
    ascent on the pairwise model goes on from there. `allowed` marks them, nodes by `sites`.
    """

    def prepare(self) -> None:
        super().prepare()
        self.allowed: Bools = np.ones((self.problem.size, len(self.sites)), bool)

    def steps(self) -> Iterator[None]:
        yield from self._with_potentials()
        options = int(self.allowed.sum())
        if options <= min(_MOST_OPTIONS, _MOST_MESSAGES / self.problem.size):
            yield from self._with_pairs()

    def _with_potentials(self) -> Iterator[None]:
        problem, n = self.problem, self.problem.size
        points = potentials.in_plane(problem)
        if points is None:
            features = yield from potentials.landmarks(problem, _LANDMARKS)
            position = features.T[[row[self.sites].argmin() for row in problem.distance]]
        else:
            features, position = points[self.sites].T.copy(), points
        blur = _BLUR * float(features.std(1).mean()) + 1e-100
        pull, cost = np.zeros(position.shape), np.empty(self.allowed.shape)
        plateau = Plateau(self, 40, 0.02)
        for turn in count():
            if points is None:
                fresh = np.zeros_like(pull)
                for nodes in batches(n, n * len(features)):
                    landmark_pull(problem.flow, position, blur, nodes, fresh)
                    yield
            else:
                fresh = planar_pull(problem.rows, *position.T.copy(), blur)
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
                features = features.compress(self._reduce(), axis=1)
                cost = self.facility.market.cost
                if self.allowed.sum() <= _FEW_OPTIONS:
                    return
            if plateau.reached():
                return

    def _with_pairs(self) -> Iterator[None]:
        problem, f, n = self.problem, self.facility, self.problem.size
        node, column = np.argwhere(self.allowed).T.copy()
        message, plateau = np.zeros((n, len(node))), Plateau(self, 60, 0.03)
        while not plateau.reached():
            starts, site = np.searchsorted(node, np.arange(n + 1)), self.sites[column]
            transfer = potentials.least_transfer(problem, self.sites), bool(problem.symmetric)
            options = starts, column, problem.rows[node, 0, site]
            state = pairs.Pairs(problem.flow, *transfer, *options, message)
            for _ in range(5):
                payment = self._payments(node, column)
                for nodes in batches(n, len(node) ** 2 / n):
                    pairs.ascend(state, nodes, payment, f.market.cost, f.bid)
                    yield
                f.refresh()
                f.pace.factor = max(f.pace.factor, 0.02)
                for _ in range(15):
                    self.climb()
                plateau.reached()
            self._reduce()
            if self.allowed.sum() < len(node):
                before, (node, column) = node * n + site, np.argwhere(self.allowed).T.copy()
                message = message.take(before.searchsorted(node * n + self.sites[column]), axis=1)

    def _payments(self, node: Ints, column: Ints) -> Floats:
        """What each option pays its site, with a share of the site's slack or surplus."""
        f = self.facility
        toll = f.offers.toll[column] * f.market.load[node]
        gain = f.bid[node] - f.market.cost[node, column] - toll
        least = np.where(f.market.own[column] == node, -np.inf, 0)
        opening, closing = (np.minimum(r, min(self.room, abs(f.value))) for r in f.regrets())
        claim = f.reach[node] * np.where(gain > 0, 1, 0.1)
        share = _SLACK_SHARED * claim / np.bincount(column, claim)[column]
        return toll + np.maximum(least, np.maximum(least, gain) + share * (opening - closing)[column])

    def _reduce(self) -> Bools:
        """Rule out allocations and sites by their reduced costs; mark the sites that stay."""
        self.suggest_hubs()
        f, sites = self.facility, self.sites
        facility.rule_out(f.market, f.bid, f.offers.toll, *f.regrets(), self.room, self.allowed)
        kept = self.drop_sites(self.allowed[sites, np.arange(len(sites))])
        self.allowed = self.allowed.compress(kept, axis=1)
        np.putmask(f.market.cost, ~self.allowed, np.inf)
        return kept

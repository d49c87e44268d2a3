"""The bound of `median` and `fixed-cost` with multiple allocation.

For any potential f with f(k) - f(l) <= alpha D(k, l), a unit from i to j costs at least

    min_k [collection d(i, k) + f(k)] + min_l [distribution d(l, j) - f(l)]

over the open hubs. Summed over the pairs, that is a facility location problem for `facility`.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from hubmeta.core.bound import Bound, Plateau, batches
from hubmeta.models.median import potentials
from hubmeta.models.median.potential_kernels import split_flow
from hubmeta.models.median.problem import TransportProblem
from hubmeta.models.median.relaxation import Relaxation, dearest
from hubmeta.support.arrays import Floats

_MOST_CELLS = 60_000_000
_MOST_POTENTIALS = 32
_DRIFT = 0.1


class MultipleAllocationBound(Bound):
    """With a potential f, a trip costs at least its first leg plus f, and its last leg minus f.

    So each node, as sender and as receiver, with each potential is a client of a facility location
    problem. Each pair's flow is shifted towards the potential that makes it dearest.
    """

    problem: TransportProblem

    def steps(self) -> Iterator[None]:
        problem, n, sites = self.problem, self.problem.size, self.problem.candidates
        self.dearest, relaxed = dearest(problem), Relaxation(problem, self)
        features = problem.alpha * (yield from self._potentials())
        shape = 2, n, len(features)
        legs = np.empty((*shape, len(sites)))
        legs[0] = problem.collection * problem.distance[:, sites][:, None] + features
        legs[1] = problem.distribution * problem.distance[sites].T[:, None] - features
        cost = legs.reshape(-1, len(sites))
        design = self.best.design
        paid = cost[:, np.isin(sites, design.hubs) if design else slice(None)].min(1)
        weight, plateau = np.zeros(shape), Plateau(self.best, 25, 0.02)
        for turn in count():
            fresh = np.zeros(shape)
            for nodes in batches(n, n * len(features)):
                split_flow(problem.flow, paid.reshape(shape), nodes, fresh)
                yield
            weight += (fresh - weight) * (2 / (turn + 8) if turn else 1)
            if turn:
                relaxed.facility.refresh()
            else:
                ones = np.ones(len(cost))
                relaxed.pose(cost, weight.reshape(-1), ones, np.full(len(sites), -1), ones)
            for _ in range(10):
                relaxed.step_multipliers()
                facility = relaxed.facility
                paid += _DRIFT * (facility.location.cost[:, facility.opened].min(1) - paid)
                yield
            if turn % 3 == 2:
                relaxed.suggest_hubs()
                relaxed.drop_sites()
            if plateau.reached(self.value):
                return

    def _potentials(self) -> Generator[None, None, Floats]:
        """As many as fit in memory, with 0 among them, for trips that stay at one hub."""
        problem, sites = self.problem, self.problem.candidates
        wanted = min(_MOST_POTENTIALS, _MOST_CELLS // (2 * problem.size * len(sites)))
        points = potentials.in_plane(problem)
        if wanted < 2:
            features = np.empty((0, len(sites)))
        elif points is None:
            features = yield from potentials.landmarks(problem, wanted)
        else:
            angle = np.linspace(0, 2 * np.pi, wanted, endpoint=False)
            features = np.column_stack([np.cos(angle), np.sin(angle)]) @ points[sites].T
        return np.vstack([np.zeros(len(sites)), features])

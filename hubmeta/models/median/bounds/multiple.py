"""The bound of `median` and `fixed-cost` with multiple allocation.

For any potential f with f(k) - f(l) <= alpha D(k, l), a unit from i to j costs at least

    min_k [collection d(i, k) + f(k)] + min_l [distribution d(l, j) - f(l)]

over the open hubs. Summed over the pairs, that is a facility location problem, which
`smooth_facility` bounds.
"""

from collections.abc import Generator, Iterator

import numpy as np

from hubmeta.core.bound import Bound, batches
from hubmeta.core.instance import Exclusions
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.landmarks import landmarks
from hubmeta.models.common.smooth_facility import Clients, SmoothFacility
from hubmeta.models.median.bounds import potentials
from hubmeta.models.median.bounds.potential_kernels import split_flow
from hubmeta.models.median.bounds.relaxation import highest_cost
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints

_MOST_CELLS = 300_000_000  # clients by sites, which a step goes through
_MOST_POTENTIALS = 32
_ROUNDS = (5e-2, 5e-3, 100), (2e-2, 1e-3, 400), (5e-3, 1e-4, 2000)
"""From which temperature, to which, in how many steps."""
_STEPS_A_TURN = 20
_LEAST_SHIFT = 0.02  # of the flow moves to its costliest potential in a turn


class MultipleAllocationBound(Bound):
    """With a potential f, a trip costs at least its first leg plus f, and its last leg minus f.

    So each node, as sender and as receiver, with each potential is a client of a facility location
    problem. Each pair's flow is shifted towards the potential that makes it costliest.
    """

    problem: TransportProblem

    def steps(self) -> Iterator[None]:
        problem = self.problem
        self.sites = self.problem.candidates
        self.dearest = highest_cost(problem)
        features = problem.alpha * (yield from self._potentials())
        design = self.best.design
        if design is None:
            design = problem.design(self.rng.permutation(self.sites)[: problem.min_hubs])
            self.suggest(design)
        self._unit = design.cost
        if 0 < design.cost < np.inf:
            yield from self._ascend(self._pose(features, design.hubs))

    def _pose(self, features: Floats, hubs: Ints) -> SmoothFacility:
        """Senders and receivers, in units of a design's cost. Connected hubs need their links."""
        problem = self.problem
        sites = self.sites
        scale = 2 * problem.flow.sum() / self._unit
        weight = np.zeros((problem.size, len(features)))
        first = scale * problem.collection * problem.distance.take(sites, 1)
        last = scale * problem.distribution * problem.distance[sites].T.copy()
        groups = [
            Clients(first, scale * features, weight),
            Clients(last, -scale * features, weight.copy()),
        ]
        for group in groups:
            group.start(np.isin(sites, hubs))
        fixed = (problem.hub_cost[sites] + problem.cheapest_link()) / self._unit
        rules = HubRules(problem.is_forced[sites], max(1, problem.min_hubs), problem.max_hubs)
        return SmoothFacility(groups, fixed, rules, len(hubs))

    def _ascend(self, facility: SmoothFacility) -> Iterator[None]:
        problem = self.problem
        n = self.problem.size
        link = self.problem.cheapest_link()
        temperatures = np.concatenate([np.geomspace(*schedule) for schedule in _ROUNDS])
        for turn, some in enumerate(temperatures.reshape(-1, _STEPS_A_TURN)):
            paid = np.array([group.paid for group in facility.groups])
            fresh = np.zeros(paid.shape)
            for nodes in batches(n, paid[0].size):
                split_flow(problem.flow, paid, nodes, fresh)
                yield
            for group, weight in zip(facility.groups, fresh / (fresh.sum() or 1), strict=True):
                group.weight += (weight - group.weight) * (
                    max(_LEAST_SHIFT, 2 / (turn + 3)) if turn else 1
                )
            for temperature in some:
                facility.step(temperature)
                if paid.size * len(facility.active) > 1e6:
                    yield
            value, by_site = yield from facility.evaluate()
            self.raise_to(value * self._unit - link)
            if turn % 5 == 4:
                count = max(problem.min_hubs, 1, round(facility.hub.sum()))
                self.suggest(problem.design(self.sites[np.argsort(-facility.hub)[:count]]))
            gap = (self.cutoff + link) / self._unit - value
            opening, closing = facility.rules.regrets(by_site)
            if gap >= 0 and not (kept := opening <= gap).all():
                facility.narrow(kept, closing > gap)
                self.sites = self.sites[kept]
                self.exclusions = Exclusions(np.setdiff1d(problem.candidates, self.sites))

    def _potentials(self) -> Generator[None, None, Floats]:
        """As many as there is time for, with 0 among them, for trips that stay at one hub."""
        problem = self.problem
        sites = self.problem.candidates
        wanted = min(_MOST_POTENTIALS, _MOST_CELLS // (2 * problem.size * len(sites)))
        points = potentials.in_plane(problem)
        if wanted < 2:
            features = np.empty((0, len(sites)))
        elif points is None:
            features = yield from landmarks(problem.distance, sites, wanted)
        else:
            angle = np.linspace(0, 2 * np.pi, wanted, endpoint=False)
            features = np.column_stack([np.cos(angle), np.sin(angle)]) @ points[sites].T
        return np.vstack([np.zeros(len(sites)), features])

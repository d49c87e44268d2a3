"""The thesis' models of `center`, `covering` and `three-stop` (chapter 5), for export."""

import numpy as np

from hubmeta.models.common.hub_network import shortest_paths
from hubmeta.models.common.mip import HubNetworkFormulation, usual
from hubmeta.models.covering.problem import RadiusProblem
from hubmeta.support.arrays import Floats, Ints


class RadiusFormulation(HubNetworkFormulation):
    """Arrays in three dimensions are by the hub that a trip starts from, and then by arc."""

    problem: RadiusProblem

    @property
    def size(self) -> int:
        return len(self.sites) * (self.problem.size + len(self.sites) ** 2)

    def build(self) -> None:
        problem = self.problem
        model = self.model
        self.add_hubs()
        self.add_allocation(np.zeros((problem.size, len(self.sites))))
        link = self.add_links()
        leg = problem.alpha * self.among(problem.distance)
        unit = usual(problem.distance)
        radius = self.add_radii("radius", problem.distance[:, self.sites])
        between = model.variables("time", np.zeros(leg.shape), where=self.others, unit=unit)
        if problem.three_stop:
            self._two_links(between, link, leg)
        else:
            self._trees(between, link, leg)

        # Valid inequality A: two hubs are at least their shortest time apart.
        least = shortest_paths(leg, np.ones(leg.shape, np.int64))[0]
        hub = self.hub
        model.at_most(least, (-1, between), (least, hub), (least, hub[:, None]), where=self.others)
        limited = problem.max_time < np.inf
        longest = model.variables("longest", [float(not limited)], high=problem.max_time, unit=unit)
        model.at_most(0, (1, radius[:, None]), (1, between), (1, radius), (-1, longest))

    def _trees(self, between: Ints, link: Ints, leg: Floats) -> None:
        """From each hub, a spanning tree of links along which time adds up."""
        model = self.model
        hub = self.hub
        m = len(self.sites)
        present = self.others & self.others[:, None, :]
        arc = model.binaries("tree", np.zeros((m, m, m)), where=present)
        reached = model.at_most(1, (1, hub), (1, hub[:, None]), where=self.others)
        model.put(reached[:, None, :], arc, -1)
        model.at_most(
            0, (1, arc), (1, arc.transpose(0, 2, 1)), (-1, link), where=np.triu(self.others)
        )
        depth = model.variables("depth", np.zeros((m, m)), high=m, where=self.others)
        hops = min(m, self.problem.max_hubs)
        for height, step, where in ((between, leg, present), (depth, 1, present & (leg == 0))):
            large = hops * np.max(step) + np.max(step)  # depth breaks the cycles that take no time
            terms = (1, height[:, :, None]), (-1, height[:, None, :]), (large + step, arc)
            model.at_most(large, *terms, where=where)

    def _two_links(self, between: Ints, link: Ints, leg: Floats) -> None:
        """Hubs k and l are linked, or pass j: `via[k, j, l]`. The wait at j never binds."""
        model = self.model
        hub = self.hub
        others = self.others
        present = others[:, :, None] & others & others[:, None, :]
        via = model.binaries("via", np.zeros(present.shape), where=present)
        joined = model.at_most(1, (1, hub), (1, hub[:, None]), (-1, link), where=others)
        model.put(joined[:, None, :], via, -1)
        for used in (link[:, :, None], link):
            model.at_most(0, (1, via), (-1, used), where=present)
        taken = model.at_most(0, (leg, link), (-1, between), where=others)
        model.put(taken[:, None, :], via, leg[:, :, None] + leg)

"""The design of `multimodal`."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from hubmeta.core.plan import AIR, GROUND, Plan
from hubmeta.models.common import cluster_kernels as clusters
from hubmeta.models.common.allocation import AllocatedDesign
from hubmeta.models.common.parts import parts_in_time
from hubmeta.models.multimodal import network_kernels as network
from hubmeta.models.multimodal import search_kernels as multimodal
from hubmeta.models.multimodal.problem import MultimodalProblem

_FEW_HUBS = 12  # the most hubs among which an air link is tried everywhere
_MOST_HUBS = 40  # beyond that, one sweep over the links could take seconds
_ROUTES_A_CALL = 400_000  # routes between hubs that are costed between two looks at the clock


class MultimodalDesign(AllocatedDesign):
    """The air hubs are the ends of the air links. Its violation is how late trips are.

    `add_link` opens a ground link. To make one an air link, write a 2 in the matrix.
    """

    problem: MultimodalProblem

    def adopt(self, plan: Plan) -> None:
        super().adopt(plan)
        self._mark(plan.air_links, AIR)

    def repair(self, rng: Generator) -> None:
        super().repair(rng)
        is_air = self._links == AIR
        surplus = int(is_air.sum()) // 2 - self.problem.air_links
        if surplus:
            spare = np.argwhere(np.triu(is_air if surplus > 0 else ~is_air, 1))
            a, b = rng.permutation(spare)[: abs(surplus)].T
            self._links[a, b] = self._links[b, a] = GROUND if surplus > 0 else AIR
            self._changed()

    def reallocate_nodes(self) -> bool:
        """One sweep over the nodes, in parts that are short enough to keep a time limit."""
        state = self.problem.tables, self._hubs, self._slot, self._sums, self._links, self.penalty
        nodes_a_call = _ROUTES_A_CALL // max(1, len(self._hubs)) ** 3
        moved = False
        for first, end in parts_in_time(self.problem.size, nodes_a_call):
            moved |= multimodal.reallocate_nodes(*state, first, end)
        return self._moved(moved)

    def relocate_hubs(self) -> bool:
        problem = self.problem
        flows = clusters.cluster_flows(self._slot, self._sums)
        state = problem.is_site, problem.is_forced, self._hubs, self._slot, self._sums, flows
        return self._moved(network.relocate_hubs(problem.tables, *state, self._links, self.penalty))

    def exchange_links(self) -> bool:
        p = len(self._hubs)
        flows = clusters.cluster_flows(self._slot, self._sums)
        state = self._hubs, self._slot, flows, self._links, self.penalty, p <= _FEW_HUBS
        return p <= _MOST_HUBS and self._moved(network.exchange_links(self.problem.tables, *state))

    def _genes(self) -> Plan:
        air_links = self._pairs(self._links == AIR)
        return replace(super()._genes(), air_hubs=np.unique(air_links), air_links=air_links)

    def _evaluate(self) -> tuple[float, float, float]:
        flows = clusters.cluster_flows(self._slot, self._sums)
        state = self._hubs, self._slot, flows, self._links
        return (*multimodal.evaluate(self.problem.tables, *state), 0.0)

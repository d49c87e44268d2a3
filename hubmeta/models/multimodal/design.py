"""The design of `multimodal`."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from hubmeta.core.plan import AIR, GROUND, Plan
from hubmeta.models.common import cluster_kernels as clusters
from hubmeta.models.common.allocation import AllocatedDesign
from hubmeta.models.multimodal import search_kernels as multimodal
from hubmeta.models.multimodal.problem import MultimodalProblem
from hubmeta.support.arrays import Ints

_MOST_MOVES = 200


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
        if surplus := int(is_air.sum()) // 2 - self.problem.air_links:
            spare = np.argwhere(np.triu(is_air if surplus > 0 else ~is_air, 1))
            a, b = rng.permutation(spare)[: abs(surplus)].T
            self._links[a, b] = self._links[b, a] = GROUND if surplus > 0 else AIR
            self._changed()

    def reallocate_nodes(self) -> bool:
        state = self._hubs, self._slot, self._sums, self._links
        return self._moved(multimodal.reallocate_nodes(self.problem.tables, *state, self.penalty))

    def improve_network(self) -> bool:
        state = self._hubs, self._slot, clusters.cluster_flows(self._slot, self._sums), self._links
        t, moves = self.problem.tables, self._moves()
        return self._moved(multimodal.improve_network(t, moves, *state, self.penalty))

    def _moves(self) -> Ints:
        """Relocate a hub, switch a ground link, or move an air link; a sample if they are many."""
        links, slot, moves = self._links.tolist(), self._slot.tolist(), []
        for site in self.closed_hubs().tolist():
            if not self.problem.is_forced[self._hubs[slot[site]]]:
                moves.append((slot[site], site, -1, 0, 0, 0))
        pairs = [(a, b) for a in range(len(links)) for b in range(a)]
        air = [(a, b) for a, b in pairs if links[a][b] == AIR]
        for a, b in pairs:
            if (mode := links[a][b]) != AIR:
                moves.append((a, b, GROUND - mode) * 2)
                moves += [(a, b, AIR, *old, left) for old in air for left in {mode, GROUND}]
        return np.array(moves[:: len(moves) // _MOST_MOVES + 1], np.int64).reshape(-1, 6)

    def _genes(self) -> Plan:
        air_links = self._pairs(self._links == AIR)
        return replace(super()._genes(), air_hubs=np.unique(air_links), air_links=air_links)

    def _evaluate(self) -> tuple[float, float, float]:
        flows = clusters.cluster_flows(self._slot, self._sums)
        state = self._hubs, self._slot, flows, self._links
        return (*multimodal.evaluate(self.problem.tables, *state), 0.0)

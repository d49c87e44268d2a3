"""The design of `median` and `fixed-cost` with single allocation."""

import numpy as np

from hubmeta.models.common import cluster_kernels as clusters
from hubmeta.models.common.allocation import AllocatedDesign
from hubmeta.models.common.link_kernels import direct_costs
from hubmeta.models.median import link_kernels as links
from hubmeta.models.median import search_kernels as transport
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left


class TransportDesign(AllocatedDesign):
    """Its violation is the flow that is over the hubs' capacities."""

    problem: TransportProblem

    def price_reallocations(self, moves: Ints) -> Floats | None:
        moves = self._require_nodes(moves, 2)
        return transport.price_reallocations(self.problem.rows, *self._state(), moves)

    def price_exchanges(self, moves: Ints) -> Floats | None:
        moves = self._require_nodes(moves, 2)
        return transport.price_exchanges(self.problem.rows, *self._state(), moves)

    def price_relocations(self, moves: Ints) -> Floats | None:
        if not self.problem.complete:
            return None
        moves, state = self._require_nodes(moves, 2), (self._hubs, self._slot, self._sums)
        return transport.price_relocations(self.problem.tables, *state, moves)

    def improve(self, penalty: float) -> None:
        problem, state = self.problem, (self._hubs, self._slot, self._sums)
        if problem.complete:
            value = transport.descend(
                problem.tables, problem.is_site, problem.is_forced, *state, float(penalty)
            )
            self._known = {"value": (*value, 0.0)}
        else:
            while seconds_left() and self._improve_incomplete(float(penalty)):
                pass
            self._changed()

    def _improve_incomplete(self, penalty: float) -> bool:
        """Try the neighbourhoods, cheapest first, until one helps."""
        problem, t, cost = self.problem, self.problem.tables, np.asarray(self.problem.link_cost)
        state = self._hubs, self._slot, self._sums, self._links
        if transport.reallocate_nodes(t, *self._state(), penalty):
            return True
        if links.relocate_hubs(t, cost, problem.is_site, problem.is_forced, *state, penalty):
            return True
        flows, free = clusters.cluster_flows(self._slot, self._sums), problem.link_count is None
        prices = self._among_hubs(cost)
        if links.improve_links(flows, self._lengths(), prices, self._links, free, t.least_gain):
            return True
        return t.capacitated and transport.exchange_nodes(t, *self._state(), penalty)

    def _lengths(self) -> Floats:
        return direct_costs(self.problem.distance, self.problem.alpha, self._hubs)

    def _state(self) -> tuple[Ints, Ints, Floats, Floats]:
        return self._hubs, self._slot, self._sums, self._between(self._lengths())

    def _evaluate(self) -> tuple[float, float, float]:
        state = self._state()
        if np.isinf(state[-1]).any():
            return np.inf, np.inf, 0.0
        cost, excess = transport.evaluate(self.problem.tables, *state)
        return cost + self._link_price(), excess, 0.0

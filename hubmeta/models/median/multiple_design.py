"""The design of `median` and `fixed-cost` with multiple allocation."""

import numpy as np

from hubmeta.models.common.hub_network import LinkedDesign
from hubmeta.models.median.multiple_kernels import transport_cost
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, totals


class MultipleDesign(LinkedDesign):
    """Only hubs and links are decisions, and the search's own moves reach them all."""

    problem: TransportProblem

    def hub_traffic(self) -> Floats:
        """Counts each node's flow at its nearest hub."""
        nearest = self.problem.distance[:, self._hubs].argmin(1)
        return totals(nearest, self.problem.traffic, len(self._hubs))

    def _evaluate(self) -> tuple[float, float, float]:
        problem = self.problem
        between = self._between(problem.alpha * self._among_hubs(problem.distance))
        if np.isinf(between).any():
            return np.inf, np.inf, 0.0
        factors = problem.collection, problem.distribution
        cost = transport_cost(problem.flow, problem.distance, *factors, self._hubs, between)
        return cost + float(problem.hub_cost[self._hubs].sum()) + self._link_price(), 0.0, 0.0

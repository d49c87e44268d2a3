"""`median` and `fixed-cost` with multiple allocation."""

from typing import TYPE_CHECKING

import numpy as np

from hubmeta.arrays import Floats, totals
from hubmeta.problems.audit import Audit
from hubmeta.problems.kernels.multiple import transport_cost
from hubmeta.problems.linked import LinkedDesign
from hubmeta.problems.plan import Plan

if TYPE_CHECKING:
    from hubmeta.problems.transport import TransportProblem


class MultipleDesign(LinkedDesign):
    """Only hubs and links are decisions, and the search's own moves reach them all."""

    problem: "TransportProblem"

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


def measure(
    problem: "TransportProblem", plan: Plan, between: Floats, audit: Audit
) -> tuple[Floats, Floats]:
    """Fill in the costs and flows of the spokes; return the pairs and the flow between hubs."""
    n, p = problem.size, len(plan.hubs)
    collect = problem.collection * problem.distance[:, plan.hubs]
    deliver = problem.distribution * problem.distance[plan.hubs].T
    sent, received = np.zeros((n, p)), np.zeros((n, p))
    routes, hub_flows = np.zeros(p * p), np.zeros(p * p)
    for origin, flow in enumerate(problem.flow):
        to_last = collect[origin, :, None] + between
        last = (to_last.min(0) + deliver).argmin(1)
        first = to_last.argmin(0)[last]
        sent[origin] = totals(first, flow, p)
        received[np.arange(n), last] += flow
        routes += totals(first * p + last, flow > 0, p * p)
        hub_flows += totals(first * p + last, flow, p * p)
    audit.costs["collection"] = float((sent * collect).sum())
    audit.costs["distribution"] = float((received * deliver).sum())
    audit.hub_load = sent.sum(0)
    node, slot = np.nonzero((sent + received > 0) & (np.arange(n)[:, None] != plan.hubs))
    audit.spoke_flow = np.column_stack([node, plan.hubs[slot], (sent + received)[node, slot]])
    audit.leg_costs = {"collection": collect, "transfer": between, "distribution": deliver}
    return routes.reshape(p, p), hub_flows.reshape(p, p)

"""The design of `one-stop`."""

from dataclasses import replace

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.models.one_stop.routing import Router, router_of
from hubmeta.support.arrays import Floats, totals

_MOST_ESTIMATES = 2e7  # cells of the table from which a swap is chosen


class OneStopDesign(Design):
    """Only the hubs are genes. Its violation is the flow that cannot be carried."""

    problem: OneStopProblem

    def hub_traffic(self) -> Floats:
        """Counts each trip at its cheapest hub."""
        cheapest = self.problem.unit_costs(self._hubs).argmin(1)
        return totals(cheapest, self.problem.demand, len(self._hubs))

    def plan(self) -> Plan:
        plan = super().plan()
        flow = Router().route(self.problem, plan.hubs).flow
        trip, slot = flow.nonzero()
        origin, destination = self.problem.trips[trip].T
        routes = np.column_stack([origin, plan.hubs[slot], destination, flow[trip, slot]])
        return replace(plan, routes=routes.astype(float))

    def interchange(self) -> bool:
        swap = self._best_swap(self.penalty)
        return swap is not None and self.try_change(lambda trial: trial.swap_hub(*swap))

    def _best_swap(self, penalty: float) -> tuple[int, int] | None:
        problem, hubs, sites = self.problem, self._hubs, self.closed_hubs()
        if not 0 < len(sites) * len(hubs) * len(problem.demand) <= _MOST_ESTIMATES:
            return None
        now, offered = problem.unit_costs(hubs), problem.unit_costs(sites)
        best, least = None, self.score(penalty)
        for slot in np.flatnonzero(~problem.is_forced[hubs]):
            rest = np.delete(hubs, slot)
            without = np.delete(now, slot, 1).min(1, initial=np.inf, keepdims=True)
            short = problem.demand.sum() - problem.capacity[rest].sum() - problem.capacity[sites]
            score = problem.demand @ np.minimum(without, offered) + penalty * np.maximum(short, 0)
            score += problem.hub_cost[rest].sum() + problem.hub_cost[sites]
            if score.min() < least:
                best, least = (hubs[slot], sites[score.argmin()]), score.min()
        return best

    def _evaluate(self) -> tuple[float, float, float]:
        return (*router_of(self.problem).value(self.problem, self._hubs), 0.0)

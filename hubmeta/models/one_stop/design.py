"""The design of `one-stop`."""

from dataclasses import replace
from functools import partial

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.core.precision import lowered
from hubmeta.models.one_stop import search_kernels as kernels
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.models.one_stop.routing import Router, router_of
from hubmeta.support.arrays import Floats, totals
from hubmeta.support.deadline import seconds_left

_SCREENING_STEPS = 12  # from the multipliers of the design that a swap starts from
_MOST_RANKED = 1e9  # trips x nodes: about half a second


class OneStopDesign(Design):
    """Only the hubs are genes. Its violation is the flow that cannot be carried.

    On a large problem, its cost is a Lagrangian estimate from below until `make_exact`.
    """

    problem: OneStopProblem

    def hub_traffic(self) -> Floats:
        """Counts each trip at its cheapest hub."""
        cheapest = self.problem.unit_costs(self._hubs).argmin(1)
        return totals(cheapest, self.problem.demand, len(self._hubs))

    def plan(self) -> Plan:
        plan, flow = super().plan(), self._known.get("flow")
        if flow is None:
            flow = Router().route(self.problem, plan.hubs).flow
        trip, slot = flow.nonzero()
        origin, destination = self.problem.trips[trip].T
        routes = np.column_stack([origin, plan.hubs[slot], destination, flow[trip, slot]])
        return replace(plan, routes=routes.astype(float))

    @property
    def is_estimate(self) -> bool:
        return self.problem.is_large and "exact" not in self._known

    def make_exact(self, limit: float = np.inf) -> None:
        if not self.is_estimate:
            return
        problem, router, hubs = self.problem, router_of(self.problem), np.sort(self._hubs)
        if not problem.is_variant and (bound := router.refined(problem, hubs)[0]) >= limit:
            self._known = {"value": (bound, 0.0, 0.0)}
            return
        flow = None if router.knows(hubs) else router.route(problem, hubs).flow
        value = *router.value(problem, hubs, exact=True), 0.0
        self._known = {"value": value, "exact": True, "flow": flow}

    def interchange(self, tries: int) -> bool:
        """Try the swaps whose bounds are lowest. A few steps of the multipliers reject most."""
        problem, hubs, t = self.problem, np.sort(self._hubs), self.problem.tables
        if len(problem.trips) * problem.size > _MOST_RANKED:
            return False
        value, start = router_of(problem).relaxed(problem, hubs)
        limit = np.inf if problem.is_variant else lowered(self.score())
        bounds = value + kernels.swap_bounds(t, hubs, start, problem.is_site)
        bounds[problem.is_forced[hubs]] = np.inf
        if not self.violation:
            bounds[kernels.short_of_legs(t, hubs)] = np.inf
        for swap in bounds.argsort(None, kind="stable")[: min(tries, (bounds < limit).sum())]:
            slot, site = divmod(int(swap), problem.size)
            trial, u = hubs.copy(), kernels.Multipliers(*map(np.copy, start))
            trial[slot], u.first[slot], u.second[slot], u.hub[slot], u.second[:, site] = (
                site,
                0,
                0,
                0,
                0,
            )
            if (
                not seconds_left()
                or kernels.estimate(t, trial, u, _SCREENING_STEPS, limit) >= limit
            ):
                continue
            if self.try_change(partial(OneStopDesign.swap_hub, hub=hubs[slot], node=site)):
                return True
        return False

    def _evaluate(self) -> tuple[float, float, float]:
        problem = self.problem
        return *router_of(problem).value(problem, self._hubs, exact=not problem.is_large), 0.0

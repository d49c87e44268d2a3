"""The design of `one-stop`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.design_cache import DesignCache, Value
from hubmeta.core.plan import Plan
from hubmeta.core.precision import lowered
from hubmeta.models.one_stop import search_kernels as kernels
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.models.one_stop.routing import Router, router_of
from hubmeta.models.one_stop.swap_kernels import short_of_legs, swap_deltas
from hubmeta.support.arrays import Floats, Ints, totals
from hubmeta.support.deadline import seconds_left

_SCREENING_STEPS = 12  # from the multipliers of the design that a swap starts from
_MOST_RANKED = 1e9  # trips x nodes: about half a second


class OneStopCache(DesignCache):
    is_exact = False
    flow: Floats | None = None  # trips x hubs, if they were routed to make the cost exact


class OneStopDesign(Design):
    """Only the hubs are genes. Its violation is the flow that cannot be carried.

    On a large problem, its cost is a Lagrangian estimate from below until `make_exact`.
    """

    problem: OneStopProblem
    _cache_type = OneStopCache
    _known: OneStopCache

    def hub_traffic(self) -> Floats:
        """Counts each trip at its cheapest hub."""
        cheapest = self.problem.unit_costs(self._hubs).argmin(1)
        return totals(cheapest, self.problem.demand, len(self._hubs))

    def plan(self) -> Plan:
        plan = super().plan()
        flow = self._known.flow
        if flow is None:
            flow = Router().route(self.problem, plan.hubs).flow
        trip, slot = flow.nonzero()
        origin, destination = self.problem.trips[trip].T
        routes = np.column_stack([origin, plan.hubs[slot], destination, flow[trip, slot]])
        return replace(plan, routes=routes.astype(float))

    @property
    def is_estimate(self) -> bool:
        return self.problem.is_large and not self._known.is_exact

    def make_exact(self, limit: float = np.inf) -> None:
        if not self.is_estimate:
            return
        problem = self.problem
        router = router_of(self.problem)
        hubs = np.sort(self._hubs)
        if not problem.needs_full_costing and (bound := router.refined(problem, hubs)[0]) >= limit:
            self._changed_to(Value(cost=bound, violation=0.0))
            return
        flow = None if router.knows(hubs) else router.route(problem, hubs).flow
        self._changed_to(Value(*router.value(problem, hubs, exact=True)))
        self._known.is_exact = True
        self._known.flow = flow

    def interchange(self, tries: int) -> bool:
        """Try the swaps whose estimates are lowest."""
        problem = self.problem
        hubs = np.sort(self._hubs)
        if len(problem.trips) * problem.size > _MOST_RANKED:
            return False
        known = router_of(problem).best_swaps
        sites = hash(problem.candidates.tobytes())
        key = (hubs.tobytes(), sites, tries, self.score(), self.penalty)
        if key in known:
            return any(map(self._try_swap, known[key]))
        found = next(filter(self._try_swap, self._hopeful_swaps(hubs, tries)), None)
        if seconds_left() and not problem.needs_full_costing:
            known[key] = [found] if found else []
        return found is not None

    def _try_swap(self, swap: tuple[int, int]) -> bool:
        return self.try_change(lambda trial: trial.swap_hub(*swap))

    def _hopeful_swaps(self, hubs: Ints, tries: int) -> Iterator[tuple[int, int]]:
        """Each (hub, site) among the first `tries` that a few steps of the multipliers let pass."""
        problem = self.problem
        t = self.problem.tables
        value, start = router_of(problem).relaxed(problem, hubs)
        limit = np.inf if problem.needs_full_costing else lowered(self.score())
        bounds, deltas = swap_deltas(t, problem.ways, hubs, start)
        hopeful = (value + bounds < limit) & problem.is_site & ~problem.is_forced[hubs, None]
        if not self.violation:
            hopeful &= ~short_of_legs(t, hubs)
        swaps = np.flatnonzero(hopeful)
        for swap in swaps[deltas.flat[swaps].argsort(kind="stable")[:tries]]:
            slot, site = divmod(int(swap), problem.size)
            trial = hubs.copy()
            u = kernels.Multipliers(*map(np.copy, start))
            trial[slot] = site
            u.first[slot] = u.second[slot] = u.hub[slot] = u.second[:, site] = 0
            if seconds_left() and kernels.estimate(t, trial, u, _SCREENING_STEPS, limit) < limit:
                yield int(hubs[slot]), site

    def _evaluate(self) -> tuple[float, float, float]:
        problem = self.problem
        return *router_of(problem).value(problem, self._hubs, exact=not problem.is_large), 0.0

"""Routing the trips of `one-stop` over given hubs: a linear program, if a capacity binds."""

from collections.abc import Hashable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hubmeta.core.precision import TIE
from hubmeta.models.one_stop import search_kernels as kernels
from hubmeta.models.one_stop.columns import route_by_columns
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.models.one_stop.trip_model import LEAST_LOSS, trip_model
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import require_time
from hubmeta.support.highs import Solution, solve_lp

_STEPS = 50
"""Of the multipliers, for an estimate. They bring it within about 0.03% of the cost."""

_MOST_KEPT = 200_000
_STEPS_BEFORE_LP = 300


Relaxed = tuple[float, kernels.Multipliers]


class TripRouting(NamedTuple):
    cost: float
    unserved: float
    flow: Floats  # trips x hubs


class Router:
    """Remembers each hub set's value, and starts a small LP from the basis of the one before."""

    def __init__(self) -> None:
        self.best_swaps: dict[Hashable, list[tuple[int, int]]] = {}  # what local search found
        self._last: Solution | None = None
        self._relaxed: dict[int, tuple[bytes, Relaxed]] = {}
        self._values: dict[tuple[bytes, bool], tuple[float, float]] = {}

    def value(self, problem: OneStopProblem, hubs: Ints, exact: bool) -> tuple[float, float]:
        """The cost and the unserved flow, or for an estimate a lower bound on each."""
        hubs = np.sort(hubs)
        key = (hubs.tobytes(), exact)
        if key not in self._values:
            if exact:
                self.route(problem, hubs)
            else:
                self._keep(key, self.relaxed(problem, hubs)[0], shortfall(problem, hubs))
        return self._values[key]

    def relaxed(self, problem: OneStopProblem, hubs: Ints, steps: int = _STEPS) -> Relaxed:
        """The estimate for sorted hubs, and its multipliers. The last is often asked for again."""
        known, relaxed = self._relaxed.get(steps, (b"", None))
        if relaxed is None or known != hubs.tobytes():
            u = kernels.zeros(problem.size, len(hubs))
            relaxed = kernels.estimate(problem.tables, hubs, u, steps, np.inf), u
            self._relaxed[steps] = hubs.tobytes(), relaxed
        return relaxed

    def refined(self, problem: OneStopProblem, hubs: Ints) -> Relaxed:
        """With as many steps as are worth taking before a linear program."""
        return self.relaxed(problem, hubs, _STEPS_BEFORE_LP)

    def knows(self, hubs: Ints) -> bool:
        """Whether these sorted hubs have been routed."""
        return (hubs.tobytes(), True) in self._values

    def route(self, problem: OneStopProblem, hubs: Ints) -> TripRouting:
        """The cheapest routing over sorted `hubs`. If there is none, what does not fit."""
        unit = problem.unit_costs(hubs)
        unserved = shortfall(problem, hubs)
        flow = np.where(np.arange(len(hubs)) == unit.argmin(1)[:, None], problem.demand[:, None], 0)
        if not unserved and any(problem.overloads(hubs, flow)):
            if problem.is_large:
                routed, unserved = self._route_large(problem, hubs, unit)
            else:
                routed, unserved = self._route_whole(problem, hubs)
            flow = flow if unserved else routed
        cost = float((flow * unit).sum() + problem.hub_cost[hubs].sum())
        self._keep((hubs.tobytes(), True), cost, unserved)
        return TripRouting(cost, unserved, flow)

    def _keep(self, key: tuple[bytes, bool], cost: float, unserved: float) -> None:
        """Rounded, so that neither depends on the basis."""
        if len(self._values) > _MOST_KEPT:
            self._values.clear()
            self.best_swaps.clear()
        self._values[key] = float(f"{cost:.10g}"), float(f"{unserved:.6g}")

    def _route_large(
        self, problem: OneStopProblem, hubs: Ints, unit: Floats
    ) -> tuple[Floats, float]:
        """If no routing fits, one mean trip is given as unserved, as more would take long."""
        require_time()
        routed = route_by_columns(problem, hubs, unit, *self.refined(problem, hubs))
        return (0 * unit, problem.unit) if routed is None else (routed, 0.0)

    def _route_whole(self, problem: OneStopProblem, hubs: Ints) -> tuple[Floats, float]:
        trips = trip_model(problem, hubs)
        program = trips.model.program()
        solved = solve_lp(program, self._last and self._last.basis)
        if solved:
            self._last = solved
            return np.maximum(solved.values[trips.sent], 0), 0.0
        program.cost[:] = 0
        program.cost[trips.lost] = 1
        program.high[trips.lost] = np.inf
        lost = float(solved.values[trips.lost].sum()) if (solved := solve_lp(program)) else 0.0
        return np.zeros(trips.sent.shape), max(lost, LEAST_LOSS * problem.unit)


_routers: WeakKeyDictionary[OneStopProblem, Router] = WeakKeyDictionary()


def router_of(problem: OneStopProblem) -> Router:
    if problem not in _routers:
        _routers[problem] = Router()
    return _routers[problem]


def shortfall(problem: OneStopProblem, hubs: Ints) -> float:
    """The flow that is left over by the hubs' capacities, or by all the legs at one node."""
    flow = problem.tables.flow
    capacity = problem.arc_capacity
    share = 1 - TIE
    at_hubs = problem.demand.sum() * share - problem.capacity[hubs].sum()
    over = [
        flow.sum(1) * share - capacity[:, hubs].sum(1),
        flow.sum(0) * share - capacity[hubs].sum(0),
    ]
    on_legs = [float(np.delete(excess, hubs).clip(0).sum()) for excess in over]
    return max(0.0, float(at_hubs), *on_legs)

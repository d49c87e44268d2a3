"""Column generation for a large linear program of `one-stop`.

It starts with only the routes that are nearly the cheapest at good multipliers, and gets the others
as its own duals ask for them.
"""

import numpy as np

from hubmeta.core.precision import TIE
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.models.one_stop.search_kernels import Multipliers
from hubmeta.models.one_stop.trip_model import LEAST_LOSS, TripModel, trip_model
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.deadline import require_time
from hubmeta.support.errors import SolverError
from hubmeta.support.highs import Solution, solve_lp

_NEARLY = 0.004  # of a usual distance
_FEW_NODES = 150  # with more, it is less in proportion, as more trips share each multiplier
_MOST_ADDED = 3000  # routes at a time, to those that cannot carry the flow


def route_by_columns(
    problem: OneStopProblem, hubs: Ints, unit: Floats, bound: float, u: Multipliers
) -> Floats | None:
    """The flow by trip and hub at these `unit` costs, or None if no routing fits."""
    if bound > 1.001 * (problem.demand @ unit.max(1) + problem.hub_cost[hubs].sum()):
        return None
    second = u.second.copy()
    second[:, hubs] = u.first[:, hubs].T
    reduced = unit + problem.by_route((u.first + u.hub).T, second.T)
    require_time()
    reduced -= reduced.min(1, keepdims=True)
    nearly = _NEARLY * min(1, _FEW_NODES / problem.size) * problem.tables.usual
    routes = reduced <= nearly + problem.tables.usual * _bulk(problem, hubs[reduced.argmin(1)])
    while True:
        require_time()
        trips = trip_model(problem, hubs, routes)
        solved = solve_lp(trips.model.program(), interior=True)
        if solved:
            reduced = _reduced_costs(problem, trips, solved, routes, unit)
            if not (reduced < -TIE * problem.tables.usual).any():
                flow = routes * problem.demand[:, None]
                flow[trips.trips] = np.maximum(solved.values[trips.sent], 0)
                return flow
            routes |= reduced <= nearly
        elif not _make_room(problem, hubs, routes, reduced):
            return None


def _bulk(problem: OneStopProblem, via: Ints) -> Floats:
    """A column: the share of a leg that each trip fills. A bulky one may need costly routes too."""
    origin, destination = problem.trips.T
    capacity = problem.arc_capacity
    first = np.where(origin == via, np.inf, capacity[origin, via])
    least = np.minimum(first, np.where(destination == via, np.inf, capacity[via, destination]))
    return (problem.demand / np.maximum(least, problem.demand))[:, None]


def _make_room(problem: OneStopProblem, hubs: Ints, routes: Bools, rank: Floats) -> bool:
    """Add to `routes`, which cannot carry the flow, until they can; say whether that is possible.

    This minimises the overload, and adds the routes that would lower it, the lowest `rank` first.
    HiGHS would take far longer to find that all routes together cannot.
    """
    before = routes.sum()
    while not routes.all():
        require_time()
        trips = trip_model(problem, hubs, routes)
        limits = np.unique(np.concatenate([trips.through, *trips.first, *trips.second]))
        over = trips.model.variables("over", np.ones(len(limits)), unit=problem.unit)
        trips.model.put(limits, over, -1)
        program = trips.model.program()
        program.cost[: over[0]] = 0
        solved = solve_lp(program, interior=True)
        if solved is None:
            raise SolverError("HiGHS found no routing, though every limit could be exceeded")
        if solved.values[over].sum() <= LEAST_LOSS * problem.unit:
            routes |= routes.sum() == before  # the two programs differ by rounding: take all
            return True
        helps = np.flatnonzero(_reduced_costs(problem, trips, solved, routes, 0.0) < -LEAST_LOSS)
        if not len(helps):
            return False
        routes.flat[helps[rank.flat[helps].argsort()[:_MOST_ADDED]]] = True
    return bool(routes.sum() > before)


def _reduced_costs(
    problem: OneStopProblem, trips: TripModel, solved: Solution, routes: Bools, unit: Floats | float
) -> Floats:
    """Trips by hubs: each route's cost at the duals, less that of its trip's best in `routes`."""
    dual = solved.duals
    cost = unit - problem.by_route(dual[trips.first] + dual[trips.through], dual[trips.second])
    require_time()
    return cost - cost.min(1, where=routes, initial=np.inf, keepdims=True)

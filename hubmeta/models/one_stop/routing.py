"""Routing the trips of `one-stop` over given hubs: a linear program, if a capacity binds.

A large one starts with only the routes that are nearly the cheapest at good multipliers, and gets
the others as its own duals ask for them.
"""

from collections.abc import Hashable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hubmeta.models.one_stop import search_kernels as kernels
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.errors import SolverError
from hubmeta.support.highs import Solution, solve_lp
from hubmeta.support.linear import LinearModel

_STEPS = 50
"""Of the multipliers, for an estimate. They bring it within about 0.03% of the cost."""

_MOST_KEPT = 200_000
_LEAST_LOSS = 1e-9  # of a mean trip: an infeasible LP is a violation, however small
_STEPS_BEFORE_LP = 300
_NEARLY = 0.004  # of a usual distance
_MOST_ADDED = 3000  # routes at a time, to those that cannot carry the flow


Relaxed = tuple[float, kernels.Multipliers]


class Routing(NamedTuple):
    cost: float
    unserved: float
    flow: Floats  # trips x hubs


class TripModel(NamedTuple):
    model: LinearModel
    sent: Ints  # the flow of each trip by each hub
    lost: Ints  # and what is not sent, which is held at 0
    served: Ints  # the rows: of each trip,
    through: Ints  # of each hub,
    first: Ints  # and of each leg, by node and hub
    second: Ints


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
        if (key := (hubs.tobytes(), exact)) not in self._values:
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

    def route(self, problem: OneStopProblem, hubs: Ints) -> Routing:
        """The cheapest routing over sorted `hubs`. If there is none, what does not fit."""
        unit, unserved = problem.unit_costs(hubs), shortfall(problem, hubs)
        flow = np.where(np.arange(len(hubs)) == unit.argmin(1)[:, None], problem.demand[:, None], 0)
        if not unserved and any(problem.overloads(hubs, flow)):
            if problem.is_large:
                routed, unserved = _route_by_columns(problem, hubs, *self.refined(problem, hubs))
            else:
                routed, unserved = self._route_whole(problem, hubs)
            flow = flow if unserved else routed
        cost = float((flow * unit).sum() + problem.hub_cost[hubs].sum())
        self._keep((hubs.tobytes(), True), cost, unserved)
        return Routing(cost, unserved, flow)

    def _keep(self, key: tuple[bytes, bool], cost: float, unserved: float) -> None:
        """Rounded, so that neither depends on the basis."""
        if len(self._values) > _MOST_KEPT:
            self._values.clear()
            self.best_swaps.clear()
        self._values[key] = float(f"{cost:.10g}"), float(f"{unserved:.6g}")

    def _route_whole(self, problem: OneStopProblem, hubs: Ints) -> tuple[Floats, float]:
        trips = trip_model(problem, hubs)
        if solved := solve_lp(program := trips.model.program(), self._last and self._last.basis):
            self._last = solved
            return np.maximum(solved.values[trips.sent], 0), 0.0
        program.cost[:], program.cost[trips.lost], program.high[trips.lost] = 0, 1, np.inf
        lost = float(solved.values[trips.lost].sum()) if (solved := solve_lp(program)) else 0.0
        return np.zeros(trips.sent.shape), max(lost, _LEAST_LOSS * problem.unit)


_routers: WeakKeyDictionary[OneStopProblem, Router] = WeakKeyDictionary()


def router_of(problem: OneStopProblem) -> Router:
    if problem not in _routers:
        _routers[problem] = Router()
    return _routers[problem]


def shortfall(problem: OneStopProblem, hubs: Ints) -> float:
    """The flow that is left over by the hubs' capacities, or by all the legs at one node."""
    flow, room, share = problem.tables.flow, problem.arc_capacity, 1 - 1e-9
    at_hubs = problem.demand.sum() * share - problem.capacity[hubs].sum()
    over = [flow.sum(1) * share - room[:, hubs].sum(1), flow.sum(0) * share - room[hubs].sum(0)]
    return max(0.0, float(at_hubs), *(float(np.delete(o, hubs).clip(0).sum()) for o in over))


def trip_model(problem: OneStopProblem, hubs: Ints, routes: Bools | bool = True) -> TripModel:
    """Constraints (2) to (5) and (7) of the paper, over the `routes` marked by trip and hub.

    With all routes its shape depends only on the number of hubs, so one basis fits every set.
    """
    model, (origin, destination) = LinearModel(), problem.trips.T[:, :, None]
    demand = problem.demand[:, None]
    sent = model.variables("sent", problem.unit_costs(hubs), unit=demand, where=routes)
    lost = model.variables("lost", 0 * demand, high=0, unit=demand, where=routes is True)
    served = model.rows(demand, demand)
    model.put(served, sent)
    model.put(served, lost)
    model.put(through := model.rows(-np.inf, problem.capacity[hubs]), sent)
    first = model.rows(-np.inf, problem.arc_capacity[:, hubs])
    second = model.rows(-np.inf, problem.arc_capacity[hubs].T)
    second[hubs] = first[hubs].T  # a leg between two hubs is both a first and a second leg
    slot = np.arange(len(hubs))
    model.put(first[origin, slot], sent, origin != hubs)
    model.put(second[destination, slot], sent, destination != hubs)
    return TripModel(model, sent, lost, served, through, first, second)


def _route_by_columns(
    problem: OneStopProblem, hubs: Ints, bound: float, u: kernels.Multipliers
) -> tuple[Floats, float]:
    """If no routing fits, one mean trip is given as unserved. To find out more would take long."""
    (origin, destination), unit = problem.trips.T, problem.unit_costs(hubs)
    if bound > 1.001 * (problem.demand @ unit.max(1) + problem.hub_cost[hubs].sum()):
        return 0 * unit, problem.unit
    (second := u.second.copy())[:, hubs] = u.first[:, hubs].T
    reduced = unit + u.first.T[origin] + second.T[destination] + u.hub.T
    reduced -= reduced.min(1, keepdims=True)
    nearly = _NEARLY * problem.tables.usual
    routes = reduced <= nearly + problem.tables.usual * _bulk(problem, hubs[reduced.argmin(1)])
    while True:
        trips = trip_model(problem, hubs, routes)
        if solved := solve_lp(trips.model.program(), interior=True):
            reduced = unit - _earnings(problem, trips, solved)
            if not (~routes & (reduced < -1e-9 * problem.tables.usual)).any():
                return np.maximum(solved.values[trips.sent], 0), 0.0
            routes |= reduced <= nearly
        elif not _make_room(problem, hubs, routes, reduced):
            return 0 * unit, problem.unit


def _bulk(problem: OneStopProblem, via: Ints) -> Floats:
    """A column: the share of a leg that each trip fills. A bulky one may need dear routes too."""
    (origin, destination), room = problem.trips.T, problem.arc_capacity
    first = np.where(origin == via, np.inf, room[origin, via])
    least = np.minimum(first, np.where(destination == via, np.inf, room[via, destination]))
    return (problem.demand / np.maximum(least, problem.demand))[:, None]


def _make_room(problem: OneStopProblem, hubs: Ints, routes: Bools, rank: Floats) -> bool:
    """Add to `routes`, which cannot carry the flow, until they can; say whether that is possible.

    This minimises the overload, and adds the routes that would lower it, the lowest `rank` first.
    HiGHS would take far longer to find that all routes together cannot.
    """
    before = routes.sum()
    while not routes.all():
        trips = trip_model(problem, hubs, routes)
        limits = np.unique(np.concatenate([trips.through, *trips.first, *trips.second]))
        over = trips.model.variables("over", np.ones(len(limits)), unit=problem.unit)
        trips.model.put(limits, over, -1)
        program = trips.model.program()
        program.cost[: over[0]] = 0
        if (solved := solve_lp(program, interior=True)) is None:
            raise SolverError("HiGHS found no routing, though every limit could be exceeded")
        if solved.values[over].sum() <= _LEAST_LOSS * problem.unit:
            routes |= routes.sum() == before  # the two programs differ by rounding: take all
            return True
        helps = np.flatnonzero(~routes & (_earnings(problem, trips, solved) > _LEAST_LOSS))
        if not len(helps):
            return False
        routes.flat[helps[rank.flat[helps].argsort()[:_MOST_ADDED]]] = True
    return bool(routes.sum() > before)


def _earnings(problem: OneStopProblem, trips: TripModel, solved: Solution) -> Floats:
    """Trips by hubs: the sum of the duals of each route's rows."""
    dual, (origin, destination) = solved.duals, problem.trips.T
    legs = dual[trips.first][origin] + dual[trips.second][destination]
    return dual[trips.served] + dual[trips.through] + legs

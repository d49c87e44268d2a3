"""Routing the trips of `one-stop` over given hubs: a linear program, if a capacity binds."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left
from hubmeta.support.linear import LinearModel, solution, to_highs

_MOST_KEPT = 200_000


class Routing(NamedTuple):
    cost: float
    unserved: float
    flow: Floats  # trips x hubs


class Router:
    """Starts each LP from the basis of the one before, and remembers each hub set's value."""

    def __init__(self) -> None:
        self._basis: Any = None
        self._values: dict[bytes, tuple[float, float]] = {}

    def value(self, problem: OneStopProblem, hubs: Ints) -> tuple[float, float]:
        """The cost and the unserved flow, rounded so that neither depends on the basis."""
        if (key := np.sort(hubs).tobytes()) not in self._values:
            if len(self._values) > _MOST_KEPT:
                self._values.clear()
            cost, unserved, _ = self.route(problem, hubs)
            self._values[key] = float(f"{cost:.10g}"), float(f"{unserved:.6g}")
        return self._values[key]

    def route(self, problem: OneStopProblem, hubs: Ints) -> Routing:
        """The cheapest routing. If there is none, the cheapest routes and what does not fit."""
        unit = problem.unit_costs(hubs)
        flow = np.where(np.arange(len(hubs)) == unit.argmin(1)[:, None], problem.demand[:, None], 0)
        unserved = max(0.0, problem.demand.sum() * (1 - 1e-9) - problem.capacity[hubs].sum())
        if not unserved and problem.overloads(hubs, flow):
            model, sent, lost = trip_model(problem, hubs)
            highs = to_highs(arrays := model.arrays())
            highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
            if self._basis is not None and len(self._basis.row_status) == model.row_count:
                highs.setBasis(self._basis)
            values, self._basis = solution(highs, seconds_left()), highs.getBasis()
            if values is not None:
                flow = np.maximum(values[sent], 0) * problem.unit
            else:  # let trips be lost, and lose as few as can be
                arrays["cost"][:], arrays["cost"][lost], arrays["high"][lost] = 0, 1, np.inf
                values = solution(to_highs(arrays), seconds_left())
                assert values is not None, "to lose every trip is a solution"
                unserved = max(float(values[lost].sum()), 1e-9) * problem.unit
        return Routing(float((flow * unit).sum() + problem.hub_cost[hubs].sum()), unserved, flow)


_routers: WeakKeyDictionary[OneStopProblem, Router] = WeakKeyDictionary()


def router_of(problem: OneStopProblem) -> Router:
    if problem not in _routers:
        _routers[problem] = Router()
    return _routers[problem]


def trip_model(problem: OneStopProblem, hubs: Ints) -> tuple[LinearModel, Ints, Ints]:
    """Constraints (2) to (5) and (7), with the flows by trip and hub, and those lost (held at 0).

    Its shape depends only on the number of hubs, so one basis fits every set. Flows are in
    `problem.unit`s.
    """
    model, unit, (origin, destination) = LinearModel(), problem.unit, problem.trips.T[:, :, None]
    sent = model.variables("sent", problem.unit_costs(hubs) * unit)
    lost = model.variables("lost", np.zeros(origin.shape), high=0)
    demand = problem.demand[:, None] / unit
    served = model.rows(demand, demand)
    model.put(served, sent)
    model.put(served, lost)
    model.put(model.rows(-np.inf, problem.capacity[hubs] / unit), sent)
    first = model.rows(-np.inf, problem.arc_capacity[:, hubs] / unit)
    second = model.rows(-np.inf, problem.arc_capacity[hubs].T / unit)
    second[hubs] = first[hubs].T  # a leg between two hubs is both a first and a second leg
    slot = np.arange(len(hubs))
    model.put(first[origin, slot], sent, origin != hubs)
    model.put(second[destination, slot], sent, destination != hubs)
    return model, sent, lost

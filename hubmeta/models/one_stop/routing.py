"""Routing the trips of `one-stop` over given hubs: a linear program, if a capacity binds."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.highs import Solution, solve_lp
from hubmeta.support.linear import LinearModel

_MOST_KEPT = 200_000
_LEAST_LOSS = 1e-9  # of a mean trip: an infeasible LP is a violation, however small


class Routing(NamedTuple):
    cost: float
    unserved: float
    flow: Floats  # trips x hubs


class Router:
    """Starts each LP from the basis of the one before, and remembers each hub set's value."""

    def __init__(self) -> None:
        self._last: Solution | None = None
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
            program = model.program()
            if solved := solve_lp(program, self._last and self._last.basis):
                flow, self._last = np.maximum(solved.values[sent], 0), solved
            else:  # let trips be lost, and lose as few as can be
                program.cost[:], program.cost[lost], program.high[lost] = 0, 1, np.inf
                solved = solve_lp(program)
                least = _LEAST_LOSS * problem.unit
                unserved = max(float(solved.values[lost].sum()) if solved else 0.0, least)
        return Routing(float((flow * unit).sum() + problem.hub_cost[hubs].sum()), unserved, flow)


_routers: WeakKeyDictionary[OneStopProblem, Router] = WeakKeyDictionary()


def router_of(problem: OneStopProblem) -> Router:
    if problem not in _routers:
        _routers[problem] = Router()
    return _routers[problem]


def trip_model(problem: OneStopProblem, hubs: Ints) -> tuple[LinearModel, Ints, Ints]:
    """Constraints (2) to (5) and (7), with the flows by trip and hub, and those lost (held at 0).

    Its shape depends only on the number of hubs, so one basis fits every set.
    """
    model, (origin, destination) = LinearModel(), problem.trips.T[:, :, None]
    demand = problem.demand[:, None]
    sent = model.variables("sent", problem.unit_costs(hubs), unit=demand)
    lost = model.variables("lost", np.zeros(origin.shape), high=0, unit=demand)
    served = model.rows(demand, demand)
    model.put(served, sent)
    model.put(served, lost)
    model.put(model.rows(-np.inf, problem.capacity[hubs]), sent)
    first = model.rows(-np.inf, problem.arc_capacity[:, hubs])
    second = model.rows(-np.inf, problem.arc_capacity[hubs].T)
    second[hubs] = first[hubs].T  # a leg between two hubs is both a first and a second leg
    slot = np.arange(len(hubs))
    model.put(first[origin, slot], sent, origin != hubs)
    model.put(second[destination, slot], sent, destination != hubs)
    return model, sent, lost

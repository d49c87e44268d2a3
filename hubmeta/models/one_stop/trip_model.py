"""The linear program of `one-stop` for given hubs."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.support.arrays import Bools, Floats, Ints, totals
from hubmeta.support.linear import LinearModel

LEAST_LOSS = 1e-9  # of a mean trip: an infeasible LP is a violation, however small


class TripModel(NamedTuple):
    model: LinearModel
    trips: Ints  # those that have a choice
    sent: Ints  # the flow of each of them by each hub
    lost: Ints  # and what is not sent, which is held at 0
    through: Ints  # the rows: of each hub,
    first: Ints  # and of each leg, by node and hub
    second: Ints


def trip_model(problem: OneStopProblem, hubs: Ints, routes: Bools | None = None) -> TripModel:
    """Constraints (2) to (5) and (7) of the paper, over the `routes` marked by trip and hub.

    With all routes its shape depends only on the number of hubs, so one basis fits every set.
    Otherwise most trips have one route, and all of those together are one fixed column.
    """
    has_choice = np.ones(len(problem.trips), bool) if routes is None else routes.sum(1) > 1
    model = LinearModel()
    trips = np.flatnonzero(has_choice)
    origin, destination = problem.trips[trips].T[:, :, None]
    demand = problem.demand[trips, None]
    allowed = True if routes is None else routes[trips]
    sent = model.variables("sent", problem.unit_costs(hubs, trips), unit=demand, where=allowed)
    lost = model.variables("lost", 0 * demand, high=0, unit=demand, where=routes is None)
    served = model.rows(demand, demand)
    model.put(served, sent)
    model.put(served, lost)
    through = model.rows(-np.inf, problem.capacity[hubs])
    model.put(through, sent)
    first = model.rows(-np.inf, problem.arc_capacity[:, hubs])
    second = model.rows(-np.inf, problem.arc_capacity[hubs].T)
    second[hubs] = first[hubs].T  # a leg between two hubs is both a first and a second leg
    slot = np.arange(len(hubs))
    model.put(first[origin, slot], sent, origin != hubs)
    model.put(second[destination, slot], sent, destination != hubs)
    built = TripModel(model, trips, sent, lost, through, first, second)
    if routes is not None:
        _add_fixed_flow(built, problem, hubs, routes.argmax(1), problem.demand * ~has_choice)
    return built


def _add_fixed_flow(
    built: TripModel, problem: OneStopProblem, hubs: Ints, slot: Ints, flow: Floats
) -> None:
    """Let so much `flow` of each trip use the capacity of its `slot`'s hub and of its legs."""
    n, p = built.first.shape
    fixed = built.model.variables("fixed", 0, low=1, high=1)
    built.model.put(built.through, fixed, totals(slot, flow, p))
    for rows, end in zip((built.first, built.second), problem.trips.T, strict=True):
        load = totals(end * p + slot, flow, n * p).reshape(n, p)
        load[hubs, np.arange(p)] = 0
        built.model.put(rows, fixed, load)

"""Sasaki and Fukushima's model of `one-stop`, for export, with each trip tied to open hubs."""

import numpy as np

from hubmeta.core.formulation import Formulation
from hubmeta.core.plan import Plan
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.models.one_stop.trip_model import trip_model
from hubmeta.support.arrays import Floats


class OneStopFormulation(Formulation):
    problem: OneStopProblem

    @property
    def size(self) -> int:
        return len(self.sites) * len(self.problem.trips)

    def build(self) -> None:
        problem = self.problem
        trips = trip_model(problem, self.sites)
        self.model = trips.model
        sent = trips.sent
        self.add_hubs()
        demand = problem.demand
        capacity = problem.capacity[self.sites]
        self.model.at_most(0, (1, sent), (-demand[:, None], self.hub))
        self.model.put(self.model.at_most(0, (-np.minimum(capacity, demand.sum()), self.hub)), sent)

    def plan(self, values: Floats) -> Plan:
        return Plan(self.sites[values[self.hub] > 0.5])

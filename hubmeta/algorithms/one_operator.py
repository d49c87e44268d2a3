"""Algorithms that only repeat one mutation, which is a search in itself.

Where such a mutation is on, it takes nearly all the time of whatever algorithm calls it. These
give that search its own name, so that an experiment can hold others against it.
"""

from typing import ClassVar

from numpy.random import Generator

from hubmeta.algorithms.elitist import Trajectory
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Int


class OneOperator(Trajectory):
    """An iteration calls the mutation that has the algorithm's name, and keeps any gain.

    After `patience` iterations without a gain the search starts afresh.
    """

    needs = ("construction", "mutation")
    uses = (*needs, "repair", "neighbourhood")
    patience: int

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        if self.name not in toolbox.weights("mutation"):
            raise InputError(
                f"the algorithm {self.name} needs the mutation of that name, "
                f"which is off or does not apply to this {toolbox.problem.name}"
            )
        self.stalled = 0
        super().start(toolbox, rng)

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        (candidate,) = toolbox.mutate(toolbox.clone(self.current), name=self.name)
        self.stalled += 1
        if self.record(toolbox.improve(candidate)):
            self.current = candidate
            self.stalled = 0
        if self.stalled >= self.patience:
            self.stalled = 0
            self.restart(toolbox)


class FlowAnnealing(OneOperator):
    """Repeat the mutation `anneal_flows`: anneal the flows of whole vehicles at soft costs."""

    name = "anneal_flows"
    parameters: ClassVar = {"patience": Int(1, 1_000_000, default=100_000, log=True)}


class RouteAnnealing(OneOperator):
    """Repeat the mutation `anneal_routes`: anneal the routes of whole vehicles at true costs."""

    name = "anneal_routes"
    parameters: ClassVar = FlowAnnealing.parameters


class VehicleWalk(OneOperator):
    """Repeat the mutation `vehicle_walk`: an iterated local search for whole vehicles on links."""

    name = "vehicle_walk"
    parameters: ClassVar = {"patience": Int(1, 1_000_000, default=20, log=True)}


ONE_OPERATOR: tuple[type[OneOperator], ...] = FlowAnnealing, RouteAnnealing, VehicleWalk

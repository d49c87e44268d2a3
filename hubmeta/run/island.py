"""An island: one algorithm with its own toolbox, which runs a stint at a time in any process."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hubmeta.algorithms.toolbox import Workshop
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.run.settings import ALGORITHMS, Settings
from hubmeta.support.compiled import now
from hubmeta.support.deadline import ending_in
from hubmeta.support.errors import OperatorError


class Stint(NamedTuple):
    """What islands do between two migrations: so many iterations each, or with None a time."""

    starts_at: float  # on the run's clock
    seconds: float
    iterations: int | None
    left: float  # until the run ends

    def after(self, seconds: float) -> "Stint":
        """What remains of it so much later."""
        moments = self.starts_at + seconds, self.seconds - seconds
        return Stint(*moments, self.iterations, self.left - seconds)


class Island:
    def __init__(
        self, name: str, number: int, problem: Problem, roster: Sequence[Entry], settings: Settings
    ) -> None:
        rng = np.random.default_rng([settings.seed, number])
        timed, algorithm = settings.iterations is None, ALGORITHMS[name]
        self.name, self.share = name, settings.tables["portfolio"][f"{name}_share"]
        self.workshop = Workshop(problem, roster, rng, settings.adaptive, timed)
        if settings.target is not None:
            self.workshop.target = settings.target
        self.algorithm = algorithm(
            self.workshop.toolbox(algorithm.needs), rng, settings.tables[name]
        )
        self.arrivals: list[Design] = []
        self.iterations = 0
        self.failure: OperatorError | None = None

    def run(self, deadline: float, iterations: int | None) -> None:
        """Iterate until `deadline` on this process's clock, or for so many `iterations`."""
        workshop, algorithm = self.workshop, self.algorithm
        workshop.deadline = deadline
        goal = self.iterations + (iterations or math.inf)
        try:
            while self.arrivals:
                algorithm.receive(workshop.adopt(self.arrivals.pop(0), algorithm.improve))
            while self.iterations < goal:
                algorithm.iterate()
                self.iterations += 1
                if workshop.should_pause():
                    break
        except OperatorError as failure:
            self.failure = failure


def run_in_turn(islands: Sequence[Island], stint: Stint) -> None:
    """Run `islands` one after another, each for its share of the stint's time."""
    start, shares = now(), sum(island.share for island in islands)
    end = start + stint.seconds
    for island in islands:
        island.workshop.best.origin = start - stint.starts_at
        pause = end if stint.iterations else now() + (end - now()) * island.share / shares
        with ending_in(stint.left - (now() - start)):
            island.run(pause, stint.iterations)
        shares -= island.share
        reached = island.workshop.best.cost <= island.workshop.target
        if now() >= end or island.failure or (reached and not stint.iterations):
            return

"""An island: one algorithm with its own toolbox, which runs an epoch at a time in any process."""

import math
from collections.abc import Sequence

import numpy as np

from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.run.schedule import Epoch
from hubmeta.run.settings import ALGORITHMS, Settings
from hubmeta.support.compiled import now
from hubmeta.support.deadline import ending_in
from hubmeta.support.errors import OperatorError


class Island:
    def __init__(
        self,
        problem: Problem,
        name: str,
        number: int,
        operators: Sequence[Entry],
        settings: Settings,
    ) -> None:
        rng = np.random.default_rng([settings.seed, number])
        timed, algorithm = settings.iterations is None, ALGORITHMS[name]
        self.name, self.share = name, settings.portfolio.shares[name]
        self.toolbox = Toolbox(problem, operators, rng, settings.adaptive, timed)
        if settings.target is not None:
            self.toolbox.target = settings.target
        self.algorithm = algorithm(
            self.toolbox.for_deap(algorithm.needs), rng, settings.tables[name]
        )
        self.arrivals: list[Design] = []
        self.iterations = 0
        self.failure: OperatorError | None = None

    def run(self, deadline: float, iterations: int | None) -> None:
        """Iterate until `deadline` on this process's clock, or for so many `iterations`."""
        toolbox, algorithm = self.toolbox, self.algorithm
        toolbox.deadline = deadline
        goal = self.iterations + (iterations or math.inf)
        try:
            while self.arrivals:
                algorithm.receive(toolbox.adopt(self.arrivals.pop(0), algorithm.improve))
            while self.iterations < goal:
                algorithm.iterate()
                self.iterations += 1
                if toolbox.should_pause():
                    break
        except OperatorError as failure:
            self.failure = failure


def run_in_turn(islands: Sequence[Island], epoch: Epoch) -> None:
    """Run `islands` one after another, each for its share of the epoch's time."""
    start, shares = now(), sum(island.share for island in islands)
    end = start + epoch.seconds
    for island in islands:
        island.toolbox.best.origin = start - epoch.starts_at
        pause = end if epoch.iterations else now() + (end - now()) * island.share / shares
        with ending_in(epoch.left - (now() - start)):
            island.run(pause, epoch.iterations)
        shares -= island.share
        reached = island.toolbox.best.cost <= island.toolbox.target
        if now() >= end or island.failure or (reached and not epoch.iterations):
            return

"""An island: one algorithm with its own toolbox, which runs an epoch at a time in any process."""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

import numpy as np

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.algorithms.evaluator import BrokenDesign
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.operators.operator import SELECTED_KINDS, Outcome
from hubmeta.run.loop.operator_trace import OperatorTrace
from hubmeta.run.loop.schedule import Epoch
from hubmeta.run.loop.statistics import Iteration, LoggedIteration
from hubmeta.run.settings import Settings
from hubmeta.support.clock import now
from hubmeta.support.deadline import ending_in
from hubmeta.support.deap_random import drawing_from
from hubmeta.support.errors import HubmetaError, OperatorError, SolverError, own_traceback
from hubmeta.support.source import place_of
from hubmeta.support.tally import Tally, counting_in


class Island:
    """`arrivals` wait for its next epoch, and `rows` and `failure` for the run to read them."""

    def __init__(
        self,
        problem: Problem,
        algorithm: type[Algorithm],
        number: int,
        operators: Sequence[Entry],
        settings: Settings,
    ) -> None:
        self.name = algorithm.name
        self.number = number
        self.first_share = settings.portfolio.shares.get(self.name) or 1.0
        self.share = self.first_share
        self.rng = np.random.default_rng([settings.seed, number])
        self._deap_generator = random.Random(f"{settings.seed} {number}")
        timed = not settings.is_counted
        self.toolbox = Toolbox(problem, operators, self.rng, settings.adaptive, timed)
        self.toolbox.require(algorithm.needs)
        selected = (self.toolbox.pools[kind].members for kind in SELECTED_KINDS)
        self.operator_trace = OperatorTrace(chain.from_iterable(selected))
        self.toolbox.evaluator.distrusts = not algorithm.is_built_in()
        self.tally.limit = settings.evaluations or math.inf
        if settings.target is not None:
            self.toolbox.target = settings.target
        with _blaming(algorithm):
            self.algorithm = algorithm()
        vars(self.algorithm).update(settings.tables[self.name])
        self.arrivals: list[Design] = []
        self.rows: list[Iteration] = []
        self.failure: HubmetaError | None = None
        self.started = False
        self.iterations = 0
        self.seconds = 0.0

    @property
    def tally(self) -> Tally:
        return self.toolbox.evaluator.tally

    def run(self, deadline: float, iterations: int | None) -> None:
        """Iterate until `deadline` on this process's clock, or until the `iterations` are done."""
        toolbox = self.toolbox
        goal = self.iterations + (iterations or math.inf)
        start = now()
        toolbox.deadline = deadline
        try:
            with (
                drawing_from(self._deap_generator),
                counting_in(self.tally),
                _blaming(type(self.algorithm)),
            ):
                self._take_arrivals()
                while self.iterations < goal:
                    self._iterate()
                    if toolbox.should_pause():
                        break
        except HubmetaError as failure:
            self.failure = failure
        finally:
            self.seconds += now() - start

    def emigrant(self) -> Design | None:
        if not self.started or self.failure:
            return None
        with _blaming(type(self.algorithm)):
            chosen = self.algorithm.emigrant()
            return self.toolbox.best.design if chosen is None else chosen.design

    def _take_arrivals(self) -> None:
        """Those that come before the start are its first individuals."""
        toolbox = self.toolbox
        algorithm = self.algorithm
        if not self.started:
            toolbox.seeds = [*toolbox.seeds, *self.arrivals]
            self.arrivals = []
            algorithm.start(toolbox, self.rng)
            self.started = True
        if type(algorithm).receive is Algorithm.receive:
            self.arrivals = []
            return
        waiting = [*toolbox.seeds, *self.arrivals]
        toolbox.seeds = []
        self.arrivals = []
        for migrant in map(toolbox.adopt, waiting):
            toolbox.evaluator.evaluate(migrant)
            algorithm.receive(toolbox, migrant)

    def _iterate(self) -> None:
        toolbox = self.toolbox
        best = self.toolbox.best
        before = best.cost
        self.algorithm.step(toolbox, self.rng)
        self.iterations += 1
        self._note_iteration()
        improved = best.cost < before
        toolbox.end_iteration(Outcome(best.cost - before if improved else 0.0, improved, improved))

    def _note_iteration(self) -> None:
        toolbox = self.toolbox
        best = toolbox.best
        current, diversity, temperature = map(float, self.algorithm.observe())
        current = toolbox.evaluator.latest if math.isnan(current) else current
        state = best.cost if best.design else math.nan, current, diversity, temperature
        moment = seconds = round(now() - best.origin, 5)
        row = Iteration(self.number, self.name, self.iterations, seconds, *state)
        if self.tally.limit < math.inf:
            moment = toolbox.logged["evaluations"] = self.tally.count + self.tally.elsewhere
        if toolbox.logged:
            row = LoggedIteration(*row)
            row.logged = toolbox.logged
            toolbox.logged = {}
        self.rows.append(row)
        self.operator_trace.note(moment)


@contextmanager
def _blaming(algorithm: type[Algorithm]) -> Iterator[None]:
    """Give an error in a plug-in's algorithm its name, file and line."""
    try:
        yield
    except (OperatorError, SolverError, MemoryError):
        raise
    except Exception as error:
        if algorithm.is_built_in() and not isinstance(error, BrokenDesign):
            raise
        details = f"{place_of(algorithm)}\n{own_traceback(error)}"
        raise OperatorError(algorithm.name, details, "algorithm") from None


def run_in_turn(islands: Sequence[Island], epoch: Epoch) -> None:
    """Run `islands` one after another, each for its share of the epoch's time."""
    tallies = [island.tally for island in islands]
    if epoch.stepwise:
        islands = [min(islands, key=lambda island: island.seconds / island.share)]
    start = now()
    shares = sum(island.share for island in islands)
    end = start + epoch.seconds
    for island in islands:
        island.tally.elsewhere = sum(tally.count for tally in tallies) - island.tally.count
        if island.tally.is_at_limit:
            return
        island.toolbox.best.origin = start - epoch.starts_at
        pause = end if epoch.iterations else now() + (end - now()) * island.share / shares
        with ending_in(epoch.left - (now() - start), island.toolbox.best.design_test()):
            island.run(pause, 1 if epoch.stepwise else epoch.iterations)
        shares -= island.share
        reached = island.toolbox.best.cost <= island.toolbox.target
        if now() >= end or island.failure or (reached and not epoch.iterations):
            return

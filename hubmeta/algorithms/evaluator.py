"""`Evaluator`: scores each individual, keeps the best, and credits the operators that made it."""

import math
from collections.abc import Sequence

from numpy.random import Generator

from hubmeta.algorithms.local_search import LocalSearch
from hubmeta.algorithms.penalty import Penalty
from hubmeta.algorithms.pool import ActiveOperator
from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.precision import PROOF, TINY, lowered
from hubmeta.core.problem import Problem
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import Outcome
from hubmeta.support.clock import now
from hubmeta.support.deadline import ending_in, require_time, seconds_left
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.tally import Tally

_RESCUE_CHANCE = 0.2  # a rescue costs a second local search
_RESCUE_FACTOR = 20  # times the penalty


class BrokenDesign(ValueError):
    """A design says something false of itself, and no operator is to blame."""


class Evaluator:
    """`count` is the number of individuals that it has scored, and `latest` the last score.

    The `tally` has each of those as one evaluation. In a run it also has every other design whose
    cost an operator or an algorithm has read.

    With `distrusts`, a plug-in's algorithm may have edited any design, so each is looked over.
    """

    def __init__(
        self, problem: Problem, neighbourhoods: Sequence[ActiveOperator], rng: Generator
    ) -> None:
        self.problem = problem
        self.rng = rng
        self.local_search = LocalSearch(problem, neighbourhoods, rng)
        self.penalty = Penalty(problem.penalty)
        self.best = Incumbent()
        self.count = 0
        self.tally = Tally()
        self.latest = math.nan
        self.distrusts = False
        self._outside = [member for member in neighbourhoods if not member.is_built_in]

    def evaluate(self, individual: Individual) -> None:
        start = now()
        self._prepare(individual.design)
        self._settle(individual, start, rescues=False)

    def improve(self, individual: Individual, names: Sequence[str] | None = None) -> None:
        start = now()
        known = [m.operator.name for m in self.local_search.members] if names else ()
        for name in names or ():
            if name not in known:
                raise InputError(unknown("neighbourhood", name, known))
        design = individual.design
        self._prepare(design)
        # A first descent may take long, and any may trade feasibility for a lower cost.
        at_risk = (not self.best.design or self.penalty.ever_broken) and not design.is_estimate
        spent = self.tally.count
        if at_risk and not design.violation and design.cost < lowered(self.best.cost):
            self._verify(individual)
            self.best.offer(design)
        self.tally.count = spent  # the descent's start and its end are one evaluation
        if self.best.design or not design.is_estimate:
            self.local_search(design, self.penalty.value, names)
        else:
            # The first design needs the other half of the time to be made exact.
            with ending_in(seconds_left() / 2, has_a_design=lambda: True):
                self.local_search(design, self.penalty.value, names)
        self._settle(individual, start, rescues=True)

    def _prepare(self, design: Design) -> None:
        if self.distrusts and (fault := design.structural_fault()):
            raise BrokenDesign(f"it broke a design: {fault}")
        design.ensure_repaired(self.rng)

    def _settle(self, individual: Individual, start: float, rescues: bool) -> None:
        design = individual.design
        before = individual.parent_score
        applied_operators = individual.applied_operators
        is_best = False
        spent = self.tally.count
        if design.violation or design.cost < lowered(self.best.cost):
            self._verify(individual)
            is_best = self.best.offer(design)
        individual.fitness.set(design, self.penalty)
        self.tally.count = spent + 1  # however often the design was costed to verify it
        self.penalty.record(not design.violation)
        if rescues and design.violation and design.cost < self.best.cost:
            is_best = self._rescue(design)
        self.count += 1
        self.tally.note_best(self.best.cost)
        self.latest = individual.score
        individual.applied_operators = ()
        delta = self.latest - before if before < math.inf else 0.0
        outcome = Outcome(delta, bool(self.latest < lowered(before) < math.inf), is_best)
        for applied in applied_operators:
            applied.credit(outcome, now() - start)
        require_time()  # this ends even a step that never looks at the clock

    def _verify(self, individual: Individual) -> None:
        """Cost a new best afresh if a plug-in has had a hand in it, as its caches may be false."""
        applied_operators = (
            applied
            for applied in individual.applied_operators
            if isinstance(applied, ActiveOperator)
        )
        suspects = [
            *(applied for applied in applied_operators if not applied.is_built_in),
            *self._outside,
        ]
        if individual.design.violation or not (suspects or self.distrusts):
            return
        design = individual.design
        fresh = self.problem.empty()
        fresh.adopt(design.genes())
        for each in (design, fresh):
            each.make_exact()
        error = PROOF * max(abs(fresh.cost), abs(self.best.cost) if self.best.design else 0.0)
        if fresh.violation > design.violation or abs(fresh.cost - design.cost) > error + TINY:
            true = "is infeasible" if fresh.violation else f"costs {fresh.cost:.10g}"
            cause = f"it broke a design, which claims to cost {design.cost:.10g} and {true}"
            raise suspects[0].failure(cause) if suspects else BrokenDesign(cause)

    def _rescue(self, design: Design) -> bool:
        """Now and then, push a cheap but infeasible design to feasibility with a high penalty."""
        if self.rng.random() >= _RESCUE_CHANCE:
            return False
        pushed = design.copy()
        self.local_search(pushed, self.penalty.value * _RESCUE_FACTOR)
        return self.best.offer(pushed)

"""`Bound`: a lower bound that rises a short step at a time, and is valid after each."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.instance import Exclusions
from hubmeta.core.precision import PROOF, TIE, lowered
from hubmeta.core.problem import Problem
from hubmeta.core.term_costs import replaced_parts
from hubmeta.support.arrays import Ints
from hubmeta.support.clock import now
from hubmeta.support.deadline import seconds_left

_STEP_WORK = 1e7  # operations: a few milliseconds
_TRACE_SPACING = 1.05  # points that are closer in time look the same on a log scale
_DOUBLE_ROUNDING = 1e-14  # the share of a number that some dozen operations may get wrong
_ENDED = object()


class Bound(ABC):
    """A subclass writes `steps` as a generator that yields often and calls `raise_to`.

    It may read the best known design from `best`, and `suggest` its own. `exclusions` must leave
    every design that is as cheap as `best`, so `value` is always a bound on the true optimum.

    Args:
        problem: The problem whose optimum it bounds.
        best: The run's best design so far, with its `design` and `cost`.
        seed: The seed of its own random generator, `rng`.
    """

    leads = False
    """Whether to start before the search, because the bound also finds the best designs."""
    exhaustive = False
    """Whether it ends with a proof if given the time, so that `exact` needs no MIP."""
    dearest = math.inf
    """More than any design costs, if that is known. A bound above it proves that there is none."""

    def __init__(self, problem: Problem, best: Incumbent, seed: int = 0) -> None:
        self.problem = problem
        self.best = best
        self.rng = np.random.default_rng(seed)
        floor = problem.least_extra_cost()
        self.value = -math.inf if floor is None else floor
        self.done = False
        self.trace: list[tuple[float, float]] = []
        self.exclusions = Exclusions()
        self.infeasible: str | None = None
        self.steps_taken = 0
        self.prepare()
        self._steps = self.steps()

    def prepare(self) -> None:
        """Set up what is read even if no step is ever taken. It must be quick."""
        return

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Work towards a higher bound, and return when more work would not give one."""

    @property
    def closed(self) -> bool:
        """Whether `best` is proven optimal."""
        return self.value >= lowered(self.best.cost, PROOF)

    @property
    def rounding(self) -> float:
        """How far rounding in the data's largest numbers may move a bound."""
        return _DOUBLE_ROUNDING * self.dearest if self.dearest < math.inf else 0.0

    @property
    def cutoff(self) -> float:
        """What a bound must exceed, rounding allowed for, to rule something out."""
        return lowered(self.best.cost, -TIE) + self.rounding

    def advance(self, seconds: float, steps: float = math.inf) -> None:
        """Work on the bound for a while. The solver calls this.

        Args:
            seconds: No step is started once these are over.
            steps: The most steps to take.
        """
        deadline = now() + seconds
        goal = self.steps_taken + steps
        while not (self.done or self.closed) and self.steps_taken < goal:
            if now() >= deadline or not seconds_left():
                return
            has_ended = next(self._steps, _ENDED) is _ENDED
            self.done = has_ended or self.infeasible is not None
            self.steps_taken += 1

    def raise_to(self, value: float) -> None:
        """Report a lower bound. One that is below an earlier one is ignored.

        Args:
            value: No design costs less than this. Infinity says that there is no design at all.
        """
        if value > self.dearest or value == math.inf:
            self.infeasible = self.problem.limits_unmet()
        elif value > self.value:
            self.value = float(value)
            seconds = now() - self.best.origin
            if len(self.trace) > 1 and seconds < _TRACE_SPACING * self.trace[-2][0]:
                self.trace.pop()  # keep the trace short
            self.trace.append((seconds, self.value))

    def suggest(self, design: Design) -> None:
        """Offer a design to the run, which keeps it if it is the best so far.

        Args:
            design: It is repaired and improved in place, so it need not be complete.
        """
        design.repair(self.rng)
        self.best.offer(design)
        design.improve(self.problem.penalty)
        if design.violation:
            design.improve(1000 * self.problem.penalty)
        self.best.offer(design)


class Plateau:
    """Tells when the last `window` turns have closed less than a `share` of the gap to `best`."""

    def __init__(self, best: Incumbent, window: int, share: float) -> None:
        self.best = best
        self.share = share
        self._values: deque[float] = deque(maxlen=window)

    def reached(self, value: float) -> bool:
        """Call it once a turn, with the highest bound so far."""
        values = self._values
        values.append(value)
        gap = min(self.best.cost - value, 0.1 * abs(value))
        return len(values) == values.maxlen and value - values[0] <= self.share * gap


def batches(count: int, work: float) -> list[Ints]:
    """Split the numbers below `count` into batches of a few milliseconds.

    `work` is the number of operations that one of them takes.
    """
    return np.array_split(np.arange(count), max(1, min(count, int(count * work / _STEP_WORK))))


class ParentBound(Bound):
    """For a variant: its parent's bound, plus the floor of its extra cost.

    Every design of the variant is one of the parent, so that is a bound. What the parent rules
    out may be the variant's best, so nothing is excluded, and a proof for the parent is none here.
    """

    def __init__(self, problem: Problem, best: Incumbent, seed: int, parent: Bound) -> None:
        self.parent = parent
        super().__init__(problem, best, seed)

    def prepare(self) -> None:
        self._floor = self.value
        self.value += min(0.0, self.parent.value)  # with terms, the parent's cost may be negative

    @property
    def rounding(self) -> float:
        return self.parent.rounding

    def steps(self) -> Iterator[None]:
        parent = self.parent
        seen = None
        while not (parent.done or parent.closed):
            if self.best.design and self.best.design is not seen:
                seen = self.best.design
                parent.best.offer(_same_design_for(parent.problem, seen))
            before = parent.best.design
            parent.advance(math.inf, 1)
            self.infeasible = parent.infeasible
            self.raise_to(min(parent.value, parent.best.cost) + self._floor)
            if parent.best.design and parent.best.design is not before:
                self.suggest(_same_design_for(self.problem, parent.best.design))
            yield


class FloorBound(Bound):
    """Only the least cost of the terms. The model's own bound counts a part that they replace."""

    def steps(self) -> Iterator[None]:
        yield


def _same_design_for(problem: Problem, design: Design) -> Design:
    twin = problem.empty()
    twin.adopt(design.genes())
    return twin


def bound_for(problem: Problem, best: Incumbent, seed: int, alone: bool = False) -> Bound | None:
    """The model's bound, or None. `alone` asks for the one that runs without a search."""
    chosen = problem.valid_part("dual_ascent") if alone else None
    chosen = chosen or problem.valid_part("bound")
    if chosen:
        return chosen(problem, best, seed)
    if problem.needs_full_costing and problem.least_extra_cost() is not None:
        parent = bound_for(problem.without_extras(), Incumbent(), seed, alone)
        if parent and not problem.has_term_deltas and replaced_parts(problem):
            return FloorBound(problem, best, seed)
        return ParentBound(problem, best, seed, parent) if parent else None
    return None

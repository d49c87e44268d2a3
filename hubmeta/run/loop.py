"""The loop of a run: stints of search and bound in turn, until there is a reason to stop."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np

from hubmeta.algorithms.pool import Member
from hubmeta.core.bound import PROOF, bound_for
from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.operators.operator import Progress
from hubmeta.run.checkpoint import Checkpoint, State
from hubmeta.run.island import Stint
from hubmeta.run.island_workers import Crew
from hubmeta.run.portfolio import Portfolio
from hubmeta.run.settings import Settings
from hubmeta.support import interrupt
from hubmeta.support.compiled import now
from hubmeta.support.deadline import ending_in
from hubmeta.support.errors import HubmetaError, InputError

_FIRST_STINT, _LONGEST_STINT = 0.008, 0.3  # seconds; stints grow with the run
_LONGEST_SHARED_STINT = 1.0  # long beside the time that islands take to reach a worker and return
_MOST_ITERATIONS = 20  # in one stint
_BOUND_STEPS = 20  # an iteration, where iterations are counted
_HEAD_START = 0.05  # of the time limit, which the search has to itself unless it stalls
_LAST_BOUND = 0.1  # seconds for a bound that had none when the search met its goal
_BEFORE_EXACT = 0.5  # of the time limit, at most
_SAVE_EVERY = 1.0


class Run:
    """Call `execute`, then read `best`, `lower_bound`, `stopped_by` and the rest."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        roster: Sequence[Entry],
        state: State,
        scheduler: str | None = None,
    ) -> None:
        self.problem, self.settings, self._state = problem, settings, state
        self.best = Incumbent()
        alone = settings.algorithm == "dual-ascent"
        self.bound = None
        if settings.bound or settings.algorithm in ("dual-ascent", "exact"):
            self.bound = bound_for(problem, self.best, settings.seed, alone)
        if alone and self.bound is None:
            raise InputError(f"{problem.name} has no bound, which dual-ascent needs")
        self.rules = [Member(entry) for entry in roster if entry.operator.kind == "stopping"]
        roster = [entry for entry in roster if entry.operator.kind != "stopping"]
        self.crew = Crew(problem, roster, settings, scheduler)
        self.search = None if alone else Portfolio(self.crew.problem, roster, settings, self.crew)
        self.notes = self.crew.notes
        self.infeasible: str | None = None
        self.failure: HubmetaError | None = None
        self.stopped_by: str | None = None
        self.seconds = self._saved_at = state.seconds
        self._proven = state.lower_bound
        self._iterations_to_best, self._evaluations_to_best = state.iterations, 0

    @property
    def iterations(self) -> int:
        done = self.search.iterations if self.search else self._bound_steps // _BOUND_STEPS
        return self._state.iterations + done

    @property
    def lower_bound(self) -> float | None:
        if self.bound is None and not self._proven and self.settings.algorithm != "exact":
            return None
        return max(self._proven, self.bound.value if self.bound else 0.0)

    def progress(self) -> Progress:
        found = self.best.design is not None
        return Progress(
            self._elapsed(),
            self.iterations,
            self.best.cost if found else None,
            self.lower_bound,
            self.best.trace[-1][0] if found else None,
            self._iterations_to_best,
        )

    def execute(
        self,
        checkpoint: Checkpoint | None = None,
        watch: Callable[[Progress], None] | None = None,
    ) -> None:
        self.best.origin = now() - self._state.seconds
        self.infeasible = self.problem.why_infeasible()

        def between_stints() -> str | None:
            if checkpoint and self._elapsed() - self._saved_at >= _SAVE_EVERY:
                self._save(checkpoint)
            if watch:
                watch(self.progress())
            return "interrupt" if interrupt.requested.is_set() else self._reason_to_stop()

        try:
            self._resume()
            self.stopped_by = (
                self._reason_to_stop() if self.best.design or self.infeasible else None
            )
            while not self.stopped_by:
                self._stint()
                self.stopped_by = between_stints() or self._handover()
            if self.stopped_by == "handover":
                self.stopped_by = self._prove(between_stints)
            elif self.stopped_by in ("target", "rule") and self.bound and not self._bound_steps:
                self._advance_bound(*self._last_bound_budget())
        except HubmetaError as failure:
            self.failure, self.stopped_by = failure, "error"
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"
            if self.search:
                self.search.report_to(self.best)
        finally:
            self.seconds = self._elapsed()
            self.crew.close()
        if checkpoint:
            self._save(checkpoint)

    @property
    def _bound_steps(self) -> int:
        return self.bound.steps_taken if self.bound else 0

    def _elapsed(self) -> float:
        return now() - self.best.origin

    def _left(self) -> float:
        limit = self.settings.time_limit
        return math.inf if limit is None else limit - self._elapsed()

    def _resume(self) -> None:
        """Start from stored designs: a checkpoint's, or the user's."""
        rng, designs = np.random.default_rng(self.settings.seed), []
        for plan in () if self.infeasible else self._state.plans:
            designs.append(design := self.problem.empty())
            design.adopt(plan)
            design.repair(rng)
            self.best.offer(design)
        if self._state.trace and self.best.design:
            self.best.trace = [*self._state.trace[:-1], (self._state.trace[-1][0], self.best.cost)]
        if self.search:
            self.search.seed(designs)
        elif self.bound and not self.infeasible:  # the bound may need long for a design of its own
            hubs = rng.permutation(self.problem.candidates)[: max(1, self.problem.min_hubs)]
            with ending_in(self._left()):
                self.bound.suggest(self.problem.design(hubs))

    def _stint(self) -> None:
        stint, before = self._next_stint(), self.best.cost
        found_by_bound: list[Design] = []

        def raise_bound(seconds: float) -> None:
            if stint.iterations:
                self._advance_bound(stint.seconds / 2, _BOUND_STEPS * stint.iterations)
            else:
                self._advance_bound(seconds)
            if self.best.design and self.best.cost < before:
                found_by_bound.append(self.best.design)

        if self.search is None:
            raise_bound(max(stint.seconds, 1e-3))
            return
        self.search.run(stint, raise_bound if self._bound_is_due() else None)
        self.search.report_to(self.best)
        if self.best.cost < before:
            self._iterations_to_best = self.iterations
            self._evaluations_to_best = self.search.evaluations
        if self.search.failure:
            raise self.search.failure
        if self.bound and self.bound.exclusions is not self.crew.exclusions:
            self.crew.exclude(self.bound.exclusions)
        self.search.migrate()
        self.search.seed(found_by_bound)

    def _advance_bound(self, seconds: float, steps: float = math.inf) -> None:
        assert self.bound is not None
        with ending_in(self._left()):
            self.bound.advance(seconds, steps)
        self.infeasible = self.bound.infeasible

    def _next_stint(self) -> Stint:
        """Short at first, so that early finds spread quickly and easy cases end early."""
        elapsed, limit = self._elapsed(), self.settings.iterations
        if limit is not None:
            count = min(max(1, self.iterations // 2), _MOST_ITERATIONS, limit - self.iterations)
            return Stint(elapsed, self._left(), max(1, count), self._left())
        longest = _LONGEST_STINT if self.crew.jobs == 1 else _LONGEST_SHARED_STINT
        longest = max(longest, self.problem.size**2 / 2e7)
        seconds = min(max(_FIRST_STINT, 0.4 * (elapsed - self._state.seconds)), longest)
        return Stint(elapsed, min(seconds, self._left()), None, self._left())

    def _bound_is_due(self) -> bool:
        if self.bound is None or self.bound.done or self.search is None:
            return False
        if not self.search.evaluations:
            return False  # the search's first design comes before all else
        if self.bound.leads or self._bound_steps or self.settings.iterations:
            return True
        stalled = self.search.evaluations - self._evaluations_to_best > 10 * self.problem.size
        return stalled or self._elapsed() > _HEAD_START * (self.settings.time_limit or 0)

    def _last_bound_budget(self) -> tuple[float, float]:
        if self.settings.iterations:
            return self._left(), _BOUND_STEPS
        return min(_LAST_BOUND, self._left()), math.inf

    def _reason_to_stop(self) -> str | None:
        settings, bound = self.settings, self.lower_bound
        if self.infeasible or (bound is not None and bound >= self.best.cost * (1 - PROOF)):
            return "proof"
        if settings.target is not None and self.best.cost <= settings.target:
            return "target"
        if self._left() <= 0:
            return "time"
        if self.search is None and self.bound and self.bound.done:
            return "convergence"
        if settings.algorithm != "exact" and self.iterations >= (settings.iterations or math.inf):
            return "iterations"
        return "rule" if any(rule(self.progress()) for rule in self.rules) else None

    def _handover(self) -> str | None:
        """For `exact`: the search and the bound make way once the bound has done what it can."""
        settings = self.settings
        if settings.algorithm != "exact":
            return None
        if settings.iterations:
            due = self.iterations >= settings.iterations
        else:
            due = self._elapsed() >= _BEFORE_EXACT * (settings.time_limit or 0)
        return "handover" if due or self.bound is None or self.bound.done else None

    def _prove(self, between_stints: Callable[[], str | None]) -> str:
        """Close the gap: by the bound if it is exhaustive, and otherwise by HiGHS."""
        from hubmeta.core.formulation import formulation_for
        from hubmeta.run.mip import VARIABLES_A_SECOND, prove

        reason = None
        if self.bound and self.bound.exhaustive:
            while not (reason or self.bound.done):
                self._advance_bound(min(_LONGEST_STINT, self._left()))
                reason = between_stints()
            return reason or "convergence"
        formulation = formulation_for(self.problem, self.bound)
        formulation.require_memory()
        if formulation.size > VARIABLES_A_SECOND * self._left():
            self.notes.append(
                f"the exact model has {formulation.size:,} variables: too many for the time left"
            )
            while not (reason := between_stints()):
                self._stint()
            return reason
        self.crew.close()
        with closing(prove(formulation, self.best, self.notes)) as bounds:
            for lower_bound in bounds:
                if lower_bound == math.inf:
                    self.infeasible = self.problem.limits_unmet()
                else:
                    self._proven = max(self._proven, lower_bound)
                if reason := between_stints():
                    break
        return reason or "convergence"

    def _save(self, checkpoint: Checkpoint) -> None:
        designs = [self.best.design, *(self.search.elites() if self.search else ())]
        plans = [design.plan() for design in designs if design]
        self._saved_at = self._elapsed()
        bound = self.lower_bound or 0.0
        checkpoint.save(State(self._saved_at, self.iterations, bound, self.best.trace, plans))

"""The loop of a run: epochs of search and bound in turn, until there is a reason to stop."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.formulation import formulation_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.operators.operator import Progress
from hubmeta.run.blame import blaming_the_model
from hubmeta.run.loop.mip import VARIABLES_A_SECOND
from hubmeta.run.loop.portfolio import Portfolio
from hubmeta.run.loop.prover import Prover
from hubmeta.run.loop.schedule import LONGEST_EPOCH, Epoch, Schedule
from hubmeta.run.loop.statistics import Statistics
from hubmeta.run.loop.stopping import Stopping
from hubmeta.run.loop.watchers import Watchers
from hubmeta.run.settings import Settings
from hubmeta.run.stored.checkpoint import Checkpoint, State
from hubmeta.support.deadline import ending_in
from hubmeta.support.errors import HubmetaError

_BOUND_STEPS = 20  # steps of the bound for each iteration, in a run that counts iterations
_LAST_BOUND = 0.1  # seconds for a bound that had none when the search met its goal
_STALL = 10  # individuals a node without a new best; the bound then starts early


class Run:
    """Puts the parts of a run in order. Call `execute`, and give the run to `result_of`.

    `schedule` has the clock, `search` the islands, `prover` the bound, `stopping` the reasons to
    stop, `checkpoint` the file and `watchers` the callbacks.
    They all share `best`.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        operators: Sequence[Entry],
        start: State,
        *,
        scheduler: str | None = None,
        checkpoint: Checkpoint | None = None,
        watchers: Watchers | None = None,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.start = start
        self.checkpoint = checkpoint
        self.watchers = watchers or Watchers()
        self.statistics = Statistics()
        self.best = Incumbent()
        self.prover = Prover(problem, settings, self.best, start.lower_bound)
        self.stopping = Stopping(settings, self.prover, operators)
        self.search = Portfolio(problem, operators, settings, scheduler)
        self.schedule = Schedule(settings, problem.table_cells, start.seconds)
        self.best.origin = self.schedule.origin
        if self.watchers.on_best:
            for best in (self.best, *(island.toolbox.best for island in self.search.islands)):
                best.news = []
        self.failure: Exception | None = None
        self.stopped_by: str | None = None
        self.seconds = start.seconds
        self._iterations_to_best = start.iterations
        self._individuals_to_best = 0
        self._reported = math.inf

    def execute(self) -> None:
        """Whatever ends the run, `best` has the best design, and `failure` any error."""
        try:
            with blaming_the_model(self.problem):
                self.prover.try_quick_proof(self.schedule.left())
                self._resume()
                self._search()
                if not self.stopped_by:
                    self._prove()
                elif self.start.bound_is_lost and self.stopped_by not in ("proof", "interrupt"):
                    self._prove_again()
                elif self.stopped_by in ("target", "rule") and not self.prover.steps:
                    self._bound_briefly()
                self._take_reports()
        except Exception as failure:
            self.fail(failure)
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"
        finally:
            self.seconds = self.schedule.elapsed()
            self.search.close()
        if self.stopped_by in ("error", "interrupt"):
            with self.noting_failure():
                self.search.report_to(self.best)
        if self.checkpoint:
            with self.noting_failure():
                self.checkpoint.save(self._state())

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """Leave the block on an error, and let the run `fail` with it."""
        try:
            with blaming_the_model(self.problem):
                yield
        except HubmetaError as failure:
            self.fail(failure)

    def fail(self, failure: Exception) -> None:
        """The first failure is the one that is reported."""
        self.failure = self.failure or failure
        self.stopped_by = "error"

    def _resume(self) -> None:
        """Start from stored designs: a checkpoint's, or the user's."""
        rng = np.random.default_rng(self.settings.seed)
        designs = []
        bound = self.prover.bound
        plans = () if self.prover.infeasible else self.start.plans
        for plan in plans:
            design = self.problem.empty()
            designs.append(design)
            design.adopt(plan)
            design.repair(rng)
            self.best.offer(design)
        self.best.continue_trace(self.start.trace)
        self._reported = self.best.cost
        self.search.seed(designs)
        if bound and not (self.search.islands or self.prover.infeasible):
            hubs = rng.permutation(self.problem.candidates.copy())[: max(1, self.problem.min_hubs)]
            # The bound may need long for a design of its own.
            with ending_in(self.schedule.left(), self.best.design_test()):
                bound.suggest(self.problem.design(hubs))
        if self.best.design or self.prover.infeasible:
            self.stopped_by = self._reason_to_stop()

    def _search(self) -> None:
        """Run epochs until the run stops, or `exact` is to go on with its proof."""
        while not self.stopped_by:
            self._epoch()
            self._pause()
            due = self.schedule.exact_is_due(self.iterations) or not self.prover.has_work
            if self.settings.algorithm == "exact" and due:
                return

    def _epoch(self) -> None:
        """The islands and the bound each work for a while, and then tell each other their news."""
        travel = self.search.workers.travel_seconds
        is_alone = len(self.search.islands) == 1 and not self.prover.has_work
        epoch = self.schedule.next_epoch(self.iterations, self.search.jobs, travel, is_alone)
        before = self.best.cost
        found_by_bound = list[Design]()

        def raise_bound(seconds: float) -> None:
            steps = _BOUND_STEPS * epoch.iterations if epoch.iterations else math.inf
            if self.stopping.rules and not self.search.islands:
                steps = _BOUND_STEPS
            seconds = epoch.seconds / 2 if epoch.iterations else seconds
            if self.schedule.has_long_steps:  # the bound makes up for what they took of its time
                seconds += self.search.overrun
            self.prover.advance(self.schedule.left(), seconds, steps)
            if self.best.design and self.best.cost < before:
                found_by_bound.append(self.best.design)

        bound = raise_bound if self._bound_is_due() else None
        if self.stopping.rules and self.search.islands:
            self._iterate_singly(epoch, bound)
        else:
            self.search.run(epoch, bound)
            self._take_reports()
        self.search.exclude(self.prover.exclusions)
        self.search.migrate()
        self.search.seed(found_by_bound)

    def _iterate_singly(self, epoch: Epoch, bound: Callable[[float], None] | None) -> None:
        """With stopping rules, the run can end after any iteration."""
        if bound:
            bound(epoch.seconds / 2)
        for done, part in enumerate(self.schedule.single_iterations(epoch)):
            self.stopped_by = self._reason_to_stop() if done else None
            if self.stopped_by:
                return
            self.search.run(part, None)
            self._take_reports()

    def _take_reports(self) -> None:
        """Take in what the islands have found, and pass it on to the watchers."""
        self.search.report_to(self.best)
        if self.best.cost < self._reported:
            self._reported = self.best.cost
            self._iterations_to_best = self.iterations
            self._individuals_to_best = self.search.individuals
        rows = self.search.take_rows()
        self.statistics.add(rows)
        self.watchers.tell(self.best, rows, self.progress())
        if self.search.failure:
            raise self.search.failure

    def _bound_is_due(self) -> bool:
        bound = self.prover.bound
        individuals = self.search.individuals
        if bound is None or bound.done or (self.search.islands and not individuals):
            return False  # the search's first design comes before all else
        if bound.leads or bound.steps_taken or not self.search.islands:
            return True
        stalled = individuals - self._individuals_to_best > _STALL * self.problem.size
        return stalled or self.schedule.head_start_is_over()

    def _pause(self) -> None:
        """Save, show the progress, and see whether to stop."""
        if self.checkpoint and self.checkpoint.is_due(self.schedule.elapsed()):
            self.checkpoint.save(self._state())
        self._take_reports()
        if self.watchers.progress:
            self.watchers.progress(self.progress())
        self.stopped_by = self.stopped_by or self._reason_to_stop()

    def _reason_to_stop(self) -> str | None:
        return self.stopping.reason(self.progress(), self.search.evaluations)

    def _prove(self) -> None:
        """Close the gap: by the bound if it is exhaustive, and otherwise by HiGHS."""
        bound = self.prover.bound
        # With terms there is no MIP, so the bound is the only way to a proof.
        if bound and (bound.exhaustive or self.problem.has_term_deltas):
            while self.prover.has_work and not self.stopped_by:
                left = self.schedule.left()
                self.prover.advance(left, min(LONGEST_EPOCH, left))
                self._pause()
        if not (self.stopped_by or (bound and bound.exhaustive)):
            self._solve_mip()
        self.stopped_by = self.stopped_by or "convergence"

    def _solve_mip(self) -> None:
        problem = self.problem
        is_changed = problem.needs_full_costing or problem.applied_terms or problem.service_promise
        if is_changed and not self.problem.valid_part("formulation"):
            return self._search_instead(self.problem.why_without("formulation"))
        formulation = formulation_for(self.problem, self.prover.bound)
        formulation.require_memory()
        if formulation.size > VARIABLES_A_SECOND * self.schedule.left():
            return self._search_instead(
                f"the exact model has {formulation.size:,} variables: too many for the time left"
            )
        self.search.close()
        with closing(self.prover.solve_mip(formulation)) as steps:
            for _ in steps:
                self._pause()
                if self.stopped_by:
                    return

    def _search_instead(self, why: str) -> None:
        self.prover.notes.append(why)
        while not self.stopped_by and self.iterations < (self.settings.iterations or math.inf):
            self._epoch()
            self._pause()
        self.stopped_by = self.stopped_by or "iterations"

    def _prove_again(self) -> None:
        """Give the bound the share of the work that it had before a checkpoint, and has lost."""
        earlier = self.start
        limit = self.settings.time_limit
        steps = _BOUND_STEPS * earlier.iterations if self.settings.is_counted else math.inf
        seconds = math.inf
        if limit is not None:
            seconds = max(min(earlier.seconds, limit) / 2, _LAST_BOUND)
        self.prover.advance(seconds, seconds, steps)

    def _bound_briefly(self) -> None:
        left = self.schedule.left()
        if self.settings.is_counted:
            self.prover.advance(left, left, _BOUND_STEPS)
        else:
            self.prover.advance(left, min(_LAST_BOUND, left))

    @property
    def iterations(self) -> int:
        done = self.search.iterations if self.search.islands else self.prover.steps // _BOUND_STEPS
        return self.start.iterations + done

    def progress(self) -> Progress:
        found = self.best.design is not None
        return Progress(
            self.schedule.elapsed(),
            self.iterations,
            self.best.cost if found else None,
            self.prover.lower_bound,
            self.best.trace[-1][0] if found else None,
            self._iterations_to_best,
        )

    def _state(self) -> State:
        plans = [design.genes() for design in (self.best.design, *self.search.elites()) if design]
        seconds = self.schedule.elapsed()
        bound = self.prover.lower_bound
        return State(seconds, self.iterations, bound, self.best.trace, plans)

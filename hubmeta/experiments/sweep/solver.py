"""The runs of a sweep: each scenario, and then each hub set in the other scenarios."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

from hubmeta.core.precision import lowered
from hubmeta.core.problem import Problem
from hubmeta.experiments.runs import Watch, solve_whole, watching
from hubmeta.experiments.sweep.folder import SweepFolder
from hubmeta.experiments.sweep.turns import Turns
from hubmeta.run.fields import design_fields
from hubmeta.run.plugins import Plugin
from hubmeta.run.results.accounts import without_accounts
from hubmeta.run.results.outcome import captions_of
from hubmeta.run.results.result import Result
from hubmeta.run.settings import Params, Settings, overlaid
from hubmeta.support.errors import InputError
from hubmeta.support.workers import WorkerPool

Hubs = tuple[str, ...]
HubSetCosts = dict[Hubs, dict[int, float | None]]
"""Each hub set's cost by scenario; None where no feasible design with those hubs was found."""

_REGRET_EFFORT = 0.2  # of a scenario's time limit; with the hubs given, little is left to decide
_LEAST_GAIN = 1e-9  # of a cost; a smaller one is rounding


class SweepTask(NamedTuple):
    """One run.

    Attributes:
        scenario: Its place in the grid.
        start: By default the result of the nearest scenario that is solved by then.
        hubs: The hubs that it must have, if it is to find their regret.
        is_second: Whether the scenario is solved again, as another's hub set did better in it.
    """

    scenario: int
    start: Result | None = None
    hubs: Hubs | None = None
    is_second: bool = False

    @property
    def purpose(self) -> object:
        """What tells it from the other runs of its scenario."""
        return [self.hubs, self.is_second]


class Solver:
    """`results`, and the `problems` of the present turn, are by their places in `grid`."""

    def __init__(
        self,
        turns: Turns,
        params: Params,
        plugins: Sequence[Plugin],
        workers: WorkerPool,
        watch: Watch | None,
        folder: SweepFolder | None,
    ) -> None:
        self.grid = turns.grid
        self.folder = folder
        self.problems: dict[int, Problem] = {}
        self.results: dict[int, Result] = {}
        self._turns = turns
        self._params = params
        self._plugins = plugins
        self._workers = workers
        self._watch = watching(watch)
        self._done = 0
        self._total = 0

    def describe_kept(self) -> str:
        valid = sum(scenario.fault is None for scenario in self.grid)
        solved = f"{len(self.results):,} of {valid:,} scenarios are solved"
        if self.folder is None:
            return f"{solved}; with an output folder, the same call would resume"
        return f"{solved} in {self.folder.path}, and the same command resumes"

    def solve_scenarios(self) -> None:
        for _ in self._in_turns(range(len(self.grid))):
            self._solve([SweepTask(at) for at in self.problems])

    def try_hub_sets(self) -> HubSetCosts:
        """Each hub set's cost in each scenario that allows its number of hubs."""
        solved = [result for _, result in sorted(self.results.items()) if result.has_design]
        sources = {tuple(result.hubs): result for result in solved}
        costs: HubSetCosts = {hubs: {} for hubs in sources}
        better: dict[int, Result] = {}
        for _ in self._in_turns(sorted(self.results)):
            stored, waiting = self._look_up(self._hub_set_tasks(sources, costs))
            for task, result in [*stored, *self._run(waiting)]:
                at = task.scenario
                costs[task.hubs or ()][at] = result.objective
                if _cost(result) < lowered(_cost(better.get(at, self.results[at])), _LEAST_GAIN):
                    better[at] = result
        for _ in self._in_turns(sorted(better)):
            self._solve([SweepTask(at, better[at], is_second=True) for at in self.problems])
        return costs

    def _in_turns(self, places: Iterable[int]) -> Iterator[None]:
        """Let `problems` be those of each turn of some scenarios."""
        for problems in self._turns.of(places):
            self.problems = problems
            if self.folder:
                self.folder.turn_to(problems)
            yield
            if self.folder:
                self.folder.turn_to({})

    def _hub_set_tasks(self, sources: dict[Hubs, Result], costs: HubSetCosts) -> list[SweepTask]:
        """Those of the present turn. A scenario's own hub set goes into the `costs` at once."""
        tasks = []
        for hubs, source in sources.items():
            for at, problem in self.problems.items():
                own = self.results[at]
                if own.has_design and tuple(own.hubs) == hubs:
                    costs[hubs][at] = own.objective
                elif _with_hubs(problem, hubs):
                    tasks.append(SweepTask(at, source if self._fits(source, at) else None, hubs))
        return tasks

    def _solve(self, tasks: Sequence[SweepTask]) -> None:
        stored, waiting = self._look_up(tasks)
        self.results |= {task.scenario: result for task, result in stored}
        if self.folder and stored:
            self.folder.show(self.results, [task.scenario for task, _ in stored])
        for task, result in self._run(waiting):
            self.results[task.scenario] = result
            if self.folder:
                self.folder.show(self.results, [task.scenario])

    def _look_up(
        self, tasks: Sequence[SweepTask]
    ) -> tuple[list[tuple[SweepTask, Result]], list[SweepTask]]:
        """The tasks whose stored results still hold, with those results, and the other tasks."""
        verified = []
        waiting = []
        for task in tasks:
            params = self._params_of(task)
            stored = self.folder and self.folder.stored(task.scenario, params, task.purpose)
            if stored and stored.verified:
                captions = captions_of(self.problems[task.scenario])  # those may have changed
                verified.append((task, replace(stored.result, captions=captions)))
            elif stored and stored.result.has_design and not task.is_second:
                waiting.append(task._replace(start=stored.result))
            else:
                waiting.append(task)
        self._total += len(tasks)
        self._done += len(verified)
        if verified:
            self._watch(self._done, self._total)
        return verified, waiting

    def _run(self, tasks: Sequence[SweepTask]) -> Iterator[tuple[SweepTask, Result]]:
        """Yield each task as it ends. A later one may start from what the caller has kept."""
        calls = ((task, self._arguments(task)) for task in tasks)
        # The pool keeps what is shared, so the problems of several turns are sent with each run.
        shared = [*(self.problems.values() if self._turns.is_one else ()), self._plugins]
        for task, result in self._workers.each(_solve, calls, shared):
            if result is None:
                raise InputError("a scenario killed its worker twice, perhaps for lack of memory")
            yield task, result
            if self.folder:
                self.folder.store(task.scenario, self._params_of(task), task.purpose, result)
            self._done += 1
            self._watch(self._done, self._total)

    def _arguments(self, task: SweepTask) -> tuple[object, ...]:
        earlier = task.start or self._nearest(task.scenario)
        start = earlier and replace(earlier, options={})  # its own are meant to differ
        return self.problems[task.scenario], task.hubs, self._params_of(task), start, self._plugins

    def _params_of(self, task: SweepTask) -> Params:
        varied = {"time_limit": self.grid[task.scenario].time_limit}
        params = overlaid(self._params, varied)
        if task.hubs is not None and (seconds := Settings.from_params(params).time_limit):
            params["time_limit"] = _REGRET_EFFORT * seconds
        return params

    def _nearest(self, at: int) -> Result | None:
        def steps(other: int) -> int:
            places = zip(self.grid[at].place, self.grid[other].place, strict=True)
            return sum(abs(a - b) for a, b in places)

        solved = [other for other, result in self.results.items() if self._fits(result, at)]
        return self.results[min(solved, key=steps)] if solved else None

    def _fits(self, result: Result, at: int) -> bool:
        """Whether `result` can be the start of a run in the scenario `at`."""
        return result.has_design and result.nodes["ids"] == list(self.problems[at].data.ids)


def _cost(result: Result) -> float:
    return math.inf if result.objective is None else result.objective


def _with_hubs(problem: Problem, hubs: Hubs) -> Problem | None:
    """The problem with exactly these hubs, or None if its rules do not allow them."""
    is_site = dict(zip(problem.data.ids, problem.is_site, strict=True))
    forced = {problem.data.ids[hub] for hub in problem.forced}
    if not (all(is_site.get(hub) for hub in hubs) and forced <= set(hubs)):
        return None
    closed = [node for node in problem.data.ids if node not in hubs]
    try:
        return problem.changed(force_open=hubs, force_closed=closed)
    except InputError:
        return None


def _solve(
    problem: Problem,
    hubs: Hubs | None,
    params: Params,
    start: Result | None,
    plugins: Sequence[Plugin],
) -> Result:
    """With `hubs`, the result has only its design and its cost, as there are many such runs."""
    fixed = None if hubs is None else _with_hubs(problem, hubs)
    with nullcontext() if hubs is None else without_accounts():
        result = solve_whole(fixed or problem, params=params, start=start, operators=plugins)
    if hubs is None:
        return result
    status = "feasible" if result.has_design else "unknown"
    return Result(result.problem, status, result.objective, **design_fields(result))

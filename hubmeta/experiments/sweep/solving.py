"""`sweep`: a grid of scenarios, the hubs that last through them, and what each hub set regrets."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

from hubmeta.core.precision import lowered
from hubmeta.core.problem import Problem
from hubmeta.experiments.runs import Watch, solve_whole, watching, with_named_algorithms
from hubmeta.experiments.sweep import report as sweep_report
from hubmeta.experiments.sweep.report import Sweep
from hubmeta.experiments.sweep.scenarios import Scenario, scenarios
from hubmeta.models.catalogue import Model
from hubmeta.run.case import Case, Source, is_problem_file, read_params
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.run.result import Result
from hubmeta.run.settings import Settings, dotted, overlaid, table
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about, make_folder, read_toml
from hubmeta.support.workers import WorkerPool

Hubs = tuple[str, ...]
Key = TypeVar("Key")

_REGRET_EFFORT = 0.2  # of a scenario's time limit; with the hubs given, little is left to decide
_LEAST_GAIN = 1e-9  # of a cost; a smaller one is rounding


def sweep(
    source: Source,
    problem: Model | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    output: PathLike | None = None,
    params: PathLike | Mapping[str, Any] | None = None,
    regret: bool = True,
    jobs: int = 1,
    operators: Iterable[Plugin] = (),
    plugins: Paths = (),
    scheduler: str | None = None,
    progress: Watch | None = None,
    **options: Any,
) -> Sweep:
    """Solve every combination of the values in `vary`, each from its nearest solved neighbour.

    Args:
        source: What `load` takes. A problem file may hold the table `vary` too.
        problem: The model, as for `load`.
        vary: The values to try, by the name of an option or a scale.
        output: A folder for the results, the tables and the trade-off curve.
        params: A parameter file, or its content.
        regret: Whether to try each hub set that comes out in every other scenario.
        jobs: How many scenarios at a time; -1 is one a core.
        operators: Operators and algorithms to add to the built-in ones.
        plugins: Python files, or folders of them, with more.
        scheduler: The address of a Dask scheduler whose workers to use.
        progress: Is called with how many runs are done, and of how many.
        **options: The model's options, and settings such as `time_limit`, for all scenarios.
    """
    extra = gather(operators, plugins)
    case, grid = _read(source, problem, options, vary or {})
    settings = overlaid(case.params or {}, read_params(params))
    extra = with_named_algorithms(extra, [settings])
    folder = None if output is None else make_folder(output)
    with closing(WorkerPool(jobs, scheduler, extra)) as workers:
        solver = _Solver(grid, settings, extra, workers, progress, folder)
        solver.solve(dict.fromkeys(solver.problems))
        costs = solver.try_hub_sets() if regret else {}
    outcome = sweep_report.summarise(grid, solver.results, costs)
    if folder:
        sweep_report.write(outcome, list(grid[0].values), folder)
    return outcome


def _read(
    source: Source, problem: Model | None, options: dict[str, object], vary: Mapping[str, object]
) -> tuple[Case, list[Scenario]]:
    vary = {
        name.replace("-", "_"): list(v) if isinstance(v, range) else v for name, v in vary.items()
    }
    if not is_problem_file(source):
        case = Case(source, problem, options)
        return case, scenarios(case, vary)
    content = read_toml(source)
    with about(os.fspath(source)):
        vary = {n.replace("-", "_"): v for n, v in dotted(table(content, "vary"))} | vary
        content.pop("vary", None)
        case = Case.from_table(content, Path(source), problem, options)
        return case, scenarios(case, vary)


class _Solver:
    """`problems` and `results` are by the scenario's place in `grid`."""

    def __init__(
        self,
        grid: list[Scenario],
        params: dict[str, object],
        operators: Sequence[Plugin],
        workers: WorkerPool,
        watch: Watch | None,
        folder: Path | None,
    ) -> None:
        self.grid, self.params, self.operators, self.workers = grid, params, operators, workers
        self.watch, self.folder = watching(watch), folder
        self.problems = {at: each.problem for at, each in enumerate(grid) if each.problem}
        self.results: dict[int, Result] = {}
        self._done = self._total = 0

    def solve(self, starts: Mapping[int, Result | None]) -> None:
        """Solve these scenarios, each from its start or else from its nearest neighbour."""
        tasks = ((at, at, None, start or self._nearest(at)) for at, start in starts.items())
        for at, result in self._run(tasks, len(starts)):
            self.results[at] = result
            if self.folder:
                result.save(self.folder / f"scenario-{at + 1}.json")

    def try_hub_sets(self) -> dict[Hubs, dict[int, float | None]]:
        """Each hub set's cost in each scenario that allows so many hubs; None if it fails there."""
        sources = {tuple(r.hubs): r for _, r in sorted(self.results.items()) if r.has_design}
        costs: dict[Hubs, dict[int, float | None]] = {hubs: {} for hubs in sources}
        tasks = []
        for hubs, source in sources.items():
            for at, own in self.results.items():
                if own.has_design and tuple(own.hubs) == hubs:
                    costs[hubs][at] = own.objective
                elif _with_hubs(self.problems[at], hubs):
                    tasks.append(((hubs, at), at, hubs, source))
        better: dict[int, Result] = {}
        for (hubs, at), result in self._run(tasks, len(tasks)):
            costs[hubs][at], known = result.objective, better.get(at, self.results[at]).objective
            least = lowered(known or math.inf, _LEAST_GAIN)
            if result.objective is not None and result.objective < least:
                better[at] = result
        self.solve(better)
        return costs

    def _run(
        self, tasks: Iterable[tuple[Key, int, Hubs | None, Result | None]], count: int
    ) -> Iterator[tuple[Key, Result]]:
        """Each task has a key, a scenario, the hubs that it must have if any, and a start."""
        self._total += count
        calls = (
            (key, (self.problems[at], hubs, self._params(at, hubs), start, self.operators))
            for key, at, hubs, start in tasks
        )
        shared = [*self.problems.values(), self.operators]
        for key, result in self.workers.each(_solve, calls, shared):
            if result is None:
                raise InputError("a scenario killed its worker twice, perhaps for lack of memory")
            self._done += 1
            self.watch(self._done, self._total)
            yield key, result

    def _params(self, at: int, hubs: Hubs | None) -> dict[str, object]:
        params = overlaid(self.params, {"time_limit": self.grid[at].values.get("time_limit")})
        if hubs is not None and (seconds := Settings.from_params(params).time_limit):
            params["time_limit"] = _REGRET_EFFORT * seconds
        return params

    def _nearest(self, at: int) -> Result | None:
        def steps(other: int) -> int:
            return sum(
                abs(a - b) for a, b in zip(self.grid[at].place, self.grid[other].place, strict=True)
            )

        ids = list(self.problems[at].data.ids)
        solved = [
            k for k, r in list(self.results.items()) if r.has_design and r.nodes["ids"] == ids
        ]
        return self.results[min(solved, key=steps)] if solved else None


def _with_hubs(problem: Problem, hubs: Hubs) -> Problem | None:
    """The problem with exactly these hubs, or None if its rules do not allow them."""
    closed = [node for node in problem.data.ids if node not in hubs]
    try:
        return type(problem)(
            problem.data, **problem.given | {"force_open": hubs, "force_closed": closed}
        )
    except InputError:
        return None


def _solve(
    problem: Problem,
    hubs: Hubs | None,
    params: dict[str, object],
    start: Result | None,
    operators: Sequence[Plugin],
) -> Result:
    fixed = None if hubs is None else _with_hubs(problem, hubs)
    return solve_whole(fixed or problem, params=params, start=start, operators=operators)

"""`sweep`: a grid of scenarios, the hubs that last through them, and what each hub set regrets."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from hubmeta.experiments.runs import Watch, with_named_algorithms
from hubmeta.experiments.sweep import report as sweep_report
from hubmeta.experiments.sweep.folder import SweepFolder
from hubmeta.experiments.sweep.report import Sweep
from hubmeta.experiments.sweep.scenarios import Scenario, scenarios
from hubmeta.experiments.sweep.solver import HubSetCosts, Solver
from hubmeta.models.catalogue import Model
from hubmeta.run.case import Case, Source, is_problem_file, read_params
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.run.settings import dotted, overlaid, table
from hubmeta.support.errors import HubmetaError, InputError, saying_what_is_kept
from hubmeta.support.files import PathLike, about, read_toml
from hubmeta.support.workers import WorkerPool

_SETTINGS = "algorithm", "time_limit", "iterations", "target", "seed", "bound"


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
        output: A folder for the results, the tables and the trade-off curve. The same call
            resumes from it.
        params: A parameter file, or its content.
        regret: Whether to try each hub set that comes out in every other scenario.
        jobs: How many scenarios at a time; -1 is one a core.
        operators: Operators and algorithms to add to the built-in ones.
        plugins: Python files, or folders of them, with more.
        scheduler: The address of a Dask scheduler whose workers to use.
        progress: Is called with how many runs are done, and of how many.
        **options: The model's options, for all scenarios, and the settings `algorithm`,
            `time_limit`, `iterations`, `target`, `seed` and `bound`, as for `solve`.
    """
    extra = gather(operators, plugins)
    run_settings = {name: options.pop(name) for name in _SETTINGS if name in options}
    case, grid = _read(source, problem, options, vary or {})
    settings = overlaid(case.params or {}, read_params(params), run_settings)
    extra = with_named_algorithms(extra, [settings])
    problems = {at: scenario.problem for at, scenario in enumerate(grid) if scenario.problem}
    folder = None if output is None else SweepFolder(output, problems, extra)
    with closing(WorkerPool(jobs, scheduler, extra)) as workers:
        solver = Solver(grid, settings, extra, workers, progress, folder)
        with saying_what_is_kept(solver.describe_kept):
            try:
                solver.solve_scenarios()
                costs = solver.try_hub_sets() if regret else {}
                outcome = _report(solver, costs)
            except (Exception, KeyboardInterrupt) as error:
                _keep_what_is_solved(solver, error)
                raise
    if folder:
        folder.forget_other_runs()
    return outcome


def _report(solver: Solver, costs: HubSetCosts) -> Sweep:
    outcome = sweep_report.summarise(solver.grid, solver.results, costs)
    if solver.folder:
        sweep_report.write(outcome, list(solver.grid[0].values), solver.folder.path)
    return outcome


def _keep_what_is_solved(solver: Solver, error: BaseException) -> None:
    if isinstance(error, HubmetaError):
        error.partial = sweep_report.summarise(solver.grid, solver.results, {})
    if solver.results:
        with suppress(InputError):  # the folder may be what has failed
            _report(solver, {})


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

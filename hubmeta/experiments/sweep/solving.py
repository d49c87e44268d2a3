"""`sweep`: a grid of scenarios, the hubs that last through them, and what each hub set regrets."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hubmeta.core.options import NumberOrFile
from hubmeta.core.problem import Problem
from hubmeta.data.reading.own_tables import Table
from hubmeta.experiments.runs import Watch, watching, with_named_algorithms
from hubmeta.experiments.sweep import report as sweep_report
from hubmeta.experiments.sweep.failures import Failures
from hubmeta.experiments.sweep.folder import SweepFolder
from hubmeta.experiments.sweep.report import Sweep
from hubmeta.experiments.sweep.scenarios import DEMAND, Scenario
from hubmeta.experiments.sweep.scenarios import scenarios as grid_of
from hubmeta.experiments.sweep.solver import HubSetCosts, Solver
from hubmeta.experiments.sweep.turns import Turns
from hubmeta.models import catalogue
from hubmeta.models.catalogue import Model
from hubmeta.run.case import Case, Source, is_problem_file, read_params
from hubmeta.run.given.evaluate import completion_budget, costed_as_it_is
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.run.results.reloading import problem_of
from hubmeta.run.results.result import Result
from hubmeta.run.settings import dotted, overlaid, table
from hubmeta.support import interrupt
from hubmeta.support.errors import HubmetaError, InputError, saying_what_is_kept
from hubmeta.support.files import PathLike, about, read_toml
from hubmeta.support.flags import shown_option
from hubmeta.support.workers import WorkerPool

_SETTINGS = "algorithm", "time_limit", "iterations", "target", "seed", "bound"
Named = Mapping[str, Mapping[str, Any]]


@interrupt.termination_deferred()
def sweep(
    source: Source,
    problem: Model | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    scenarios: Named | PathLike | None = None,
    fail_hubs: Result | PathLike | None = None,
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
    """Solve named scenarios and combinations of values, each from its nearest solved neighbour.

    Args:
        source: What `load` takes. A problem file may hold the tables `vary` and `scenarios` too.
        problem: The model, as for `load`.
        vary: The values to try, by the name of an option or a scale.
        scenarios: By name, what each changes: options such as `force_closed`, scales, and `demand`,
            which is a file of other flows. Or a TOML file with such a table `scenarios`.
        fail_hubs: In place of those two: a result or its file. Each of its hubs is closed in turn,
            and its nodes are served from the others. Its model and options are the defaults.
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
    if scenarios is not None and problem and "scenarios" in catalogue.model(problem).options:
        options["scenarios"] = scenarios  # such a model's named ones must be in a problem file
        scenarios = None
    if fail_hubs is not None:
        if vary or scenarios:
            raise InputError("--fail-hubs is a sweep of its own; give no --vary or --scenarios")
        loaded, network = _network(source, problem, options, fail_hubs)
        in_file = Case.of(source, type(loaded), options).params if is_problem_file(source) else None
        search = completion_budget(overlaid(in_file or {}, read_params(params), run_settings))
        extra = with_named_algorithms(extra, [search])
        failures = Failures(loaded, network, search, extra, output)
        with closing(WorkerPool(jobs, scheduler, [*extra, type(loaded)])) as workers:
            return _rank_failures(failures, workers, watching(progress))
    case, grid = _read(source, problem, options, vary or {}, scenarios or {})
    settings = overlaid(case.params or {}, read_params(params), run_settings)
    extra = with_named_algorithms(extra, [settings])
    with closing(WorkerPool(jobs, scheduler, extra)) as workers:
        with about(os.fspath(source)) if is_problem_file(source) else nullcontext():
            turns = Turns(grid, workers.jobs)
        folder = None if output is None else SweepFolder(output, len(grid), extra)
        solver = Solver(turns, settings, extra, workers, progress, folder)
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


def _rank_failures(failures: Failures, workers: WorkerPool, watch: Watch) -> Sweep:
    with saying_what_is_kept(failures.describe_kept):
        try:
            failures.solve(workers, watch)
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, HubmetaError):
                error.partial = failures.ranked()
            with suppress(InputError):  # the folder may be what has failed
                failures.write()
            raise
        failures.write()
    return failures.ranked()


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


def _network(
    source: Source, problem: Model | None, options: dict[str, Any], given: Result | PathLike
) -> tuple[Problem, Result]:
    """The problem, and the `given` design as it is costed there.

    The result's options hold unless the user gives others, as far as the model has them.
    """
    stored = given if isinstance(given, Result) else Result.load(given)
    if isinstance(source, Problem):
        loaded = Case.of(source, problem, options).load()
    else:
        in_file = Case.of(source, problem, options) if is_problem_file(source) else None
        model = catalogue.model(in_file.problem if in_file else problem or stored.problem)
        declared = model.options_with(stored.options | options)
        kept = {name: value for name, value in stored.options.items() if name in declared}
        for name, value in (in_file.options or {}).items() if in_file else ():
            if name not in options and kept.get(name, value) != value:
                own = shown_option(name, kept[name])
                warnings.warn(f"the result's {own} holds, and not the problem file's", stacklevel=4)
        wanted = stored.captions | kept | options
        loaded = problem_of(replace(stored, options={}), source, model, wanted)
    with about("the network" if isinstance(given, Result) else given):
        if not stored.hubs:
            raise InputError("it has no hub that could fail")
        _, network = costed_as_it_is(loaded, stored, "the network")
    return loaded, network


def _read(
    source: Source,
    problem: Model | None,
    options: dict[str, object],
    vary: Mapping[str, object],
    named: Named | PathLike,
) -> tuple[Case, list[Scenario]]:
    vary = {
        name.replace("-", "_"): list(v) if isinstance(v, range) else v for name, v in vary.items()
    }
    if not is_problem_file(source):
        case = Case(source, problem, options)
        return case, grid_of(case, vary, _named(named, case))
    content = read_toml(source)
    with about(os.fspath(source)):
        vary = {n.replace("-", "_"): v for n, v in dotted(table(content, "vary"))} | vary
        own = table(content, "scenarios")
        entries = {key: value for key, value in content.items() if key not in ("vary", "scenarios")}
        case = Case.from_table(entries, Path(source), problem, options)
        return case, grid_of(case, vary, _named(own, case, Path(source)) | _named(named, case))


def _named(given: Named | PathLike, case: Case, file: Path | None = None) -> dict[str, Any]:
    """The scenarios by name. The paths in a `file` are relative to it."""
    if not isinstance(given, Mapping):
        content = read_toml(given)
        with about(given):
            if content.keys() != {"scenarios"}:
                raise InputError("it must have tables such as [scenarios.NAME], and nothing else")
            return _named(table(content, "scenarios"), case, Path(given))
    declared = catalogue.model(case.problem).options_with(case.options or {})
    named = {}
    for name in given:
        changes = {key.replace("-", "_"): value for key, value in table(given, name).items()}
        for key, value in changes.items():
            is_path = key == DEMAND or isinstance(declared.get(key), NumberOrFile | Table)
            if file and is_path and isinstance(value, str):
                changes[key] = str(file.parent / value)
        named[str(name)] = changes
    return named

"""`bench`: configurations x cases x seeds, and which differences between them are real."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median

from hubmeta.experiments import scores
from hubmeta.experiments.bench import by_case, forecast, operator_use, search_plots
from hubmeta.experiments.bench import plots as bench_plots
from hubmeta.experiments.bench.suite import Suite, read_suite
from hubmeta.experiments.bench.verdicts import EXCESS, INTEGRAL, Row, judge, note_on_ties
from hubmeta.experiments.budget import EVALUATIONS, SECONDS
from hubmeta.experiments.files import NamedCase
from hubmeta.experiments.record import Records
from hubmeta.experiments.runs import Batch, Job, Watch
from hubmeta.report.tables import ReportTable
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.support import interrupt
from hubmeta.support.errors import saying_what_is_kept
from hubmeta.support.files import PathLike, remove_files, writable_folder
from hubmeta.support.workers import WorkerPool

_FILES = (
    "runs.csv",
    "detectable.csv",
    "operators.csv",
    "statistics.csv",
    *bench_plots.FILES,
    *search_plots.FILES,
    *ReportTable.file_names("cases", "summary", "tests", "ranks"),
)
_WHOLE_CALL = "processor seconds of the whole call"
_LEAST_SECONDS = 1e-5  # to a target: a trace is rounded to this


@dataclass(frozen=True)
class Comparison:
    """What `bench` found.

    Attributes:
        runs, summary, tests: The rows of runs.csv, summary.csv and tests.csv.
        detectable: For each test with no verdict, the smallest difference that it could have seen.
        notes: Warnings, overruns of the budget, and the runs that beat a best-known value.
        cases, ranks: The rows of cases.csv and ranks.csv.
        operators, statistics: The rows of operators.csv and statistics.csv.
        shown_cases: The rows of cases.md, with only the suite's `columns`.
    """

    runs: list[Row]
    summary: list[Row]
    tests: list[Row]
    detectable: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cases: list[Row] = field(default_factory=list)
    ranks: list[Row] = field(default_factory=list)
    operators: list[Row] = field(default_factory=list)
    statistics: list[Row] = field(default_factory=list)
    shown_cases: list[Row] = field(default_factory=list)

    def __str__(self) -> str:
        # With several configurations, the table of the cases is too wide for a terminal.
        tables = [self.summary, self.tests, self.ranks]
        if not self.tests:
            tables = [self.shown_cases or self.cases, self.summary]
        parts = [ReportTable.of(rows).without_blank_columns().text() for rows in tables if rows]
        if self.detectable:
            title = "With no evidence, the smallest difference that could have been seen"
            cells = [{k: "none" if v is None else v for k, v in r.items()} for r in self.detectable]
            parts.append(f"{title}:\n{ReportTable.of(cells).text()}")
        if errors := [run["error"] for run in self.runs if run["error"]]:
            parts.append(
                f"{len(errors)} runs failed, and count as finding nothing. The first: {errors[0]}"
            )
        return "\n\n".join([*parts, *self.notes])


@interrupt.termination_deferred()
def bench(
    suite: PathLike,
    output: PathLike,
    *,
    jobs: int = 1,
    ablate: bool = False,
    operators: Iterable[Plugin] = (),
    plugins: Paths = (),
    scheduler: str | None = None,
    progress: Watch | None = None,
    announce: Callable[[str], object] | None = None,
) -> Comparison:
    """Compare configurations over cases and seeds. Runs that are stored are not repeated.

    Args:
        suite: A suite file.
        output: The folder for the tables, the plots and the stored runs.
        jobs: How many runs at a time; -1 is one a core.
        ablate: Compare the first configuration with itself less each operator and algorithm.
        operators: Operators and algorithms to add to the built-in ones.
        plugins: Python files, or folders of them, with more.
        scheduler: The address of a Dask scheduler whose workers to use.
        progress: Is called with how many runs are done, and of how many.
        announce: Is called first with how long it will take, and with any warning.
    """
    extra = gather(operators, plugins)
    announce = announce or (lambda text: None)
    plan = read_suite(Path(suite), extra, ablate)
    folder = writable_folder(output, _FILES)
    # In a random order, so that neither a cold start nor the machine's load favours anyone.
    keys = plan.runs()
    shuffled = random.Random(0).sample(keys, len(keys))
    batch = Batch([_job(plan, *key) for key in shuffled], extra, folder / "runs")

    def kept() -> str:
        stored = f"{batch.stored_count:,} of {len(batch):,} runs are stored in {folder}"
        return f"{stored}, and the same command resumes"

    with saying_what_is_kept(kept):
        with closing(WorkerPool(jobs, scheduler, extra)) as workers:
            if warning := forecast.weakness(plan):
                announce(warning)
            pilot = 0.0
            if any("time_limit" not in job.params for job in batch.waiting.values()):
                pilot = fmean(record.seconds for record in batch.run(workers, None, most=1))
            waiting = list(batch.waiting.values())
            announce(forecast.duration(waiting, len(batch), workers.jobs, pilot))
            records = dict(zip(shuffled, batch.run(workers, progress), strict=True))
        whole = {(name, case.name, seed): records[name, case, seed] for name, case, seed in keys}
        return _report(plan, whole, folder)


def _report(plan: Suite, whole: Records, folder: Path) -> Comparison:
    """Score each run at its limit, and write the tables and plots."""
    found = {
        (name, case, seed): record.at_limit(plan.limit(name))
        for (name, case, seed), record in whole.items()
    }
    references = _references(plan, found)
    runs = _score(plan, found, references)
    by_name = {
        name: [run for run in runs if run["configuration"] == name] for name in plan.configurations
    }
    summary = [_summary(name, own, plan.unit) for name, own in by_name.items()]
    tests, detectable = judge(by_name)
    warnings = filter(None, [forecast.weakness(plan), note_on_ties(by_name)])
    dominant = operator_use.notes_on_dominant_operators(whole)
    notes = [*warnings, *dominant, *_overruns(plan, whole), *_new_bests(plan, whole)]
    cases = by_case.case_table(plan, found, references)
    shown_cases = by_case.chosen_columns(cases, plan)
    ranks = by_case.mean_ranks(plan, found, references)
    operators = operator_use.operator_rows(found)
    statistics = operator_use.statistics_rows(found)

    remove_files(folder, r"(tests|ranks|detectable|operators|statistics)\.(csv|md|tex|png|pdf)")
    cases.write_all(folder / "cases", shown_cases)
    ReportTable.of(runs).write_csv(folder / "runs.csv")
    ReportTable.of(summary).write_all(folder / "summary")
    if tests:
        ReportTable.of(tests).write_all(folder / "tests")
        ReportTable.of(ranks).write_all(folder / "ranks")
    for name, rows in (
        ("detectable", detectable),
        ("operators", operators),
        ("statistics", statistics),
    ):
        if rows:
            ReportTable.of(rows).write_csv(folder / f"{name}.csv")
    _draw_plots(plan, found, references, by_name, folder)
    # Released programs read two of the columns by other names.
    runs = [run | {"cpu seconds": run[_WHOLE_CALL]} for run in runs]
    case_rows = [
        row | {f"{name} {plan.unit}": row[f"{name} {plan.unit} to best"] for name in by_name}
        for row in cases.records()
    ]
    tables = case_rows, ranks, operators, statistics, shown_cases.records()
    return Comparison(runs, summary, tests, detectable, notes, *tables)


def _draw_plots(
    plan: Suite,
    found: Records,
    references: dict[str, float],
    by_name: dict[str, list[Row]],
    folder: Path,
) -> None:
    search_plots.operators(found, plan.unit, folder)
    search_plots.statistics(found, plan.unit, folder)
    bench_plots.convergence(found, references, plan.unit, folder)
    bench_plots.times_to_targets(found, references, plan.unit, folder)
    times = {
        name: {(run["case"], run["seed"]): run[_to_target(plan.unit)] or math.inf for run in own}
        for name, own in by_name.items()
    }
    bench_plots.performance_profile(times, plan.unit, folder)


def _overruns(plan: Suite, found: Records) -> Iterator[str]:
    for name in plan.configurations:
        limit = plan.limit(name)
        own = [record for (configuration, _, _), record in found.items() if configuration == name]
        if late := [record.spent for record in own if record.overran(limit)]:
            unit = "s" if plan.unit == SECONDS else plan.unit
            longest = f"{max(late):,.0f}" if plan.unit == EVALUATIONS else f"{max(late):.3g}"
            yield (
                f"Overrun: {len(late)} of the {len(own)} runs of {name} ran past the limit of "
                f"{limit:.10g} {unit}, the longest for {longest} {unit}. "
                "Each is scored at the limit."
            )


def _job(plan: Suite, name: str, instance: NamedCase, seed: int) -> Job:
    params = {**plan.configurations[name], "seed": seed}
    if plan.stop_at_best and instance.best_known is not None:
        params["target"] = scores.target_of(instance.best_known + plan.rounding)
    return Job(instance.problem, params)


def _new_bests(plan: Suite, found: Records) -> Iterator[str]:
    for case, known in ((i.name, i.best_known) for i in plan.instances):
        cost, name, seed = min((r.cost, n, s) for (n, c, s), r in found.items() if c == case)
        if known is not None and scores.excess(cost + plan.rounding, known) < 0:
            yield (
                f"A new best for {case}: {name} with seed {seed} found {cost:.10g}, "
                f"which beats the best known {known:.10g}."
            )


def _references(plan: Suite, found: Records) -> dict[str, float]:
    """Each case's best known cost: the suite's, unless a run has found that or a lower one."""
    references = {}
    for case in plan.instances:
        least = min(record.cost for (_, name, _), record in found.items() if name == case.name)
        known = math.inf if case.best_known is None else case.best_known
        references[case.name] = least if least <= known + plan.rounding else known
    return references


def _score(plan: Suite, found: Records, references: dict[str, float]) -> list[Row]:
    horizon = dict.fromkeys(references, 0.0)
    for (name, case, _), record in found.items():
        limit = plan.limit(name)
        horizon[case] = max(horizon[case], record.spent if limit is None else limit)
    rows = []
    for (name, case, seed), record in found.items():
        needed = scores.time_to_target(record, references[case])
        rows.append(
            {
                "configuration": name,
                "case": case,
                "seed": seed,
                "cost": record.objective,
                EXCESS: scores.excess(record.cost, references[case]),
                "gap %": None if record.gap is None else 100 * record.gap,
                _to_target(plan.unit): max(needed, _LEAST_SECONDS) if needed < math.inf else None,
                INTEGRAL: scores.primal_integral(record, references[case], horizon[case]),
                "evaluations": record.evaluations,
                "error": record.error,
                "seconds": record.seconds,
                "overran": record.overran(plan.limit(name)),
                _WHOLE_CALL: record.cpu_seconds,
            }
        )
    return rows


def _to_target(unit: str) -> str:
    """The name of a column."""
    return f"{unit} to target"


def _summary(name: str, runs: list[Row], unit: str) -> Row:
    """Under a budget of evaluations it has no time, and so is the same on any machine's load."""
    gaps = [run["gap %"] for run in runs if run["gap %"] is not None]
    to_target = _to_target(unit)
    needed = median(run[to_target] or math.inf for run in runs)
    spent = "evaluations" if unit == EVALUATIONS else "seconds"
    return {
        "configuration": name,
        "runs": len(runs),
        EXCESS: fmean(run[EXCESS] for run in runs),
        "gap %": fmean(gaps) if gaps else None,
        "on target": sum(run[to_target] is not None for run in runs),
        to_target: needed if needed < math.inf else None,
        INTEGRAL: fmean(run[INTEGRAL] for run in runs),
        unit: fmean(run[spent] for run in runs),
        "overruns": sum(run["overran"] for run in runs),
    }

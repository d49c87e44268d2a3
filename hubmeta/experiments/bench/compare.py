"""`bench`: configurations x cases x seeds, and which differences between them are real."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean, median
from typing import Any

from hubmeta.experiments import scores
from hubmeta.experiments.bench import plots as bench_plots
from hubmeta.experiments.bench.suite import Suite, read_suite
from hubmeta.experiments.runs import Job, Record, Watch, run_all
from hubmeta.experiments.significance import holm, wilcoxon
from hubmeta.report.tables import Table
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.support.files import PathLike, make_folder
from hubmeta.support.workers import WorkerPool

Row = dict[str, Any]
_EXCESS, _INTEGRAL, _TIME = "excess %", "primal integral %", "seconds to target"


@dataclass(frozen=True)
class Comparison:
    """The rows of runs.csv, summary.csv and tests.csv."""

    runs: list[Row]
    summary: list[Row]
    tests: list[Row]

    def __str__(self) -> str:
        parts = [Table.of(rows).text() for rows in (self.summary, self.tests) if rows]
        if errors := [run["error"] for run in self.runs if run["error"]]:
            parts.append(
                f"{len(errors)} runs failed, and count as finding nothing. The first: {errors[0]}"
            )
        return "\n\n".join(parts)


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
) -> Comparison:
    """Run a suite file, and write its tables and plots to the folder `output`.

    Runs that are stored there already are not repeated. `ablate` compares the first configuration
    with itself less each operator in turn.
    """
    extra = gather(operators, plugins)
    plan, folder = read_suite(Path(suite), extra, ablate), make_folder(output)
    # Configurations take turns, so that a change in the machine's load hits all alike.
    keys, queue = list(product(plan.seeds, plan.instances, plan.configurations)), []
    for seed, instance, name in keys:
        params = {**plan.configurations[name], "seed": seed}
        if plan.stop_at_best and instance.best_known is not None:
            params["target"] = scores.target_of(instance.best_known)
        queue.append(Job(instance.problem, params))
    with closing(WorkerPool(jobs, scheduler, extra)) as workers:
        records = run_all(queue, extra, folder / "runs", workers, progress)
    found = {(name, i.name, seed): r for (seed, i, name), r in zip(keys, records, strict=True)}
    references = _references(plan, found)
    runs = _score(plan, found, references)
    by_name = {
        name: [r for r in runs if r["configuration"] == name] for name in plan.configurations
    }
    comparison = Comparison(runs, [_summary(*item) for item in by_name.items()], _tests(by_name))
    Table.of(runs).write_csv(folder / "runs.csv")
    Table.of(comparison.summary).write_all(folder / "summary")
    if comparison.tests:
        Table.of(comparison.tests).write_all(folder / "tests")
    bench_plots.convergence(found, references, folder / "convergence.png")
    times = {name: [run[_TIME] or math.inf for run in own] for name, own in by_name.items()}
    bench_plots.performance_profile(times, folder / "profile.png")
    return comparison


def _references(plan: Suite, found: dict[tuple[str, str, int], Record]) -> dict[str, float]:
    """Each case's best known cost: the suite's, unless a run has beaten it."""
    best = {i.name: math.inf if i.best_known is None else i.best_known for i in plan.instances}
    for (_, case, _), record in found.items():
        best[case] = min(best[case], record.cost)
    return best


def _score(
    plan: Suite, found: dict[tuple[str, str, int], Record], references: dict[str, float]
) -> list[Row]:
    horizon = dict.fromkeys(references, 0.0)
    for (name, case, _), record in found.items():
        horizon[case] = max(
            horizon[case], plan.configurations[name].get("time_limit", record.seconds)
        )
    rows = []
    for (name, case, seed), record in found.items():
        seconds = scores.time_to_target(record, references[case])
        rows.append(
            {
                "configuration": name,
                "case": case,
                "seed": seed,
                "cost": record.objective,
                _EXCESS: scores.excess(record.cost, references[case]),
                "gap %": None if record.gap is None else 100 * record.gap,
                _TIME: max(seconds, 1e-5) if seconds < math.inf else None,
                _INTEGRAL: scores.primal_integral(record, references[case], horizon[case]),
                "evaluations": record.evaluations,
                "error": record.error,
            }
        )
    return rows


def _summary(name: str, runs: list[Row]) -> Row:
    gaps = [run["gap %"] for run in runs if run["gap %"] is not None]
    seconds = median(run[_TIME] or math.inf for run in runs)
    return {
        "configuration": name,
        "runs": len(runs),
        _EXCESS: fmean(run[_EXCESS] for run in runs),
        "gap %": fmean(gaps) if gaps else None,
        "on target": sum(run[_TIME] is not None for run in runs),
        _TIME: seconds if seconds < math.inf else None,
        _INTEGRAL: fmean(run[_INTEGRAL] for run in runs),
    }


def _tests(by_name: dict[str, list[Row]]) -> list[Row]:
    """Each configuration against the first, paired by case and seed. Below 0 is better."""
    (first, baseline), *others = by_name.items()
    rows: list[Row] = []
    for (name, runs), measure in product(others, (_EXCESS, _INTEGRAL)):
        differences = [
            run[measure] - base[measure] for run, base in zip(runs, baseline, strict=True)
        ]
        p, effect = wilcoxon(differences)
        pair = {"configuration": name, "against": first, "measure": measure}
        rows.append({**pair, "difference": fmean(differences), "effect": effect, "p": p})
    for row, corrected in zip(rows, holm([row["p"] for row in rows]), strict=True):
        verdict = "better" if row["effect"] < 0 else "worse"
        row |= {"Holm p": corrected, "verdict": verdict if corrected < 0.05 else "no evidence"}
    return rows

"""What it costs if one hub of a network fails: its nodes are served from the others."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hubmeta.core.problem import Problem
from hubmeta.experiments.runs import Watch
from hubmeta.report.charts import Bar, bars
from hubmeta.report.figures import new_figure, save_figure
from hubmeta.report.labels import short_names
from hubmeta.report.tables import ReportTable
from hubmeta.report.text import without_exponents
from hubmeta.report.units import Units
from hubmeta.run.completion import Part
from hubmeta.run.evaluate import evaluate
from hubmeta.run.fields import read_plan
from hubmeta.run.result import Result
from hubmeta.support.errors import InputError
from hubmeta.support.files import remove_files
from hubmeta.support.workers import WorkerPool

Row = dict[str, Any]
FILES = "failures.png", *ReportTable.file_names("failures")
_RESULT_FILE = r"failure-\d+\.json"


def fail_each_hub(
    problem: Problem, network: Result, seconds: float, workers: WorkerPool, watch: Watch
) -> list[tuple[Row, Result]]:
    """A row and a result for each hub of the `network`, with the worst failure first.

    One after which a limit is broken is worse than any that only costs more.
    """
    outcomes = []
    tasks = [(hub, (problem, network, hub, seconds)) for hub in network.hubs]
    watch(0, len(tasks))
    for hub, result in workers.each(_without_hub, tasks, [problem]):
        if result is None:
            raise InputError("a failure killed its worker twice, perhaps for lack of memory")
        outcomes.append((_row(hub, network, result), result))
        watch(len(outcomes), len(tasks))

    def damage(outcome: tuple[Row, Result]) -> tuple[bool, float, int]:
        row, result = outcome
        cost = math.inf if result.objective is None else result.objective
        return result.status != "feasible", cost, -network.hubs.index(row["hub"])

    outcomes.sort(key=damage, reverse=True)
    for rank, (row, _) in enumerate(outcomes, 1):
        row["rank"] = rank
    return outcomes


def _without_hub(problem: Problem, network: Result, hub: str, seconds: float) -> Result:
    """All but the hubs is chosen again, as `evaluate` does that."""
    left = [other for other in network.hubs if other != hub]
    positions = read_plan(problem, {"hubs": left}).hubs
    try:
        smaller = Part(positions, None, None, None).recounted(problem)
        return evaluate(smaller, hubs=left, time_limit=seconds)
    except InputError:
        if left:
            raise
        return Result(problem.name, "infeasible", message="no hub is left")


def _row(hub: str, network: Result, result: Result) -> Row:
    before = network.objective or 0.0
    increase = None if result.objective is None else result.objective - before
    share = None if increase is None or not before else round(100 * increase / abs(before), 4)
    moved = None
    if network.allocation and result.allocation:
        moved = len(network.allocation.items() - result.allocation.items())
    return {
        "hub": hub,
        "cost": result.objective,
        "name": network.names()[hub],
        "rank": None,
        "increase": increase,
        "increase %": share,
        "status": result.status,
        "nodes moved": moved,
        "longest trip": result.service.get("longest_trip"),
        "why": result.message and without_exponents(result.message),
    }


def write(outcomes: Sequence[tuple[Row, Result]], network: Result, folder: Path) -> None:
    """The tables, the chart, and each failure's result under its rank."""
    remove_files(folder, _RESULT_FILE)
    for row, result in outcomes:
        result.save(folder / f"failure-{row['rank']}.json")
    rows = [row for row, _ in outcomes]
    ReportTable.of(rows).write_all(folder / "failures")
    save_figure(_chart(rows, network), folder / "failures.png")


def _chart(rows: Sequence[Row], network: Result) -> Figure:
    names = short_names(network)
    increases: list[Bar] = []
    for row in rows:
        remark = "" if row["status"] == "feasible" else " (breaks a limit)"
        increases.append((names[row["hub"]] + remark, row["increase"] or 0.0, None))
    title = "What the failure of each hub costs"
    if figure := bars(increases, Units(network).heading("more cost", "cost"), title):
        return figure
    figure, axes = new_figure(title="No failure has a cost that differs from the network's")
    axes.set_axis_off()
    return figure

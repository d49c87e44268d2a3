"""What it costs if one hub of a network fails: its nodes are served from the others."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hubmeta.core.problem import Problem
from hubmeta.experiments.runs import Watch
from hubmeta.experiments.sweep.folder import StoredRuns
from hubmeta.experiments.sweep.report import Sweep
from hubmeta.report.charts import Bar, bars
from hubmeta.report.figures import new_figure, save_figure
from hubmeta.report.labels import short_names
from hubmeta.report.tables import ReportTable
from hubmeta.report.text import without_exponents
from hubmeta.report.units import Units
from hubmeta.run.blame import blaming_the_model
from hubmeta.run.fields import read_plan
from hubmeta.run.given.completion import Part
from hubmeta.run.given.evaluate import result_of_part
from hubmeta.run.plugins import Plugin
from hubmeta.run.results.result import Result
from hubmeta.run.settings import Params
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, remove_files, writable_folder
from hubmeta.support.interrupt import whole_or_interrupted
from hubmeta.support.workers import WorkerPool

Row = dict[str, Any]
_FILES = "failures.png", *ReportTable.file_names("failures")
_RESULT_FILE = r"failure-\d+\.json"


class Failures:
    """The failure of each hub of a `network`. Each is stored as it ends, if there is an `output`.

    Args:
        problem: With all the limits that the network was solved under.
        network: Its result on that problem.
        params: Of the search that serves the nodes from the remaining hubs.
        plugins: The operators and algorithms of that search.
        output: The folder for the tables, the chart and the results.
    """

    def __init__(
        self,
        problem: Problem,
        network: Result,
        params: Params,
        plugins: Sequence[Plugin],
        output: PathLike | None,
    ) -> None:
        self.problem = problem
        self.network = network
        self._params = params
        self._plugins = plugins
        self._folder = None if output is None else writable_folder(output, _FILES)
        self._store = None if output is None else StoredRuns(output, "failed", plugins)
        if self._store:
            self._store.turn_to({0: problem})
        self._results: dict[str, Result] = {}

    def solve(self, workers: WorkerPool, watch: Watch) -> None:
        """Work out each failure that is not stored yet."""
        hubs = self.network.hubs
        for hub in hubs:
            stored = self._store and self._store.stored(0, self._params, [hubs, hub])
            if stored and stored.verified:
                self._results[hub] = replace(stored.result, captions=self.network.captions)
        same = self.problem, hubs, self._params, self._plugins
        tasks = [(hub, (hub, *same)) for hub in hubs if hub not in self._results]
        watch(len(self._results), len(hubs))
        for hub, result in workers.each(_without_hub, tasks, [self.problem]):
            if result is None:
                raise InputError("a failure killed its worker twice, perhaps for lack of memory")
            self._results[hub] = result
            if self._store:
                self._store.store(0, self._params, [hubs, hub], result)
            watch(len(self._results), len(hubs))
        if self._store:
            self._store.forget_other_runs()

    def describe_kept(self) -> str:
        done = f"{len(self._results):,} of {len(self.network.hubs):,} failures are worked out"
        if self._folder is None:
            return f"{done}; with an output folder, the same call would resume"
        return f"{done} in {self._folder}, and the same command resumes"

    def ranked(self) -> Sweep:
        """Those that are worked out, with the worst first.

        One after which a limit is broken is worse than any that only costs more.
        """

        def damage(hub: str) -> tuple[bool, float, int]:
            result = self._results[hub]
            cost = math.inf if result.objective is None else result.objective
            return result.status != "feasible", cost, -self.network.hubs.index(hub)

        hubs = sorted(self._results, key=damage, reverse=True)
        rows = [
            _row(hub, rank, self.network, self._results[hub], self._rent(hub))
            for rank, hub in enumerate(hubs, 1)
        ]
        return Sweep([], [], [], [self._results[hub] for hub in hubs], rows)

    def _rent(self, hub: str) -> float:
        """What a hub costs just for being open, with its size. A failure seldom saves that."""
        if self.network.accounts:
            return float(self.network.accounts["hubs"]["fixed_cost"][self.network.hubs.index(hub)])
        node = self.problem.data.ids.index(hub)
        return float(self.problem.hub_cost[node]) if "hubs" in self.network.costs else 0.0

    def write(self) -> None:
        """The tables, the chart, and each failure's result under its rank."""
        rows = self.ranked().failures
        if self._folder is None or not rows:
            return
        remove_files(self._folder, _RESULT_FILE)
        for row in rows:
            self._results[row["hub"]].save(self._folder / f"failure-{row['rank']}.json")
        ReportTable.of(rows).write_all(self._folder / "failures")
        save_figure(_chart(rows, self.network), self._folder / "failures.png")


def _without_hub(
    hub: str, problem: Problem, hubs: list[str], params: Params, plugins: Sequence[Plugin]
) -> Result:
    """All but the remaining hubs is chosen again, as `evaluate` does that."""
    left = [other for other in hubs if other != hub]
    part = Part(np.sort(read_plan(problem, {"hubs": left}).hubs), None, None, None)
    try:
        with whole_or_interrupted(), blaming_the_model(problem):
            return result_of_part(part.recounted(problem), part, params, plugins)
    except InputError:
        if left:
            raise
        return Result(problem.name, "infeasible", message="no hub is left")


def _row(hub: str, rank: int, network: Result, result: Result, rent: float) -> Row:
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
        "rank": rank,
        "increase": increase,
        "increase %": share,
        "status": result.status,
        "nodes moved": moved,
        "longest trip": result.service.get("longest_trip"),
        "why": result.message and without_exponents(result.message),
        "increase with rent": None if increase is None else increase + rent,
        "broken limit": _broken_limits(result),
    }


def _broken_limits(result: Result) -> str | None:
    """The message of a limit starts with its name and a colon."""
    messages = result.broken or filter(None, [result.message])
    return ", ".join(dict.fromkeys(message.partition(":")[0] for message in messages)) or None


def _chart(rows: Sequence[Row], network: Result) -> Figure:
    names = short_names(network)
    increases: list[Bar] = []
    for row in rows:
        remark = "" if row["status"] == "feasible" else f" (breaks {row['broken limit']})"
        increases.append((names[row["hub"]] + remark, row["increase"] or 0.0, None))
    title = "What the failure of each hub costs"
    if figure := bars(increases, Units(network).heading("more cost", "cost"), title):
        return figure
    figure, axes = new_figure(title="No failure has a cost that differs from the network's")
    axes.set_axis_off()
    return figure

"""The tables and the trade-off curve of a sweep."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import starmap
from pathlib import Path
from statistics import fmean
from typing import Any

from matplotlib.figure import Figure

from hubmeta.experiments.sweep.scenarios import NAME, Scenario
from hubmeta.report.charts import Bar, bars
from hubmeta.report.edges import counts
from hubmeta.report.figures import add_legend, label, new_figure, plain_ticks, save_figure
from hubmeta.report.tables import ReportTable
from hubmeta.report.units import Kind, Units
from hubmeta.run.results.result import Result
from hubmeta.support.files import remove_files

Row = dict[str, Any]
_SHOWN_SETS = 10
_KIND_OF_COLUMN: dict[str, Kind] = {
    **dict.fromkeys(("cost", "lower bound", "increase"), "cost"),
    "longest trip": "time",
}
FILES = "curve.png", *ReportTable.file_names("scenarios", "hubs", "regret")


@dataclass(frozen=True)
class Sweep:
    """The rows of scenarios.csv, hubs.csv and regret.csv, and each scenario's result or None.

    A sweep of failures has only the rows of failures.csv, and the result of each.
    """

    scenarios: list[Row]
    hubs: list[Row]
    regret: list[Row]
    results: list[Result | None]
    failures: list[Row] = field(default_factory=list)

    def __str__(self) -> str:
        brief = [{k: v for k, v in row.items() if not k.startswith("in ")} for row in self.regret]
        failures = [{"rank": row["rank"], **row} for row in self.failures]
        tables = self.scenarios, self.hubs, brief[:_SHOWN_SETS], failures
        shown = (_in_units(rows, _units(self.results)) for rows in tables if rows)
        return "\n\n".join(table.without_blank_columns().text() for table in shown)


def _units(results: Iterable[Result | None]) -> Units:
    solved = (result for result in results if result and result.has_design)
    return Units(next(solved, Result("", "unknown")))


def _in_units(rows: Sequence[Row], units: Units) -> ReportTable:
    def shown(name: str, value: Any) -> tuple[str, object]:
        if kind := _KIND_OF_COLUMN.get(name):
            return units.heading(name, kind), units.cell(value, kind)
        return name, value

    return ReportTable.of([dict(starmap(shown, row.items())) for row in rows])


def summarise(
    grid: Sequence[Scenario],
    results: Mapping[int, Result],
    costs: Mapping[tuple[str, ...], Mapping[int, float | None]],
) -> Sweep:
    solved = {at: r.objective for at, r in results.items() if r.objective is not None}
    names = {node: name for result in results.values() for node, name in result.names().items()}
    rows = []
    for at, scenario in enumerate(grid):
        row: Row = {"scenario": at + 1}
        row |= {key: str(v) if isinstance(v, list) else v for key, v in scenario.values.items()}
        if at in results:
            row["status"] = results[at].status
        else:
            row["status"] = "not solved" if scenario.fault is None else "invalid"
        if at in solved:
            result = results[at]
            row |= {"cost": solved[at], "lower bound": result.lower_bound}
            row["gap %"] = None if result.gap is None else round(100 * result.gap, 4)
            row["above cheapest %"] = _above(solved[at], min(solved.values()))
            row["hub set"] = " ".join(result.hubs)
            row |= {"open hubs" if key == "hubs" else key: n for key, n in counts(result).items()}
        else:
            row["why"] = results[at].message if at in results else scenario.fault
        rows.append(row)
    uses = Counter(hub for at in sorted(solved) for hub in results[at].hubs)
    hubs = [
        {"hub": hub, "name": names[hub], "scenarios": count, "share %": 100 * count / len(solved)}
        for hub, count in uses.most_common()
    ]
    regret = [_regret(hub_set, by_scenario, solved) for hub_set, by_scenario in costs.items()]
    regret.sort(key=lambda row: (row["fails in"], row["worst regret %"] or 0))
    return Sweep(rows, hubs, regret, [results.get(at) for at in range(len(grid))])


def _above(cost: float, least: float) -> float | None:
    return round(100 * (cost - least) / abs(least), 4) if least else None if cost else 0.0


def _regret(
    hubs: tuple[str, ...], costs: Mapping[int, float | None], best: Mapping[int, float]
) -> Row:
    regrets = {
        at: _above(costs[at] or 0, best[at])
        for at in sorted(costs)
        if at in best and costs[at] is not None
    }
    known = [regret for regret in regrets.values() if regret is not None]
    return {
        "hub set": " ".join(hubs),
        "tried in": len(costs),
        "fails in": sum(cost is None for cost in costs.values()),
        "mean regret %": fmean(known) if known else None,
        "worst regret %": max(known, default=None),
        **{f"in {at + 1}": regrets.get(at) for at in sorted(best)},
    }


def remove(folder: Path) -> None:
    """Delete the tables and the curve of an earlier sweep."""
    remove_files(folder, "|".join(map(re.escape, FILES)))


def write(sweep: Sweep, varied: Sequence[str], folder: Path) -> None:
    for name in ("scenarios", "hubs", "regret"):
        if rows := getattr(sweep, name):
            ReportTable.of(rows).write_all(folder / name)
    solved = [row for row in sweep.scenarios if "cost" in row]
    units = _units(sweep.results)
    costs: list[Bar] = [(row.get(NAME, ""), row["cost"], None) for row in solved]
    figure = None
    if list(varied) == [NAME]:
        figure = bars(costs, units.heading("cost", "cost"), "The cost of each scenario")
    save_figure(figure or _curve(solved, varied, units), folder / "curve.png")


def _curve(rows: Sequence[Row], varied: Sequence[str], units: Units) -> Figure:
    """Cost against the option with the most values, shaded down to the lower bound."""
    options = [name for name in varied if name != NAME] or varied
    across = max(reversed(options), key=lambda name: len({row[name] for row in rows}))
    others = [name for name in varied if name != across]
    lines = defaultdict(list)
    for row in rows:
        lines[", ".join(str(row[name]) for name in others)].append(row)
    figure, axes = new_figure(8, 4.5, f"Cost against {across}, shaded down to its lower bound")
    for line in lines.values():
        x = [label(row[across]) if isinstance(row[across], str) else row[across] for row in line]
        costs = [row["cost"] for row in line]
        (drawn,) = axes.plot(x, costs, marker="o")
        bounds = [row["cost"] if row["lower bound"] is None else row["lower bound"] for row in line]
        axes.fill_between(x, bounds, costs, color=drawn.get_color(), alpha=0.2, linewidth=0)
    axes.set(xlabel=across, ylabel=label(units.heading("cost", "cost")))
    plain_ticks(axes.yaxis)
    kinds = {type(row[across]) for row in rows}
    if kinds <= {int, float}:
        plain_ticks(axes.xaxis, whole=kinds == {int})
    if others:
        add_legend(axes, list(lines), ", ".join(others))
    return figure

"""Plots of what the searches did over time: their operators, and their other figures."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hubmeta.experiments.bench.lines import FORMATS, draw_mean, save
from hubmeta.experiments.record import Record, Records
from hubmeta.report.figures import label, set_title
from hubmeta.support.arrays import Floats

FILES = [f"{plot}.{kind}" for plot in ("operators", "statistics") for kind in FORMATS]
_MOST_CONFIGURATIONS = 6  # in the plot of the operators
_MOST_OPERATORS = 8
_MOST_FIGURES = 12
_NOT_PLOTTED = "island", "iteration", "seconds", "evaluations", "best", "current"
_MOMENTS = 40


def operators(found: Records, unit: str, folder: Path) -> None:
    """For each configuration, its busiest operators' shares of the calls and of the gains."""
    runs = defaultdict(list)
    for (name, _, seed), record in found.items():
        if record.operator_trace.get("calls"):
            runs[name].append((seed, record))
    names = list(runs)[:_MOST_CONFIGURATIONS]
    if not names:
        return
    figure = Figure((9, 0.5 + 2.6 * len(names)), layout="constrained")
    for name, panels in zip(names, figure.subplots(len(names), 2, squeeze=False), strict=True):
        traces = [record.operator_trace for _, record in runs[name]]
        moments = np.mean([trace["moments"] for trace in traces], axis=0)
        calls = Counter[str]()
        for trace in traces:
            calls.update({operator: counts[-1] for operator, counts in trace["calls"].items()})
        busiest = [operator for operator, _ in calls.most_common(_MOST_OPERATORS)]
        for axes, count in zip(panels, ("calls", "improvements"), strict=True):
            for number, operator in enumerate(busiest):
                by_seed = defaultdict(list)
                for seed, record in runs[name]:
                    by_seed[seed].append(_shares(record.operator_trace[count], operator))
                draw_mean(axes, moments, by_seed, number)
            _finish(axes, name, unit, f"share of the {count}")
            axes.set_ylim(0, min(1.02, axes.get_ylim()[1]))
        _add_legend(panels[-1], busiest)
    save(figure, folder / "operators")


def statistics(found: Records, unit: str, folder: Path) -> None:
    """A panel for the diversity, for the temperature, and for each number that was logged."""
    figures = list(dict.fromkeys(name for record in found.values() for name in _numeric(record)))
    figures = figures[:_MOST_FIGURES]
    if not figures:
        return
    configurations = list(dict.fromkeys(name for name, _, _ in found))
    moments = np.linspace(0, max(record.spent for record in found.values()), _MOMENTS + 1)[1:]
    figure = Figure((8, 0.5 + 2.4 * len(figures)), layout="constrained")
    for name, (axes,) in zip(figures, figure.subplots(len(figures), squeeze=False), strict=True):
        curves: dict[str, dict[int, list[Floats]]] = defaultdict(lambda: defaultdict(list))
        for (configuration, _, seed), record in found.items():
            if name in _numeric(record):
                curves[configuration][seed] += _island_curves(record, name, moments)
        for configuration, by_seed in curves.items():
            draw_mean(axes, moments, by_seed, configurations.index(configuration))
        _finish(axes, name, unit, "mean")
        _add_legend(axes, list(curves))
    save(figure, folder / "statistics")


def _shares(totals: Mapping[str, Sequence[int]], operator: str) -> Floats:
    """An operator's share of what was counted between each two moments; NaN if nothing was."""
    steps = {name: np.diff(counts, prepend=0) for name, counts in totals.items()}
    whole = np.sum(list(steps.values()), axis=0)
    return steps.get(operator, 0) / np.where(whole > 0, whole, np.nan)


def _numeric(record: Record) -> Iterator[str]:
    """The columns of its statistics that can be plotted."""
    for name, column in record.statistics.items():
        figures = [figure for figure in column if figure is not None]
        if figures and name not in _NOT_PLOTTED and not any(isinstance(f, str) for f in figures):
            yield name


def _island_curves(record: Record, name: str, moments: Floats) -> Iterator[Floats]:
    """For each island that has the figure, its last value up to each moment."""
    columns = "island", "evaluations" if record.by_evaluations else "seconds", name
    islands, times, values = (np.array(record.statistics[column], float) for column in columns)
    for island in np.unique(islands[np.isfinite(values)]):
        rows = (islands == island) & np.isfinite(values)
        yield np.array([np.nan, *values[rows]])[times[rows].searchsorted(moments, "right")]


def _finish(axes: Axes, title: str, unit: str, measure: str) -> None:
    set_title(axes, title)
    axes.set(xlabel=unit, ylabel=measure)
    axes.spines[["top", "right"]].set_visible(False)


def _add_legend(axes: Axes, names: Sequence[str]) -> None:
    labels = list(map(label, names))
    axes.legend(
        axes.lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8
    )

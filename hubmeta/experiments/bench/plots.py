"""The plots of a benchmark, with a line for each configuration."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hubmeta.core.precision import lowered
from hubmeta.experiments import scores
from hubmeta.experiments.bench.lines import FORMATS, draw_mean, draw_shares, save
from hubmeta.experiments.record import Records
from hubmeta.report.figures import add_legend, new_figure
from hubmeta.support.arrays import Floats

FILES = [f"{plot}.{kind}" for plot in ("convergence", "profile", "targets") for kind in FORMATS]

_SHORTEST_AXIS = 1e-3  # seconds
_TARGETS = 5.0, 1.0, 0.1, 0.0  # percent over the best known cost


def convergence(found: Records, references: Mapping[str, float], unit: str, folder: Path) -> None:
    """The mean excess of the best design so far, by configuration, case and seed."""
    moments = np.geomspace(*_time_axis(found), 60)
    curves: dict[str, dict[int, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for (name, case, seed), record in found.items():
        costs = (scores.cost_at(record, moment) for moment in moments)
        excesses = [scores.excess(cost, references[case]) for cost in costs]
        curves[name][seed].append(np.array(excesses))
    figure, axes = new_figure(8, 4.5, "Convergence")
    for number, by_seed in enumerate(curves.values()):
        draw_mean(axes, moments, by_seed, number)
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(xscale="log", xlabel=unit, ylabel="mean excess over the best known (%)", ylim=0)
    add_legend(axes, list(curves))
    save(figure, folder / "convergence")


def times_to_targets(
    found: Records, references: Mapping[str, float], unit: str, folder: Path
) -> None:
    """A panel for each target, with the share of the runs that have reached it by each time."""
    start, end = _time_axis(found)
    figure = Figure((8, 5.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for axes, target in zip(panels, _TARGETS, strict=True):
        times = defaultdict(list)
        for (name, case, _), record in found.items():
            cost = lowered(references[case], -target / 100)
            times[name].append(max(start, scores.time_to_target(record, cost)))
        for number, own in enumerate(times.values()):
            draw_shares(axes, np.sort(own), start, end, number)
        title = f"within {target:g}% of the best known" if target else "at the best known"
        axes.set_title(title, fontsize=10)
        axes.set(xscale="log", xlabel=unit, ylabel="share of runs", ylim=(0, 1.02))
        axes.spines[["top", "right"]].set_visible(False)
        axes.label_outer()
    add_legend(panels[0], list(times))
    save(figure, folder / "targets")


def performance_profile(
    times: Mapping[str, Mapping[tuple[str, int], float]], unit: str, folder: Path
) -> None:
    """Dolan and Moré: the share of runs that reach the target within a factor of the fastest.

    `times` are by configuration, and then by case and seed. An ablation has only some cases.
    """
    fastest: dict[tuple[str, int], float] = defaultdict(lambda: 1e300)
    for runs in times.values():
        fastest.update({run: min(fastest[run], seconds) for run, seconds in runs.items()})
    ratios = [np.sort([runs[run] / fastest[run] for run in runs]) for runs in times.values()]
    end = 2 * max(own.max(where=np.isfinite(own), initial=1) for own in ratios)
    figure, axes = new_figure(8, 4.5, "Performance profile")
    for number, own in enumerate(ratios):
        draw_shares(axes, own, 1, end, number)
    axes.set(xscale="log", xlabel=f"{unit} to target, over the fastest's", ylabel="share of runs")
    axes.set_ylim(0, 1.02)
    add_legend(axes, list(times))
    save(figure, folder / "profile")


def _time_axis(found: Records) -> tuple[float, float]:
    """Its first and its last moment."""
    end = max(_SHORTEST_AXIS, *(record.spent for record in found.values()))
    if any(record.by_evaluations for record in found.values()):
        return 1, max(2, end)
    return end / 1000, end

"""The plots of a benchmark, with a line for each configuration."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hubmeta.experiments import scores
from hubmeta.experiments.record import Record
from hubmeta.report.figures import add_legend, new_figure, save_figure

_SHORTEST_AXIS = 1e-3  # seconds


def convergence(
    found: Mapping[tuple[str, str, int], Record], references: Mapping[str, float], path: Path
) -> None:
    """The mean excess of the best design so far, by configuration, case and seed."""
    end = max(_SHORTEST_AXIS, *(record.seconds for record in found.values()))
    moments = np.geomspace(end / 1000, end, 60)
    curves = defaultdict(list)
    for (name, case, _), record in found.items():
        costs = (scores.cost_at(record, moment) for moment in moments)
        curves[name].append([scores.excess(cost, references[case]) for cost in costs])
    figure, axes = new_figure(8, 4.5)
    for number, runs in enumerate(curves.values()):
        axes.plot(moments, np.mean(runs, axis=0), **_style(number))
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(xscale="log", xlabel="seconds", ylabel="mean excess over the best known (%)", ylim=0)
    add_legend(axes, list(curves))
    save_figure(figure, path)


def performance_profile(times: Mapping[str, Mapping[tuple[str, int], float]], path: Path) -> None:
    """Dolan and Moré: the share of runs that reach the target within a factor of the fastest.

    `times` are by configuration, and then by case and seed. An ablation has only some cases.
    """
    fastest: dict[tuple[str, int], float] = defaultdict(lambda: 1e300)
    for runs in times.values():
        fastest.update({run: min(fastest[run], seconds) for run, seconds in runs.items()})
    ratios = [np.sort([runs[run] / fastest[run] for run in runs]) for runs in times.values()]
    end = 2 * max(own.max(where=np.isfinite(own), initial=1) for own in ratios)
    figure, axes = new_figure(8, 4.5)
    for number, own in enumerate(ratios):
        steps = np.array([1, *own[np.isfinite(own)], end])
        axes.step(
            steps, own.searchsorted(steps, "right") / len(own), where="post", **_style(number)
        )
    axes.set(xscale="log", xlabel="time to target, over the fastest's", ylabel="share of runs")
    axes.set_ylim(0, 1.02)
    add_legend(axes, list(times))
    save_figure(figure, path)


def _style(number: int) -> dict[str, Any]:
    return {"linestyle": ("-", "--", ":")[number // 10 % 3], "linewidth": 1.2 if number else 2.2}

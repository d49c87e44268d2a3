"""The lines of a benchmark's plots: their styles, and their 95% confidence bands."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from hubmeta.report.figures import save_figure
from hubmeta.support.arrays import Floats

FORMATS = "png", "pdf"
_DASHES = "-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))
_MARKERS = "o", "s", "^", "D", "v", "x", "+"
_BAND = 0.15  # opacity
_NORMAL_QUANTILE = 1.96


def style(number: int, points: int = 1) -> dict[str, Any]:
    """Dashes and markers tell the first 35 lines apart in grey print too.

    Args:
        number: That of the line.
        points: How many the line has. About six of them get a marker.
    """
    return {
        "color": f"C{number % 10}",
        "linestyle": _DASHES[number % len(_DASHES)],
        "linewidth": 1.2 if number else 2.0,
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 4,
        "markevery": 1 + points // 6,
    }


def draw_mean(
    axes: Axes, moments: Floats, by_seed: Mapping[int, Sequence[Floats]], number: int
) -> None:
    """The mean of some curves, with a band from how much the seeds' own means differ.

    Args:
        axes: Where to draw.
        moments: Those at which each curve has a value, or NaN.
        by_seed: The curves of each seed's runs.
        number: Of the line's style.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a moment may have one value, or none
        means = np.array([np.nanmean(curves, axis=0) for curves in by_seed.values()])
        seeds = np.isfinite(means).sum(0)
        mean = np.nanmean(means, axis=0)
        error = np.nanstd(means, axis=0, ddof=1) / np.sqrt(seeds)
        reach = stats.t.ppf(0.975, seeds - 1) * error
    axes.plot(moments, mean, **style(number, len(moments)))
    _draw_band(axes, moments, mean - reach, mean + reach, number)


def draw_shares(axes: Axes, values: Floats, start: float, end: float, number: int) -> None:
    """The share of the sorted `values` that are at most x, for each x from `start` to `end`.

    The band is Wilson's interval.
    """
    steps = np.array([start, *values[values < end], end])
    count = len(values)
    shares = values.searchsorted(steps, "right") / count
    axes.step(steps, shares, where="post", **style(number, len(steps)))
    pull = _NORMAL_QUANTILE**2 / count
    centre = (shares + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * shares * (1 - shares) + pull**2 / 4) / (1 + pull)
    _draw_band(axes, steps, centre - reach, centre + reach, number, step="post")


def save(figure: Figure, stem: Path) -> None:
    for kind in FORMATS:
        save_figure(figure, stem.with_suffix(f".{kind}"))


def _draw_band(
    axes: Axes, moments: Floats, low: Floats, high: Floats, number: int, **options: Any
) -> None:
    colour = style(number)["color"]
    axes.fill_between(moments, low, high, color=colour, alpha=_BAND, linewidth=0, **options)

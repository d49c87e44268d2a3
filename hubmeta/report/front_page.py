"""The curve of a front: as a figure, and as a page on which picking a point shows its network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hubmeta.report import explorer, markup
from hubmeta.report.explorer import as_text
from hubmeta.report.figures import BLUE, GREY, ORANGE, label, new_figure, plain_ticks
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import Scene
from hubmeta.report.service import SERVICE
from hubmeta.report.text import headline, title
from hubmeta.report.units import Units, tick_text
from hubmeta.support.arrays import Floats

_LEFT = 110.0
_RIGHT = 590.0
_TOP = 15.0
_BOTTOM = 315.0
_COUNT = "hubs"  # the measure that is one


class Today(NamedTuple):
    """Where the present network lies, beside a front."""

    cost: float
    value: float


def front_page(
    results: Sequence[ResultFields], values: Sequence[float], measure: str, today: Today | None
) -> str:
    """The `results` are in the order of their costs."""
    scene = Scene(*results)
    layers = "".join(explorer.layer(scene, r, hidden=at > 0) for at, r in enumerate(results))
    facts = "".join(
        f'<div class="point-facts{" hidden" if at else ""}">'
        f"{markup.facts_table([('Point', f'{at + 1} of {len(results)}'), *headline(result)])}</div>"
        for at, result in enumerate(results)
    )
    costs = np.array([result.objective for result in results])
    curve = _curve(np.array(values, float), costs, measure, Units(results[0]), today)
    body = markup.panels({"Pick a point": curve, "Its design": facts})
    body += explorer.frame(scene, layers) + explorer.legend(scene, results)
    return markup.document(_title(results[0], measure), body)


def front_figure(
    results: Sequence[ResultFields], values: Sequence[float], measure: str, today: Today | None
) -> Figure:
    """The curve of the page, for a slide."""
    units = Units(results[0])
    figure, axes = new_figure(8, 4.5, _title(results[0], measure))
    costs = [result.objective or 0.0 for result in results]
    axes.step(values, costs, where="pre", color=GREY, zorder=1)
    axes.scatter(values, costs, color=BLUE, label="designs that no other beats")
    if today:
        axes.scatter(today.value, today.cost, 70, ORANGE, marker="D", label="today")
        figure.legend(frameon=False, loc="outside lower center", ncols=2)
    axes.set(xlabel=label(axis_name(measure, units)), ylabel=label(units.heading("cost", "cost")))
    plain_ticks(axes.xaxis, whole=measure == _COUNT)
    plain_ticks(axes.yaxis)
    return figure


def axis_name(measure: str, units: Units) -> str:
    words = measure.replace("_", " ")
    return units.heading(words, SERVICE[measure][1]) if measure in SERVICE else words


def _title(result: ResultFields, measure: str) -> str:
    return f"Cost against {measure.replace('_', ' ')}: {title(result)}"


def _curve(values: Floats, costs: Floats, measure: str, units: Units, today: Today | None) -> str:
    words = axis_name(measure, units)
    cost_name = as_text(units.heading("cost", "cost"))
    count = len(values)
    if today:
        values = np.append(values, today.value)
        costs = np.append(costs, today.cost)
    x, across = _axis(values, _LEFT, _RIGHT, whole=measure == _COUNT)
    y, upward = _axis(costs, _BOTTOM, _TOP)
    parts = [
        f'<path d="M{at:.1f} {_TOP}V{_BOTTOM}" stroke="#e6eaee"/>'
        f'<text x="{at:.1f}" y="{_BOTTOM + 20}" text-anchor="middle">{text}</text>'
        for at, text in across
    ]
    parts += [
        f'<path d="M{_LEFT} {at:.1f}H{_RIGHT}" stroke="#e6eaee"/>'
        f'<text x="{_LEFT - 8}" y="{at + 4:.1f}" text-anchor="end">{text}</text>'
        for at, text in upward
    ]
    stairs = "".join(f"V{b:.1f}H{a:.1f}" for a, b in zip(x[:count], y[:count], strict=True))
    parts.append(f'<path d="M{x[0]:.1f} {y[0]:.1f}{stairs}" fill="none" stroke="#a9b3bd"/>')
    for at, (value, cost) in enumerate(zip(values, costs, strict=True)):
        tip = f"cost {units.text(cost, 'cost')}, {words} {units.bare(value)}"
        if at == count:
            diamond = f"M{x[at]:.1f} {y[at] - 8:.1f}l8 8-8 8-8-8z"
            parts.append(
                f'<path class="today" d="{diamond}" fill="{ORANGE}">'
                f"<title>today: {as_text(tip)}</title></path>"
                f'<text x="{x[at] - 12:.1f}" y="{y[at] + 4:.1f}" text-anchor="end">today</text>'
            )
            break
        parts.append(
            f'<circle class="point{"" if at else " picked"}" tabindex="0" cx="{x[at]:.1f}" '
            f'cy="{y[at]:.1f}" r="5.5"><title>{as_text(tip)}</title></circle>'
        )
    parts.append(f'<text x="360" y="{_BOTTOM + 44}" text-anchor="middle">{as_text(words)}</text>')
    turned = 'transform="translate(14 165) rotate(-90)"'
    parts.append(f'<text {turned} text-anchor="middle">{cost_name}</text>')
    return f'<svg class="curve" viewBox="0 0 620 370">{"".join(parts)}</svg>'


def _axis(
    values: Floats, start: float, end: float, whole: bool = False
) -> tuple[Floats, list[tuple[float, str]]]:
    """Where the values go, and the ticks with their texts."""
    margin = 0.04 * (np.ptp(values) or abs(values[0]) or 1)
    span = values.min() - margin, values.max() + margin
    locator = MaxNLocator(5, integer=whole, min_n_ticks=1)
    ticks = [tick for tick in locator.tick_values(*span) if span[0] <= tick <= span[1]]
    places = np.interp(ticks, span, (start, end)).tolist()
    texts = [tick_text(tick, max(map(abs, span))) for tick in ticks]
    return np.interp(values, span, (start, end)), list(zip(places, texts, strict=True))

"""The page of a front: its curve, on which picking a point shows that network."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from hubmeta.report import explorer, markup
from hubmeta.report.explorer import as_text
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import Scene
from hubmeta.report.text import headline, number, title
from hubmeta.support.arrays import Floats

_LEFT = 130.0
_RIGHT = 590.0
_TOP = 15.0
_BOTTOM = 315.0


def front_page(results: Sequence[ResultFields], values: Sequence[float], measure: str) -> str:
    """The `results` are in the order of their costs."""
    scene = Scene(results[0])
    words = measure.replace("_", " ")
    layers = "".join(explorer.layer(scene, r, hidden=at > 0) for at, r in enumerate(results))
    facts = "".join(
        f'<div class="point-facts{" hidden" if at else ""}">'
        f"{markup.facts_table([('Point', f'{at + 1} of {len(results)}'), *headline(result)])}</div>"
        for at, result in enumerate(results)
    )
    curve = _curve(np.array(values, float), np.array([r.objective for r in results]), words)
    body = markup.panels({"Pick a point": curve, "Its design": facts})
    body += explorer.frame(scene, layers) + explorer.legend(results[0])
    return markup.document(f"Cost against {words}: {title(results[0])}", body)


def _curve(values: Floats, costs: Floats, words: str) -> str:
    x, across = _axis(values, _LEFT, _RIGHT)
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
    stairs = "".join(f"V{b:.1f}H{a:.1f}" for a, b in zip(x, y, strict=True))
    parts.append(f'<path d="M{x[0]:.1f} {y[0]:.1f}{stairs}" fill="none" stroke="#a9b3bd"/>')
    for at, (value, cost) in enumerate(zip(values, costs, strict=True)):
        tip = f"cost {number(cost)}, {words} {number(value)}"
        parts.append(
            f'<circle class="point{"" if at else " picked"}" tabindex="0" cx="{x[at]:.1f}" '
            f'cy="{y[at]:.1f}" r="5.5"><title>{as_text(tip)}</title></circle>'
        )
    parts.append(f'<text x="360" y="{_BOTTOM + 44}" text-anchor="middle">{as_text(words)}</text>')
    parts.append('<text transform="translate(14 165) rotate(-90)" text-anchor="middle">cost</text>')
    return f'<svg class="curve" viewBox="0 0 620 370">{"".join(parts)}</svg>'


def _axis(values: Floats, start: float, end: float) -> tuple[Floats, list[tuple[float, str]]]:
    """Where the values go, and the ticks with their texts."""
    margin = 0.04 * (np.ptp(values) or abs(values[0]) or 1)
    span = values.min() - margin, values.max() + margin
    ticks = [tick for tick in MaxNLocator(5).tick_values(*span) if span[0] <= tick <= span[1]]
    places = np.interp(ticks, span, (start, end)).tolist()
    texts = [f"{tick:,.10g}" if abs(tick) < 1e10 else f"{tick:.5g}" for tick in ticks]
    return np.interp(values, span, (start, end)), list(zip(places, texts, strict=True))

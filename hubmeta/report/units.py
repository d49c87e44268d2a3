"""Numbers as a reader wants them: with their units, and as 50.5 bn where they are large."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from hubmeta.report.record import AnyResult, ResultFields

Kind = Literal["cost", "flow", "distance", "time"]

SCALES = (1e12, "tn"), (1e9, "bn"), (1e6, "mn")
LONGEST_TRIP = "longest trip"
"""The part of the cost that a model has if its objective is a time."""

_CAPTION_OF = {
    "cost": "currency",
    "flow": "flow_unit",
    "distance": "distance_unit",
    "time": "time_unit",
}
BILLION = 1e9


class Quantity(float):
    """A number with the `text` that shows it. A table aligns it as a number."""

    text: str


class Units:
    """Those of a result.

    Millions are shortened if it has any caption or costs a billion. Otherwise every digit is
    shown, for those who compare a cost with a published one.
    """

    def __init__(self, result: ResultFields) -> None:
        self._units = {kind: result.captions.get(key, "") for kind, key in _CAPTION_OF.items()}
        self.cost_is_a_time = LONGEST_TRIP in result.costs
        if self.cost_is_a_time:
            self._units["cost"] = self._units["time"]
        self.is_brief = bool(result.captions) or abs(result.objective or 0) >= BILLION

    def unit(self, kind: Kind) -> str:
        return self._units[kind]

    def text(self, value: float | None, kind: Kind) -> str:
        """Such as "50.5 bn EUR"."""
        if value is None:
            return "none"
        return f"{self.bare(value)} {self.unit(kind)}".rstrip()

    def bare(self, value: float) -> str:
        """With no unit, for a column or an axis that names it."""
        return brief(value) if self.is_brief else number(value)

    def cell(self, value: float | None, kind: Kind, with_unit: bool = False) -> Quantity | None:
        if value is None:
            return None
        return quantity(value, self.text(value, kind) if with_unit else self.bare(value))

    def heading(self, name: str, kind: Kind) -> str:
        """Such as "cost (EUR)"."""
        return f"{name} ({self.unit(kind)})" if self.unit(kind) else name


def captioned(result: AnyResult, captions: Mapping[str, str]) -> AnyResult:
    """With these captions in the place of its own."""
    return replace(result, captions={**result.captions, **captions})


def quantity(value: float, text: str) -> Quantity:
    shown = Quantity(value)
    shown.text = text
    return shown


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"


def brief(value: float) -> str:
    """To three digits, but with every digit of a whole number below a million."""
    rounded = float(f"{value:.3g}")
    for size, word in SCALES:
        if abs(rounded) >= size:
            return f"{rounded / size:,.10g} {word}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def tick_text(value: float, largest: float) -> str:
    """The ticks of one axis share the scale of the `largest`, and keep the digits that differ."""
    for size, word in SCALES:
        if abs(largest) >= size and value:
            return f"{value / size:,.10g} {word}"
    return f"{value:,.10g}"

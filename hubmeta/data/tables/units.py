"""Cells that have more than a number, or less: a unit, a clock time, or the mark of a secret."""

import re

from hubmeta.data.tables.names import quantity_of

CLOCK = "h:mm"
"""Stands for the unit of a time such as 4:45, which is read as hours."""
LOAD_UNITS = frozenset({
    "kg", "kilo", "t", "ton", "tonne", "tonnage", "lb", "pound", "m3", "cbm", "teu", "ldm",
    "pallet", "parcel", "piece", "pc", "pax",
})  # fmt: skip
"""Each as `plain_unit` gives it."""

_WITH_UNIT = re.compile(r"(.*\d)\s?([^\W\d_]+3?)\.?")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SHORT_UNITS = {"m": "distance", "h": "time", "hr": "time", "s": "time"}  # too short for a header
_FACTORS = "k", "mn", "bn", "thousand", "million"
_WITHHELD = re.compile(
    r"[:.…*]+( ?[a-z])?|[cdswx]|[(\[][cdswx][)\]]|< ?\d+|suppressed|withheld|confidential", re.I
)


def split_unit(text: str) -> tuple[str, str]:
    """The text of the number and the plain unit of a cell such as "12 t". The unit may be empty."""
    if _CLOCK.fullmatch(text):
        return text, CLOCK
    parts = _WITH_UNIT.fullmatch(text) if text[-1:].isalpha() or text[-2:] == "m3" else None
    return (parts[1], plain_unit(parts[2])) if parts else (text, "")


def plain_unit(word: str) -> str:
    """In small letters, and not in the plural."""
    word = word.lower().replace("³", "3")
    return word.removesuffix("s") if len(word) > 2 else word


def measured_by(unit: str) -> str | None:
    """The quantity that has this unit: "distance" or "time", or "flow" for any other word."""
    if not unit or unit in _FACTORS:
        return None
    if unit == CLOCK:
        return "time"
    return _SHORT_UNITS.get(unit) or quantity_of(unit) or quantity_of(f"{unit}s") or "flow"


def suits(unit: str, what: str) -> bool:
    """Whether values whose name ends as `what` does can have this unit."""
    quantity = measured_by(unit)
    endings = ("flow", "capacity") if quantity == "flow" else (quantity,) if quantity else ()
    return what.endswith(endings)


def is_known_unit(unit: str) -> bool:
    return unit in LOAD_UNITS or measured_by(unit) in ("distance", "time")


def hours_of(clock_time: str) -> float:
    hours, minutes, seconds = [*map(float, clock_time.split(":")), 0.0][:3]
    return hours + minutes / 60 + seconds / 3600


def is_withheld(text: str) -> bool:
    """Whether it is what a statistics office prints for a figure that it does not publish."""
    return bool(_WITHHELD.fullmatch(text))

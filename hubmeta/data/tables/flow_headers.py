"""Which columns of a table of trips could be its flow, going by their headers and first cells."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from hubmeta.data.tables.names import COLUMN_ALIASES, normal_name, quantity_of
from hubmeta.data.tables.numbers import is_number, undecorated, unit_of
from hubmeta.data.tables.units import LOAD_UNITS, plain_unit, suits

NO_NAME = re.compile(r"|Unnamed: [\d.]+")
"""The header that pandas gives an index."""

_EQUALLY_LIKELY = frozenset(COLUMN_ALIASES["flow"][1:])  # none has a better claim than another
_VAGUE = frozenset({"amount", "value", "count", "cnt", "quantity"})
_LOAD_WORDS = (_EQUALLY_LIKELY - _VAGUE) | {"flow", "demand", "load", "mass", "cargo", "freight"}
_MONEY = frozenset({"price", "cost", "fare", "revenue", "charge", "fee", "eur", "usd", "gbp"})
_LABELS = frozenset({
    "id", "no", "nr", "index", "idx", "key", "ref", "row", "code", "order", "invoice",
})  # fmt: skip
_CALENDAR = frozenset({"year", "quarter", "month", "week", "day", "date", "hour"})
_TELLING_ROWS = 5  # fewer may count up by chance


def rivals_for_flow(
    headers: Sequence[str], found: int, cells_of: Callable[[int], Sequence[str]]
) -> list[str]:
    """The headers that have as good a claim to be the flow as the one that was `found`."""
    name = normal_name(headers[found])

    def is_rival(place: int) -> bool:
        own = normal_name(headers[place])
        words = own.split("_")
        units = {plain_unit(words[-1]), *map(unit_of, cells_of(place))}
        is_a_load = not LOAD_UNITS.isdisjoint(units)
        is_a_load |= name in _VAGUE and not _LOAD_WORDS.isdisjoint(words)
        is_another_thing = words[-1] in _LABELS or not _MONEY.isdisjoint(words)
        return own in _EQUALLY_LIKELY or (is_a_load and not is_another_thing)

    places = filter(is_rival, range(len(headers))) if name in _EQUALLY_LIKELY else ()
    return sorted((headers[at] for at in places), key=lambda own: normal_name(own) in _VAGUE)


def may_be_flow(header: str, cells: Sequence[str], place: int) -> bool:
    """Whether a column has numbers that are no lengths, and are not the index of the rows."""
    is_index = place == 0 and NO_NAME.fullmatch(header) and all(map(str.isdigit, cells))
    has_numbers = any(is_number(cell) or suits(unit_of(cell), "flow") for cell in cells)
    return has_numbers and not (is_index or quantity_of(header))


def is_doubtful_flow(header: str, cells: Sequence[str], place: int) -> bool:
    """Whether a column that `may_be_flow` looks like money, a label, a date or a row's number."""
    words = normal_name(header).split("_")
    is_label = words[-1] in _LABELS or (words[-1] == "number" and len(words) > 1)
    is_money = not _MONEY.isdisjoint(words) or all(undecorated(cell) != cell for cell in cells)
    whole = [int(cell) for cell in cells if cell.isdecimal()]
    steps = [b - a for a, b in pairwise(whole)] if len(whole) >= _TELLING_ROWS else [0]
    counts_up = set(steps) == {1} or (place == 0 and min(steps) > 0)
    has_odd_unit = any(unit_of(cell) not in ("", *LOAD_UNITS) for cell in cells)
    return is_label or is_money or counts_up or has_odd_unit or normal_name(header) in _CALENDAR

"""Numbers as people write them: with decimal commas, and with thousands separators."""

import re
from collections.abc import Callable, Iterable

from hubmeta.data.labels import FOOTNOTE_MARK
from hubmeta.data.tables.units import CLOCK, is_known_unit, split_unit
from hubmeta.support.errors import InputError

_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_SPACERS = " '\u00a0\u202f\u2009\u2019"
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


_CURRENCY = r"(?:US|[ACR])?[$€£¥₺₹₽₩]|USD|EUR|GBP|CHF|TRY|TL|PLN|zł|CZK|Kč|HUF|Ft|SEK|NOK|DKK|kr"
_DECORATION = re.compile(
    rf"^([+-]?)(?:{_CURRENCY})\s?|(?<=\d)(?:\s?(?:{_CURRENCY}))?{FOOTNOTE_MARK}?$"
)
NOTHING = frozenset({"", "-", "--", "\u2013", "\u2014", "\u2212"})
"""What people write in a cell that has no value."""


class Exact(str):
    """A cell that a workbook holds as a number, so that no decimal mark is in doubt."""


def undecorated(text: str) -> str:
    """Without a currency, or the mark of a footnote."""
    return (
        text
        if text[-1:].isdigit() and text[:1].isdigit() and text.isascii()
        else _DECORATION.sub(r"\1", text)
    )


def to_number(text: str, decimal: str) -> float | None:
    """`text` as a number with this decimal mark, or None if it is not one."""
    if isinstance(text, Exact):
        return float(text)
    text = undecorated(text).replace("\u2212", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_missing(text: str) -> bool:
    """Whether it is what R, a database or a routing engine writes for no value."""
    return text.lower() in ("na", "n/a", "nan", "null", "none", "<na>")


def is_value(text: str) -> bool:
    """Whether it could stand in the body of a matrix."""
    return text in NOTHING or is_missing(text) or is_number(text) or is_known_unit(unit_of(text))


def unit_of(text: str) -> str:
    """That of a cell such as "12 t" or "4:45". Any other cell has an empty one."""
    number, unit = split_unit(text)
    return unit if unit == CLOCK or (unit and is_number(number) and not is_number(text)) else ""


def without_unit(text: str) -> str:
    return split_unit(text)[0] if unit_of(text) else text


def is_number(text: str) -> bool:
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def decimal_mark(
    cells: Iterable[tuple[str, str]], usual: str | None, note: Callable[[str], None]
) -> str:
    """The decimal mark of a table, from its (place, text) cells.

    One cell such as 0,5 or 1.25 settles it. If all are like 1,234, which reads both ways, the
    mark is the `usual` one for this kind of file, and an error if there is none.
    """
    doubt = None
    for place, text in cells:
        if ("," in text or "." in text) and not isinstance(text, Exact):
            marks = [mark for mark in ".," if to_number(text, mark) is not None]
            if len(marks) == 1:
                return marks[0]
            if marks and not doubt:
                doubt = place, text
    if doubt and usual is None:
        raise InputError(
            f"{doubt[0]}: {doubt[1]!r} may have decimals or thousands; "
            "give --decimal point or --decimal comma"
        )
    if doubt:
        mark, meaning = ("comma", "thousands") if "," in doubt[1] else ("point", "decimals")
        note(f"{doubt[0]}: read the {mark} in {doubt[1]!r} as {meaning} (see --decimal)")
    return usual or "."


def may_group_by_points(cells: Iterable[str]) -> bool:
    """Whether whole numbers stand beside ones like 1.200, and none has four digits in a row."""
    whole = pointed = False
    for text in map(undecorated, cells):
        if text.isdigit() and len(text) > 3:
            return False
        whole |= text.isdigit() and text != "0"
        pointed |= "." in text and not isinstance(text, Exact)
    return whole and pointed

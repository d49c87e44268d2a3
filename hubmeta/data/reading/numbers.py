"""Numbers as people write them: with decimal commas, and with thousands separators."""

import re
from collections.abc import Iterable

from hubmeta.support.errors import InputError

_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_SPACERS = " '\u00a0\u202f\u2009\u2019"
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


def to_number(text: str, decimal: str) -> float | None:
    """`text` as a number with this decimal mark, or None if it is not one."""
    text = text.replace("\u2212", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(text: str) -> bool:
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def decimal_mark(cells: Iterable[tuple[str, str]], usual: str | None, notes: list[str]) -> str:
    """The decimal mark of a table, from its (place, text) cells.

    One cell such as 0,5 or 1.25 settles it. If all are like 1,234, which reads both ways, the
    mark is the `usual` one for this kind of file, and an error if there is none.
    """
    doubt = None
    for place, text in cells:
        if "," in text or "." in text:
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
    if doubt and "," in doubt[1]:
        notes.append(f"{doubt[0]}: read the comma in {doubt[1]!r} as thousands (see --decimal)")
    return usual or "."

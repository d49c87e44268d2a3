"""Keeping a spreadsheet from running the text of a CSV file as a formula.

A spreadsheet may split a line at semicolons or tabs in place of commas. So a formula can begin at
the start of a cell, or after any of those. An apostrophe there makes it text.
"""

import re

_START = r"(?:^|(?<=[,;\t\r\n]))"
_FORMULA = r"""(?=['" ]*[=+\-@])"""  # with any apostrophes, so that `restored` can undo it
_LIVE = re.compile(_START + _FORMULA)
_MADE_INERT = re.compile(f"{_START}(\"?)'{_FORMULA}")
_NEGATIVE_NUMBER = re.compile(r"-[\d.]+")


def inert(cell: object) -> object:
    """A cell with an apostrophe before each formula in it."""
    if not isinstance(cell, str) or _NEGATIVE_NUMBER.fullmatch(cell):
        return cell
    return _LIVE.sub("'", cell)


def restored(text: str) -> str:
    """The text of a whole CSV file, without the apostrophes that `inert` has put in."""
    return _MADE_INERT.sub(r"\1", text) if re.search("'" + _FORMULA, text) else text

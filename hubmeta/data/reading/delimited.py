"""Text with a delimiter, such as a CSV file, as a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable

from hubmeta.data.reading.files import File
from hubmeta.data.reading.text import read_text
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid
from hubmeta.data.tables.records import TextLines
from hubmeta.support.errors import InputError
from hubmeta.support.formulas import restored

_DELIMITERS = "\t;|,"
LONG_TEXT = 1_000_000
"""With more letters, a text is not split into one string for each line."""


def read_csv(file: File, reading: Reading) -> Grid:
    text = restored(read_text(file, reading))
    path = file.place
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text, spaced=file.suffix != ".csv")
    blank = f" \t\u00a0{delimiter or ''}"
    if len(text) > LONG_TEXT and _has_a_row_a_line(text):
        lines = TextLines(text, delimiter, blank + '"')
        if len(lines):
            return Grid(path, lines.line_numbers, lines, reading, delimiter)
    rows: Iterable[tuple[int, str | list[str]]]
    if '"' in text and delimiter:
        rows = _quoted_rows(path, text, delimiter)
    else:
        rows = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(blank))
    kept: list[tuple[int, str | list[str]]] = list(rows)
    if not kept:
        raise InputError(f"{path}: the file is empty")
    return Grid(path, [n for n, _ in kept], [row for _, row in kept], reading, delimiter)


def _has_a_row_a_line(text: str) -> bool:
    """Whether every quote is closed on the line that opens it."""
    if '"' not in text:
        return True
    quotes_and_breaks = text.encode().translate(None, bytes(set(range(256)) - set(b'"\n')))
    return b'"' not in quotes_and_breaks.replace(b'""', b"")


def _quoted_rows(path: str, text: str, delimiter: str) -> Iterable[tuple[int, list[str]]]:
    if text.count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)})"[^"]*\Z', text, re.M):
        line = text.count("\n", 0, text.rindex('"')) + 1
        raise InputError(f"{path}, row {line}: a quote is never closed; is the file cut off?")
    line = 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = reader.line_num + 1
    except (csv.Error, ValueError, TypeError) as error:
        raise InputError(f"{path}, row {line}: not valid CSV: {error}") from None


def _delimiter(text: str, spaced: bool) -> str | None:
    """The delimiter that most lines have; on a tie not the comma, which numbers may hold.

    None stands for white space, which parts plain numbers, or any words if the file is `spaced`.
    """
    lines = re.sub(r'"[^"]*"', "", text[:1_000_000]).split("\n")[:200]
    found = Counter(mark for line in lines for mark in _DELIMITERS if mark in line.strip())
    best = max(_DELIMITERS, key=lambda mark: found[mark])
    filled = sum(bool(line.strip()) for line in lines)
    best = next((m for m in _DELIMITERS if found[m] >= max(filled / 2, 0.7 * found[best])), best)
    if found[best]:
        return best
    return None if spaced or all(re.fullmatch(r"[\d\s.eE+-]*", line) for line in lines) else ","

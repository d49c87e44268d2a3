"""A grid of text cells, from a CSV file or a sheet, that knows where each row came from."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hubmeta.data.reading.files import File
from hubmeta.data.reading.numbers import (
    NOTHING,
    Exact,
    decimal_mark,
    may_group_by_points,
    to_number,
    undecorated,
)
from hubmeta.data.reading.text import Reading, read_text
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

_DELIMITERS = "\t;|,"
_SAMPLE = 200  # cells of a row, or rows of a matrix, that are enough to show its decimal mark


@dataclass
class Grid:
    """The rows that are not blank. A row may be an unsplit line, to keep large matrices small."""

    name: str
    row_numbers: list[int]
    records: Sequence[str | list[str]]
    reading: Reading
    delimiter: str | None = ","
    decimal: str = "."
    width: int | None = None  # the columns beyond are left out
    may_lack_rows: bool = False  # as a pivot table does, so that this is no sign of a cut

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, row: int) -> list[str]:
        record = self.records[row]
        cells = record.split(self.delimiter) if isinstance(record, str) else record
        return [c if isinstance(c, Exact) else c.strip() for c in cells[: self.width]]

    def without(self, rows: Collection[int]) -> "Grid":
        kept = [row for row in range(len(self)) if row not in rows]
        numbers, records = [self.row_numbers[r] for r in kept], [self.records[r] for r in kept]
        return replace(self, row_numbers=numbers, records=records)

    def note(self, text: str) -> None:
        self.reading.note(f"{self.name}: {text}")

    def place(self, row: int) -> str:
        return f"{self.name}, row {self.row_numbers[row]}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    def settle_decimal(self, rows: Iterable[tuple[int, Sequence[str]]], by_column: bool) -> None:
        """Decide the decimal mark from the cells that should hold numbers.

        They are one quantity, or `by_column` several. A comma-separated file has decimal points.
        """
        if self.reading.decimal:
            self.decimal = "," if self.reading.decimal == "comma" else "."
        elif self.delimiter != "," or not all(isinstance(r, str) for r in self.records):
            kept = []
            seen: list[Sequence[str]] = []
            for row, cells in rows:
                marked = [c for c in cells if ("," in c or "." in c) and not isinstance(c, Exact)]
                kept += [(self.place(row), cell) for cell in marked[:_SAMPLE]]
                seen += [cells] if by_column or len(seen) < _SAMPLE else []
            groups = zip(*seen, strict=False) if by_column else [[c for row in seen for c in row]]
            doubtful = any("," in cell for _, cell in kept) or any(map(may_group_by_points, groups))
            plain = self.delimiter == "," or not (self.delimiter == ";" or doubtful)
            self.decimal = decimal_mark(kept, "." if plain else None, self.reading.note)

    def number(self, row: int, text: str, what: str) -> float:
        """A cell as a number; a blank one or a dash is NaN."""
        value = np.nan if text in NOTHING else to_number(text, self.decimal)
        if value is not None and undecorated(text) != text:
            self.note("left out currency signs and the marks of footnotes")
        if value is None:
            raise self.error(row, f"{what} is {text[:40]!r}, which is not a number")
        return value

    def numbers(self, row: int, cells: Sequence[str], what: str) -> Floats:
        if self.decimal == "." and "_" not in "".join(cells):
            try:
                return np.array(cells, float)
            except ValueError:
                pass  # a blank, a grouped number or a fault: go cell by cell
        return np.array([self.number(row, cell, what) for cell in cells])


def trimmed(cells: list[str]) -> list[str]:
    """`cells` without the blank ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def read_csv(file: File, reading: Reading) -> Grid:
    text, path = read_text(file, reading), file.place
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text, spaced=file.suffix != ".csv")
    rows: Iterable[tuple[int, str | list[str]]]
    if '"' in text and delimiter:
        rows = _quoted_rows(path, text, delimiter)
    else:
        blank = f" \t\u00a0{delimiter or ''}"
        rows = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(blank))
    kept: list[tuple[int, str | list[str]]] = list(rows)
    if not kept:
        raise InputError(f"{path}: the file is empty")
    return Grid(path, [n for n, _ in kept], [row for _, row in kept], reading, delimiter)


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

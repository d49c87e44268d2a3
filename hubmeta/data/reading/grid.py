"""A grid of text cells, from a CSV file or a sheet, that knows where each row came from."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hubmeta.data.reading.numbers import decimal_mark, to_number
from hubmeta.data.reading.text import Reading, read_text
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

_DELIMITERS = "\t;|,"


@dataclass
class Grid:
    """The rows that are not blank. A row may be an unsplit line, to keep large matrices small."""

    name: str
    row_numbers: list[int]
    records: Sequence[str | list[str]]
    reading: Reading
    delimiter: str | None = ","
    decimal: str = "."

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, row: int) -> list[str]:
        record = self.records[row]
        cells = record.split(self.delimiter) if isinstance(record, str) else record
        return [cell.strip() for cell in cells]

    def place(self, row: int) -> str:
        return f"{self.name}, row {self.row_numbers[row]}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    def settle_decimal(self, rows: Iterable[tuple[int, Sequence[str]]]) -> None:
        """Decide the decimal mark from the cells that should hold numbers."""
        if self.reading.decimal:
            self.decimal = "," if self.reading.decimal == "comma" else "."
        elif self.delimiter != "," or not all(isinstance(r, str) for r in self.records):
            marked = [(r, cells) for r, cells in rows if re.search("[.,]", "".join(cells))]
            commas = any("," in "".join(cells) for _, cells in marked)
            plain = self.delimiter == "," or (self.delimiter != ";" and not commas)
            cells = ((self.place(row), cell) for row, cells in marked for cell in cells)
            self.decimal = decimal_mark(cells, "." if plain else None, self.reading.notes)

    def number(self, row: int, text: str, what: str) -> float:
        """A cell as a number; a blank one is NaN."""
        value = to_number(text, self.decimal) if text else np.nan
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


def read_csv(path: Path, reading: Reading) -> Grid:
    text = read_text(path, reading)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text)
    rows: Iterable[tuple[int, str | list[str]]]
    if '"' in text and delimiter:
        rows = _quoted_rows(path, text, delimiter)
    else:
        blank = f" \t\u00a0{delimiter or ''}"
        rows = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(blank))
    kept: list[tuple[int, str | list[str]]] = list(rows)
    if not kept:
        raise InputError(f"{path}: the file is empty")
    return Grid(str(path), [n for n, _ in kept], [row for _, row in kept], reading, delimiter)


def _quoted_rows(path: Path, text: str, delimiter: str) -> Iterable[tuple[int, list[str]]]:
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


def _delimiter(text: str) -> str | None:
    """The delimiter that most lines have; on a tie not the comma, which numbers may hold."""
    lines = re.sub(r'"[^"]*"', "", text[:1_000_000]).split("\n")[:200]
    found = Counter(mark for line in lines for mark in _DELIMITERS if mark in line.strip())
    best = max(_DELIMITERS, key=lambda mark: found[mark])
    filled = sum(bool(line.strip()) for line in lines)
    best = next((m for m in _DELIMITERS if found[m] >= max(filled / 2, 0.7 * found[best])), best)
    if found[best]:
        return best
    return None if all(re.fullmatch(r"[\d\s.eE+-]*", line) for line in lines) else ","

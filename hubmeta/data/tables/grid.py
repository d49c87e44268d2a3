"""A grid of text cells, from a file, a sheet or memory, that knows where each row came from."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.numbers import (
    NOTHING,
    Exact,
    decimal_mark,
    is_missing,
    may_group_by_points,
    to_number,
    undecorated,
    unit_of,
    without_unit,
)
from hubmeta.data.tables.units import CLOCK, hours_of, is_withheld, suits
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

UNSAVED_FORMULA = "#formula with no saved value"
UNREADABLE = "#unreadable"
_MAY_BE_MISSING = "distance", "time", "flow"  # a missing capacity or cost is no number to guess
_SAMPLE = 200  # cells of a row, or rows of a matrix, that are enough to show its decimal mark
_NOT_ZERO = re.compile("[1-9]")


@dataclass
class Grid:
    """The rows that are not blank. A row may be an unsplit line, to keep large matrices small."""

    name: str
    row_numbers: Sequence[int]
    records: Sequence[str | list[str]]
    reading: Reading
    delimiter: str | None = ","
    decimal: str = "."
    first: int = 0  # the columns before are left out,
    width: int | None = None  # and those from here on
    in_memory: bool = False  # then its first row is its header, and it has no margins
    is_transposed: bool = False  # its rows are the destinations
    may_lack_rows: bool = False  # as a pivot table does, so that this is no sign of a cut
    values: Floats | None = None  # of a matrix from a binary file, whose records are its labels
    units: dict[str, str] = field(default_factory=dict)  # that of each quantity's cells
    withheld: Counter[str] = field(default_factory=Counter)  # the flows with each such mark

    def __post_init__(self) -> None:
        if not self.in_memory and self.name not in self.reading.tables:
            self.reading.tables.append(self.name)

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, row: int) -> list[str]:
        record = self.records[row]
        cells = record.split(self.delimiter) if isinstance(record, str) else record
        return [c if isinstance(c, Exact) else c.strip() for c in cells[self.first :][: self.width]]

    def without(self, rows: Collection[int]) -> "Grid":
        kept = [row for row in range(len(self)) if row not in rows]
        numbers = [self.row_numbers[r] for r in kept]
        records = [self.records[r] for r in kept]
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
                kept += [(self.place(row), without_unit(cell)) for cell in marked[:_SAMPLE]]
                if by_column or len(seen) < _SAMPLE:
                    seen.append(list(map(without_unit, cells)) if self.has_units else cells)
            groups = zip(*seen, strict=False) if by_column else [[c for row in seen for c in row]]
            doubtful = any("," in cell for _, cell in kept) or any(map(may_group_by_points, groups))
            plain = self.delimiter == "," or not (self.delimiter == ";" or doubtful)
            self.decimal = decimal_mark(kept, "." if plain else None, self.reading.note)

    def settle_unit(self, what: str, cells: Iterable[str]) -> None:
        """The first of a quantity's `cells` that is above 0 shows the unit that all must have."""
        if what in self.units:
            return
        telling = (cell for cell in cells if _NOT_ZERO.search(cell) and not is_withheld(cell))
        unit = unit_of(next(telling, ""))
        self.units[what] = unit if suits(unit, what) else ""
        if self.units[what]:
            how = "as hours and minutes, in hours" if unit == CLOCK else f"in {unit!r}"
            self.note(f"read {what.replace('a value of ', '')} {how}, as its cells have it")

    @property
    def has_units(self) -> bool:
        return any(self.units.values())

    def number(self, row: int, text: str, what: str) -> float:
        """A cell as a number. A blank one is NaN, and so is NA for a length or a flow."""
        if text in NOTHING or (is_missing(text) and what.endswith(_MAY_BE_MISSING)):
            return np.nan
        value = to_number(text, self.decimal)
        unit = ""
        if value is not None and undecorated(text) != text:
            self.note("left out currency signs and the marks of footnotes")
        elif value is None and what.endswith("flow") and is_withheld(text):
            self.withheld[text] += 1
            return 0.0
        elif value is None and suits(unit := unit_of(text), what):
            value = hours_of(text) if unit == CLOCK else to_number(without_unit(text), self.decimal)
        if value is None:
            advice = "; open the workbook and save it" if text == UNSAVED_FORMULA else ""
            raise self.error(row, f"{what} is {text[:40]!r}, which is not a number{advice}")
        wanted = self.units.get(what, "")
        if value and unit != wanted:
            like = f"in {wanted!r}" if wanted else "with no unit"
            cause = f"which is not a number {like} as those before it are; do not mix units"
            raise self.error(row, f"{what} is {text[:40]!r}, {cause}")
        return value

    def note_withheld(self) -> None:
        if self.withheld:
            marks = ", ".join(map(repr, self.withheld))
            self.note(f"counted {self.withheld.total():,} withheld flows as 0; they are {marks}")

    def numbers(self, row: int, cells: Sequence[str], what: str) -> Floats:
        if self.decimal == "." and not self.units.get(what) and "_" not in "".join(cells):
            try:
                return np.array(cells, float)
            except ValueError:
                pass  # a blank, a grouped number or a fault: go cell by cell
        return np.array([self.number(row, cell, what) for cell in cells])


def cell_at(cells: Sequence[str], at: int) -> str:
    """A row may end early. Its cells from there on are blank."""
    return cells[at] if at < len(cells) else ""


def trimmed(cells: list[str]) -> list[str]:
    """`cells` without the blank ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def text_of(value: object) -> str:
    """A value from a workbook or from memory, as a cell."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else Exact(repr(float(value)).removesuffix(".0"))
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return Exact(value)
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip()


def grid_in_memory(name: str, rows: Iterable[Iterable[object]], reading: Reading) -> Grid:
    """The first of the `rows` is the header."""
    records = [list(map(text_of, row)) for row in rows]
    return Grid(name, range(len(records)), records, reading, "\0", in_memory=True)

"""The rows of a long table, kept compactly, which can also be read many at a time."""

import csv
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from hubmeta.data.tables.grid import text_of
from hubmeta.support.arrays import Floats

Record = str | list[str]
ToNumber = Callable[[str], float]

_SCANNED_BYTES = 2**24  # at a time, in the search for the ends of lines


class Coded(NamedTuple):
    """A column of labels. Entry i has the label `texts[codes[i]]`."""

    codes: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, cells: Sequence[Any]) -> "Coded":
        code: dict[Any, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(code.__getitem__, cells), np.int32, len(cells))
        return cls(codes, list(code))

    @classmethod
    def joined(cls, parts: Sequence["Coded"]) -> "Coded":
        code: dict[str, int] = defaultdict(count().__next__)
        codes = [
            np.fromiter(map(code.__getitem__, part.texts), np.int32)[part.codes] for part in parts
        ]
        return cls(np.concatenate(codes), list(code))


class Block(NamedTuple):
    """Some rows: their columns of labels, and those of numbers as rows x columns."""

    labels: list[Coded]
    numbers: Floats


class Wanted(NamedTuple):
    """The places of the columns to read, in a table that is `width` columns wide."""

    labels: Sequence[int]
    numbers: Sequence[int]
    width: int


class LongRecords(Sequence[Record]):
    """As the `records` of a grid, it gives one row at a time, like any others."""

    @abstractmethod
    def block(
        self, rows: range, wanted: Wanted, to_number: ToNumber, has_points: bool
    ) -> Block | None:
        """These rows at once, or None if any of them is irregular.

        Args:
            rows: Which to read.
            wanted: Which of their columns.
            to_number: Reads a cell that is not a plain number. It raises ValueError on a bad one.
            has_points: Whether a point in a text is a decimal mark.
        """

    @abstractmethod
    def has_marks(self, rows: range) -> bool:
        """Whether any text in these rows may have a point or a comma as its decimal mark."""


class TextLines(LongRecords):
    """The lines of a text that are not blank. `line_numbers` count all lines, from 1."""

    def __init__(self, text: str, delimiter: str | None, blank: str) -> None:
        self._bytes = text.encode()
        self._delimiter = delimiter
        letters = np.frombuffer(self._bytes, np.uint8)
        breaks = [
            (first + np.flatnonzero(letters[first:][:_SCANNED_BYTES] == ord("\n"))).astype(
                np.uint32
            )
            for first in range(0, len(letters), _SCANNED_BYTES)
        ]
        self._ends = np.concatenate([*breaks, np.array([len(letters)], np.uint32)])
        self._starts = np.concatenate([np.zeros(1, np.uint32), self._ends[:-1] + 1])
        is_kept = self._ends > self._starts
        first_letters = letters[np.minimum(self._starts, len(letters) - 1)]
        for line in np.flatnonzero(is_kept & np.isin(first_letters, list(blank.encode()))).tolist():
            is_kept[line] = bool(self._text(line, line).strip(blank))
        self.line_numbers: Any = np.flatnonzero(is_kept).astype(np.uint32) + 1
        self._starts = self._starts[is_kept]
        self._ends = self._ends[is_kept]

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, row: Any) -> Any:
        line = self._text(row, row)
        if '"' in line and self._delimiter:
            return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        return line

    def has_marks(self, rows: range) -> bool:
        text = self._text(rows[0], rows[-1])
        return "." in text or ("," in text and self._delimiter != ",")

    def block(
        self, rows: range, wanted: Wanted, to_number: ToNumber, has_points: bool
    ) -> Block | None:
        lines = self._text(rows[0], rows[-1]).split("\n")
        if has_points:
            with suppress(ValueError):
                block = self._parsed(lines, rows, wanted, {})
                if not np.isnan(block.numbers).any():  # "nan" is not allowed in every column
                    return block
        with suppress(ValueError):
            by_cell = dict.fromkeys(wanted.numbers, lambda cell: to_number(cell.strip()))
            return self._parsed(lines, rows, wanted, by_cell)
        return None

    def _parsed(
        self, lines: list[str], rows: range, wanted: Wanted, converters: dict[Any, Any]
    ) -> Block:
        """It raises ValueError if a row is irregular."""
        first = self[rows[0]]
        width = len(first.split(self._delimiter) if isinstance(first, str) else first)
        if width <= max([*wanted.labels, *wanted.numbers]):
            raise ValueError("a row is short")
        codes: list[dict[str, int]] = [defaultdict(count().__next__) for _ in wanted.labels]
        converters |= dict.fromkeys(set(range(width)) - set(wanted.numbers), len)
        converters |= {at: own.__getitem__ for at, own in zip(wanted.labels, codes, strict=True)}
        quote = '"' if self._delimiter else None
        cells = np.loadtxt(
            lines, float, None, self._delimiter, converters, ndmin=2, quotechar=quote
        )
        texts = [[text.strip() for text in own] for own in codes]
        has_quotes = any('"' in text for own in texts for text in own)
        if len(cells) != len(rows) or cells[:, wanted.width :].any() or has_quotes:
            raise ValueError("a row is blank, too long, or oddly quoted")
        labels = zip(wanted.labels, texts, strict=True)
        coded = [Coded(cells[:, at].astype(np.int32), own) for at, own in labels]
        return Block(coded, cells[:, wanted.numbers])

    def _text(self, first: int, last: int) -> str:
        return self._bytes[self._starts[first] : self._ends[last]].decode()


class ArrayColumns(LongRecords):
    """A header, and below it one array for each column. A missing value is None or NaN."""

    def __init__(self, header: Sequence[object], columns: Sequence[np.ndarray]) -> None:
        self._header = list(map(text_of, header))
        self._columns = columns

    def __len__(self) -> int:
        return 1 + len(self._columns[0])

    def __getitem__(self, row: Any) -> Any:
        row = range(len(self))[row]
        return [text_of(column[row - 1]) for column in self._columns] if row else self._header

    def has_marks(self, rows: range) -> bool:
        texts = (cells for cells in self._cells(rows) if cells.dtype == object)
        distinct = (cell for cells in texts for cell in set(cells.tolist()))
        return any(isinstance(cell, str) and ("." in cell or "," in cell) for cell in distinct)

    def block(
        self, rows: range, wanted: Wanted, to_number: ToNumber, has_points: bool
    ) -> Block | None:
        columns = self._cells(rows)
        labels = []
        for at in wanted.labels:
            codes, values = Coded.of(columns[at].tolist())
            labels.append(Coded(codes, list(map(text_of, values))))
        numbers = np.empty((len(rows), len(wanted.numbers)))
        try:
            for target, at in zip(numbers.T, wanted.numbers, strict=True):
                cells = columns[at]
                is_numeric = cells.dtype.kind in "iuf"
                target[:] = cells if is_numeric else [to_number(text_of(cell)) for cell in cells]
        except ValueError:
            return None
        return Block(labels, numbers)

    def _cells(self, rows: range) -> list[np.ndarray]:
        return [column[rows.start - 1 : rows.stop - 1] for column in self._columns]

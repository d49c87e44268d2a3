"""`Columns` for a table of millions of rows, which is read a block of rows at a time.

A regular block is parsed at once. Any other is given to `Columns` itself, so it gets the same
notes and errors as in a short table.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from hubmeta.data.labels import NodeIndex
from hubmeta.data.tables.columns import Columns, rows_below
from hubmeta.data.tables.grid import Grid, cell_at
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.margins import may_be_a_total
from hubmeta.data.tables.records import Block, Coded, LongRecords, ToNumber, Wanted
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

_CELLS_A_BLOCK = 600_000
_REMEMBERED_CELLS = 2**16
_ROWS_THAT_SHOW_A_UNIT = 200


class _NeedsAllRows(Exception):
    """Only the whole table can tell whether a row is a total, or a place of that name."""


def columns_of(
    header: Header,
    keys: Sequence[str],
    numbers: Sequence[str],
    nodes: NodeIndex | None,
    others: Sequence[int] = (),
) -> Columns:
    """`Columns`, by the way that suits the table's length. It can code the `others` too."""
    grid = header.grid
    if isinstance(grid.records, LongRecords) and header.row + 1 < len(grid):
        try:
            return _LongColumns(header, keys, numbers, nodes, others)
        except _NeedsAllRows:
            grid.withheld.clear()  # they are counted again
    return Columns(header, keys, numbers, nodes)


def blocks_of(rows: range, width: int) -> list[range]:
    """`rows` in parts of about equal length."""
    parts = min(len(rows), 1 + len(rows) * width // _CELLS_A_BLOCK)
    cuts = np.linspace(rows.start, rows.stop, parts + 1).astype(int).tolist()
    return [range(first, end) for first, end in pairwise(cuts)]


def cell_reader(grid: Grid, what: str) -> ToNumber:
    """For `LongRecords.block`: reads a cell as `grid` does, and remembers the latest ones."""

    @lru_cache(_REMEMBERED_CELLS, typed=True)
    def to_number(text: str) -> float:
        try:
            return grid.number(0, text, what)
        except InputError:
            raise ValueError(text) from None

    return to_number


class _LongColumns(Columns):
    """It has only the columns `keys` and `numbers`, and those at the places `others`."""

    def __init__(
        self,
        header: Header,
        keys: Sequence[str],
        numbers: Sequence[str],
        nodes: NodeIndex | None,
        others: Sequence[int],
    ) -> None:
        header.check_and_note()
        self.header = header
        self.grid = grid = header.grid
        self._keys = [name for name in keys if name in self]
        self._names = [name for name in numbers if name in self]
        self._label_places = [*(header.at[name] for name in self._keys), *others]
        self._nodes = nodes
        self._plain_labels: set[str] = set()
        self._knows_decimal = bool(grid.reading.decimal) or grid.delimiter == ","
        grid.decimal = "," if grid.reading.decimal == "comma" else "."
        entry_rows = []
        blocks = []
        body = rows_below(header, keys, numbers, nodes)
        for name in self._names:
            grid.settle_unit(name, header.sample(header.at[name], body[:_ROWS_THAT_SHOW_A_UNIT]))
        for rows in blocks_of(body, len(header.cells)):
            block = self._at_once(rows)
            kept: Sequence[int] = rows
            if block is None:
                block, kept = self._row_by_row(rows)
            entry_rows.append(kept)
            blocks.append(block)
        self._entry_rows = entry_rows
        self._labels = {
            place: Coded.joined([block.labels[at] for block in blocks])
            for at, place in enumerate(self._label_places)
        }
        self._numbers = np.concatenate([block.numbers for block in blocks])

    def __len__(self) -> int:
        return len(self._numbers)

    def coded_at(self, place: int) -> Coded:
        return self._labels[place]

    def texts(self, name: str) -> list[str]:
        codes, texts = self.coded(name)
        return np.array(texts, object)[codes].tolist()

    def numbers(self, name: str, blank: float = np.nan, words: bool = False) -> Floats:
        if name not in self:
            return np.full(len(self), blank)
        values = self._numbers[:, self._names.index(name)]
        return np.where(np.isnan(values), blank, values)

    def error(self, entry: int, cause: str) -> InputError:
        for rows in self._entry_rows:
            if entry < len(rows):
                break
            entry -= len(rows)
        return self.grid.error(rows[entry], cause)

    def _at_once(self, rows: range) -> Block | None:
        records = self.grid.records
        assert isinstance(records, LongRecords)
        if self.grid.has_units or (not self._knows_decimal and records.has_marks(rows)):
            return None
        numbers = [self.header.at[name] for name in self._names]
        wanted = Wanted(self._label_places, numbers, len(self.header.cells))
        to_number = cell_reader(self.grid, "")  # with no name, it takes no word for a gap
        block = records.block(rows, wanted, to_number, self.grid.decimal == ".")
        keys = block.labels[: len(self._keys)] if block else ()
        return block if all(self._are_plain(own.texts) for own in keys) else None

    def _are_plain(self, labels: Sequence[str]) -> bool:
        """Whether none of them is blank, or may mark a row of totals."""
        if self.grid.in_memory:
            return True
        for label in set(labels) - self._plain_labels:
            if not label:
                return False
            if label not in (self._nodes or ()) and may_be_a_total(label):
                if not self._nodes:
                    raise _NeedsAllRows
                return False
            self._plain_labels.add(label)
        return True

    def _row_by_row(self, rows: range) -> tuple[Block, list[int]]:
        """The block without its footnotes and totals, and the rows that it has kept."""
        grid = self.grid
        reading = grid.reading
        if self._knows_decimal:
            reading = replace(reading, decimal="comma" if grid.decimal == "," else "point")
        header = copy.copy(self.header)
        header.row = -1
        header.grid = replace(
            grid,
            row_numbers=[grid.row_numbers[row] for row in rows],
            records=[grid.records[row] for row in rows],
            reading=reading,
        )
        if not self._nodes:
            for key in self._keys:
                at = header.at[key]
                cells = (cell_at(header.grid[row], at) for row in range(len(rows)))
                self._are_plain([cell for cell in cells if cell])
        last = header.grid[len(rows) - 1]
        places = self._label_places[: len(self._keys)]
        if places and rows.stop == len(grid) and not any(cell_at(last, at) for at in places):
            raise _NeedsAllRows
        columns = Columns(header, self._keys, self._names, self._nodes)
        if columns.shows_decimal_mark:
            grid.decimal = header.grid.decimal
            self._knows_decimal = True
        numbers = np.array([columns.numbers(name) for name in self._names]).reshape(
            -1, len(columns)
        )
        block = Block(list(map(columns.coded_at, self._label_places)), numbers.T)
        return block, [rows[row] for row in columns.rows]

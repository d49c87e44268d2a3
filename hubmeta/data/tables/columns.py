"""A table with named columns, from any source: its cells as texts, numbers and nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hubmeta.data.labels import NodeIndex, UnknownNodes, plain_label
from hubmeta.data.quantities import FLAGS, first_fault
from hubmeta.data.tables import margins
from hubmeta.data.tables.grid import cell_at, trimmed
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.names import normal_name
from hubmeta.data.tables.numbers import NOTHING, is_number, is_value, to_number, unit_of
from hubmeta.data.tables.records import Coded
from hubmeta.data.tables.units import is_withheld
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

FLAG_WORDS = dict.fromkeys(("true", "yes", "y", "x", "\u2713", "\u2714"), "1")
FLAG_WORDS |= dict.fromkeys(("false", "no", "n"), "0")


class Columns:
    """The rows below a `header`, without footnotes and totals. An entry is one of those rows.

    Args:
        header: With all the columns found that will be asked for.
        keys: The columns that name each entry's nodes.
        numbers: Those that hold numbers.
        nodes: Those of the data set, if they are known.
        may_lack_cells: Whether a row may end early, and whether there may be none.
    """

    def __init__(
        self,
        header: Header,
        keys: Sequence[str],
        numbers: Sequence[str] = (),
        nodes: NodeIndex | None = None,
        may_lack_cells: bool = False,
    ) -> None:
        header.check_and_note()
        self.header = header
        self.grid = grid = header.grid
        numeric = [header.at[name] for name in numbers if name in self]
        entries = {row: grid[row] for row in rows_below(header, keys, numbers, nodes)}
        if not grid.in_memory:
            places = [header.at[name] for name in keys if name in self]
            margins.drop_from_list(grid, entries, places, numeric, nodes)
        if not (entries or may_lack_cells or grid.in_memory):
            raise grid.error(header.row, "there are no rows below this header")
        needed = max(header.at.values(), default=-1) + 1  # a row may end among the remarks
        for row, cells in entries.items():
            is_short = len(cells) < needed and not may_lack_cells
            if is_short or len(trimmed(cells)) > len(header.cells):
                cause = f"the header has {len(header.cells)} cells and this row has {len(cells)}"
                raise grid.error(row, cause)
            cells += [""] * (needed - len(cells))
        self._entries = entries
        for name in (name for name in numbers if name in self):
            grid.settle_unit(name, (cells[header.at[name]] for cells in entries.values()))
        values = ((row, [cells[at] for at in numeric]) for row, cells in entries.items())
        grid.settle_decimal(values, by_column=True)
        self._numeric = numeric

    @cached_property
    def shows_decimal_mark(self) -> bool:
        rows = self._entries.values()
        return any(self.grid.decimal in cells[at] for cells in rows for at in self._numeric)

    def __contains__(self, name: str) -> bool:
        return name in self.header.at

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def rows(self) -> list[int]:
        """The row of the grid that each entry is."""
        return list(self._entries)

    def keep(self, wanted: Sequence[object]) -> None:
        """Leave out each entry for which `wanted` is false."""
        pairs = zip(self._entries.items(), wanted, strict=True)
        self._entries = dict(entry for entry, is_wanted in pairs if is_wanted)

    def texts(self, name: str) -> list[str]:
        at = self.header.at[name]
        return [cells[at] for cells in self._entries.values()]

    def coded(self, name: str) -> Coded:
        return self.coded_at(self.header.at[name])

    def coded_at(self, place: int) -> Coded:
        return Coded.of([cell_at(cells, place) for cells in self._entries.values()])

    def numbers(self, name: str, blank: float = np.nan, words: bool = False) -> Floats:
        """A column of numbers, with `blank` for an empty cell. `words` allows yes and no."""
        if name not in self:
            return np.full(len(self), blank)
        texts = self.texts(name)
        if words:
            texts = [FLAG_WORDS.get(text.lower(), text) for text in texts]
        cells = zip(self._entries, texts, strict=True)
        return np.array([blank if t in NOTHING else self.grid.number(r, t, name) for r, t in cells])

    def other_numbers(self) -> dict[str, Floats]:
        """The columns that nothing has asked for, and that have numbers, by their normal names.

        A cell that is no number is NaN. That is an error only once the column is needed.
        """
        header = self.header
        names = [normal_name(cell) for cell in header.cells]
        found = {}
        for at in header.left:
            if names[at].isidentifier() and names.count(names[at]) == 1:
                cells = {row: cell_at(cells, at) for row, cells in self._entries.items()}
                values = self._numbers_or_nan(cells)
                if not np.isnan(values).all():
                    found[names[at]] = values
        return found

    def _numbers_or_nan(self, cells: Mapping[int, str]) -> Floats:
        """The `cells` of one column, by row. If their decimal mark is in doubt, all are NaN."""
        grid = replace(self.grid, reading=replace(self.grid.reading, notes=[]))
        try:
            grid.settle_decimal(((row, [text]) for row, text in cells.items()), by_column=True)
        except InputError:
            if not self.shows_decimal_mark:
                return np.full(len(cells), np.nan)
        decimal = self.grid.decimal if self.shows_decimal_mark else grid.decimal
        texts = (FLAG_WORDS.get(text.lower(), text) for text in cells.values())
        return np.array([to_number(text, decimal) for text in texts], float)

    def checked(self, name: str, values: Floats) -> Floats:
        """`values`, in the order of the entries, if the quantity `name` may have them all."""
        if fault := first_fault(name, values):
            (entry, *_), cause = fault
            raise self.error(entry % len(self), f"{name} {cause}")
        return values

    def nodes(self, names: Sequence[str], nodes: NodeIndex) -> np.ndarray:
        """The node in each of the columns `names`, as a row for each entry."""
        columns = [self.coded(name) for name in names]
        try:
            found = [nodes.nodes(column.texts) for column in columns]
        except UnknownNodes:
            entries = zip(*map(self.texts, names), strict=True)
            try:  # again over all the columns, so that one message lists them all
                nodes.nodes([text for texts in entries for text in texts])
            except UnknownNodes as error:
                cause = f"{error}{self._column_of_ids(names, nodes)}"
                raise self.error(error.position // len(names), cause) from None
            raise
        ends = np.empty((len(self), len(names)), np.int64)
        for end, column, own_nodes in zip(ends.T, columns, found, strict=True):
            end[:] = np.array(own_nodes, np.int64)[column.codes]
            ids = [nodes.ids.labels[node] for node in own_nodes]
            spellings = zip(column.texts, ids, strict=True)
            if any(text != own and text.lstrip("0") == own.lstrip("0") for text, own in spellings):
                self.grid.note("matched ids that differ only in their leading zeros")
        return ends

    def _column_of_ids(self, names: Sequence[str], nodes: NodeIndex) -> str:
        """For a message: an unused column that has nodes, where one of `names` has none."""
        header = self.header
        unused = [at for at in header.left if all(cell in nodes for cell in header.sample(at))]
        for name in names if unused else ():
            if not nodes.matches(header.sample(header.at[name])):
                titles = " and ".join(map(header.title, unused))
                return f"; there are known ids in {titles}: choose with --column {name}=HEADER"
        return ""

    def check_names(self, name: str, found: Sequence[int], nodes: NodeIndex) -> None:
        """Hold the column `name` against the nodes that were `found` by their ids."""
        for entry, text in enumerate(self.texts(name) if name in self else ()):
            own_id, own_name = (labels.labels[found[entry]] for labels in (nodes.ids, nodes.names))
            if not text or plain_label(text) in (plain_label(own_id), plain_label(own_name)):
                continue
            conflict = f"the id {own_id!r} is {own_name!r}, and the name beside it is {text!r}"
            if text in nodes:
                raise self.error(entry, f"{conflict}; change both, or remove one of the columns")
            if nodes.names is not nodes.ids:
                self.grid.note(f"{conflict}: went by the id")

    def error(self, entry: int, cause: str) -> InputError:
        return self.grid.error(self.rows[entry], cause)


def rows_below(
    header: Header, keys: Sequence[str], numbers: Sequence[str], nodes: NodeIndex | None
) -> range:
    """The rows of a table's entries. A row of units below its header is none of them."""
    grid = header.grid
    rows = range(header.row + 1, len(grid))
    if header.row < 0 or len(rows) < 2:
        return rows
    columns = {name: header.sample(at, rows[:2]) for name, at in header.at.items()}
    figures = {name: columns[name] for name in numbers if name in columns and name not in FLAGS}
    labels = [columns[key][0] for key in keys if key in columns]
    texts = [name for name, (first, _) in figures.items() if _is_a_word(first)]
    has_figures = any(_is_figure(first) for first, _ in figures.values())
    names_no_node = bool(labels) and all(label in NOTHING or label[0] in "([" for label in labels)
    if has_figures or not figures:
        return rows
    has_figures_below = any(_is_figure(figures[name][1]) for name in texts)
    if names_no_node or (has_figures_below and not labels):
        grid.note(f"left out row {grid.row_numbers[rows[0]]} as units")
        return rows[1:]
    if not has_figures_below or (nodes and all(label in nodes for label in labels)):
        return rows
    cause = f"{texts[0]} is {figures[texts[0]][0][:40]!r}, which is not a number"
    raise grid.error(rows[0], f"{cause}; if this is a row of units, delete it")


def _is_figure(cell: str) -> bool:
    return is_number(cell) or bool(unit_of(cell))


def _is_a_word(cell: str) -> bool:
    return not (is_value(cell) or is_withheld(cell) or cell.startswith("#"))

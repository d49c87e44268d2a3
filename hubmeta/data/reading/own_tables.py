"""A further table that a model from outside asks for, such as its demand scenarios."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.labels import NodeIndex
from hubmeta.data.reading import workbook
from hubmeta.data.reading.files import file_at
from hubmeta.data.reading.formats import read_grid
from hubmeta.data.tables import frames
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.columns import Columns
from hubmeta.data.tables.grid import Grid, grid_in_memory, text_of
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.matrices import read_matrix, tidied
from hubmeta.data.tables.names import normal_name
from hubmeta.support.arrays import frozen
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Parameter

OwnTable = np.ndarray | dict[str, np.ndarray]
Cells = list[list[object]]


@dataclass(frozen=True, kw_only=True)
class Table(Parameter):
    """An option that is a table: a file, a DataFrame, a mapping of columns, or a matrix.

    If it is not given, it is the file or sheet of the data set that has the option's name. The
    model reads it with `Problem.own_table`. With no columns it is an n x n matrix, as `flow` is.

    Attributes:
        nodes: The columns that name nodes. The model gets their positions.
        numbers: The columns of numbers.
        texts: The columns of text.
    """

    nodes: Sequence[str] = ()
    numbers: Sequence[str] = ()
    texts: Sequence[str] = ()
    default = None
    when = None

    def __post_init__(self) -> None:
        for kind in ("nodes", "numbers", "texts"):
            names = getattr(self, kind)
            object.__setattr__(self, kind, (names,) if isinstance(names, str) else tuple(names))

    @property
    def columns(self) -> tuple[str, ...]:
        return *self.nodes, *self.numbers, *self.texts

    def check(self, value: Any) -> str | Cells:
        """A path, or else the rows with their header, as a result file can hold them."""
        if isinstance(value, str | os.PathLike):
            return str(Path(value).absolute())
        try:
            return [list(map(_plain, row)) for row in self._rows_of(value)]
        except (TypeError, ValueError):
            raise InputError(f"must be {self}, with rows of equal length") from None

    def _rows_of(self, value: Any) -> Any:
        if frames.is_labelled(value) and self.columns:
            return frames.grid_of(value, "", Reading(), len(self.columns)).records
        if frames.is_labelled(value):
            return [["", *value.columns], *value.itertuples()]
        if isinstance(value, Mapping):
            return [list(value), *zip(*value.values(), strict=True)]
        return value

    def __str__(self) -> str:
        return f"a table of {', '.join(self.columns)}" if self.columns else "a matrix"


@dataclass(frozen=True, kw_only=True)
class BuiltInTable(Table):
    """A table of a built-in model. It is read only if it is given, and each row is checked.

    Attributes:
        optional: Those of its columns that it may lack. A number there is 0 if it is left out.
        faults: Gives the place and the cause of each wrong row, from the columns by name.
    """

    optional: Sequence[str] = ()
    faults: Callable[[dict[str, np.ndarray]], Iterable[tuple[int, str]]] = lambda _: ()


def _plain(cell: object) -> object:
    """A cell as JSON can hold it."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    is_number = isinstance(cell, int | float) and np.isfinite(cell)
    return cell if is_number else str(text_of(cell))


def read_own_table(
    name: str, table: Table, given: str | Cells | None, data: Data
) -> tuple[OwnTable | None, Reading]:
    """The table, or None if it is neither `given` nor in the data set."""
    reading = Reading.spelt(data.spelling)
    nodes = NodeIndex(data.ids, data.names)
    if isinstance(table, BuiltInTable):
        reading.column.clear()  # those choices are for the data's own tables
        reading.takes_column_choices = False
        if given is None:
            return None, reading
    if isinstance(given, list):
        grid: Grid | None = grid_in_memory(name, given, reading)
    else:
        grid = _grid_in_file(name, given, data, reading)
    if grid is None:
        return None, reading
    if not len(grid):
        raise InputError(f"{grid.name}: the table is empty")
    if not table.columns:
        return frozen(read_matrix(tidied(grid, nodes), name, nodes)), reading
    return _columns_in(grid, table, nodes), reading


def _columns_in(grid: Grid, table: Table, nodes: NodeIndex) -> dict[str, np.ndarray]:
    optional = table.optional if isinstance(table, BuiltInTable) else ()
    needed = [column for column in table.columns if column not in optional]
    header = Header(grid, table.columns, needed, nodes if table.nodes or not optional else None)
    header.require(*needed)
    numbers = [column for column in table.numbers if column in header.at]
    columns = Columns(header, table.nodes, numbers, nodes, may_lack_cells=bool(optional))
    blank = [""] * len(columns)
    found = {t: np.array(columns.texts(t) if t in columns else blank, str) for t in table.texts}
    if table.nodes:
        found |= zip(table.nodes, columns.nodes(table.nodes, nodes).T, strict=True)
    for column in table.numbers:
        found[column] = columns.numbers(column, 0.0 if column in optional else np.nan)
        if np.isnan(found[column]).any():
            raise columns.error(int(np.isnan(found[column]).argmax()), f"{column} is missing")
    if isinstance(table, BuiltInTable):
        if not len(columns):
            raise InputError(f"{grid.name}: the table has no rows")
        for entry, cause in table.faults(found):
            raise columns.error(entry, cause)
    return {column: frozen(found[column]) for column in table.columns}


def _grid_in_file(name: str, given: str | None, data: Data, reading: Reading) -> Grid | None:
    path = Path(given or data.source)
    if given is None and path.is_dir():
        files = sorted(file for file in path.iterdir() if _is_named(file.stem, name))
        if len(files) > 1:
            raise InputError(f"{files[0]} and {files[1]} could each be the table {name}")
        return read_grid(files[0], name, reading) if files else None
    if path.is_file() and path.suffix.lower() in workbook.SUFFIXES:
        for sheet, grid in workbook.sheets(file_at(path), reading).items():
            if _is_named(sheet, name):
                return grid()
    return read_grid(path, name, reading) if given else None


def _is_named(title: str, name: str) -> bool:
    return normal_name(title) == normal_name(name)

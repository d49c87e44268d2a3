"""A file with one value for each node, such as its hub cost."""

from pathlib import Path

import numpy as np

from hubmeta.data.dataset import Data, first_fault
from hubmeta.data.labels import Labels
from hubmeta.data.reading import workbook
from hubmeta.data.reading.columns import find_header
from hubmeta.data.reading.files import file_at
from hubmeta.data.reading.grid import Grid, trimmed
from hubmeta.data.reading.layouts import Numbers
from hubmeta.data.reading.margins import without_foot
from hubmeta.data.reading.numbers import is_number
from hubmeta.data.reading.text import Reading
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.files import PathLike


def read_node_values(path: PathLike, name: str, data: Data) -> tuple[Floats, list[str]]:
    """Bare numbers in the nodes' order, or lines with an id and a number; and the notes."""
    file, reading = file_at(Path(path)), Reading.spelt(data.spelling)
    grid = workbook.only_grid(file, reading, by_name=False)
    grid = without_foot(grid, lambda cell: cell in data.ids)
    rows = [row for row in range(len(grid)) if any(map(is_number, grid[row][1:] or grid[row]))]
    if named := _named_columns(grid, name, data):
        values = _by_id(grid, *named, name, data)
    elif _has_ids(grid, rows, data):
        values = _by_id(grid, rows, 0, 1, name, data)
    elif file.suffix in workbook.SUFFIXES:
        values = _values(grid, rows, 0, name, data)
    else:
        values = Numbers(file, reading).exactly(name, len(data))
    return frozen(values), reading.notes


def _named_columns(grid: Grid, name: str, data: Data) -> tuple[list[int], int, int] | None:
    """If a header names the nodes' column: the rows of values, that column, and the values' own.

    A title may have such a word too, so most of the nodes must stand below it.
    """
    top, at = find_header(grid, ("id", "name", name), ())
    if (key := at.get("id", at.get("name"))) is None or any(map(is_number, grid[top])):
        return None
    below = range(top + 1, len(grid))
    ids = [_cell(grid, row, key) for row in below]
    labels = _labels(data, ids)
    if 2 * labels.matches(ids) <= len(data):
        return None
    width = max(len(trimmed(grid[row])) for row in below)
    others = [column for column in range(width) if column not in (key, at.get("name"))]
    if (column := others[0] if len(others) == 1 else at.get(name)) is None:
        raise grid.error(top, f"there is no column {name!r} with values")
    rows = [
        row
        for row, text in zip(below, ids, strict=True)
        if labels.find(text) is not None or is_number(_cell(grid, row, column))
    ]
    return rows, key, column


def _has_ids(grid: Grid, rows: list[int], data: Data) -> bool:
    """Whether two columns with no known header are ids and values, and not two values a line."""
    if max((len(trimmed(grid[row])) for row in rows), default=0) != 2:
        return False
    firsts = [grid[row][0] for row in rows]
    has_header = rows[0] > 0 and len(trimmed(grid[rows[0] - 1])) == 2
    return has_header or _labels(data, firsts).matches(firsts) == len(rows) == len(data)


def _by_id(grid: Grid, rows: list[int], key: int, column: int, name: str, data: Data) -> Floats:
    grid.note(f"read each line as an id and its {name}")
    values, ids = _values(grid, rows, column, name, data), [_cell(grid, row, key) for row in rows]
    labels, by_node = _labels(data, ids), dict[int, float]()
    for row, text, value in zip(rows, ids, values, strict=True):
        if (node := labels.find(text)) is None or node in by_node:
            raise grid.error(row, f"the id {text!r} is {'unknown' if node is None else 'repeated'}")
        by_node[node] = value
    return np.array([by_node[node] for node in range(len(data))])


def _values(grid: Grid, rows: list[int], column: int, name: str, data: Data) -> Floats:
    if len(rows) != len(data):
        raise grid.error(len(grid) - 1, f"there are {len(rows)} values for {len(data)} nodes")
    texts = [(row, [_cell(grid, row, column)]) for row in rows]
    grid.settle_decimal(texts, True)
    values = np.array([grid.number(row, text, name) for row, (text,) in texts])
    if fault := first_fault(name, values):
        raise grid.error(rows[fault[0][0]], f"{name} {fault[1]}")
    return values


def _labels(data: Data, texts: list[str]) -> Labels:
    """The ids or the names, whichever the `texts` use most."""
    return max(map(Labels, (data.ids, data.names)), key=lambda labels: labels.matches(texts))


def _cell(grid: Grid, row: int, column: int) -> str:
    return cells[column] if column < len(cells := grid[row]) else ""

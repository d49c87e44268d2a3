"""A file with one value for each node, such as its hub cost."""

from pathlib import Path

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.labels import NodeIndex
from hubmeta.data.reading import workbook
from hubmeta.data.reading.files import file_at
from hubmeta.data.reading.layouts import Numbers
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid, trimmed
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.margins import without_foot
from hubmeta.data.tables.nodes import read_by_node
from hubmeta.data.tables.numbers import is_number
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike


def read_node_values(path: PathLike, name: str, data: Data) -> tuple[Floats, Reading]:
    """The column `name` of a table with ids, or bare numbers in the nodes' order."""
    file = file_at(Path(path))
    reading = Reading.spelt(data.spelling)
    nodes = NodeIndex(data.ids, data.names)
    grid = workbook.only_grid(file, reading, name)
    header = Header(grid, ("id", "name", name), ("id", name), nodes)
    if _has_ids(header, nodes):
        values = read_by_node(header, [name], nodes)[:, 0]
    elif file.suffix in workbook.SUFFIXES:
        values = read_by_node(_with_ids_in_order(grid, name, nodes), [name], nodes)[:, 0]
    else:
        values = Numbers(file, reading).exactly(name, len(data))
    lacking = reading.not_found(name)
    if lacking and getattr(data, name, None) is None:
        raise InputError(f"{file.place}: it has no column {lacking[0]!r} for {name}")
    return frozen(np.ascontiguousarray(values)), reading


def _has_ids(header: Header, nodes: NodeIndex) -> bool:
    """Whether it is a table with ids, and not bare numbers, of which a line may have several."""
    grid = without_foot(header.grid, nodes)
    rows = [trimmed(grid[row]) for row in range(header.row + 1, len(grid))]
    names_nodes = nodes.matches([row[0] for row in rows]) == len(nodes)
    if max(map(len, rows), default=0) <= 1:
        return "id" in header.at and names_nodes
    has_text = any(cell and not is_number(cell) for row in rows if row[1:] for cell in row)
    return len(header.cells) > 1 and (
        header.row >= 0 or has_text or names_nodes or grid.delimiter == "\0"
    )


def _with_ids_in_order(grid: Grid, name: str, nodes: NodeIndex) -> Header:
    """A sheet with one column, as a table with ids."""
    rows = [row for row in range(len(grid)) if is_number(grid[row][0])]
    if len(rows) != len(nodes):
        raise grid.error(len(grid) - 1, f"there are {len(rows)} values for {len(nodes)} nodes")
    records = [
        ["id", name],
        *([i, grid[r][0]] for i, r in zip(nodes.ids.labels, rows, strict=True)),
    ]
    numbers = [0, *(grid.row_numbers[row] for row in rows)]
    return Header(Grid(grid.name, numbers, records, grid.reading, "\0"), ("id", name))

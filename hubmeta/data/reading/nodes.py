"""The table `nodes`, and a file with one value for each node."""

from pathlib import Path
from typing import Any

import numpy as np

from hubmeta.data.dataset import FLAGS, NODE_COLUMNS, Data, first_fault
from hubmeta.data.labels import Labels
from hubmeta.data.limits import require_node_count
from hubmeta.data.reading import workbook
from hubmeta.data.reading.columns import Columns
from hubmeta.data.reading.files import file_at
from hubmeta.data.reading.grid import Grid, trimmed
from hubmeta.data.reading.layouts import Numbers
from hubmeta.data.reading.margins import without_foot
from hubmeta.data.reading.names import COORDINATES
from hubmeta.data.reading.numbers import is_number
from hubmeta.data.reading.text import Reading
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.files import PathLike


def read_nodes(grid: Grid) -> dict[str, Any]:
    """The fields of `Data` that the table has. With no ids, the names are the ids."""
    axes = [axis for pair in COORDINATES.values() for axis in pair]
    columns = Columns(grid, ("id", "name"), (*axes, *NODE_COLUMNS))
    columns.require(key := "name" if "name" in columns and "id" not in columns else "id")
    ids, seen = columns.texts(key), {""}
    require_node_count(len(ids), grid.name)
    for entry, identifier in enumerate(ids):
        if identifier in seen:
            cause = f"the id {identifier!r} is repeated" if identifier else "the id is missing"
            raise columns.error(entry, cause)
        seen.add(identifier)
    fields: dict[str, Any] = {"ids": ids}
    if "name" in columns:
        fields["names"] = [name or i for name, i in zip(columns.texts("name"), ids, strict=True)]
    kinds = [kind for kind, pair in COORDINATES.items() if any(axis in columns for axis in pair)]
    if len(kinds) > 1:
        kinds = ["xy" if "x" in grid.reading.column else "latlon"]
        if kinds == ["latlon"]:
            grid.note("used latitude and longitude, and not x and y (see --column x=HEADER)")
    for kind in kinds:
        fields[kind] = np.column_stack([_checked(columns, axis) for axis in COORDINATES[kind]])
    for name in (name for name in NODE_COLUMNS if name in columns):
        fields[name] = _checked(columns, name, fields.get("candidate"))
    return fields


def _checked(columns: Columns, name: str, candidate: Floats | None = None) -> Floats:
    values = columns.numbers(name, words=name in FLAGS)
    if (blank := np.isnan(values)).any() and name in (*FLAGS, "capacity"):
        meant = np.inf if name == "capacity" else float(name == "candidate")
        if name == "candidate" and set(values[~blank]) == {1}:
            meant = 0.0  # only the candidates are marked
        values[blank], word = meant, {0.0: "no", 1.0: "yes"}.get(meant, "no limit")
        columns.grid.note(f"read a blank {name} as {word}")
    if candidate is not None:  # only a hub needs these
        values[np.isnan(values) & (candidate == 0)] = 0
    if fault := first_fault(name, values):
        raise columns.error(fault[0][0], f"{name} {fault[1]}")
    return values


def read_node_values(path: PathLike, name: str, data: Data) -> tuple[Floats, list[str]]:
    """Bare numbers in the nodes' order, or lines with an id and a number; and the notes."""
    file = file_at(Path(path))
    reading = Reading.spelt(data.spelling)
    is_workbook = file.suffix in workbook.SUFFIXES
    grid = workbook.only_grid(file, reading, by_name=False)
    grid = without_foot(grid, lambda cell: cell in data.ids)
    rows = [row for row in range(len(grid)) if any(map(is_number, grid[row][1:] or grid[row]))]
    cells = [trimmed(grid[row]) for row in rows]
    labels = max(
        map(Labels, (data.ids, data.names)), key=lambda own: own.matches([c[0] for c in cells])
    )
    nodes, width = [labels.find(row[0]) for row in cells], max(map(len, cells), default=0)
    has_header = bool(rows) and rows[0] > 0 and len(trimmed(grid[rows[0] - 1])) == width
    by_id = width == 2 and (has_header or len(set(nodes) - {None}) == len(nodes) == len(data))
    if not by_id and not is_workbook:
        return Numbers(file, reading).exactly(name, len(data)), reading.notes
    if len(rows) != len(data):
        raise grid.error(len(grid) - 1, f"there are {len(rows)} values for {len(data)} nodes")
    order: dict[int, None] = {} if by_id else dict.fromkeys(range(len(rows)))
    for row, node, own in zip(rows, nodes, cells if by_id else (), strict=False):
        if node is None or node in order:
            raise grid.error(
                row, f"the id {own[0]!r} is {'unknown' if node is None else 'repeated'}"
            )
        order[node] = None
    if by_id:
        grid.note(f"read each line as an id and its {name}")
    texts = [(row, grid[row][by_id : by_id + 1] or [""]) for row in rows]
    grid.settle_decimal(texts, True)
    values = np.array([grid.number(row, text[0], name) for row, text in texts])
    if fault := first_fault(name, values):
        raise grid.error(rows[fault[0][0]], f"{name} {fault[1]}")
    return frozen(values[np.argsort(list(order))]), reading.notes

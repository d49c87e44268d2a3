"""A user's own hubs, allocation and links: by id or name, from values, files or DataFrames."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.labels import NodeIndex
from hubmeta.data.reading.formats import read_grid
from hubmeta.data.tables import frames
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.columns import FLAG_WORDS, Columns
from hubmeta.data.tables.grid import Grid, grid_in_memory
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.names import COLUMN_ALIASES
from hubmeta.report.accounts import COUNTS, KIND_OF_COLUMN, OTHER
from hubmeta.support.arrays import Ints
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike

Given: TypeAlias = "PathLike | Iterable[Any] | Mapping[Any, Any]"
"""Nodes or pairs of nodes, a mapping or pandas table of them, or the path of such a table."""

# For each table: its columns of nodes, and then the others that it may have.
_LINKS = ("from", "to"), ("kind", "mode", "is_open", "from_name", "to_name")
_COLUMNS = {
    "hubs": (("hub",), ("is_open", "id", "name")),
    "allocation": (("node", "hub"), ("name", "hub_name")),
    "links": _LINKS,
    "air_links": _LINKS,
}
_ALIASES = {
    "from": (*COLUMN_ALIASES["from"], "a"),
    "to": (*COLUMN_ALIASES["to"], "b"),
    "node": ("id", "spoke", "name"),
    "is_open": ("is_hub", "ishub", "open", "opened", "selected"),
}
_HUB_ALIASES = {"hubs": ("hubs", "id", "node", "name"), "allocation": ("served_by", "hub_id")}
_FIGURES_OF_HUBS = (
    *KIND_OF_COLUMN,
    *COUNTS,
)  # in a report; they mark nothing, even if all are 0 or 1
_NAME_COLUMNS = {
    "hubs": ("name",),
    "allocation": ("name", "hub_name"),
    "links": ("from_name", "to_name"),
}


class Rows:
    """One argument of `evaluate`, as a table. Its `reading` says what was assumed."""

    def __init__(self, what: str, given: Given, data: Data) -> None:
        keys, others = _COLUMNS[what]
        reading = Reading.spelt(data.spelling)
        reading.column.pop("id", None)  # those choices are for the data's own tables
        reading.column.pop("name", None)
        nodes = NodeIndex(data.ids, data.names, unknown="{!r} is not the id or name of a node")
        aliases = {**_ALIASES, "hub": _HUB_ALIASES.get(what, ())}
        grid = given_grid(what, given, reading, len(keys), partial(_rows_of_nodes, what))
        header = Header(grid, (*keys, *others), keys, nodes, aliases)
        if what == "hubs":
            _find_marks_of_hubs(header, nodes)
        header.require(*keys)
        self._columns = columns = Columns(header, keys, (), nodes, may_lack_cells=True)
        if "is_open" in columns:
            columns.keep(list(columns.checked("candidate", columns.numbers("is_open", 0, True))))
        if "kind" in columns:  # a report has rows for the costs that are of no lane
            columns.keep([kind != OTHER for kind in columns.texts("kind")])
        if what == "allocation":  # a node with no hub is left open
            columns.keep(columns.texts("hub"))
        self._nodes = columns.nodes(keys, nodes).reshape(-1, len(keys))
        for column, found in zip(_NAME_COLUMNS.get(what, ()), self._nodes.T, strict=False):
            columns.check_names(column, found.tolist(), nodes)
        self.reading = reading

    def nodes(self, **where: str) -> Ints:
        """A row of positions for each row, or for those with such a value in a column."""
        wanted = np.ones(len(self._nodes), bool)
        for column, value in where.items():
            texts = self._columns.texts(column) if self.has(column) else [""] * len(wanted)
            wanted &= np.array([text.lower() == value for text in texts], bool)
        return self._nodes[wanted]

    def has(self, column: str) -> bool:
        return column in self._columns


def given_grid(
    what: str,
    given: Any,
    reading: Reading,
    key_count: int,
    rows_of: Callable[[Any], Iterable[Iterable[object]]],
) -> Grid:
    """An argument of `evaluate` as a table.

    Args:
        what: The argument's name.
        given: A path, a DataFrame, or any other collection.
        reading: Gets the notes.
        key_count: How many columns of nodes the table has.
        rows_of: Gives the header and the rows of such another collection.
    """
    if isinstance(given, str | os.PathLike):
        return read_grid(Path(given), what, reading)
    if frames.is_labelled(given) and given.ndim == 2:
        return frames.grid_of(given, what, reading, key_count)
    if not isinstance(given, Iterable):
        raise InputError(f"{what} must be a list, a table or its path, not {given!r}")
    return grid_in_memory(what, rows_of(given), reading)


def _rows_of_nodes(what: str, given: Any) -> list[Iterable[object]]:
    keys, _ = _COLUMNS[what]
    items = given.items() if hasattr(given, "items") and len(keys) == 2 else given
    rows = [[row] if isinstance(row, str) or not np.ndim(row) else list(row) for row in items]
    for row in (row for row in rows if len(row) != len(keys)):
        raise InputError(f"{what}: expected {len(keys)} nodes, not {row}")
    return [keys, *rows]


def _find_marks_of_hubs(header: Header, nodes: NodeIndex) -> None:
    """A table of hubs may list other nodes too, with a column of yes and no."""
    grid = header.grid

    def has_marks(at: int) -> bool:
        rows = range(header.row + 1, len(grid))
        cells = {cell.lower() for row in rows for cell in grid[row][at : at + 1]}
        marks = {FLAG_WORDS.get(cell, cell) for cell in cells}
        has_both = "1" in marks and not all(cell in nodes for cell in cells)
        return has_both and marks <= {"1", "0", ""} and len(marks) > 1

    if "is_open" in header.at or "hub" in grid.reading.column:
        return
    if "hub" in header.at and has_marks(header.at["hub"]):
        header.at["is_open"] = header.at.pop("hub")
        key = next((name for name in ("id", "name") if name in header.at), None)
        if key:
            header.at["hub"] = header.at.pop(key)
        return
    for at in header.left:
        if header.cells[at] not in _FIGURES_OF_HUBS and len(header.cells) > 1 and has_marks(at):
            cause = f"{header.title(at)} has only yes and no; if it marks the hubs, call it is_hub"
            raise grid.error(max(0, header.row), f"{cause}, and else give --column hub=HEADER")


def counts_in(parts: Mapping[str, Given], data: Data) -> dict[str, int]:
    """The options `hubs`, `links` and `air_links` that fit what is given."""
    rows = {what: Rows(what, given, data) for what, given in parts.items()}
    if "hubs" not in rows and "allocation" not in rows:
        raise InputError("give your hubs with --hubs")
    hubs = np.unique(rows["hubs"].nodes() if "hubs" in rows else rows["allocation"].nodes()[:, 1])
    counts = {"hubs": max(1, min(len(hubs), int(data.candidate.sum()))), "air_links": 0}
    most = counts["hubs"] * (counts["hubs"] - 1) // 2

    def count(links: Ints) -> int:
        between_hubs = links[np.isin(links, hubs).all(1)]
        distinct = np.unique(np.sort(between_hubs), axis=0)
        return min(most, len(distinct))

    if "links" in rows:
        counts["air_links"] = count(rows["links"].nodes(mode="air"))
        table = rows["links"]
        links = count(table.nodes(kind="hub") if table.has("kind") else table.nodes())
        if links < most:
            counts["links"] = max(links, counts["hubs"] - 1)
    if "air_links" in rows:
        counts["air_links"] = count(rows["air_links"].nodes())
    return counts

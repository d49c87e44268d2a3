"""A user's own hubs, allocation and links: by id or name, from values, files or DataFrames."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.frames import is_labelled
from hubmeta.data.labels import Labels
from hubmeta.data.reading.formats import read_grid
from hubmeta.data.reading.names import normal_name
from hubmeta.support.arrays import Ints
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike

Given: TypeAlias = "PathLike | Iterable[Any] | Mapping[Any, Any]"
"""Nodes or pairs of nodes, a mapping or pandas table of them, or the path of such a table."""

_ENDS = ("from", "origin", "source", "a"), ("to", "destination", "target", "b")
_HEADERS = {
    "hubs": (("hub", "hubs", "id", "node", "name"),),
    "allocation": (("node", "id", "spoke", "name"), ("hub", "served_by")),
    "links": _ENDS,
    "air_links": _ENDS,
}


class Rows:
    """The rows of one argument, each with the place to name in a message."""

    def __init__(self, what: str, given: Given, data: Data) -> None:
        self.what, self._data = what, data
        self._spellings = Labels(data.ids), Labels(data.names)
        self._width, self._header = len(_HEADERS[what]), list[str]()
        try:
            self._rows = self._read(given)
        except TypeError:
            raise InputError(f"{what} must be a list, a table or its path, not {given!r}") from None

    def nodes(self, **where: str) -> Ints:
        """A row of positions for each row, or for those with such a value in a column."""
        found = []
        for place, cells in self._rows:
            named = dict(zip(self._header, cells, strict=False))
            if any(named.get(column, "").lower() != value for column, value in where.items()):
                continue
            picked = [cells[at] for at in self._columns() if at < len(cells) and cells[at]]
            if len(picked) == self._width and (self._header or len(cells) == self._width):
                found.append([self._node(cell, place) for cell in picked])
            elif not (self.what == "allocation" and len(picked) == 1 and self._header):
                raise InputError(f"{place}: expected {self._width} nodes, not {cells}")
        return np.array(found, np.int64).reshape(-1, self._width)

    def has(self, column: str) -> bool:
        return column in self._header

    def _read(self, given: Any) -> list[tuple[str, list[str]]]:
        if isinstance(given, str | os.PathLike):
            grid = read_grid(Path(given), self._data)
            rows = [(grid.place(row), grid[row]) for row in range(len(grid))]
            if all(self._find(cell) is None for cell in rows[0][1]) and len(rows) > 1:
                self._header = list(map(normal_name, rows.pop(0)[1]))
            return rows
        if is_labelled(given) and given.ndim == 2:
            self._header, given = (
                [normal_name(str(c)) for c in given.columns],
                given.to_numpy(object),
            )
        elif hasattr(given, "items") and self._width == 2:
            given = given.items()
        wrapped = ([row] if isinstance(row, str) or not np.ndim(row) else row for row in given)
        return [(self.what, [str(cell).strip() for cell in row]) for row in wrapped]

    def _columns(self) -> list[int]:
        named = [
            [self._header.index(h) for h in own if h in self._header] for own in _HEADERS[self.what]
        ]
        return [own[0] for own in named] if all(named) else list(range(self._width))

    def _find(self, label: str) -> int | None:
        found = (labels.find(label.removeprefix("'")) for labels in self._spellings)
        return next((node for node in found if node is not None), None)

    def _node(self, label: str, place: str) -> int:
        node = self._spellings[0].find(label)
        if node is None and self._data.names.count(label) > 1:
            raise InputError(f"{place}: several nodes are called {label!r}; give its id")
        if node is None and (node := self._find(label)) is None:
            raise InputError(f"{place}: {label!r} is not the id or name of a node")
        return node


def counts_in(parts: Mapping[str, Given], data: Data) -> dict[str, int]:
    """The options `hubs`, `links` and `air_links` that fit what is given."""
    rows = {what: Rows(what, given, data) for what, given in parts.items()}
    if "hubs" not in rows and "allocation" not in rows:
        raise InputError("give your hubs with --hubs")
    hubs = np.unique(rows["hubs"].nodes() if "hubs" in rows else rows["allocation"].nodes()[:, 1])
    counts = {"hubs": max(1, min(len(hubs), int(data.candidate.sum()))), "air_links": 0}
    most = counts["hubs"] * (counts["hubs"] - 1) // 2

    def count(links: Ints) -> int:
        return min(most, len(np.unique(np.sort(links[np.isin(links, hubs).all(1)]), axis=0)))

    if "links" in rows:
        counts["air_links"] = count(rows["links"].nodes(mode="air"))
        if (links := count(rows["links"].nodes())) < most:
            counts["links"] = max(links, counts["hubs"] - 1)
    if "air_links" in rows:
        counts["air_links"] = count(rows["air_links"].nodes())
    return counts

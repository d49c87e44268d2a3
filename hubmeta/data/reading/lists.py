"""Tables with a row for each pair of nodes: `demand`, `edges`, and the long form of a matrix."""

from typing import Any

import numpy as np

from hubmeta.data.dataset import LISTS, first_fault, first_list_fault
from hubmeta.data.labels import Labels, distinct
from hubmeta.data.limits import require_node_count
from hubmeta.data.reading.columns import Columns, find_header
from hubmeta.data.reading.grid import Grid
from hubmeta.data.reading.margins import IsNode
from hubmeta.data.reading.names import COORDINATES, ENDS
from hubmeta.support.arrays import Floats, totals

_TRIP = ENDS["demand"]
_END_AXES = [f"{end}_{axis}" for end in _TRIP for pair in COORDINATES.values() for axis in pair]
_SAME_PLACE = 1e-3  # degrees, or that share of the coordinates' range


def is_list(grid: Grid) -> bool:
    """Whether a header names both ends of a trip, or their coordinates."""
    top, found = find_header(grid, [*_TRIP, *_END_AXES], _TRIP)
    letters = all(len(grid[top][at]) == 1 for at in found.values())  # nodes may be called O and D
    is_square = len(grid[top]) in (len(grid) - top, len(grid) - top - 1)
    return (set(_TRIP) <= found.keys() or len(found) >= 4) and not (letters and is_square)


class Pairs:
    """The list `name`: `demand`, `edges`, or a matrix in long form."""

    def __init__(self, name: str, grid: Grid, is_node: IsNode, locates: bool) -> None:
        self.name, self.ends = name, ENDS.get(name, _TRIP)
        self.values = LISTS.get(name, {name: None})
        axes = _END_AXES if locates and name == "demand" else []
        self.columns = columns = Columns(grid, self.ends, [*self.values, *axes], is_node=is_node)
        self._kind = next((kind for kind in ("latlon", "xy") if self._has(kind)), None)
        self._is_named = not self._kind or any(end in columns for end in self.ends)
        if self._is_named:
            columns.require(*self.ends)
            columns.drop_subtotals(self.ends, is_node)
        if name == "demand" and "flow" not in columns and not columns.unused:
            grid.note("there is no flow column: counted each row as one trip")
        else:
            columns.require(*(column for column, blank in self.values.items() if blank is None))

    def labels(self) -> list[str]:
        """Of the origins and then of the destinations. With no ids, a node is its coordinates."""
        if self._is_named:
            return [text for end in self.ends for text in self.columns.texts(end)]
        return [f"{a:.10g} {b:.10g}" for a, b in self._points().tolist()]

    def nodes(self) -> dict[str, Any]:
        """The ids, and any coordinates, for a data set that has no other table of nodes."""
        labels = self.labels()
        ids = Labels(distinct(labels))
        require_node_count(len(ids), self.columns.grid.name)
        if not self._kind:
            return {"ids": ids.labels}
        node, points = np.array([ids.find(label) or 0 for label in labels]), self._points()
        own = points[np.unique(node, return_index=True)[1]]
        room = _SAME_PLACE * (1.0 if self._kind == "latlon" else np.ptp(points))
        if (astray := (abs(points - own[node]) > room).any(1)).any():
            cause = f"{labels[astray.argmax()]!r} has other coordinates here than before"
            raise self.columns.error(int(astray.argmax()) % len(self.columns.rows), cause)
        return {"ids": ids.labels, self._kind: own}

    def rows(self, ids: Labels, names: Labels) -> Floats:
        """Rows of the two nodes, then the values."""
        columns = self.columns
        if self._is_named:
            ends = np.array([columns.nodes(end, ids, names) for end in self.ends])
        else:
            ends = np.array([ids.find(label) for label in self.labels()], float).reshape(2, -1)
        values = [columns.numbers(c, np.nan if v is None else v) for c, v in self.values.items()]
        rows = np.column_stack([*ends, *values])
        if self.name == "demand":
            return self._added_up(rows)
        if self.name == "edges" and (fault := first_list_fault("edges", rows)):
            raise columns.error(*fault)
        return rows

    def matrix(self, ids: Labels, names: Labels) -> Floats:
        """With NaN for a pair that is given in neither direction."""
        rows, matrix = self.rows(ids, names), np.full((len(ids),) * 2, np.nan)
        (a, b), values = rows[:, :2].astype(np.int64).T, rows[:, 2]
        if fault := first_fault(self.name, np.nan_to_num(values, posinf=0)):
            raise self.columns.error(fault[0][0], f"{self.name} {fault[1]}")
        matrix[a, b] = values
        if (differs := ~np.isclose(matrix[a, b], values, equal_nan=True)).any():
            raise self.columns.error(
                int(differs.argmax()), "this pair is repeated with another value"
            )
        if (one_way := np.isnan(matrix) & ~np.isnan(matrix.T)).any():
            self.columns.grid.note("a pair that is given one way is the same the other way")
        return np.where(one_way, matrix.T, matrix)

    def _added_up(self, rows: Floats) -> Floats:
        """Rows of one pair and hop limit become one, in the place of the first."""
        if (blank := np.isnan(rows[:, 2])).any():
            if blank.all() and "flow" in self.columns:
                raise self.columns.error(0, "flow is missing, here and in every row")
            rows[blank, 2] = "flow" not in self.columns
            if "flow" in self.columns:
                self.columns.grid.note("read a blank flow as 0")
        for name, column in zip(self.values, rows[:, 2:].T, strict=True):
            if fault := first_fault(name, column):
                raise self.columns.error(fault[0][0], f"{name} {fault[1]}")
        _, first, group = np.unique(rows[:, [0, 1, 3]], True, True, axis=0)
        if len(first) < len(rows):
            self.columns.grid.note(f"added up {len(rows):,} rows to {len(first):,} pairs")
            rows[first, 2] = totals(group.ravel(), rows[:, 2])
        return rows[np.sort(first)]

    def _has(self, kind: str) -> bool:
        return all(f"{end}_{axis}" in self.columns for end in _TRIP for axis in COORDINATES[kind])

    def _points(self) -> Floats:
        kind = self._kind or "xy"
        by_end = [[self.columns.numbers(f"{end}_{a}") for a in COORDINATES[kind]] for end in _TRIP]
        points = np.hstack(by_end).T
        if fault := first_fault(kind, points):
            raise self.columns.error(
                fault[0][0] % len(self.columns.rows), f"a coordinate {fault[1]}"
            )
        return points

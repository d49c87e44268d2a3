"""Tables with a row for each pair of nodes: `demand`, `edges`, and the long form of a matrix."""

from collections import Counter
from typing import Any

import numpy as np

from hubmeta.data.labels import NodeIndex, plain_label, without_marks
from hubmeta.data.limits import MAX_MATRIX_NODES, require_matrix, require_node_count
from hubmeta.data.quantities import (
    LISTS,
    first_fault,
    first_list_fault,
    has_repeats,
    pair_keys,
    smaller_form,
)
from hubmeta.data.tables import gaps, subtotals
from hubmeta.data.tables.flow_headers import is_doubtful_flow, may_be_flow
from hubmeta.data.tables.grid import UNREADABLE, UNSAVED_FORMULA, Grid, trimmed
from hubmeta.data.tables.header import TITLE_ROWS, Header
from hubmeta.data.tables.long_columns import columns_of
from hubmeta.data.tables.names import COORDINATES, ENDS
from hubmeta.data.tables.numbers import is_value
from hubmeta.support.arrays import Floats, Ints, frozen, totals
from hubmeta.support.errors import InputError

EACH_ROW = "1"
"""As in `--column flow=1`: each row is one trip."""

_TRIP = ENDS["demand"]
_END_AXES = [f"{end}_{axis}" for end in _TRIP for pair in COORDINATES.values() for axis in pair]
_WIDEST_LIST = 12  # columns, of one whose header does not say that it is a list
_SAME_PLACE = 1e-3  # degrees, or that share of the coordinates' range


def is_list(grid: Grid) -> bool:
    """Whether a header names both ends of a trip, or their coordinates."""
    header = _header_of_trips(grid)
    letters = all(len(header.cells[at]) == 1 for at in header.at.values())  # nodes may be O and D
    is_square = len(header.cells) - (len(grid) - header.row) in (0, -1)
    has_ends = header.at.keys() >= set(_TRIP) or len(header.at) >= 4
    return has_ends and not (letters and is_square) and not _is_a_banner(header)


def _header_of_trips(grid: Grid) -> Header:
    return Header(grid, [*_TRIP, *_END_AXES], _TRIP)


def _is_a_banner(header: Header) -> bool:
    """Whether its words are just the two ends, above the wider row of a matrix's labels."""
    grid = header.grid
    own = trimmed(grid[header.row])
    below = trimmed(grid[header.row + 1]) if header.row + 1 < len(grid) else []
    has_labels_below = len(below) > len(own) and below[0] in ("", own[0])
    return len(set(own) - {""}) == 2 and has_labels_below


def has_form_of_list(grid: Grid, nodes: NodeIndex | None) -> bool:
    """Whether it `is_list`, or has other headers or none, and is too long for a matrix."""
    if grid.values is not None:
        return False
    if is_list(grid):
        return True
    if any(len(trimmed(grid[row])) > _WIDEST_LIST for row in range(min(len(grid), TITLE_ROWS))):
        return False
    sample = (trimmed(grid[row]) for row in range(min(len(grid), MAX_MATRIX_NODES + TITLE_ROWS)))
    rows = [cells for cells in sample if sum(map(bool, cells)) >= 3]
    if len(rows) < 2:
        return False
    (corner, *titles), *body = rows
    heads = [cells[0] for cells in body]
    known = nodes or set(heads)
    if corner not in known and all(title in known for title in titles):
        return False
    width = max(map(len, rows))
    has_texts_second = not any(is_value(cells[1]) for cells in body)
    if len(rows) <= width + 1:
        return width == 3 and has_texts_second
    has_too_many_rows = nodes is not None and len(body) > len(nodes) + 1
    return has_texts_second or has_too_many_rows or len(set(heads)) < len(heads)


def has_own_places(grid: Grid, nodes: NodeIndex) -> bool:
    """Whether a table of trips has the coordinates of its ends, and names none of the `nodes`."""
    header = _header_of_trips(grid)
    labels = (label for end in _TRIP if end in header.at for label in header.sample(header.at[end]))
    has_places = any(_locates(header, kind) for kind in COORDINATES)
    return has_places and not any(label in nodes for label in labels)


class PairTable:
    """A table with a row for each pair of nodes.

    Args:
        name: "demand", "edges", or the name of a matrix.
        grid: The table.
        nodes: Those of the data set, if another table gives them.
        lengths: The matrices, such as "distance", that no other table gives. A table of demand may
            have a column for each.
    """

    def __init__(
        self, name: str, grid: Grid, nodes: NodeIndex | None, lengths: tuple[str, ...] = ()
    ) -> None:
        self.name = name
        self.ends = ENDS.get(name, _TRIP)
        self.values = LISTS.get(name, {name: None})
        needed = [*self.ends, *(column for column, blank in self.values.items() if blank is None)]
        axes = _END_AXES if name == "demand" and not nodes else []
        numbers = [*self.values, *axes, *lengths]
        header = Header(grid, [*self.ends, *numbers], needed, nodes)
        self._kind = next((kind for kind in ("latlon", "xy") if _locates(header, kind)), None)
        for length in lengths:
            is_optional = self._kind or length != "distance"
            if is_optional and length not in grid.reading.column:
                header.at.pop(length, None)
        self._is_named = not self._kind or any(end in header.at for end in self.ends)
        if not self._is_named:
            needed = needed[2:]
        if name == "demand" and "flow" not in header.at and _counts_rows(header):
            grid.note("there is no flow column: counted each row as one trip")
            needed.remove("flow")
        header.require(*needed)
        has_flows = name == "demand" and "flow" in header.at
        self._categories = subtotals.category_columns(header) if has_flows else []
        self.columns = columns_of(header, self.ends, numbers, nodes, self._categories)
        for end in (end for end in self.ends if end in self.columns):
            codes, labels = self.columns.coded(end)
            what = end if end in _TRIP else f"column {end!r}"
            for code, label in enumerate(labels):
                if not label or label.startswith((UNSAVED_FORMULA, UNREADABLE)):
                    cause = f"the {what} is {repr(label) if label else 'blank'}"
                    entry = int((codes == code).argmax())
                    raise self.columns.error(entry, f"{cause}; each row needs both ends")

    def labels(self) -> list[str]:
        """Of the origins and then of the destinations. With no ids, a node is its coordinates."""
        if self._is_named:
            return [text for end in self.ends for text in self.columns.texts(end)]
        return [f"{a:.10g} {b:.10g}" for a, b in self._points().tolist()]

    def nodes(self) -> dict[str, Any]:
        """The ids, and any coordinates, for a data set that has no other table of nodes."""
        labels = self.labels()
        points = self._points() if self._kind else None
        ids = self._distinct(labels, points)
        require_node_count(len(ids), self.columns.grid.name)
        if points is None:
            return {"ids": ids}
        node = np.array(NodeIndex(ids).nodes(labels))
        own = points[np.unique(node, return_index=True)[1]]
        if (astray := (abs(points - own[node]) > self._tolerance(points)).any(1)).any():
            cause = f"{labels[astray.argmax()]!r} has other coordinates here than before"
            raise self.columns.error(int(astray.argmax()) % len(self.columns), cause)
        return {"ids": ids, self._kind or "xy": own}

    def rows(self, nodes: NodeIndex) -> Floats:
        """Rows of the two nodes, then the values."""
        blanks = {name: np.nan if blank is None else blank for name, blank in self.values.items()}
        values = [self.columns.numbers(name, blank) for name, blank in blanks.items()]
        rows = np.column_stack([self._ends(nodes), *values])
        return self._added_up(rows) if self.name == "demand" else self._each_edge_once(rows)

    def entries(self, name: str, nodes: NodeIndex) -> tuple[Ints, Ints, Floats]:
        """The two nodes of each row, and its value in the column `name`, which may be NaN."""
        a, b = self._ends(nodes).T
        values = self.columns.numbers(name)
        self.columns.checked(name, np.nan_to_num(values, posinf=0))
        return a, b, values

    def matrix(self, name: str, nodes: NodeIndex) -> Floats:
        """The column `name` as a matrix. A pair that is given one way is the same the other way."""
        grid = self.columns.grid
        require_matrix(len(nodes), f"{grid.name}: a full {name} table", smaller_form(name))
        a, b, values = self.entries(name, nodes)
        given = ~np.isnan(values)
        matrix = np.full((len(nodes), len(nodes)), np.nan)
        matrix[a[given], b[given]] = values[given]
        if (differs := given & ~np.isclose(matrix[a, b], values)).any():
            cause = f"this pair is repeated with another {name}"
            raise self.columns.error(int(differs.argmax()), cause)
        one_way = np.isnan(matrix) & ~np.isnan(matrix.T)
        one_way[a[~given], b[~given]] &= name not in ("distance", "time")  # there is no such road
        if one_way.any():
            grid.note(f"a pair that is given one way has the same {name} the other way")
            matrix = np.where(one_way, matrix.T, matrix)
        gaps.fill_gaps(matrix, name, grid.note)
        if fault := first_fault(name, matrix):
            ends = " to ".join(nodes.ids.labels[node] for node in fault[0])
            raise InputError(f"{grid.name}: the {name} from {ends} {fault[1]}")
        return frozen(matrix)

    def _ends(self, nodes: NodeIndex) -> np.ndarray:
        if self._is_named:
            return self.columns.nodes(self.ends, nodes)
        return np.reshape(nodes.nodes(self.labels()), (2, -1)).T

    def _distinct(self, labels: list[str], points: Floats | None) -> list[str]:
        """Each node once. Two spellings are one, unless a row joins them or they lie apart."""
        count = len(labels) // 2
        first_entry = dict(zip(reversed(labels), reversed(range(len(labels))), strict=True))
        spellings = Counter(map(plain_label, first_entry))
        twins = {label for label in first_entry if spellings[plain_label(label)] > 1}
        rows = zip(labels[:count], labels[count:], strict=True) if twins else ()
        joined = {(a, b) for a, b in rows if a in twins}
        ids: dict[str, str] = {}
        by_plain_label: dict[str, str] = {}
        tolerance = 0.0 if points is None else self._tolerance(points)
        for label in dict.fromkeys(labels):
            twin = by_plain_label.setdefault(plain_label(label), label)
            differs = twin == label or (twin, label) in joined or (label, twin) in joined
            if points is not None:
                differs |= (
                    abs(points[first_entry[twin]] - points[first_entry[label]]).max() > tolerance
                )
            if differs:
                ids.setdefault(without_marks(label), label)
            elif without_marks(twin) != without_marks(label):
                self.columns.grid.note(f"read {label!r} as the same node as {twin!r}")
        return list(ids.values())

    def _tolerance(self, points: Floats) -> float:
        return _SAME_PLACE * (1.0 if self._kind == "latlon" else np.ptp(points, axis=0).max())

    def _added_up(self, rows: Floats) -> Floats:
        """Rows of one pair and hop limit become one, in the place of the first."""
        flow = rows[:, 2]
        hops = rows[:, 3]
        blank = np.isnan(flow)
        if "flow" not in self.columns:
            flow[:] = 1
        elif blank.any() and not blank.all():
            flow[blank] = 0
            self.columns.grid.note("read a blank flow as 0")
        self.columns.grid.note_withheld()
        self.columns.checked("flow", flow)
        self.columns.checked("max_hops", hops)
        keys = pair_keys(rows[:, :2], hops)
        if not has_repeats(keys):
            return frozen(rows)
        _, first, group = np.unique(keys, True, True)
        is_counted = subtotals.counted_rows(self.columns, self._categories, group, flow)
        if is_counted.sum() > len(first):
            self.columns.grid.note(f"added up {is_counted.sum():,} rows to {len(first):,} pairs")
        flow[first] = totals(group, flow * is_counted)
        return frozen(rows[np.sort(first)])

    def _each_edge_once(self, rows: Floats) -> Floats:
        """An edge serves both directions, so one that is listed both ways must cost the same."""
        _, first, group = np.unique(np.sort(rows[:, :2]), True, True, axis=0)
        values = rows[:, 2:]
        if (
            differs := ~np.isclose(values, values[first[group.ravel()]], equal_nan=True).all(1)
        ).any():
            cause = "these nodes are joined twice, at different costs; an edge serves both ways"
            raise self.columns.error(int(differs.argmax()), cause)
        kept = np.sort(first)
        if len(kept) < len(rows):
            self.columns.grid.note(
                f"{len(rows) - len(kept):,} edges are listed twice: took each once"
            )
        if fault := first_list_fault("edges", rows[kept]):
            raise self.columns.error(int(kept[fault[0]]), fault[1])
        return rows[kept]

    def _points(self) -> Floats:
        kind = self._kind or "xy"
        by_end = [[self.columns.numbers(f"{end}_{a}") for a in COORDINATES[kind]] for end in _TRIP]
        return self.columns.checked(kind, np.hstack(by_end).T)


def _locates(header: Header, kind: str) -> bool:
    return all(f"{end}_{axis}" in header.at for end in _TRIP for axis in COORDINATES[kind])


def _counts_rows(header: Header) -> bool:
    """Whether each row of a table with no column named flow is one trip. It asks if in doubt."""
    grid = header.grid
    if EACH_ROW in grid.reading.column.get("flow", ()):
        grid.reading.columns_found.add(("flow", EACH_ROW))
        return True
    if not header.at:
        return False
    body = range(header.row + 1, len(grid))
    numeric = [at for at in header.left if may_be_flow(header.cells[at], header.sample(at), at)]
    if not numeric:
        return True
    ends = [at for name, at in header.at.items() if name.startswith(_TRIP)]
    first = numeric[0]
    is_doubtful = is_doubtful_flow(header.cells[first], header.sample(first), first)
    if len(header.left) == 1 and not is_doubtful:
        rows = map(grid.__getitem__, body)
        pairs = {tuple(cell for at in ends for cell in row[at : at + 1]) for row in rows}
        if len(pairs) == len(body):
            return False
    if header.at.keys() & set(_TRIP) == set(_TRIP) or len(ends) >= 4:
        raise header.lack_of(
            "flow", f", or count each row as one trip with --column flow={EACH_ROW}"
        )
    return False

"""pandas tables, read as those of a file are. pandas itself is never imported."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hubmeta.data.labels import NodeIndex
from hubmeta.data.limits import require_matrix
from hubmeta.data.quantities import LISTS, MATRICES, smaller_form
from hubmeta.data.site_tables import PARTIAL
from hubmeta.data.tables import gaps
from hubmeta.data.tables.banners import names_destinations
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid, grid_in_memory, text_of
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.lists import PairTable, is_list
from hubmeta.data.tables.matrices import positions
from hubmeta.data.tables.names import COLUMN_ALIASES, COORDINATES, ENDS, normal_name
from hubmeta.data.tables.nodes import read_by_node
from hubmeta.data.tables.partial import partial_matrix, table_of_list
from hubmeta.data.tables.records import ArrayColumns
from hubmeta.support.arrays import Bools
from hubmeta.support.errors import InputError

LONG_FRAME = 300_000
"""With more cells, a DataFrame's columns are read as arrays."""
# On a map, x is the longitude.
_OTHER_AXES = {
    "latlon": {"lat": (*COLUMN_ALIASES["lat"], "y"), "lon": (*COLUMN_ALIASES["lon"], "x")},
    "xy": {"x": ("lon", *COLUMN_ALIASES["lon"]), "y": ("lat", *COLUMN_ALIASES["lat"])},
}


def is_labelled(table: object) -> bool:
    return hasattr(table, "iloc")


def grid_of(frame: Any, name: str, reading: Reading, least_width: float = 0) -> Grid:
    """Its index counts as columns if it has a name, or if there would be too few without it."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    has_index = any(frame.index.names) or frame.shape[1] < least_width
    if has_index and not set(frame.index.names) & set(frame.columns) - {None}:
        names = [own or f"index {level + 1}" for level, own in enumerate(frame.index.names)]
        frame = frame.rename_axis(names).reset_index()
    if frame.size > LONG_FRAME:
        records = ArrayColumns(frame.columns, [_array(column) for _, column in frame.items()])
        return Grid(name, range(len(records)), records, reading, "\0", in_memory=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return grid_in_memory(name, [frame.columns, *cells], reading)


def _array(column: Any) -> np.ndarray:
    is_numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"
    return (column if is_numeric else column.astype(object).where(column.notna(), None)).to_numpy()


def read_frames(given: Mapping[str, Any], ids: list[str]) -> tuple[dict[str, Any], list[str]]:
    """An array for each pandas table among the `given` fields of `Data`, the ids, and the notes."""
    reading = Reading()
    frames = {name: table for name, table in given.items() if is_labelled(table)}
    lists = {
        name: _list_grid(frame, name, reading)
        for name, frame in frames.items()
        if name in LISTS or (name in MATRICES and is_list(grid_of(frame[:30], name, reading)))
    }
    by_node = {name: _indexed(frame, name) for name, frame in frames.items() if name not in lists}
    widest_first = sorted(by_node.values(), key=lambda frame: -frame.ndim)
    own_ids = ids or next(filter(None, map(_own_labels, widest_first)), [])
    arrays = (t for name, t in given.items() if t is not None and name not in (*LISTS, *lists))
    counted = [str(node + 1) for node in range(max(map(len, arrays), default=0))]
    labels = [
        label
        for name, grid in ({} if own_ids or counted else lists).items()
        for label in PairTable("demand" if name == "flow" else name, grid, None).nodes()["ids"]
    ]
    nodes = NodeIndex(own_ids or counted or list(dict.fromkeys(labels)))
    fields: dict[str, Any] = {"ids": nodes.ids.labels}
    names = given["names"]
    if "names" in by_node:
        names = by_node.pop("names")
        fields["names"] = names = names.to_numpy()[
            np.argsort(_order(names.index, "names", nodes, reading))
        ]
    if len(names) == len(nodes):
        nodes = NodeIndex(nodes.ids.labels, list(map(str, names)))
    for name in [name for name in by_node if name not in MATRICES]:
        fields[name] = _node_values(by_node.pop(name), name, nodes, reading)
    is_site = _sites(fields.get("candidate", given["candidate"]), len(nodes))
    for name, frame in by_node.items():
        table = None
        if name in PARTIAL and is_site is not None and frame.shape != (len(nodes),) * 2:
            table = partial_matrix(grid_of(frame, name, reading, math.inf), name, nodes, is_site)
        fields[name] = table or _matrix(frame, name, nodes, reading)
    for name, grid in lists.items():
        pairs = PairTable("demand" if name == "flow" else name, grid, nodes)
        ends = _meant_by(pairs, nodes, bool(own_ids), is_counted_from_0=bool(by_node))
        if pairs.name in LISTS:
            fields |= {name: None, pairs.name: pairs.rows(ends)}
        else:
            fields[name] = table_of_list(pairs, ends, is_site)
    return fields, reading.notes


def in_node_order(series: Any, name: str, ids: Sequence[str]) -> Any:
    """The values of a pandas Series, whose labels name the nodes."""
    order = _order(series.index, name, NodeIndex(ids), Reading())
    return series.to_numpy()[np.argsort(order)]


def _sites(candidate: Any, nodes: int) -> Bools | None:
    """None if they are not given rightly, which `Data` then says."""
    is_site = np.asarray(candidate) == 1
    return is_site if is_site.shape == (nodes,) else None


def _list_grid(frame: Any, name: str, reading: Reading) -> Grid:
    if frame.ndim == 2 and name in LISTS and list(frame.columns) == list(range(frame.shape[1])):
        standard = [*ENDS[name], *LISTS[name]]  # with no names it is an array, which has this order
        frame = frame.rename(columns=dict(enumerate(standard)))
    return grid_of(frame, name, reading, least_width=2)


def _meant_by(
    pairs: PairTable, nodes: NodeIndex, has_ids: bool, is_counted_from_0: bool
) -> NodeIndex:
    """Whole numbers are ids. They count the nodes from 0 only where they cannot be ids."""
    counted = NodeIndex(list(map(str, range(len(nodes)))))
    labels = {label for label in pairs.labels() if type(label) is not str}  # those of numbers
    if not labels or not all(label in counted for label in labels):
        return nodes
    if not has_ids and is_counted_from_0:  # the other tables' index is all the ids that they have
        return counted
    if nodes.ids.matches(labels) == 0 if has_ids else "0" in labels:
        pairs.columns.grid.note("its numbers are no ids: read them as positions, from 0")
        return counted
    if not has_ids:
        pairs.columns.grid.note("read its numbers as the ids, which count the nodes from 1")
    return nodes


def _indexed(frame: Any, name: str) -> Any:
    """A table with a row for each node, with its column of ids as its index if it has one."""
    if frame.ndim == 1 or name in MATRICES:
        return frame
    at = Header(grid_in_memory(name, [frame.columns], Reading()), ("id", "name")).at
    key = at.get("id", at.get("name") if _own_labels(frame) is None else None)
    return frame if key is None else frame.set_index(frame.columns[key])


def _own_labels(frame: Any) -> list[str] | None:
    """Those of its rows, or else of a matrix's columns. 0 to n - 1 are positions, in any order."""
    is_square = frame.ndim == 2 and frame.shape[0] == frame.shape[1] > 2
    for axis in frame.axes[: 1 + is_square]:
        if axis.to_series().isna().any() or "" in map(text_of, axis):
            raise InputError("a label of its rows or columns is blank, and each must name a node")
        if set(labels := list(map(str, axis))) != set(map(str, range(len(axis)))):
            return labels
    return None


def _order(axis: Sequence[object], name: str, nodes: NodeIndex, reading: Reading) -> list[int]:
    """The node of each label."""
    labels = list(map(text_of, axis))
    if nodes.matches(labels) < len(nodes) and set(labels) == set(map(str, range(len(labels)))):
        return list(map(int, labels))
    if not nodes.matches(labels):
        reading.note(f"the labels of {name} name no node: assumed the order of the nodes")
        return list(range(len(labels)))
    grid = Grid(name, range(1, len(labels) + 1), [], reading)
    return positions(grid, range(len(labels)), labels, nodes)


def _node_values(frame: Any, name: str, nodes: NodeIndex, reading: Reading) -> Any:
    columns = COORDINATES.get(name, (name,))
    order = _order(frame.index, name, nodes, reading)
    if len(order) != len(nodes):
        raise InputError(f"{name} has {len(order)} rows for {len(nodes)} nodes")
    if frame.ndim == 1:
        frame = frame.to_frame(name)
    frame = frame.set_axis([nodes.ids.labels[node] for node in order]).rename_axis("id")
    aliases = COLUMN_ALIASES | _OTHER_AXES.get(name, {})
    header = Header(grid_of(frame, name, reading), ("id", "name", *columns), aliases=aliases)
    if name == "xy" and normal_name(header.cells[header.at.get("y", 0)]).startswith("lat"):
        reading.note("xy has latitudes, and is taken as a plane; for the globe, give it as latlon")
    values = read_by_node(header, columns, nodes)
    return values if name in COORDINATES else values[:, 0]


def _matrix(frame: Any, name: str, nodes: NodeIndex, reading: Reading) -> Any:
    def note(text: str) -> None:
        reading.note(f"{name}: {text}")

    if frame.ndim != 2:
        return frame.to_numpy()  # `Data` says what is wrong with its shape
    named = [nodes.matches(list(map(text_of, axis))) for axis in frame.axes]
    is_whole = frame.shape == (len(nodes), len(nodes))
    if not is_whole and (name != "flow" or named != list(frame.shape)):  # a pivot may lack some
        return frame.to_numpy()
    # A side with no labels of its own is in the order of the other.
    axes = list(frame.axes)
    for side in (0, 1):
        is_unlabelled = list(axes[side]) == list(range(len(nodes))) or not named[side]
        if is_unlabelled and named[side] < named[1 - side] == len(nodes):
            axes[side] = axes[1 - side]
    rows, columns = (_order(axis, name, nodes, reading) for axis in axes)
    require_matrix(len(nodes), f"a full {name} table", smaller_form(name))
    values = np.full((len(nodes), len(nodes)), np.nan)
    try:
        values[np.ix_(rows, columns)] = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        return frame.to_numpy()
    if names_destinations(str(frame.index.name)):
        note("its index is of the destinations, so the rows were read as those")
        values = values.T.copy()
    gaps.mirror_triangle(values, name, note)
    gaps.fill_gaps(values, name, note)
    gaps.note_free_roads(values, name, note)
    return values

"""Tables with a row for each node: `nodes`, and one of a single quantity such as the hub cost."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hubmeta.data.labels import Labels, NodeIndex
from hubmeta.data.limits import require_node_count
from hubmeta.data.quantities import FLAGS, NODE_COLUMNS
from hubmeta.data.tables.columns import Columns
from hubmeta.data.tables.grid import Grid
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.names import COORDINATES, normal_name
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.errors import InputError

_AXES = [axis for pair in COORDINATES.values() for axis in pair]
_KNOWN_COLUMNS = "id", "name", *_AXES, *NODE_COLUMNS


def read_nodes(grid: Grid, locates: bool = True, of_zones: bool = False) -> dict[str, Any]:
    """The fields of `Data` that the table has. With no ids, the names are the ids.

    Args:
        grid: The table.
        locates: Whether the distances must come from its coordinates.
        of_zones: Whether the demand is between zones, which GMNS numbers apart from its nodes.
    """
    header = Header(grid, _KNOWN_COLUMNS)
    if header.row < 0:
        raise header.lack_of("id")
    for pair in COORDINATES.values():
        if locates and not header.at.keys() & set(_AXES) - set(pair):
            header.find_by_word(*pair)
    key = _key_column(header)
    header.require(key)
    kinds = [kind for kind, pair in COORDINATES.items() if header.at.keys() & set(pair)]
    if len(kinds) > 1:
        kinds = ["xy" if "x" in grid.reading.column else "latlon"]
        if kinds == ["latlon"]:
            grid.note("used latitude and longitude, and not x and y (see --column x=HEADER)")
    for kind in kinds:
        header.require(*COORDINATES[kind])
    zones = [at for at in header.left if normal_name(header.cells[at]) == "zone_id"]
    if of_zones and zones and "id" not in grid.reading.column:
        header.at["zone_id"] = zones[0]
    columns = Columns(header, [key], [*_AXES, *NODE_COLUMNS])
    if "zone" in normal_name(header.cells[header.at[key]]) and not all(columns.texts(key)):
        grid.note(f"left out {columns.texts(key).count(''):,} nodes that have no zone")
        columns.keep(columns.texts(key))
    ids = _unique_ids(columns, key)
    if "zone_id" in columns and columns.texts("zone_id") != ids:
        cause = "the demand is between zones, and their ids are not those of the nodes"
        raise grid.error(header.row, f"{cause}; choose with --column id=zone_id")
    fields: dict[str, Any] = {"ids": ids}
    if "name" in columns:
        fields["names"] = [name or i for name, i in zip(columns.texts("name"), ids, strict=True)]
    for kind in kinds:
        fields[kind] = np.column_stack([_values(columns, axis) for axis in COORDINATES[kind]])
    for name in (name for name in NODE_COLUMNS if name in columns):
        fields[name] = _values(columns, name, fields.get("candidate"))
    fields["columns"] = columns.other_numbers()
    return fields


def column_that_has(grid: Grid, labels: Sequence[str]) -> str:
    """For a message: the column of a table of nodes that has most of these `labels`, if any."""
    header = Header(grid, _KNOWN_COLUMNS)
    for at in header.left:
        cells = Labels(header.sample(at, range(header.row + 1, len(grid))))
        if cells.matches(labels) > len(labels) / 2:
            place = f"the column {header.title(at)} of {grid.name}"
            return f"such ids are in {place}: give --column id={header.cells[at]}"
    return ""


def with_places_of_trips(
    sites: dict[str, Any], ends: dict[str, Any], grid: Grid
) -> tuple[dict[str, Any], Ints]:
    """The nodes of a table, and after them the ends of trips, which are no candidates.

    Args:
        sites: What `read_nodes` gives.
        ends: The ids and the coordinates of the trips' ends. One at a site's place is that site.
        grid: The table of trips.

    Returns:
        The fields of all the nodes, and the node of each of the `ends`.
    """
    kind = "latlon" if "latlon" in ends else "xy"
    if kind not in sites:
        axes = " and ".join(COORDINATES[kind])
        cause = f"its trips are between coordinates, so the table of nodes needs {axes} too"
        raise InputError(f"{grid.name}: {cause}")
    count = len(sites["ids"])
    site_at = {tuple(point): site for site, point in enumerate(sites[kind].tolist())}
    node = np.array([site_at.pop(tuple(point), -1) for point in ends[kind].tolist()])
    (new,) = (node < 0).nonzero()
    node[new] = count + np.arange(len(new))
    ids = [ends["ids"][end] for end in new]
    fields = {"candidate": np.ones(count), **sites}
    for name in fields.keys() & NODE_COLUMNS:
        fields[name] = np.append(fields[name], np.zeros(len(new)))
    for name in fields.keys() & {"ids", "names"}:
        fields[name] = [*fields[name], *ids]
    fields[kind] = np.vstack([sites[kind], ends[kind][new]])
    blank = np.full(len(new), np.nan)
    fields["columns"] = {name: np.append(own, blank) for name, own in sites["columns"].items()}
    grid.note(f"its trips are between coordinates: {len(new):,} became nodes that cannot be hubs")
    return fields, node


def read_by_node(header: Header, names: Sequence[str], nodes: NodeIndex) -> Floats:
    """The columns `names` of a table that has each of the `nodes` once, in the nodes' order."""
    key = _key_column(header)
    header.require(key, *names)
    columns = Columns(header, [key], names, nodes)
    found = columns.nodes([key], nodes)[:, 0]
    if key == "id":
        columns.check_names("name", found.tolist(), nodes)
    first_entries = np.unique(found, return_index=True)[1]
    for entry in np.setdiff1d(np.arange(len(found)), first_entries).tolist():
        raise columns.error(entry, f"the id {columns.texts(key)[entry]!r} is repeated")
    if len(found) < len(nodes):
        absent = nodes.ids.labels[np.setdiff1d(np.arange(len(nodes)), found)[0]]
        cause = f"there are {len(found)} values for {len(nodes)} nodes, and none for {absent!r}"
        raise header.grid.error(len(header.grid) - 1, cause)
    return np.column_stack([_values(columns, name) for name in names])[first_entries]


def _key_column(header: Header) -> str:
    """The column that says which node a row is: the ids, or the names if there are no ids."""
    return "name" if "name" in header.at and "id" not in header.at else "id"


def _unique_ids(columns: Columns, key: str) -> list[str]:
    ids = columns.texts(key)
    require_node_count(len(ids), columns.grid.name)
    seen = {""}
    for entry, identifier in enumerate(ids):
        if identifier in seen:
            cause = f"the id {identifier!r} is repeated" if identifier else "the id is missing"
            raise columns.error(entry, cause)
        seen.add(identifier)
    return ids


def _values(columns: Columns, name: str, candidate: Floats | None = None) -> Floats:
    values = columns.numbers(name, words=name in FLAGS)
    if (blank := np.isnan(values)).any() and name in (*FLAGS, "capacity"):
        meant = np.inf if name == "capacity" else float(name == "candidate")
        if name == "candidate" and set(values[~blank]) == {1}:
            meant = 0.0  # only the candidates are marked
        values[blank] = meant
        word = {0.0: "no", 1.0: "yes"}.get(meant, "no limit")
        columns.grid.note(f"read a blank {name} as {word}")
    if candidate is not None:  # only a hub needs these
        values[np.isnan(values) & (candidate == 0)] = 0
    return columns.checked(name, values)

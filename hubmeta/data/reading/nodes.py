"""The table `nodes`."""

from typing import Any

import numpy as np

from hubmeta.data.dataset import FLAGS, NODE_COLUMNS, first_fault
from hubmeta.data.limits import require_node_count
from hubmeta.data.reading.columns import Columns
from hubmeta.data.reading.grid import Grid
from hubmeta.data.reading.names import COORDINATES
from hubmeta.support.arrays import Floats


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

"""A set of named tables, from a folder or a workbook, to `Data`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hubmeta.data.dataset import (
    FLAGS,
    LISTS,
    MATRICES,
    NODE_COLUMNS,
    Data,
    first_fault,
    first_list_fault,
)
from hubmeta.data.labels import Labels
from hubmeta.data.limits import require_node_count
from hubmeta.data.reading.columns import Columns, normal_name
from hubmeta.data.reading.grid import Grid
from hubmeta.data.reading.matrices import matrix_ids, read_matrix
from hubmeta.data.reading.text import Reading
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError, unknown

TABLES = ("nodes", *LISTS, *MATRICES)
ENDS = {"demand": ("origin", "destination"), "edges": ("from", "to")}
COORDINATES = {"xy": ("x", "y"), "latlon": ("lat", "lon")}
_BLANK = {"candidate": 1.0, "priority": 0.0, "capacity": np.inf}
_OTHER_NAMES = {"cities": "nodes", "airports": "nodes", "locations": "nodes", "sites": "nodes"}


def read_tables(source: str, grids: Mapping[str, Callable[[], Grid]], reading: Reading) -> Data:
    """`grids` maps each file's or sheet's own name to a function that reads it."""
    tables = {table: grids[name] for table, name in _choose(source, list(grids), reading).items()}
    lists = {name: _list_columns(name, tables[name]()) for name in LISTS if name in tables}
    matrices = [name for name in MATRICES if name in tables]
    fields: dict[str, Any]
    if "nodes" in tables:
        fields = _read_nodes(tables["nodes"]())
    elif matrices:
        fields = {"ids": matrix_ids(tables[matrices[0]]())}
    elif lists:
        ends = (columns.texts(end) for name, columns in lists.items() for end in ENDS[name])
        fields = {"ids": list(dict.fromkeys(text for texts in ends for text in texts))}
    else:
        raise InputError(f"{source}: found none of the tables {', '.join(TABLES)}")
    ids, names = Labels(fields["ids"]), Labels(fields.get("names", fields["ids"]))
    for name in matrices:
        fields[name] = frozen(read_matrix(tables[name](), name, ids, names))
    for name, columns in lists.items():
        fields[name] = _read_list(name, columns, ids)
    for name in reading.column.keys() - reading.columns_found:
        raise InputError(f"{source}: no table has a column {reading.column[name]!r} for {name}")
    return Data(**fields, source=source, notes=reading.notes)


def _table_of(name: str) -> str | None:
    """The table that a file or sheet holds, going by its name: "Distance (km)" holds distance."""
    words = f"_{normal_name(name)}_"
    spellings = {**{table: table for table in TABLES}, **_OTHER_NAMES}
    for spelling in sorted(spellings, key=lambda s: ("_" not in s, s in _OTHER_NAMES)):
        stem = spelling.removesuffix("s")
        if f"_{stem}_" in words or f"_{stem}s_" in words:
            return spellings[spelling]
    return None


def _choose(source: str, names: list[str], reading: Reading) -> dict[str, str]:
    """The file or sheet of each table."""
    chosen = {}
    for table, wanted in reading.sheet.items():
        if table not in TABLES:
            raise InputError(f"--sheet: {unknown('table', table, TABLES)}")
        matches = [name for name in names if normal_name(name) == normal_name(wanted)]
        if not matches:
            raise InputError(f"{source}: {unknown('sheet', wanted, names)}")
        chosen[table] = matches[0]
    for table in TABLES:
        found = [n for n in names if _table_of(n) == table and n not in chosen.values()]
        found = [name for name in found if normal_name(name) == table] or found
        if table in chosen or not found:
            continue
        if len(found) > 1:
            raise InputError(
                f"{source}: {' and '.join(map(repr, found))} could each be the {table} table; "
                f"choose with --sheet {table}={found[0]}"
            )
        chosen[table] = found[0]
        if normal_name(found[0]) != table:
            reading.notes.append(f"read {found[0]!r} as the {table} table")
    if unused := [name for name in names if name not in chosen.values()]:
        reading.notes.append(f"did not use {', '.join(map(repr, unused))} (see --sheet)")
    return chosen


def _read_nodes(grid: Grid) -> dict[str, Any]:
    axes = [axis for pair in COORDINATES.values() for axis in pair]
    columns = Columns(grid, ("id", "name"), (*axes, *NODE_COLUMNS), required=("id",))
    ids = columns.texts("id")
    require_node_count(len(ids), grid.name)
    seen = {""}
    for entry, identifier in enumerate(ids):
        if identifier in seen:
            cause = f"the id {identifier!r} is repeated" if identifier else "the id is missing"
            raise columns.error(entry, cause)
        seen.add(identifier)
    fields: dict[str, Any] = {"ids": ids}
    if "name" in columns:
        fields["names"] = [name or i for name, i in zip(columns.texts("name"), ids, strict=True)]

    def checked(name: str) -> Floats:
        values = columns.numbers(name, _BLANK.get(name, np.nan), words=name in FLAGS)
        if name in NODE_COLUMNS and "candidate" in fields:  # only a hub needs these
            values[np.isnan(values) & (fields["candidate"] == 0)] = 0
        if fault := first_fault(name, values):
            raise columns.error(fault[0][0], f"{name} {fault[1]}")
        return values

    for name, pair in COORDINATES.items():
        if any(axis in columns for axis in pair):
            fields[name] = np.column_stack([checked(axis) for axis in pair])
    for name in NODE_COLUMNS:
        if name in columns:
            fields[name] = checked(name)
    return fields


def _list_columns(name: str, grid: Grid) -> Columns:
    required = [column for column, default in LISTS[name].items() if default is None]
    return Columns(grid, ENDS[name], list(LISTS[name]), [*ENDS[name], *required])


def _read_list(name: str, columns: Columns, ids: Labels) -> Floats:
    ends = [columns.nodes(end, ids) for end in ENDS[name]]
    values = [columns.numbers(c, np.nan if v is None else v) for c, v in LISTS[name].items()]
    rows = np.column_stack([*ends, *values])
    if fault := first_list_fault(name, rows):
        raise columns.error(*fault)
    return rows

"""A set of named tables, from a folder, an archive or a workbook, to `Data`."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from hubmeta.data.dataset import Data
from hubmeta.data.labels import NodeIndex
from hubmeta.data.quantities import FLOWS, LISTS, MATRICES
from hubmeta.data.site_tables import PARTIAL
from hubmeta.data.tables import gaps
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid
from hubmeta.data.tables.lists import PairTable, has_form_of_list, has_own_places
from hubmeta.data.tables.margins import places_with_odd_names
from hubmeta.data.tables.matrices import matrix_ids, read_matrix, tidied
from hubmeta.data.tables.names import COORDINATES, SIDE_TABLES, TABLES, normal_name, table_of
from hubmeta.data.tables.nodes import column_that_has, read_nodes, with_places_of_trips
from hubmeta.data.tables.partial import partial_matrix, table_of_list
from hubmeta.data.unused import UNUSED, unused_note
from hubmeta.support.arrays import frozen
from hubmeta.support.errors import InputError, unknown

Grids = Mapping[str, Callable[[], Grid]]
"""Each file's or sheet's own name, with a function that reads it."""


def read_tables(source: str, grids: Grids, reading: Reading, others: Sequence[str] = ()) -> Data:
    """`others` are files beside them that are no tables."""
    chosen = choose_tables(source, list(grids), reading)
    if unused := [*(name for name in grids if name not in chosen.values()), *others]:
        reading.note(f"{unused_note(unused)} (see --sheet)")
    if not chosen:
        raise InputError(
            "; ".join([f"{source}: found none of the tables {', '.join(TABLES)}", *reading.notes])
        )
    notes_before = list(reading.notes)
    try:
        return from_grids(source, {table: grids[name]() for table, name in chosen.items()}, reading)
    except InputError as error:
        # A sheet of that name may just list the kinds of vehicle, and most models do not need it.
        if "vehicle_cost" not in chosen or "vehicle_cost" in reading.sheet or len(chosen) == 1:
            raise
        name = chosen.pop("vehicle_cost")
        reading.notes[:] = [note for note in notes_before if not note.startswith(f"read {name!r}")]
        reading.note(f"{UNUSED} {name!r} as the vehicle_cost table: {error}")
    return from_grids(source, {table: grids[name]() for table, name in chosen.items()}, reading)


def choose_tables(source: str, names: Sequence[str], reading: Reading) -> dict[str, str]:
    """The file or sheet of each table: the user's choice, or else the one that is named best."""
    chosen = {}
    looseness = {}
    for table, wanted in reading.sheet.items():
        if table in SIDE_TABLES:
            continue
        if table not in TABLES:
            raise InputError(f"--sheet: {unknown('table', table, TABLES)}")
        matches = [name for name in names if _spellings(name) & _spellings(wanted)]
        if not matches:
            raise InputError(f"{source}: {unknown('sheet', wanted, names)}")
        chosen[table] = matches[0]
        looseness[table] = -1
    guesses = {
        name: guess for name in names if name not in chosen.values() and (guess := table_of(name))
    }
    for table, level in guesses.values():
        looseness[table] = min(level, looseness.get(table, level))
    for table, rival in (("flow", "demand"), ("demand", "flow")):  # two forms of one quantity
        if looseness.get(table, 0) > max(1, looseness.get(rival, 99)):
            looseness[table] = -1
    for table in TABLES:
        found = [name for name, guess in guesses.items() if guess == (table, looseness.get(table))]
        if len(found) > 1:
            raise InputError(
                f"{source}: {' and '.join(map(repr, found))} could each be the {table} table; "
                f"choose with --sheet {table}={found[0]}"
            )
        if found:
            chosen[table] = found[0]
            if looseness[table]:
                reading.note(f"read {found[0]!r} as the {table} table")
    return chosen


def _spellings(name: str) -> set[str]:
    """A file may be named with its ending or without."""
    return {normal_name(name), normal_name(re.sub(r"\.[a-zA-Z]{3,4}$", "", name))}


def from_grids(source: str, grids: dict[str, Grid], reading: Reading) -> Data:
    """A table of flows is read by its form, whichever of its two names it has."""
    fields: dict[str, Any] = {}
    nodes = None
    has_lengths = bool(grids.keys() & {"distance", "edges"})
    if "nodes" in grids:
        trips = grids.get("demand") or grids.get("flow")
        of_zones = trips is not None and "o_zone_id" in map(normal_name, trips[0])
        fields = read_nodes(grids["nodes"], not has_lengths, of_zones)
        advice = partial(column_that_has, grids["nodes"])
        nodes = NodeIndex(fields["ids"], fields.get("names", ()), advice=advice)
    if len(names := grids.keys() & FLOWS) == 1:
        (name,) = names
        form = "demand" if _is_demand(grids[name], name, nodes) else "flow"
        grids = {form if table == name else table: grid for table, grid in grids.items()}
    if grids.keys() >= {"flow", "demand"}:
        reading.note("there are flow and demand tables: network uses demand, and other models flow")
    listed = [
        name
        for name, grid in grids.items()
        if name in LISTS or (name in MATRICES and name != "flow" and has_form_of_list(grid, nodes))
    ]
    if nodes and "demand" in grids and has_own_places(grids["demand"], nodes):
        fields = _with_trips_between_places(fields, grids["demand"])
        nodes = NodeIndex(fields["ids"], fields.get("names", ()))
        listed.remove("demand")
    untidy = {name: grids[name] for name in MATRICES if name in grids and name not in listed}
    is_site = fields["candidate"] > 0 if "candidate" in fields else None
    if nodes and is_site is not None:
        for name in [name for name in PARTIAL if name in untidy]:
            if table := partial_matrix(untidy[name], name, nodes, is_site):
                fields[name] = table
                del untidy[name]
    known = nodes or places_with_odd_names(list(untidy.values()))
    matrices = {name: tidied(grid, known) for name, grid in untidy.items()}
    if matrices and not nodes:
        fields = {"ids": matrix_ids(matrices)}
        nodes = NodeIndex(fields["ids"])
    # A table of demand may have the lengths too, if nothing else gives them or the user says so.
    has_lengths |= bool(fields.keys() & COORDINATES.keys())
    lengths = tuple(
        name
        for name in ("distance", "time")
        if name not in grids and (name in reading.column or not has_lengths)
    )
    lists = {n: PairTable(n, grids[n], nodes, lengths if n == "demand" else ()) for n in listed}
    if not nodes:
        fields = _nodes_from([lists[name] for name in TABLES if name in lists])
        nodes = NodeIndex(fields["ids"])
    for name, grid in matrices.items():
        fields[name] = frozen(read_matrix(grid, name, nodes))
    for name, pairs in lists.items():
        fields[name] = pairs.rows(nodes) if name in LISTS else table_of_list(pairs, nodes, is_site)
    for name in lengths:
        if "demand" in lists and name in lists["demand"].columns:
            fields[name] = lists["demand"].matrix(name, nodes)
    for name in fields.keys() & MATRICES:
        gaps.note_free_roads(fields[name], name, (grids.get(name) or grids["demand"]).note)
    for name, grid in grids.items():
        reading.origins[grid.name] = (
            f"the {name} table, {reading.origins.get(grid.name, 'a matrix')}"
        )
    fields |= {"notes": reading.notes, "spelling": reading.spelling, "tables_read": reading.tables}
    return Data(**fields, source=source)


def _is_demand(grid: Grid, name: str, nodes: NodeIndex | None) -> bool:
    """A list with other headers gets its own message, unless it is as wide as it is long."""
    width = max(len(grid[row]) for row in range(min(len(grid), 20)))
    is_no_matrix = grid.values is None and (width < 4 or abs(len(grid) - width) > 3)
    return (name == "demand" and is_no_matrix) or has_form_of_list(grid, nodes)


def _with_trips_between_places(sites: dict[str, Any], grid: Grid) -> dict[str, Any]:
    """The fields of a table of nodes, with the ends of the trips of `grid`, and their demand."""
    trips = PairTable("demand", grid, None)
    ends = trips.nodes()
    fields, node = with_places_of_trips(sites, ends, grid)
    demand = trips.rows(NodeIndex(ends["ids"])).copy()
    demand[:, :2] = node[demand[:, :2].astype(int)]
    return fields | {"demand": demand}


def _nodes_from(lists: Sequence[PairTable]) -> dict[str, Any]:
    """Those of the first list, with any coordinates that it has, and then those of the others."""
    fields = lists[0].nodes()
    for pairs in lists[1:]:
        known = NodeIndex(fields["ids"])
        if others := [label for label in pairs.nodes()["ids"] if label not in known]:
            fields = {"ids": [*fields["ids"], *others]}
    return fields

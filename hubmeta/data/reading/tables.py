"""A set of named tables, from a folder, an archive or a workbook, to `Data`."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hubmeta.data.dataset import LISTS, MATRICES, UNUSED, Data, first_fault
from hubmeta.data.labels import Labels, distinct
from hubmeta.data.reading import gaps
from hubmeta.data.reading.grid import Grid
from hubmeta.data.reading.lists import Pairs, is_list
from hubmeta.data.reading.matrices import matrix_ids, read_matrix, tidied
from hubmeta.data.reading.names import TABLES, normal_name, table_of
from hubmeta.data.reading.nodes import read_nodes
from hubmeta.data.reading.text import Reading
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError, unknown

Grids = Mapping[str, Callable[[], Grid]]
"""Each file's or sheet's own name, with a function that reads it."""


def read_tables(source: str, grids: Grids, reading: Reading, others: Sequence[str] = ()) -> Data:
    """`others` are files beside them that are no tables."""
    chosen = choose_tables(source, list(grids), reading)
    if unused := [*(name for name in grids if name not in chosen.values()), *others]:
        reading.note(f"{UNUSED} {', '.join(map(repr, unused))} (see --sheet)")
    if not chosen:
        raise InputError(
            "; ".join([f"{source}: found none of the tables {', '.join(TABLES)}", *reading.notes])
        )
    return from_grids(source, {table: grids[name]() for table, name in chosen.items()}, reading)


def choose_tables(source: str, names: Sequence[str], reading: Reading) -> dict[str, str]:
    """The file or sheet of each table: the user's choice, or else the one that is named best."""
    chosen, looseness = {}, {}
    for table, wanted in reading.sheet.items():
        if table not in TABLES:
            raise InputError(f"--sheet: {unknown('table', table, TABLES)}")
        matches = [name for name in names if _spellings(name) & _spellings(wanted)]
        if not matches:
            raise InputError(f"{source}: {unknown('sheet', wanted, names)}")
        chosen[table], looseness[table] = matches[0], -1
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
    for name, other in (("flow", "demand"), ("demand", "flow")):
        if (
            name in grids
            and other not in grids
            and _is_demand(grids[name], name) != (name == "demand")
        ):
            grids[other] = grids.pop(name)
            break
    if grids.keys() >= {"flow", "demand"}:
        reading.note("there are flow and demand tables: network uses demand, and other models flow")
    fields = read_nodes(grids["nodes"]) if "nodes" in grids else {}
    is_node = {*fields.get("ids", ()), *fields.get("names", ())}.__contains__
    lists = {
        name: Pairs(name, grid, is_node, locates=not fields)
        for name, grid in grids.items()
        if name in LISTS or (name in MATRICES and name != "flow" and is_list(grid))
    }
    matrices = {n: tidied(grids[n], is_node) for n in MATRICES if n in grids and n not in lists}
    fields = fields or _nodes_from(matrices, lists)
    ids, names = Labels(fields["ids"]), Labels(fields.get("names", fields["ids"]))
    for name, grid in matrices.items():
        fields[name] = frozen(read_matrix(grid, name, ids, names))
    for name, pairs in lists.items():
        fields[name] = pairs.rows(ids, names) if name in LISTS else _long_matrix(pairs, ids, names)
    for name in fields.keys() & MATRICES:
        gaps.note_free_roads(fields[name], name, grids[name].note)
    for name in reading.column.keys() - reading.columns_found:
        raise InputError(f"{source}: no table has a column {reading.column[name]!r} for {name}")
    return Data(**fields, source=source, notes=reading.notes, spelling=reading.spelling)


def _is_demand(grid: Grid, name: str) -> bool:
    """A list with other headers gets its own message, unless it is as wide as it is long."""
    width = max(len(grid[row]) for row in range(min(len(grid), 20)))
    return is_list(grid) or (name == "demand" and (width < 4 or abs(len(grid) - width) > 3))


def _nodes_from(matrices: Mapping[str, Grid], lists: Mapping[str, Pairs]) -> dict[str, Any]:
    if matrices:
        return {"ids": matrix_ids(matrices)}
    ordered = [lists[name] for name in TABLES if name in lists]
    ids = distinct(label for pairs in ordered for label in pairs.labels())
    first = ordered[0].nodes()
    return first if len(first["ids"]) == len(ids) else {"ids": ids}


def _long_matrix(pairs: Pairs, ids: Labels, names: Labels) -> Floats:
    grid, values = pairs.columns.grid, pairs.matrix(ids, names)
    gaps.fill_gaps(values, pairs.name, grid.note)
    if fault := first_fault(pairs.name, values):
        ends = " to ".join(ids.labels[node] for node in fault[0])
        raise InputError(f"{grid.name}: the {pairs.name} from {ends} {fault[1]}")
    return frozen(values)

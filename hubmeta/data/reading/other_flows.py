"""Other flows for the nodes of a data set, from a table of trips or a matrix."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.doubts import doubts_about, with_doubts
from hubmeta.data.reading.formats import read_grid
from hubmeta.data.reading.table_sets import from_grids
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import grid_in_memory
from hubmeta.data.unused import with_notes_of
from hubmeta.support.errors import InputError


def with_flows_from(path: Path, data: Data) -> Data:
    """`data` with the flows of this file in the place of its own.

    Its hop limits stay, unless the file has some of its own.
    """
    reading = Reading.spelt(data.spelling)
    rows = [("id", "name"), *zip(data.ids, data.names, strict=True)]
    grids = {"nodes": grid_in_memory("nodes", rows, reading)}
    grids["demand"] = read_grid(path, "demand", reading)
    other = from_grids(str(path), grids, reading)
    notes = with_notes_of(data.notes, data.tables_read, data.source, other.notes, reading.tables)
    changed = replace(data, flow=other.flow, demand=other.demand, notes=notes)
    changed = with_doubts(changed, outdated=doubts_about(data))
    return _with_hop_limits_of(data, changed, path) if data.has("max_hops") else changed


def _with_hop_limits_of(old: Data, new: Data, path: Path) -> Data:
    if new.has("max_hops"):
        return new
    if new.demand is None:
        pairs = np.argwhere(new.flow > 0)
        rows = np.column_stack([pairs, new.flow[new.flow > 0], np.full(len(pairs), np.inf)])
    else:
        rows = new.demand.copy()
    limits: dict[tuple[float, float], float] = {}
    for origin, destination, _, limit in old.demand.tolist():
        if limits.setdefault((origin, destination), limit) != limit:
            ends = f"{old.label(int(origin))} to {old.label(int(destination))}"
            cause = f"the data has two values of max_hops from {ends}"
            raise InputError(f"{path}: {cause}, so this table needs a column max_hops too")
    distinct = set(limits.values())
    for_new_pairs = distinct.pop() if len(distinct) == 1 else np.inf
    pairs_now = list(map(tuple, rows[:, :2].tolist()))
    rows[:, 3] = [limits.get(pair, for_new_pairs) for pair in pairs_now]
    notes = list(new.notes)
    if count := sum(pair not in limits for pair in pairs_now):
        given = f"the max_hops of all others, {for_new_pairs:g}"
        said = given if for_new_pairs < np.inf else "no max_hops"
        notes.append(f"{path}: {count:,} pairs are not in the data's demand, and have {said}")
    return replace(new, flow=None, demand=rows, notes=notes)

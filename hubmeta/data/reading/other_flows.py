"""Other flows for the nodes of a data set, from a table of trips or a matrix."""

from dataclasses import replace
from pathlib import Path

from hubmeta.data.dataset import Data
from hubmeta.data.reading.formats import read_grid
from hubmeta.data.reading.table_sets import from_grids
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import grid_in_memory


def with_flows_from(path: Path, data: Data) -> Data:
    """`data` with the flows of this file in the place of its own."""
    reading = Reading.spelt(data.spelling)
    rows = [("id", "name"), *zip(data.ids, data.names, strict=True)]
    grids = {"nodes": grid_in_memory("nodes", rows, reading)}
    grids["demand"] = read_grid(path, "demand", reading)
    other = from_grids(str(path), grids, reading)
    notes = [*data.notes, *other.notes]
    return replace(data, flow=other.flow, demand=other.demand, notes=notes)

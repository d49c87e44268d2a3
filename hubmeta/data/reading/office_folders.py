"""The folders of Kovaleva and Ponomarenko's line-haul benchmark, as they are published."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.reading.files import File
from hubmeta.data.reading.table_sets import from_grids
from hubmeta.data.reading.workbook import only_grid
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.columns import Columns
from hubmeta.data.tables.grid import Grid
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.names import normal_name
from hubmeta.data.unused import unused_note
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

_TABLES = {"offices": "nodes", "reqs": "demand", "distance_matrix": "vehicle_cost"}
_PLACES = "pos_pop"
_HEADERS = {
    "nodes": {"office_id": "id", "transfer_price": "handling_cost", "transfer_max": "capacity"},
    "demand": {"src": "origin", "dst": "destination", "volume": "flow"},
    "vehicle_cost": {"src": "origin", "dst": "destination", "price": "vehicle_cost"},
}
_NOT_TAKEN = (
    "data.txt is the generator's record, and its vehicle_capacity is not taken; "
    "the published values are for --vehicle-capacity 50"
)


def has_offices(files: Sequence[File]) -> bool:
    return {file.stem.lower() for file in files} >= _TABLES.keys()


def read_offices(source: str, files: Sequence[File], reading: Reading) -> Data:
    """Their `distance_matrix` has the price of a vehicle, and `pos_pop` the offices' places."""
    cases = [file.place.rpartition("/")[0] for file in files if file.stem.lower() == "offices"]
    if len(set(cases)) > 1:
        raise InputError(f"{source}: it has {len(cases)} cases; name one, such as {cases[0]}")
    by_stem = {}
    for file in sorted(files, key=lambda file: file.suffix == ".csv"):
        by_stem[file.stem.lower()] = file
    used = [by_stem[stem] for stem in (*_TABLES, _PLACES, "data") if stem in by_stem]
    if others := [file.name for file in files if file not in used]:
        reading.note(unused_note(others))
    if "data" in by_stem:
        reading.note(_NOT_TAKEN)
    grids = {
        table: _renamed(only_grid(by_stem[stem], reading, table), _HEADERS[table])
        for stem, table in _TABLES.items()
    }
    data = from_grids(source, grids, reading)
    if _PLACES not in by_stem:
        return data
    xy = _places(only_grid(by_stem[_PLACES], reading, "nodes"), len(data))
    return replace(data, xy=xy, notes=reading.notes)


def _renamed(grid: Grid, names: Mapping[str, str]) -> Grid:
    """With the standard names in its header."""
    for row in range(len(grid)):
        headers = list(map(normal_name, grid[row]))
        if names.keys() <= set(headers):
            header = [names.get(name, cell) for name, cell in zip(headers, grid[row], strict=True)]
            record = (grid.delimiter or " ").join(header)
            is_split = not isinstance(grid.records[row], str)
            records = [
                *grid.records[:row],
                header if is_split else record,
                *grid.records[row + 1 :],
            ]
            return replace(grid, records=records)
    raise grid.error(0, f"the header must have {', '.join(names)}")


def _places(grid: Grid, count: int) -> Floats:
    """They have no ids, and are in the order of the offices."""
    header = Header(grid, ("x", "y", "population"), ("x", "y"))
    header.require("x", "y")
    columns = Columns(header, (), ("x", "y"))
    if len(columns) != count:
        raise grid.error(len(grid) - 1, f"there are {len(columns)} places for {count} offices")
    return np.column_stack([columns.checked(axis, columns.numbers(axis)) for axis in ("x", "y")])

"""Writing `Data` as a binary file, an AP file, a workbook or a folder of tables."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.quantities import LISTS, MATRICES, NODE_COLUMNS
from hubmeta.data.reading.binary import write_binary
from hubmeta.data.reading.layouts import AP_DISTANCE_SCALE, write_ap
from hubmeta.data.site_tables import LinkTable, PartialTable, SiteTable, stored_arrays
from hubmeta.data.tables.names import COORDINATES, ENDS
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, make_folder, write_csv
from hubmeta.support.spreadsheet import new_spreadsheet

Row = Sequence[object]


def write(data: Data, path: PathLike) -> None:
    """Write a data set.

    Args:
        data: What to write.
        path: Its ending chooses the format: .npz is binary, .txt is the AP layout, .xlsx is a
            workbook, and none is a folder. The last two have no place for `data.defaults`, so give
            those as options to a solve.
    """
    path = Path(path)
    if path.suffix.lower() == ".npz":
        write_binary(data, path)
    elif path.suffix.lower() == ".txt":
        if data.xy is None or data.defaults.get("distance_scale") != AP_DISTANCE_SCALE:
            raise InputError(
                f"{path}: this data does not fit the AP layout; write a folder or .npz"
            )
        write_ap(data, path)
    elif path.suffix.lower() == ".xlsx":
        with new_spreadsheet(path) as book:
            for table in _tables(data):
                book.add_table(*table)
    elif path.suffix and not path.is_dir():
        raise InputError(f"{path}: name a .npz file, a .txt file, a .xlsx file or a folder")
    else:
        folder = make_folder(path)
        for name, header, rows in _tables(data):
            write_csv(folder / f"{name}.csv", header, (list(map(_short, row)) for row in rows))


def _cells(values: Iterable[float], otherwise: str = "") -> list[object]:
    """With `otherwise` for a value that is not finite."""
    return [float(value) if math.isfinite(value) else otherwise for value in values]


def _short(cell: object) -> object:
    """A whole number has no decimals."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16 else cell


def _tables(data: Data) -> Iterator[tuple[str, Sequence[str], Iterable[Row]]]:
    """The name, the header and the rows of each."""
    columns: dict[str, Row] = {"id": data.ids}
    if data.names != data.ids:
        columns["name"] = data.names
    for name, axes in COORDINATES.items():
        if getattr(data, name) is not None:
            columns.update(zip(axes, map(_cells, getattr(data, name).T), strict=True))
    for name in NODE_COLUMNS:
        if getattr(data, name) is not None and (name != "priority" or data.priority.any()):
            columns[name] = _cells(getattr(data, name))
    for name, numbers in data.columns.items():
        columns.setdefault(name, _cells(numbers))
    yield "nodes", list(columns), zip(*columns.values(), strict=True)
    for name in MATRICES:
        if getattr(data, name) is not None:
            yield name, *_matrix_rows(data, name)
    for name, values in LISTS.items():
        table = getattr(data, name)
        if table is not None:
            width = table.shape[1] - int(np.isnan(table[:, -1]).all())
            rows = ([data.ids[int(r[0])], data.ids[int(r[1])], *_cells(r[2:width])] for r in table)
            yield name, [*ENDS[name], *values][:width], rows


def _matrix_rows(data: Data, name: str) -> tuple[list[str], Iterable[Row]]:
    """The header and the rows. Spokes that differ by direction need a row for each pair."""
    table = getattr(data, name)
    ids = data.ids
    sites = [ids[site] for site in table.sites] if isinstance(table, PartialTable) else ids
    if isinstance(table, SiteTable) and not table.is_symmetric:
        return [*ENDS["demand"], name], _pair_rows(ids, table)
    values = table.there.T if isinstance(table, SiteTable) else stored_arrays(table)[0]
    labelled = zip(sites if isinstance(table, LinkTable) else ids, values, strict=True)
    return ["id", *sites], ([i, *_cells(row, "inf")] for i, row in labelled)


def _pair_rows(ids: Sequence[str], table: SiteTable) -> Iterator[Row]:
    for site, there, back in zip(table.sites, table.there, table.back, strict=True):
        for node, (inward, outward) in enumerate(zip(_cells(there), _cells(back), strict=True)):
            yield [ids[node], ids[site], inward]
            if table.place[node] < 0:
                yield [ids[site], ids[node], outward]

"""The sheets of an Excel or OpenDocument workbook as grids."""

import io
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime, time
from functools import partial

from hubmeta.data.quantities import NODE_COLUMNS
from hubmeta.data.reading import parquet, sheet_faults
from hubmeta.data.reading.delimited import read_csv
from hubmeta.data.reading.files import PARQUET, File
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid, cell_at, text_of
from hubmeta.data.tables.names import SIDE_TABLES, normal_name, side_table_of, table_of
from hubmeta.data.tables.numbers import is_number
from hubmeta.support.errors import InputError, unknown

SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
_IN_A_REPORT = {"allocation": "nodes", "links": "lanes", "routes": "trips"}
"""The sheets of a result's workbook that hold the tables of `evaluate`."""
_LABEL_COLUMNS = 2  # the first ones, in which a number may be an id


class EmptySheet(InputError):
    """A sheet has no cell that is filled."""


def sheets(file: File, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """For each sheet's name, a function that reads it."""
    from python_calamine import CalamineWorkbook

    stored = file.read()
    if not stored:
        raise InputError(f"{file.place}: the file is empty")
    file = file._replace(read=lambda: stored)
    with _unreadable(file):
        faults = sheet_faults.inspect(file)
        knows_merges = not sheet_faults.is_open_document(file)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(stored))
    if not workbook.sheet_names:
        raise InputError(f"{file.place}: the workbook has no sheet")

    def grid(sheet: str) -> Grid:
        with _unreadable(file):
            content = workbook.get_sheet_by_name(sheet, load_merged_cells=knows_merges)
            rows = content.to_python(skip_empty_area=False)
            ranges = content.merged_cell_ranges if knows_merges else []
            merged = {
                (row + 1, column): sheet_faults.AS_ABOVE
                for (top, column), (bottom, _) in ranges
                for row in range(top + 1, min(bottom + 1, len(rows)))
            }
        return _grid(f"{file.place}, sheet {sheet}", rows, merged | faults.get(sheet, {}), reading)

    return {name: partial(grid, name) for name in workbook.sheet_names}


def only_grid(file: File, reading: Reading, table: str) -> Grid:
    """A CSV or Parquet file, or the sheet that holds `table`: by its name, or else the first."""
    if file.suffix == PARQUET:
        return parquet.read_parquet(file, reading)
    if file.suffix not in SUFFIXES:
        return read_csv(file, reading)
    grids = sheets(file, reading)
    name = _sheet_of(table, list(grids), file, reading)
    others = [other for other in grids if other != name]
    if others and not is_report(grids):
        reading.note(f"{file.name}: read the sheet {name!r}, and none of {others}")
    return grids[name]()


def is_report(sheet_names: Collection[str]) -> bool:
    return {"hubs", *_IN_A_REPORT.values()} <= set(sheet_names)


def _sheet_of(table: str, names: list[str], file: File, reading: Reading) -> str:
    chosen = normal_name(reading.sheet.get(table, ""))
    if chosen in map(normal_name, names):
        return next(name for name in names if normal_name(name) == chosen)
    if chosen and table in SIDE_TABLES:
        raise InputError(f"{file.place}: {unknown('sheet', reading.sheet[table], names)}")
    held = {name: side_table_of(name) or (table_of(name) or [None])[0] for name in names}
    for wanted in (table, "nodes") if table in NODE_COLUMNS else (table,):
        fits = [name for name in names if held[name] == wanted]
        exact = [name for name in fits if normal_name(name).rstrip("s") == wanted.rstrip("s")]
        if len(exact or fits) == 1:
            return (exact or fits)[0]
        if fits:
            break
    if not fits and table in _IN_A_REPORT and is_report(names):
        return _IN_A_REPORT[table]
    if len(names) > 1 and (fits or held[names[0]] in SIDE_TABLES):
        cause = f"any of the sheets {fits or names} could be the {table} table"
        raise InputError(f"{file.place}: {cause}; choose with --sheet {table}={(fits or names)[0]}")
    return names[0]


def _grid(
    name: str, rows: Sequence[Sequence[object]], faults: sheet_faults.Faults, reading: Reading
) -> Grid:
    texts = {number: list(map(_text_of_cell, row)) for number, row in enumerate(rows, 1)}
    for (number, column), fault in faults.items():  # Calamine gives these as blank cells or as 0
        if fault != sheet_faults.AS_ABOVE:
            row = texts.setdefault(number, [""] * len(rows[0] if rows else ()))
            row += [""] * (column + 1 - len(row))
            row[column] = fault
    kept = {number: row for number, row in sorted(texts.items()) if any(row)}
    if not kept:
        raise EmptySheet(f"{name}: the sheet is empty")
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in kept.values())
    for (number, column), fault in sorted(faults.items()):
        if fault == sheet_faults.AS_ABOVE and column < len(kept.get(number, ())):
            above = cell_at(texts[number - 1], column)
            if column - margin < _LABEL_COLUMNS or not is_number(above):  # no flow counts twice
                kept[number][column] = above
    return Grid(name, list(kept), [row[margin:] for row in kept.values()], reading, delimiter="\0")


def _text_of_cell(value: object) -> str:
    """A time of 24 hours or more may come as a date, counted from the last day of 1899."""
    if isinstance(value, date) and value.year == 1900:
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        value = moment - datetime(1899, 12, 31)
    return text_of(value)


def require_content(file: File, grids: Mapping[str, Callable[[], Grid]]) -> None:
    """Refuse a workbook all of whose sheets are empty."""
    for grid in grids.values():
        with suppress(EmptySheet):
            grid()
            return
    raise InputError(f"{file.place}: the workbook is empty")


@contextmanager
def _unreadable(file: File) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        cause = str(error).partition("\n")[0]
        raise InputError(f"{file.place}: not a readable workbook: {cause}") from None

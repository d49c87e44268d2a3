"""The sheets of an Excel or OpenDocument workbook as grids."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from hubmeta.data.reading import sheet_faults
from hubmeta.data.reading.files import File
from hubmeta.data.reading.grid import Grid, read_csv
from hubmeta.data.reading.names import table_of
from hubmeta.data.reading.numbers import Exact
from hubmeta.data.reading.text import Reading
from hubmeta.support.errors import InputError

SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")


def sheets(file: File, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """For each sheet's name, a function that reads it."""
    from python_calamine import CalamineWorkbook

    with _unreadable(file):
        faults = sheet_faults.inspect(file)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.read()))
    if not workbook.sheet_names:
        raise InputError(f"{file.place}: the workbook has no sheet")

    def grid(sheet: str) -> Grid:
        with _unreadable(file):
            rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        return _grid(f"{file.place}, sheet {sheet}", rows, faults.get(sheet, {}), reading)

    return {name: partial(grid, name) for name in workbook.sheet_names}


def only_grid(file: File, reading: Reading, by_name: bool = True) -> Grid:
    """A CSV file, or of a workbook the sheet that is the table of its name, or else the first."""
    if file.suffix not in SUFFIXES:
        return read_csv(file, reading)
    grids, table = sheets(file, reading), table_of(file.stem) if by_name else None
    named = [name for name in grids if table and (own := table_of(name)) and own[0] == table[0]]
    name = (named or list(grids))[0]
    if others := [other for other in grids if other != name]:
        reading.note(f"{file.name}: read the sheet {name!r}, and none of {others}")
    return grids[name]()


def _grid(
    name: str, rows: Sequence[Sequence[object]], faults: sheet_faults.Faults, reading: Reading
) -> Grid:
    texts = {number: [_text(cell) for cell in row] for number, row in enumerate(rows, 1)}
    for (number, column), fault in faults.items():  # Calamine gives these as blank cells
        row = texts.setdefault(number, [""] * len(rows[0] if rows else ()))
        row += [""] * (column + 1 - len(row))
        row[column] = fault
    kept = {number: row for number, row in sorted(texts.items()) if any(row)}
    if not kept:
        raise InputError(f"{name}: the sheet is empty")
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in kept.values())
    return Grid(name, list(kept), [row[margin:] for row in kept.values()], reading, delimiter="\0")


def _text(cell: object) -> str:
    is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
    return Exact(repr(cell).removesuffix(".0")) if is_number else str(cell).strip()


@contextmanager
def _unreadable(file: File) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        cause = str(error).partition("\n")[0]
        raise InputError(f"{file.place}: not a readable workbook: {cause}") from None

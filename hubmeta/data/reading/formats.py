"""One door to all readers: from a path to its files, and from each file to its grids."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from hubmeta.data.dataset import UNUSED, Data
from hubmeta.data.reading import binary, layouts, workbook
from hubmeta.data.reading.files import File, file_at, files_in_folder, files_in_zip
from hubmeta.data.reading.grid import Grid, read_csv
from hubmeta.data.reading.lists import is_list
from hubmeta.data.reading.names import normal_name, table_of
from hubmeta.data.reading.tables import choose_tables, from_grids, read_tables
from hubmeta.data.reading.text import Reading
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike
from hubmeta.support.parameters import Choice, checked

READER_OPTIONS = ("sheet", "column", "decimal", "encoding")
_CSV, _TEXT = (".csv", ".tsv"), (".txt", ".dat", ".tab")
_DATA = (*_CSV, *_TEXT, *workbook.SUFFIXES, ".xlsb", ".zip", ".parquet")


def read(
    path: PathLike,
    *,
    sheet: Mapping[str, str] | None = None,
    column: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Data:
    """Read a data set. Its `notes` say what had to be assumed.

    Args:
        path: A folder or .zip of tables, a workbook, one table of trips, a benchmark file, or a
            binary .npz file. A text file may be packed as .gz.
        sheet: Which sheet or file holds a table, as in `{"flow": "flow_2019"}`.
        column: Which header holds a column, as in `{"hub_cost": "Rent"}`.
        decimal: "point" or "comma", where the numbers do not show which.
        encoding: Of text that is not Unicode, such as "cp1254".
    """
    path = Path(path)
    if decimal is not None:
        checked("decimal", Choice(("point", "comma")), decimal)
    if not isinstance(encoding, str | None):
        raise InputError(f"encoding must be a name such as 'cp1254', not {encoding!r}")
    reading = Reading(_pairs("sheet", sheet), _pairs("column", column), decimal, encoding)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        return _read_files(str(path), files_in_folder(path), reading)
    if path.suffix.lower() == ".npz":
        _refuse_table_options(str(path), reading)
        return binary.read_binary(path)
    if (file := file_at(path)).suffix == ".zip":
        return _read_files(file.place, files_in_zip(file), reading)
    return _read_file(file, reading)


def read_grid(path: Path, data: Data) -> Grid:
    """One more table beside `data`, read as that was."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    return workbook.only_grid(file_at(path), Reading.spelt(data.spelling))


def _read_file(file: File, reading: Reading) -> Data:
    """A workbook, one table of trips, or a benchmark file."""
    if file.suffix in workbook.SUFFIXES:
        grids = workbook.sheets(file, reading)
        if len(grids) > 1 or choose_tables(file.place, list(grids), replace(reading, notes=[])):
            return read_tables(file.place, grids, reading)
        grid = next(iter(grids.values()))()
    elif file.suffix == ".xlsb":
        raise InputError(f"{file.place}: save this workbook as .xlsx, or its sheets as CSV")
    elif file.suffix in _CSV or reading.column or _starts_as_a_list(file, reading):
        grid = read_csv(file, reading)
    else:
        _refuse_table_options(file.place, reading)
        return layouts.read_benchmark(file, reading)
    if not (is_list(grid) or reading.column):
        raise InputError(
            f"{file.place}: this is one table, and not of trips; give the folder that holds the "
            "tables, or name the columns with --column origin=HEADER and the like"
        )
    return from_grids(file.place, {"demand": grid}, reading)


def _read_files(source: str, files: list[File], reading: Reading) -> Data:
    """Each file is a table, by its name. Of two with one name, a CSV file goes first."""
    tables: dict[str, File] = {}
    for file in sorted(files, key=lambda file: file.suffix not in _CSV):
        known = tables.get(file.stem)
        if known and (known.suffix in _CSV) == (file.suffix in _CSV) and table_of(file.stem):
            raise InputError(f"{source}: {known.place} and {file.place} are one table")
        if not known and _may_be_a_table(file, reading):
            tables[file.stem] = file
    if not reading.sheet and not any(map(table_of, tables)) and (alone := _only_data(files)):
        if others := [file.name for file in files if file is not alone]:
            reading.note(f"{UNUSED} {', '.join(map(repr, others))}")
        return _read_file(alone, reading)
    grids = {
        stem if table_of(stem) else file.name: partial(workbook.only_grid, file, reading)
        for stem, file in tables.items()
    }
    others = [f.name for f in files if f.suffix in _DATA and tables.get(f.stem) is not f]
    return read_tables(source, grids, reading, others)


def _named(reading: Reading) -> set[str]:
    return set(reading.sheet.values())


def _may_be_a_table(file: File, reading: Reading) -> bool:
    is_asked = normal_name(file.stem) in {normal_name(Path(name).stem) for name in _named(reading)}
    if file.suffix in _CSV or is_asked:
        return True
    guess = table_of(file.stem)
    if file.suffix in workbook.SUFFIXES:
        return guess is not None
    return file.suffix in _TEXT and guess is not None and (guess[1] <= 1 or _has_numbers(file))


def _has_numbers(file: File) -> bool:
    start = file.read()[:2000].replace(b"\0", b"")  # UTF-16 has one beside each digit
    return sum(map(start.count, b"0123456789")) > len(start) / 8


def _only_data(files: list[File]) -> File | None:
    """The one file that holds data, beside any read-me."""
    found = [f for f in files if f.suffix in (*_CSV, *workbook.SUFFIXES) or _has_numbers(f)]
    return found[0] if len(found) == 1 else None


def _starts_as_a_list(file: File, reading: Reading) -> bool:
    start = file.read()[:4000].rpartition(b"\n")[0]
    with suppress(InputError):
        return is_list(
            read_csv(file._replace(read=lambda: start), Reading(encoding=reading.encoding))
        )
    return False


def _refuse_table_options(place: str, reading: Reading) -> None:
    if reading.sheet or reading.column:
        raise InputError(f"{place}: --sheet and --column apply to tables only")


def _pairs(name: str, given: Mapping[str, str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise InputError(f"{name} must map names to names, not {given!r}")
    return dict(given)

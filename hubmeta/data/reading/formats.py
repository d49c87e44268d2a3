"""One door to all readers: from a path to its files, and from each file to its grids."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from hubmeta.data.dataset import Data
from hubmeta.data.reading import binary, layouts, parquet, workbook
from hubmeta.data.reading.delimited import read_csv
from hubmeta.data.reading.files import (
    File,
    file_at,
    files_in_folder,
    files_in_zip,
    files_in_zipped_folder,
)
from hubmeta.data.reading.office_folders import has_offices, read_offices
from hubmeta.data.reading.table_sets import choose_tables, from_grids, read_tables
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid
from hubmeta.data.tables.lists import is_list
from hubmeta.data.tables.names import SIDE_TABLES, normal_name, table_of
from hubmeta.data.unused import UNUSED
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike
from hubmeta.support.parameters import Choice, checked

READER_OPTIONS = ("sheet", "column", "decimal", "encoding")
_CSV = (".csv", ".tsv")
_TEXT = (".txt", ".dat", ".tab")
_DATA = (*_CSV, *_TEXT, *workbook.SUFFIXES, ".xlsb", ".zip", parquet.SUFFIX)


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
        path: A folder or .zip of CSV or Parquet tables, a workbook, one table of trips, a
            benchmark file, or a binary .npz file. A text file may be packed as .gz. A folder may
            be inside a .zip, as in "cases.zip/first".
        sheet: Which sheet or file holds a table, as in `{"flow": "flow_2019"}`.
        column: Which header holds a column, as in `{"hub_cost": "Rent"}`. With
            `{"flow": "1"}`, each row of a table of trips counts as one.
        decimal: "point" or "comma", where the numbers do not show which.
        encoding: Of text that is not Unicode, such as "cp1254".
    """
    return read_by(choices(sheet, column, decimal, encoding), Path(path))


def choices(
    sheet: Mapping[str, str] | None = None,
    column: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Reading:
    """The arguments of `read`, checked."""
    if decimal is not None:
        checked("decimal", Choice(("point", "comma")), decimal)
    if not isinstance(encoding, str | None):
        raise InputError(f"encoding must be a name such as 'cp1254', not {encoding!r}")
    return Reading(_pairs("sheet", sheet), _pairs("column", column), decimal, encoding)


def read_by(reading: Reading, path: Path, elsewhere: Collection[str] = ()) -> Data:
    """`elsewhere` are the columns that the user may have chosen for a table beside the data."""
    data = _read_path(path, reading, reading.column.keys() - set(elsewhere))
    for name in reading.column.keys() - reading.columns_found - set(elsewhere):
        raise InputError(f"{path}: no table has a column {reading.column[name]!r} for {name}")
    return data


def _read_path(path: Path, reading: Reading, own_columns: Collection[str]) -> Data:
    if not path.exists():
        if files := files_in_zipped_folder(path):
            return _read_files(str(path), files, reading, own_columns)
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        return _read_files(str(path), files_in_folder(path), reading, own_columns)
    if path.suffix.lower() == ".npz":
        _refuse_table_options(str(path), reading, own_columns)
        return binary.read_binary(path, reading.spelling)
    if (file := file_at(path)).suffix == ".zip":
        return _read_files(file.place, files_in_zip(file), reading, own_columns)
    return _read_file(file, reading, own_columns)


def read_grid(path: Path, table: str, reading: Reading) -> Grid:
    """The file or sheet of one `table` beside a data set."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    return workbook.only_grid(file_at(path), reading, table)


def _read_file(file: File, reading: Reading, own_columns: Collection[str]) -> Data:
    """A workbook, one table of trips, or a benchmark file."""
    if file.suffix in workbook.SUFFIXES:
        grids = workbook.sheets(file, reading)
        if len(grids) > 1 or choose_tables(file.place, list(grids), replace(reading, notes=[])):
            return read_tables(file.place, grids, reading)
        grid = next(iter(grids.values()))()
    elif file.suffix == parquet.SUFFIX:
        grid = parquet.read_parquet(file, reading)
    elif file.suffix == ".xlsb":
        raise InputError(f"{file.place}: save this workbook as .xlsx, or its sheets as CSV")
    elif file.suffix in _CSV or own_columns or _starts_as_a_list(file, reading):
        grid = read_csv(file, reading)
    else:
        _refuse_table_options(file.place, reading, own_columns)
        return layouts.read_benchmark(file, reading)
    if not (is_list(grid) or own_columns):
        raise InputError(
            f"{file.place}: this is one table, and not of trips; give the folder that holds the "
            "tables, or name the columns with --column origin=HEADER and the like"
        )
    return from_grids(file.place, {"demand": grid}, reading)


def _read_files(
    source: str, files: list[File], reading: Reading, own_columns: Collection[str]
) -> Data:
    """Each file is a table, by its name. Of two with one name, a CSV file goes first."""
    if has_offices(files) and not _named(reading):
        return read_offices(source, files, reading)
    tables: dict[str, File] = {}
    for file in sorted(files, key=lambda file: file.suffix not in _CSV):
        known = tables.get(file.stem)
        if known and (known.suffix in _CSV) == (file.suffix in _CSV) and table_of(file.stem):
            raise InputError(f"{source}: {known.place} and {file.place} are one table")
        if not known and _may_be_a_table(file, reading):
            tables[file.stem] = file
    if not _named(reading) and not any(map(table_of, tables)) and (alone := _only_data(files)):
        if others := [file.name for file in files if file is not alone]:
            reading.note(f"{UNUSED} {', '.join(map(repr, others))}")
        return _read_file(alone, reading, own_columns)
    grids = {
        stem if table_of(stem) else file.name: partial(
            workbook.only_grid, file, reading, (table_of(stem) or [stem])[0]
        )
        for stem, file in tables.items()
    }
    others = [f.name for f in files if f.suffix in _DATA and tables.get(f.stem) is not f]
    return read_tables(source, grids, reading, others)


def _named(reading: Reading) -> set[str]:
    return {name for table, name in reading.sheet.items() if table not in SIDE_TABLES}


def _may_be_a_table(file: File, reading: Reading) -> bool:
    is_asked = normal_name(file.stem) in {normal_name(Path(name).stem) for name in _named(reading)}
    if file.suffix in _CSV or is_asked:
        return True
    guess = table_of(file.stem)
    if file.suffix in (*workbook.SUFFIXES, parquet.SUFFIX):
        return guess is not None
    return file.suffix in _TEXT and guess is not None and (guess[1] <= 1 or _has_numbers(file))


def _has_numbers(file: File) -> bool:
    start = file.read()[:2000].replace(b"\0", b"")  # UTF-16 has one beside each digit
    return sum(map(start.count, b"0123456789")) > len(start) / 8


def _only_data(files: list[File]) -> File | None:
    """The one file that holds data, beside any read-me."""
    found = [f for f in files if f.suffix in (*_CSV, *workbook.SUFFIXES) or _has_numbers(f)]
    found = found or [file for file in files if file.suffix == parquet.SUFFIX]
    return found[0] if len(found) == 1 else None


def _starts_as_a_list(file: File, reading: Reading) -> bool:
    start = file.read()[:4000].rpartition(b"\n")[0]
    with suppress(InputError):
        return is_list(
            read_csv(file._replace(read=lambda: start), Reading(encoding=reading.encoding))
        )
    return False


def _refuse_table_options(place: str, reading: Reading, own_columns: Collection[str]) -> None:
    if _named(reading) or own_columns:
        raise InputError(f"{place}: --sheet and --column apply to tables only")


def _pairs(name: str, given: Mapping[str, str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise InputError(f"{name} must map names to names, not {given!r}")
    return dict(given)

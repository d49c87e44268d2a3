"""One door to all readers: from a path to its files, and from each file to its grids."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from hubmeta.data.dataset import Data
from hubmeta.data.doubts import with_doubts
from hubmeta.data.quantities import FLOWS
from hubmeta.data.reading import binary, layouts, omx, parquet, workbook
from hubmeta.data.reading.delimited import read_csv
from hubmeta.data.reading.files import (
    PARQUET,
    File,
    file_at,
    file_or_parts,
    files_in_folder,
    files_in_zip,
    files_in_zipped_folder,
    folder_of_parts,
)
from hubmeta.data.reading.office_folders import has_offices, read_offices
from hubmeta.data.reading.table_sets import choose_tables, from_grids, read_tables
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid
from hubmeta.data.tables.lists import is_list
from hubmeta.data.tables.names import SIDE_TABLES, normal_name, table_of
from hubmeta.data.unused import UNUSED, unused_note
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike
from hubmeta.support.parameters import Choice, checked

READER_OPTIONS = ("sheet", "column", "decimal", "encoding")
_CSV = (".csv", ".tsv")
_TEXT = (".txt", ".dat", ".tab")


def read(
    path: PathLike,
    *,
    sheet: Mapping[str, str] | None = None,
    column: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Data:
    """Read a data set. Its `notes` say what had to be assumed.

    Args:
        path: A folder or .zip of CSV or Parquet tables, a workbook, one table of trips, an
            OMX file, a benchmark file, or a binary .npz file. A text file may be packed as .gz. A
            folder may be inside a .zip, as in "cases.zip/first".
        sheet: Which sheet or file holds a table, as in `{"flow": "flow_2019"}`.
        column: Which header holds a column, as in `{"hub_cost": "Rent"}`. With
            `{"flow": "1"}`, each row of a table of trips counts as one. A list of headers is for
            several tables, as in `{"origin": ["home", "InputID"]}`.
        decimal: "point" or "comma", where the numbers do not show which.
        encoding: Of text that is not Unicode, such as "cp1254".
    """
    return read_by(choices(sheet, column, decimal, encoding), Path(path))


def choices(
    sheet: Mapping[str, str] | None = None,
    column: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Reading:
    """The arguments of `read`, checked."""
    if decimal is not None:
        checked("decimal", Choice(("point", "comma")), decimal)
    if not isinstance(encoding, str | None):
        raise InputError(f"encoding must be a name such as 'cp1254', not {encoding!r}")
    return Reading(_sheets(sheet), _headers(column), decimal, encoding)


def read_by(reading: Reading, path: Path, elsewhere: Collection[str] = ()) -> Data:
    """`elsewhere` are the columns that the user may have chosen for a table beside the data."""
    data = _read_path(path, reading, reading.column.keys() - set(elsewhere))
    for name in reading.column.keys() - set(elsewhere):
        for header in reading.not_found(name):
            raise InputError(f"{path}: no table has a column {header!r} for {name}")
    return with_doubts(data)


def _read_path(path: Path, reading: Reading, own_columns: Collection[str]) -> Data:
    if not path.exists():
        if files := files_in_zipped_folder(path):
            return _read_files(str(path), files, reading, own_columns)
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        if not _named(reading) and (one_table := folder_of_parts(path)):
            return _read_file(one_table, reading, own_columns)
        files, folders = files_in_folder(path)
        if folders:
            reading.note(unused_note(folders))
        return _read_files(str(path), files, reading, own_columns)
    if path.suffix.lower() == ".npz":
        _refuse_table_options(str(path), reading, own_columns)
        return binary.read_binary(path, reading.spelling)
    if (file := file_at(path)).suffix == ".zip":
        return _read_files(file.place, files_in_zip(file), reading, own_columns)
    return _read_file(file, reading, own_columns)


def read_grid(path: Path, table: str, reading: Reading) -> Grid:
    """The file or sheet of one `table` beside a data set."""
    file = file_or_parts(path)
    if file is None:
        raise InputError(f"{path}: no such file")
    return workbook.only_grid(file, reading, table)


def _read_file(file: File, reading: Reading, own_columns: Collection[str]) -> Data:
    """A workbook, one table of trips, or a benchmark file."""
    if file.suffix in workbook.SUFFIXES:
        grids = workbook.sheets(file, reading)
        has_tables = choose_tables(file.place, list(grids), replace(reading, notes=[]))
        if len(grids) > 1 and not has_tables:
            workbook.require_content(file, grids)
        if len(grids) > 1 or has_tables:
            return read_tables(file.place, grids, reading)
        grid = next(iter(grids.values()))()
    elif file.suffix == omx.OMX:
        return read_tables(file.place, _omx_tables(file, reading), reading)
    elif file.suffix == PARQUET:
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
    if (
        not _named(reading)
        and not any(map(table_of, tables))
        and (alone := _only_data(files, reading))
    ):
        if others := [file.name for file in files if file is not alone]:
            reading.note(unused_note(others))
        return _read_file(alone, reading, own_columns)
    grids: dict[str, Callable[[], Grid]] = {
        stem if table_of(stem) else file.name: partial(
            workbook.only_grid, file, reading, (table_of(stem) or [stem])[0]
        )
        for stem, file in tables.items()
    }
    unused = [f.name for f in files if tables.get(f.stem) is not f and f.suffix != omx.OMX]
    for file in (file for file in files if file.suffix == omx.OMX):
        _add_omx_tables(grids, file, reading)
    return read_tables(source, grids, reading, unused)


def _omx_tables(file: File, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """By the matrices' names. A file's only matrix may go by the name of the file."""
    grids = omx.matrices(file, reading)
    (first, *others) = grids
    is_nameless = not (others or table_of(first) or first in _named(reading))
    return {file.stem: grids[first]} if is_nameless else grids


def _add_omx_tables(grids: dict[str, Callable[[], Grid]], file: File, reading: Reading) -> None:
    """A table that has a file of its own goes first. The data may be whole without this file."""
    try:
        matrices = _omx_tables(file, reading)
    except InputError as error:
        if table_of(file.stem) or _named(reading):
            raise
        reading.note(f"{UNUSED} {error}")
        return
    taken = {guess[0] for guess in map(table_of, grids) if guess}
    taken |= set(FLOWS) if taken & set(FLOWS) else set()
    for name, grid in matrices.items():
        is_taken = name in grids or (table_of(name) or [None])[0] in taken
        if is_taken and (name in grids or name not in _named(reading)):
            reading.note(f"{file.place}: {UNUSED} {name!r}, as another file has that table")
        else:
            grids[name] = grid


def _named(reading: Reading) -> set[str]:
    return {name for table, name in reading.sheet.items() if table not in SIDE_TABLES}


def _may_be_a_table(file: File, reading: Reading) -> bool:
    is_asked = normal_name(file.stem) in {normal_name(Path(name).stem) for name in _named(reading)}
    if file.suffix == omx.OMX:
        return False  # it holds several
    if file.suffix in _CSV or is_asked:
        return True
    guess = table_of(file.stem)
    if file.suffix in (*workbook.SUFFIXES, PARQUET):
        return guess is not None
    return file.suffix in _TEXT and guess is not None and (guess[1] <= 1 or _has_numbers(file))


def _has_numbers(file: File) -> bool:
    start = file.read()[:2000].replace(b"\0", b"")  # UTF-16 has one beside each digit
    return sum(map(start.count, b"0123456789")) > len(start) / 8


def _only_data(files: list[File], reading: Reading) -> File | None:
    """The one file that holds data, beside any read-me."""
    binary = [file for file in files if file.suffix in (PARQUET, omx.OMX)]
    others = (file for file in files if file not in binary)
    found = [f for f in others if f.suffix in (*_CSV, *workbook.SUFFIXES) or _has_numbers(f)]
    if not (found and (found[0].suffix not in _CSV or _starts_as_a_list(found[0], reading))):
        found += binary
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


def _sheets(given: Mapping[str, str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise InputError(f"sheet must map names to names, not {given!r}")
    return dict(given)


def _headers(given: Mapping[str, str | Sequence[str]] | None) -> dict[str, list[str]]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        lists = {n: [*own] if isinstance(own, list | tuple) else [own] for n, own in given.items()}
        if all(isinstance(header, str) for own in lists.values() for header in own):
            return {name: list(dict.fromkeys(map(str, own))) for name, own in lists.items() if own}
    raise InputError(f"column must map names to names, not {given!r}")

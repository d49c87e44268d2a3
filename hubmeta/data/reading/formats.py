"""One door to all readers."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from hubmeta.data.dataset import Data
from hubmeta.data.reading import binary, layouts, workbook
from hubmeta.data.reading.grid import Grid, read_csv
from hubmeta.data.reading.tables import read_tables
from hubmeta.data.reading.text import Reading
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike
from hubmeta.support.parameters import Choice, checked

READER_OPTIONS = ("sheet", "column", "decimal", "encoding")


def read(
    path: PathLike,
    *,
    sheet: Mapping[str, str] | None = None,
    column: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Data:
    """Read a folder of CSV tables, a workbook, a binary .npz file, or an AP or CAB file.

    The keywords settle what a file leaves open: `sheet={"flow": "flow_2019"}`,
    `column={"hub_cost": "Rent"}`, `decimal="comma"` or `"point"`, and `encoding="cp1254"`.
    """
    path = Path(path)
    if decimal is not None:
        checked("decimal", Choice(("point", "comma")), decimal)
    if not isinstance(encoding, str | None):
        raise InputError(f"encoding must be a name such as 'cp1254', not {encoding!r}")
    reading = Reading(_pairs("sheet", sheet), _pairs("column", column), decimal, encoding)
    suffix = path.suffix.lower()
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        return read_tables(str(path), _csv_files(path, reading), reading)
    if suffix in (".xlsx", ".xlsm"):
        return read_tables(str(path), workbook.sheets(path, reading), reading)
    if suffix in (".xls", ".ods", ".xlsb"):
        raise InputError(f"{path}: save this workbook as .xlsx, or its sheets as CSV")
    if suffix in (".csv", ".tsv"):
        raise InputError(f"{path}: this is one table; give the folder that holds the tables")
    if sheet or column:
        raise InputError(f"{path}: --sheet and --column apply to folders and workbooks only")
    return binary.read_binary(path) if suffix == ".npz" else layouts.read_benchmark(path, reading)


def _pairs(name: str, given: Mapping[str, str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise InputError(f"{name} must map names to names, not {given!r}")
    return dict(given)


def _csv_files(folder: Path, reading: Reading) -> dict[str, Callable[[], Grid]]:
    files: dict[str, Path] = {}
    for file in sorted(folder.iterdir()):
        wanted = file.suffix.lower() in (".csv", ".tsv") and not file.name.startswith((".", "~"))
        if wanted and files.setdefault(file.stem, file) != file:
            raise InputError(f"{folder}: {files[file.stem].name} and {file.name} are one table")
    return {stem: partial(read_csv, file, reading) for stem, file in files.items()}

"""A Parquet file as a grid. It needs the extra `parquet`."""

from decimal import Decimal
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import numpy as np

from hubmeta.data.reading.files import File
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import UNREADABLE, Grid
from hubmeta.data.tables.records import ArrayColumns
from hubmeta.support.errors import InputError
from hubmeta.support.machine import require_memory

_BYTES_A_CELL = 24  # in Arrow, in NumPy, and in the table that is made of them
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_MOST_EXACT = 2**53  # above this, a float does not have every whole number

NamedColumns = list[tuple[str, np.ndarray]]


def read_parquet(file: File, reading: Reading) -> Grid:
    """Its column names are the header, which counts as row 0."""
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        cause = "reading Parquet needs pyarrow: install hubmeta's `parquet` extra"
        raise InputError(f"{file.place}: {cause}") from None
    tables: list[NamedColumns] = []
    rows = 0
    for part in file.parts or [file]:
        table = _columns_of(part, rows)
        count = len(table[0][1]) if table else 0
        table += _partitions(part.place.removeprefix(file.place), count)
        if count and tables and _names(table) != _names(tables[0]):
            raise InputError(f"{part.place}: its columns are not those of the parts before it")
        tables += [table] if count else []
        rows += count
    if not tables:
        raise InputError(f"{file.place}: the file has no rows")
    if file.parts:
        reading.note(f"{file.place}: read all the files in this folder as one table")
    columns = [_joined([table[at][1] for table in tables]) for at in range(len(tables[0]))]
    records = ArrayColumns(_names(tables[0]), columns)
    return Grid(file.place, range(len(records)), records, reading, delimiter="\0")


def _names(table: NamedColumns) -> list[str]:
    return [name for name, _ in table]


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Whole numbers stay exact, also beside a part that has them as another type."""
    if len({part.dtype for part in parts}) > 1:
        parts = [part.astype(object) for part in parts]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _columns_of(file: File, rows_before: int) -> NamedColumns:
    """pandas writes its index last, or only describes it. Here it is first, as row labels are."""
    import pyarrow
    import pyarrow.parquet

    content = file.read()
    try:
        stored = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        rows = rows_before + stored.metadata.num_rows
        what = f"{file.place}: its {rows:,} rows"
        require_memory(_BYTES_A_CELL * rows * stored.metadata.num_columns, what)
        table = stored.read(use_threads=False)
        index = (table.schema.pandas_metadata or {}).get("index_columns", ())
        columns = [_described_index(own, table) for own in index if isinstance(own, dict)]
        for at in sorted(
            range(table.num_columns), key=lambda at: table.field(at).name not in index
        ):
            name = table.field(at).name
            name = "" if name.startswith("__index_level_") else name
            columns.append((name, _array_or_fault(table.column(at))))
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{file.place}: not a readable Parquet file: {cause}") from None
    return [column for column in columns if column]


def _described_index(index: dict[str, Any], table: Any) -> tuple[str, np.ndarray] | None:
    """A `RangeIndex` that has a name, or that has the labels of a matrix's columns."""
    labels = range(index["start"], index["stop"], index["step"])
    if len(labels) != table.num_rows:
        return None
    is_square = len(labels) == table.num_columns
    if index["name"] is None and not (is_square and {*map(str, labels)} == {*table.column_names}):
        return None
    return str(index["name"] or ""), np.arange(labels.start, labels.stop, labels.step)


def _partitions(path: str, count: int) -> NamedColumns:
    """The columns that stand in the folders of a part's path, as in origin=Bonn/part-0.parquet."""
    folders = [folder.partition("=") for folder in PurePath(path).parent.parts if "=" in folder]
    return [
        (unquote(name), np.full(count, None if value == _NO_PARTITION else unquote(value), object))
        for name, _, value in folders
    ]


def _array_or_fault(column: Any) -> np.ndarray:
    """A column that cannot be read is an error only if it is used."""
    import pyarrow

    try:
        return _array(column)
    except (pyarrow.ArrowException, ArithmeticError, ValueError, TypeError):
        return np.full(len(column), f"{UNREADABLE} {column.type}", object)


def _array(column: Any) -> np.ndarray:
    """Equal texts share one string, so a long column of ids takes little memory."""
    from pyarrow import BaseExtensionType, types

    if types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    is_whole = types.is_integer(column.type) and not column.null_count
    if is_whole or types.is_floating(column.type):
        return column.to_numpy()
    if types.is_nested(column.type) or types.is_null(column.type):
        return np.full(len(column), None)
    if isinstance(column.type, BaseExtensionType):  # such as a UUID
        return np.array([cell and str(cell) for cell in column.to_pylist()], object)
    if types.is_decimal(column.type):
        numbers = column.cast("string").cast("float64").to_numpy()  # a direct cast rounds twice
        if not (abs(numbers) >= _MOST_EXACT).any():
            return numbers
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    cells = [_exact(cell) for cell in coded.dictionary.to_pylist()]
    return np.array(cells, object)[coded.indices.to_numpy()]


def _exact(cell: object) -> object:
    if isinstance(cell, Decimal):
        return int(cell) if cell == int(cell) else float(cell)
    return cell

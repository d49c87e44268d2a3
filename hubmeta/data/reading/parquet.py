"""A Parquet file as a grid. It needs the extra `parquet`."""

from typing import Any

import numpy as np

from hubmeta.data.reading.files import File
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid
from hubmeta.data.tables.records import ArrayColumns
from hubmeta.support.errors import InputError
from hubmeta.support.machine import require_memory

SUFFIX = ".parquet"
_BYTES_A_CELL = 24  # in Arrow, in NumPy, and in the table that is made of them


def read_parquet(file: File, reading: Reading) -> Grid:
    """Its column names are the header, which counts as row 0."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        cause = "reading Parquet needs pyarrow: install hubmeta's `parquet` extra"
        raise InputError(f"{file.place}: {cause}") from None
    content = file.read()
    try:
        stored = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        rows = stored.metadata.num_rows
        what = f"{file.place}: its {rows:,} rows"
        require_memory(_BYTES_A_CELL * rows * stored.metadata.num_columns, what)
        table = stored.read(use_threads=False)
        order = _index_first(table)
        columns = [_array(table.column(at)) for at in order]
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{file.place}: not a readable Parquet file: {cause}") from None
    if not (columns and table.num_rows):
        raise InputError(f"{file.place}: the file has no rows")
    names = [table.column_names[at] for at in order]
    header = ["" if name.startswith("__index_level_") else name for name in names]
    records = ArrayColumns(header, columns)
    return Grid(file.place, range(len(records)), records, reading, delimiter="\0")


def _index_first(table: Any) -> list[int]:
    """The places of the columns. pandas writes its index last, and row labels must be first."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", ())
    return sorted(range(table.num_columns), key=lambda at: table.column_names[at] not in index)


def _array(column: Any) -> np.ndarray:
    """Equal texts share one string, so a long column of ids takes little memory."""
    from pyarrow import types

    if types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    is_whole = types.is_integer(column.type) and not column.null_count
    if is_whole or types.is_floating(column.type):
        return column.to_numpy()
    if types.is_decimal(column.type):
        return column.cast("float64").to_numpy()
    if types.is_nested(column.type) or types.is_null(column.type):
        return np.full(len(column), None)
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()]

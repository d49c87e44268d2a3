"""The sheets of an Excel workbook as grids."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from hubmeta.data.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from hubmeta.data.reading.grid import Grid
from hubmeta.data.reading.text import Reading
from hubmeta.support.errors import InputError

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)["']""")


def sheets(path: Path, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """For each sheet's name, a function that reads it."""
    from python_calamine import CalamineWorkbook

    _require_modest_size(path)
    with _unreadable(path):
        workbook = CalamineWorkbook.from_path(path)
    return {name: partial(_grid, path, workbook, name, reading) for name in workbook.sheet_names}


def _grid(path: Path, workbook: Any, sheet: str, reading: Reading) -> Grid:
    with _unreadable(path):
        rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    texts = {number: [_text(cell) for cell in row] for number, row in enumerate(rows, 1)}
    kept = {number: row for number, row in texts.items() if any(row)}
    name = f"{path}, sheet {sheet}"
    if not kept:
        raise InputError(f"{name}: the sheet is empty")
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in kept.values())
    return Grid(name, list(kept), [row[margin:] for row in kept.values()], reading, delimiter=None)


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


@contextmanager
def _unreadable(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(f"{path}: not a readable workbook: {error}") from None


def _require_modest_size(path: Path) -> None:
    """Refuse what unpacks to too much, or has a cell so far out that its sheet would be huge."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_WORKBOOK_BYTES:
                raise InputError(
                    f"{path}: unpacks to {size // 2**20:,} MiB, over the limit of "
                    f"{MAX_WORKBOOK_BYTES // 2**20} MiB; save the tables as CSV"
                )
            for member in archive.infolist():
                with archive.open(member) as part:  # reading it through also checks its size
                    cells = _extent(part)
                if "worksheets" in member.filename and cells > MAX_SHEET_CELLS:
                    raise InputError(
                        f"{path}: a sheet spans {cells:,} cells, over the limit of "
                        f"{MAX_SHEET_CELLS:,}"
                    )
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: not a readable workbook: {error}") from None


def _extent(part: Any) -> int:
    """Rows times columns, up to the furthest cell that this XML part names."""
    rows, letters, tail = 0, b"", b""
    while chunk := part.read(2**22):
        found = [cell for cell in _CELL.findall(tail + chunk) if cell[0]]
        rows = max(rows, 0, *(int(row) for row in {row for _, row in found}))
        letters = max([letters, *{name.upper() for name, _ in found}], key=lambda s: (len(s), s))
        tail = chunk[-64:]
    return rows * sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))

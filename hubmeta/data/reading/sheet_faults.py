"""What must be known of a workbook before its values are read: its size, and its faulty cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from hubmeta.data.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from hubmeta.data.reading.files import File, open_zip
from hubmeta.data.tables.grid import UNSAVED_FORMULA
from hubmeta.support.errors import InputError

Faults = dict[tuple[int, int], str]
"""The text to show for a cell, by its row from 1 and its column from 0."""

AS_ABOVE = "#merged with the cell above"
_ODS_CONTENT = "content.xml"
_UNCALCULATED = re.compile(rb"""\bfullCalcOnLoad\s*=\s*["'](1|true)""")
_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]+)(\d+)["']""")
_SUSPECT = re.compile(rb"""<(\w+:)?f[ >/]|\bt\s*=\s*["']e["']""")


def inspect(file: File) -> dict[str, Faults]:
    """By sheet: each cell with an error, or with a formula that was never worked out.

    Calamine does not know the merged cells of an OpenDocument, so those are `AS_ABOVE`.
    """
    if not file.read().startswith(b"PK"):
        return _of_xls(file)
    archive = open_zip(file, MAX_WORKBOOK_BYTES, "workbook")
    if _ODS_CONTENT in archive.namelist():
        return dict(_of_ods(file, archive.open(_ODS_CONTENT)))
    suspect = [part for part in archive.namelist() if _scan(file, archive, part)]
    # A program that writes a workbook stores 0 for a formula, and asks for it to be worked out.
    is_calculated = not _UNCALCULATED.search(archive.read("xl/workbook.xml"))
    parts = ((sheet, part) for sheet, part in _parts(archive) if part in suspect)
    return {sheet: _of_xlsx(archive.open(part), is_calculated) for sheet, part in parts}


def is_open_document(file: File) -> bool:
    """By its content, whatever its name ends in."""
    if not file.read().startswith(b"PK"):
        return False
    return _ODS_CONTENT in open_zip(file, MAX_WORKBOOK_BYTES, "workbook").namelist()


def _require_modest(file: File, cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise InputError(
            f"{file.place}: a sheet spans {cells:,} cells, over the limit of {MAX_SHEET_CELLS:,}"
        )


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _scan(file: File, archive: zipfile.ZipFile, part: str) -> bool:
    """Refuse a sheet whose furthest cell makes it huge; say if it has errors or formulas."""
    rows = 0
    columns = 0
    tail = b""
    suspect = False
    with archive.open(part) as stream:
        while (chunk := stream.read(2**22)) and "worksheets" in part:
            found = _CELL.findall(tail + chunk)
            rows = max(rows, 0, *map(int, {row for _, row in found}))
            columns = max(columns, 0, *map(_column, {letters for letters, _ in found}))
            suspect = suspect or bool(_SUSPECT.search(tail + chunk))
            tail = chunk[-64:]
    _require_modest(file, rows * columns)
    return suspect


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and its file in the archive."""
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(_attributes(sheet).get("id"), "")
        yield sheet.get("name", ""), target[1:] if target.startswith("/") else f"xl/{target}"


def _of_xlsx(part: IO[bytes], is_calculated: bool) -> Faults:
    faults = {}
    number = 0
    for _, row in iterparse(part):
        if _local(row.tag) == "row":
            number = int(row.get("r", number + 1))
            column = 0
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column(letters.encode()) or column + 1
                value = cell.findtext("{*}v")
                saved = value or (value is not None and cell.get("t") == "str")
                saved = saved and (is_calculated or value != "0")
                if cell.get("t") == "e":
                    faults[number, column - 1] = value or "#error"
                elif cell.find("{*}f") is not None and not saved:
                    faults[number, column - 1] = UNSAVED_FORMULA
            row.clear()
    return faults


def _of_ods(file: File, part: IO[bytes]) -> Iterator[tuple[str, Faults]]:
    """Rows and cells may be repeated, so a small file can stand for a huge sheet."""
    faults = dict[tuple[int, int], str]()
    number = 0
    width = 0
    for _, element in iterparse(part):
        if _local(element.tag) == "table":
            yield _attributes(element).get("name", ""), faults
            faults = {}
            number = 0
            width = 0
        elif _local(element.tag) == "table-row":
            first = number + 1
            column = 0
            number += int(_attributes(element).get("number-rows-repeated", 1))
            for cell in element:
                own = _attributes(cell)
                text = "".join(cell.itertext())
                start = column
                column = column + int(own.get("number-columns-repeated", 1))
                if text or own.keys() & {"value-type", "formula"}:
                    width = max(width, column)
                    _require_modest(file, number * width)
                span = int(own.get("number-rows-spanned", 1))
                _require_modest(file, span)
                faults |= dict.fromkeys(((first + r, start) for r in range(1, span)), AS_ABOVE)
                unsaved = "formula" in own and "value-type" not in own and not text
                if unsaved or "error" in cell.attrib.values():
                    places = (
                        (r, c) for r in range(first, number + 1) for c in range(start, column)
                    )
                    fault = UNSAVED_FORMULA if unsaved else f"#{text.lstrip('#')}"
                    faults |= dict.fromkeys(places, fault)
            element.clear()


def _of_xls(file: File) -> dict[str, Faults]:
    """The old format has at most 65,536 by 256 cells, which is within the limit."""
    import xlrd

    book = xlrd.open_workbook(file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True)
    return {
        sheet.name: {
            (row + 1, column): xlrd.error_text_from_code.get(
                sheet.cell_value(row, column), "#error"
            )
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        for sheet in book.sheets()
    }

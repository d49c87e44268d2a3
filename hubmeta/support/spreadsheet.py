"""Writing Excel workbooks. Text is always stored as text, and so never runs as a formula."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, atomic

MOST_ROWS = 1_048_576  # of a sheet, with its header
MOST_COLUMNS = 16_384
_SAMPLE_ROWS = 1000  # from which the widths of the columns are taken
_TEXT = "@"  # the format with which Excel keeps what is typed, such as 007
_HEADER = {"bold": True, "bottom": 1, "bg_color": "#e4eef6"}
_WIDTHS = 11, 40  # the narrowest and the widest column, in letters


class Cell(NamedTuple):
    """A value with a number format of its own, or as a heading."""

    value: object
    number_format: str | None = None
    is_heading: bool = False


class Spreadsheet:
    """Sheets are written one after another, a row at a time, and so need little memory."""

    def __init__(self, book: Any, place: PathLike) -> None:
        self._book = book
        self._place = place
        self._formats: dict[tuple[str | None, bool], Any] = {}

    def add_table(
        self,
        name: str,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        number_formats: Sequence[str | None] = (),
    ) -> None:
        """A sheet with a frozen header and filters. `number_formats` are by column."""
        if len(header) > MOST_COLUMNS:
            raise self._too_large(name, f"{MOST_COLUMNS:,} columns")
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        self._write_row(sheet, 0, [Cell(title, is_heading=True) for title in header], ())
        widths = [len(title) + 4 for title in header]  # a filter's button takes some room
        count = 0
        for count, row in enumerate(rows, 1):
            if count >= MOST_ROWS:
                raise self._too_large(name, f"{MOST_ROWS:,} rows")
            self._write_row(sheet, count, row, number_formats)
            if count <= _SAMPLE_ROWS:
                widths = list(map(max, widths, map(_width, row)))
        for column, width in enumerate(widths):
            unit = number_formats[column] if number_formats else None
            sheet.set_column(column, column, _fitted(width + len(unit or "") // 2))
        sheet.autofilter(0, 0, count, len(header) - 1)

    def add_page(self, name: str, rows: Iterable[Sequence[object]], widths: Sequence[int]) -> None:
        """A sheet of free rows, of which the first is frozen. It prints on one page."""
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        sheet.hide_gridlines(2)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        number = 0
        for number, row in enumerate(rows):
            self._write_row(sheet, number, row, ())
        sheet.print_area(0, 0, number, len(widths) - 1)
        sheet.fit_to_pages(1, 1)

    def _write_row(
        self, sheet: Any, row: int, cells: Sequence[object], formats: Sequence[str | None]
    ) -> None:
        for column, cell in enumerate(cells):
            number_format = formats[column] if formats else None
            value, number_format, is_heading = (
                cell if isinstance(cell, Cell) else (cell, number_format, False)
            )
            if isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, column, value, self._format(number_format, is_heading))
            elif value is not None and value != "":
                sheet.write_string(row, column, str(value), self._format(_TEXT, is_heading))

    def _format(self, number_format: str | None, is_heading: bool) -> Any:
        key = number_format, is_heading
        if key not in self._formats:
            style = {"num_format": number_format or "General", **(_HEADER if is_heading else {})}
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]

    def _too_large(self, name: str, limit: str) -> InputError:
        cause = f"the table {name} does not fit in the {limit} of a sheet"
        return InputError(f"{self._place}: {cause}; write a folder of CSV files")


@contextmanager
def new_spreadsheet(path: PathLike) -> Iterator[Spreadsheet]:
    """The file is written when the block ends, and only if it ends well."""
    import xlsxwriter

    options = {"constant_memory": True, "use_zip64": True}
    with atomic(path) as scratch, scratch.open("wb") as file:
        book = xlsxwriter.Workbook(file, options)
        try:
            yield Spreadsheet(book, path)
        finally:
            try:
                book.close()
            except xlsxwriter.exceptions.FileCreateError as error:
                raise error.args[0] from None  # the OSError, which `atomic` reports


def _width(cell: object) -> int:
    return len(f"{cell:,.0f}" if isinstance(cell, int | float) else str(cell or "")) + 2


def _fitted(width: int) -> int:
    narrowest, widest = _WIDTHS
    return min(widest, max(narrowest, width))

"""Tables as text, Markdown, LaTeX, HTML and CSV. In each, a name stays plain text."""

import html
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from pathlib import Path

from hubmeta.report import latex
from hubmeta.report.text import printable
from hubmeta.report.units import Quantity, number
from hubmeta.support.files import PathLike, write_csv, write_text

_FEW_COLUMNS = 3  # what fits side by side on a phone


@dataclass(frozen=True)
class ReportTable:
    """A table with a header.

    Attributes:
        header: The name of each column.
        rows: Their cells are text, numbers, or None where there is no value.
        groups: For each column, the title that it shares with its neighbours, or "" for none.
            Only LaTeX has a second line for them. Elsewhere they come before the columns' names.
        bold: The row and the column of each cell to set in bold, in Markdown and LaTeX.
        digits: The significant digits of a number below 100.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    groups: Sequence[str] = ()
    bold: Collection[tuple[int, int]] = ()
    digits: int = 4

    @classmethod
    def of(cls, records: Sequence[Mapping[str, object]]) -> "ReportTable":
        header = list(dict.fromkeys(key for record in records for key in record))
        return cls(header, [[record.get(key) for key in header] for record in records])

    def records(self) -> list[dict[str, object]]:
        """The reverse of `of`."""
        return [dict(zip(self._full_header(), row, strict=True)) for row in self.rows]

    def only(self, columns: Sequence[int]) -> "ReportTable":
        """With these columns, in this order."""
        return replace(
            self,
            header=[self.header[column] for column in columns],
            rows=[[row[column] for column in columns] for row in self.rows],
            groups=[self.groups[column] for column in columns] if self.groups else (),
            bold={(row, columns.index(column)) for row, column in self.bold if column in columns},
        )

    def without_blank_columns(self) -> "ReportTable":
        columns = range(len(self.header))
        return self.only([at for at in columns if any(row[at] is not None for row in self.rows)])

    def text(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        formats = [f"{'>' if r else '<'}{w}" for r, w in zip(self._numeric(), widths, strict=True)]
        return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)

    def markdown(self) -> str:
        head, *body = [
            [re.sub(r"([\\|*`<\[])", r"\\\1", cell) for cell in row] for row in self._cells()
        ]
        for row, column in self.bold:
            body[row][column] = f"**{body[row][column]}**"
        alignment = ["---:" if right else "---" for right in self._numeric()]
        return "".join(f"| {' | '.join(row)} |\n" for row in [head, alignment, *body])

    def latex(self) -> str:
        """For the packages booktabs and longtable. It fits the page of an `article`."""
        groups = self.groups or [""] * len(self.header)
        columns = []
        for at, is_numeric in enumerate(self._numeric()):
            cells = [
                latex.TableCell(
                    _shown(row[at], self.digits),
                    is_number=isinstance(row[at], int | float)
                    and not isinstance(row[at], Quantity),
                    is_bold=(number, at) in self.bold,
                )
                for number, row in enumerate(self.rows)
            ]
            title = printable(self.header[at])
            columns.append(latex.Column(title, printable(groups[at]), cells, is_numeric))
        return latex.longtables(columns)

    def html(self) -> str:
        """Each cell has its column's name, which a narrow page shows beside it."""
        header, *body = ([html.escape(cell) for cell in row] for row in self._cells())
        styles = [' class="number"' if right else "" for right in self._numeric()]
        titles = (f"<th{style}>{title}</th>" for style, title in zip(styles, header, strict=True))

        def cell(column: int, text: str) -> str:
            return f'<td{styles[column]} data-column="{header[column]}">{text}</td>'

        size = "many" if len(header) > _FEW_COLUMNS else "few"
        rows = "".join(f"<tr>{''.join(starmap(cell, enumerate(row)))}</tr>" for row in body)
        return f'<table class="{size}"><thead><tr>{"".join(titles)}</tr></thead>{rows}</table>'

    def write_csv(self, path: PathLike) -> None:
        write_csv(path, self._full_header(), self.rows, marked=True)

    @staticmethod
    def file_names(*stems: str) -> list[str]:
        """Those that `write_all` writes for these stems."""
        return [stem + suffix for stem in stems for suffix in (".csv", ".md", ".tex")]

    def write_all(self, stem: Path, shown: "ReportTable | None" = None) -> None:
        """As .csv, .md and .tex. The last two have what is `shown`, less any empty column."""
        shown = (shown or self).without_blank_columns()
        self.write_csv(stem.with_suffix(".csv"))
        write_text(stem.with_suffix(".md"), shown.markdown())
        write_text(stem.with_suffix(".tex"), shown.latex())

    def _full_header(self) -> Sequence[str]:
        if not self.groups:
            return self.header
        titles = zip(self.groups, self.header, strict=True)
        return [f"{group} {name}" if group else name for group, name in titles]

    def _cells(self) -> list[list[str]]:
        rows = [self._full_header(), *self.rows]
        return [[_shown(cell, self.digits) for cell in row] for row in rows]

    def _numeric(self) -> list[bool]:
        return [
            not any(isinstance(row[column], str) for row in self.rows)
            for column in range(len(self.header))
        ]


def _shown(cell: object, digits: int) -> str:
    if isinstance(cell, Quantity):
        return printable(cell.text)
    if isinstance(cell, float):
        return number(cell) if abs(cell) >= 100 else f"{cell:.{digits}g}"
    return "" if cell is None else printable(cell)

"""Tables as text, Markdown, LaTeX, HTML and CSV. In each, a name stays plain text."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hubmeta.report.text import number, printable
from hubmeta.support.files import PathLike, write_csv, write_text

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}"} | {c: "\\" + c for c in "&%$#_{}"}


@dataclass(frozen=True)
class ReportTable:
    """Cells are text, numbers, or None where there is no value."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, records: Sequence[Mapping[str, object]]) -> "ReportTable":
        header = list(dict.fromkeys(key for record in records for key in record))
        return cls(header, [[record.get(key) for key in header] for record in records])

    def without_blank_columns(self) -> "ReportTable":
        records = (zip(self.header, row, strict=True) for row in self.rows)
        return ReportTable.of(
            [{key: cell for key, cell in row if cell is not None} for row in records]
        )

    def text(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        formats = [f"{'>' if r else '<'}{w}" for r, w in zip(self._numeric(), widths, strict=True)]
        return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)

    def markdown(self) -> str:
        rows = [[re.sub(r"([\\|*`<\[])", r"\\\1", cell) for cell in row] for row in self._cells()]
        rows.insert(1, ["---:" if right else "---" for right in self._numeric()])
        return "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def latex(self) -> str:
        escape = str.maketrans(_LATEX)
        head, *body = (
            " & ".join(c.translate(escape) for c in row) + r" \\" for row in self._cells()
        )
        columns = "".join("r" if right else "l" for right in self._numeric())
        lines = rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body
        return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])

    def html(self) -> str:
        styles = [' class="number"' if right else "" for right in self._numeric()]
        rows = []
        for at, row in enumerate(self._cells()):
            tag = "td" if at else "th"
            cells = zip(styles, map(html.escape, row), strict=True)
            rows.append("".join(f"<{tag}{style}>{cell}</{tag}>" for style, cell in cells))
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    def write_csv(self, path: PathLike) -> None:
        write_inert_csv(path, self.header, self.rows)

    @staticmethod
    def file_names(*stems: str) -> list[str]:
        """Those that `write_all` writes for these stems."""
        return [stem + suffix for stem in stems for suffix in (".csv", ".md", ".tex")]

    def write_all(self, stem: Path) -> None:
        """As .csv, .md and .tex."""
        self.write_csv(stem.with_suffix(".csv"))
        write_text(stem.with_suffix(".md"), self.markdown())
        write_text(stem.with_suffix(".tex"), self.latex())

    def _cells(self) -> list[list[str]]:
        return [list(map(_shown, row)) for row in [self.header, *self.rows]]

    def _numeric(self) -> list[bool]:
        return [
            not any(isinstance(row[column], str) for row in self.rows)
            for column in range(len(self.header))
        ]


def _shown(cell: object) -> str:
    if isinstance(cell, float):
        return number(cell) if abs(cell) >= 100 else f"{cell:.4g}"
    return "" if cell is None else printable(cell)


def write_inert_csv(
    path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(cell: object) -> object:
        if not isinstance(cell, str) or re.fullmatch(r"-[\d.]+", cell):
            return cell
        return "'" + cell if re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell

    write_csv(path, list(map(inert, header)), (list(map(inert, row)) for row in rows))

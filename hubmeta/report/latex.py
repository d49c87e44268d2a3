"""Tables for pdflatex that fit the page of an `article`.

A table is set in small type. Its titles and long texts are broken into lines, and its rows go on
over the pages. If it is still too wide, it is cut into several, which repeat its first columns.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

# In points
_PAGE = 345.0
_EM = 8.5  # of \footnotesize
_PADDING = 3.0  # on each side of a column
_WIDEST_TEXT = 100.0
_LEAST_TITLE = 24.0  # a title is not broken into narrower lines
_BOLD = 1.16  # times as wide
_WIDTHS = {" .,:;!'il|[]": 0.34, "fjrst()-I": 0.45, "0123456789acegovz/": 0.53, "mMW%@&#": 1.03}
"""In ems: no letter of a group is wider. Nor is any other small letter, or any other at all."""
_SMALL_LETTER = 0.56
_OTHER_LETTER = 0.8
_LONGEST_WORD = 11  # letters; a longer one in a long text may be broken

_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{letter: "\\" + letter for letter in "&%$#_{}"},
}
_SYMBOLS = {
    "LESS-THAN OR EQUAL TO": r"\leq",
    "GREATER-THAN OR EQUAL TO": r"\geq",
    "ALMOST EQUAL TO": r"\approx",
    "MINUS SIGN": "-",
    "INFINITY": r"\infty",
    "MICRO SIGN": r"\mu",
    "GREEK SMALL LETTER OMICRON": "o",
    "GREEK SMALL LETTER FINAL SIGMA": r"\varsigma",
    "GREEK CAPITAL LETTER ETA": r"\mathrm{H}",
    "GREEK CAPITAL LETTER RHO": r"\mathrm{P}",
    "GREEK CAPITAL LETTER CHI": r"\mathrm{X}",
}
"""By their names in Unicode. The other Greek letters follow from their names."""
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_OWN_CAPITALS = "gamma delta theta lambda xi pi sigma upsilon phi psi omega"
_SMALL_NUMBER = re.compile(r"(-?[\d.]+)e-0*(\d+)")


class TableCell(NamedTuple):
    text: str
    is_number: bool = False
    is_bold: bool = False

    @property
    def width(self) -> float:
        signs = self.text.count("-") + 3 * self.text.count("e") if self.is_number else 0
        return (_width(self.text) + signs * _EM / 2) * (_BOLD if self.is_bold else 1)


class Column(NamedTuple):
    """`group` is the title that it shares with its neighbours, or "" for none."""

    title: str
    group: str
    cells: Sequence[TableCell]
    is_numeric: bool

    @property
    def width(self) -> float:
        """No less than it takes, without its padding."""
        words = map(_width, self.title.split())
        title = min(_width(self.title), _LEAST_TITLE)
        widest = max([title, *words, *(cell.width for cell in self.cells)])
        return widest if self.is_numeric else min(widest, _WIDEST_TEXT)


def longtables(columns: Sequence[Column]) -> str:
    lines = [r"\begingroup\footnotesize", rf"\setlength{{\tabcolsep}}{{{_PADDING:g}pt}}"]
    for part in _parts(columns):
        lines += _longtable(part)
    return "\n".join([*lines, r"\endgroup", ""])


def _parts(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """Each fits the page. A group stays together if it can."""
    first_number = next((at for at, column in enumerate(columns) if column.is_numeric), 1)
    repeated = list(columns[: max(1, first_number)])
    while len(repeated) > 1 and _span(repeated) > 0.7 * _PAGE:
        repeated.pop()
    part = repeated
    for title, group in groupby(columns[len(repeated) :], lambda column: column.group):
        members = list(group)
        stays_together = title and _span(repeated + members) <= _PAGE
        for block in [members] if stays_together else [[column] for column in members]:
            if _span(part + block) > _PAGE and part is not repeated:
                yield part
                part = repeated
            part = part + block
    yield part


def _longtable(columns: Sequence[Column]) -> list[str]:
    alignment = "".join("r" if column.is_numeric else "l" for column in columns)
    set_columns = [[_cell(cell, column.width) for cell in column.cells] for column in columns]
    return [
        rf"\begin{{longtable}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        *_group_titles(columns),
        _row(_title(column) for column in columns),
        r"\midrule",
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *map(_row, zip(*set_columns, strict=True)),
        r"\end{longtable}",
    ]


def _group_titles(columns: Sequence[Column]) -> list[str]:
    """The line of titles over the columns' names, and the rules under those titles."""
    titles = []
    rules = []
    first = 1
    for title, group in groupby(columns, lambda column: column.group):
        members = list(group)
        last = first + len(members) - 1
        edges = "@{}" * (first == 1) + "c" + "@{}" * (last == len(columns))
        text = _fitted(title, _span(members), "b", r"\centering")
        titles.append(rf"\multicolumn{{{len(members)}}}{{{edges}}}{{{text}}}")
        if title:
            rules.append(rf"\cmidrule(lr){{{first}-{last}}}")
        first = last + 1
    return [_row(titles), " ".join(rules)] if rules else []


def _title(column: Column) -> str:
    alignment = r"\raggedleft" if column.is_numeric else r"\raggedright"
    return _fitted(column.title, column.width, "b", alignment)


def _cell(cell: TableCell, width: float) -> str:
    """A number gets a true minus sign, and a power of ten in place of an `e`."""
    if not cell.is_number:
        text = _fitted(cell.text, width, "t", r"\raggedright")
    elif small := _SMALL_NUMBER.fullmatch(cell.text):
        mantissa, exponent = small.groups()
        text = rf"${mantissa} \times 10^{{-{exponent}}}$"
    else:
        text = cell.text.replace("-", "$-$")
    return rf"\textbf{{{text}}}" if cell.is_bold else text


def _fitted(text: str, width: float, anchor: str, alignment: str) -> str:
    """In one line if it fits the `width`, and else in a box of several."""
    if _width(text) <= width:
        return _escaped(text)
    words = []
    for word in text.split():
        size = min(_LONGEST_WORD, max(1, int(width / _EM)))
        pieces = [word] if _width(word) <= width else re.findall(f"[^-_/]{{1,{size}}}|.", word)
        words.append(r"\allowbreak{}".join(map(_escaped, pieces)))
    return rf"\parbox[{anchor}]{{{width:.1f}pt}}{{{alignment} {' '.join(words)}\strut}}"


def _row(cells: Iterable[str]) -> str:
    """A row must not begin with [ or *, which the line break before it would take as its own."""
    line = " & ".join(cells) + r" \\"
    return "{}" + line if line.startswith(("[", "*")) else line


def _span(columns: Sequence[Column]) -> float:
    return sum(column.width + 2 * _PADDING for column in columns) - 2 * _PADDING


def _width(text: str) -> float:
    def of_letter(letter: str) -> float:
        is_small = letter.isascii() and letter.islower() and letter != "w"
        usual = _SMALL_LETTER if is_small else _OTHER_LETTER
        return next((width for group, width in _WIDTHS.items() if letter in group), usual)

    return _EM * sum(map(of_letter, text))


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(letter) or _symbol(letter) for letter in text)


def _symbol(letter: str) -> str:
    """A Greek letter or a sign as a formula. Any other letter stays as it is."""
    name = unicodedata.name(letter, "").partition(" WITH ")[0]
    if name in _SYMBOLS:
        return f"${_SYMBOLS[name]}$"
    if not (greek := _GREEK.fullmatch(name)):
        return letter
    word = greek[2].lower().replace("lamda", "lambda")
    if greek[1] == "SMALL":
        return f"$\\{word}$"
    return f"$\\{word.title()}$" if word in _OWN_CAPITALS.split() else word[0].upper()

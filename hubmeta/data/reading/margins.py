"""What people put around a table: footnotes, totals and remarks."""

import re
from collections.abc import Callable
from dataclasses import replace

from hubmeta.data.reading.grid import Grid, trimmed
from hubmeta.data.reading.numbers import NOTHING, is_number

IsNode = Callable[[str], bool]

_FOOTNOTE = re.compile(r"[*†‡#¹²³]|\(?\w\)\s|\[\w\]|(notes?|sources?|nb|remarks?)\b.*[:. ]", re.I)
_TOTAL = re.compile(
    r"(?i:((grand|row|column|sub) ?)?(totals?|sum|summe|gesamt|toplam|totaal|totale)\b.*|Σ)|All"
)
_WORDS_OF_A_SENTENCE = 3


def is_total(cell: str, is_node: IsNode) -> bool:
    return bool(_TOTAL.fullmatch(cell)) and not is_node(cell)


def without_foot(grid: Grid, is_node: IsNode) -> Grid:
    """Without the footnotes and the row of totals at its end."""
    end, wide = len(grid), any(len(trimmed(grid[row])) > 1 for row in range(min(len(grid), 20)))
    while end > 1:
        cells = [cell for cell in grid[end - 1] if cell] or [""]
        is_sentence = wide and len(" ".join(cells).split()) >= _WORDS_OF_A_SENTENCE
        is_text = not any(map(is_number, cells)) and (len(cells) == 1 or grid.delimiter is None)
        if is_total(cells[0], is_node):
            grid.note(f"left out the totals in row {grid.row_numbers[end - 1]}")
        elif not is_node(cells[0]) and (_FOOTNOTE.match(cells[0]) or (is_sentence and is_text)):
            grid.note(f"left out row {grid.row_numbers[end - 1]} as a footnote")
        else:
            break
        end -= 1
    return grid if end == len(grid) else grid.without(range(end, len(grid)))


def without_side(grid: Grid, top: int, is_node: IsNode) -> Grid:
    """A matrix, whose first row is `top`, without the totals and remarks at its right."""
    header, rows = grid[top], range(top + 1, len(grid))
    width = full = max(len(trimmed(grid[row])) for row in (top, *rows[:50], *rows[-1:]))
    while width > 2:
        title = header[width - 1] if width <= len(header) else ""
        cells = (row[width - 1] for row in map(grid.__getitem__, rows) if len(row) >= width)
        if is_total(title, is_node):
            grid.note(f"left out the column of totals {title!r}")
        elif is_node(title) or is_number(title) or any(map(_is_value, cells)):
            break
        elif title:
            grid.note(f"left out the column {title!r} as remarks")
        else:
            grid.note(f"left out column {width} as remarks")
        width -= 1
    return grid if width == full else replace(grid, width=width)


def without_inner_totals(grid: Grid, is_node: IsNode) -> Grid:
    """A matrix without totals that stand before the nodes, or among them."""
    columns = {at for at, cell in enumerate(grid[0]) if at and is_total(cell, is_node)}
    rows = {row for row in range(1, len(grid)) if is_total(grid[row][0], is_node)}
    if not rows and not columns:
        return grid
    grid.note("left out the totals")
    cells = [[c for at, c in enumerate(grid[row]) if at not in columns] for row in range(len(grid))]
    return replace(grid, records=cells, width=None).without(rows)


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.startswith("#") or (cell in NOTHING and cell != "")

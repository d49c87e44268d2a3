"""What people put around a table: footnotes, totals and remarks.

A row that is complete and valid is data, whatever it is called. So a row called "Total" is left out
only if it is incomplete, names no known node, or is the sum of others.
"""

import math
import re
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace

from hubmeta.data.labels import Labels, NodeIndex
from hubmeta.data.tables.grid import Grid, cell_at, trimmed
from hubmeta.data.tables.numbers import is_number, is_value, to_number, without_unit

_FOOTNOTE = re.compile(r"[*†‡#¹²³]|\(?\w\)\s|\[\w\]|(notes?|sources?|nb|remarks?)\b.*[:. ]", re.I)
_TOTAL = re.compile(
    r"(?i:((grand|row|column|sub) ?)?(totals?|sum|summe|gesamt|toplam|totaal|totale)\b.*|Σ)|All"
)
_WORDS_OF_A_SENTENCE = 3
ROUNDING_OF_A_SUM = 0.02
_SUMMED_COLUMNS = 20  # of a matrix: enough to tell totals from a place


def is_total(cell: str, nodes: Container[str]) -> bool:
    return bool(_TOTAL.fullmatch(cell)) and cell not in nodes


def may_be_a_total(label: str) -> bool:
    """Whether a row of a list with this label could be a total, as "Bonn Total" could."""
    return is_total(label, ()) or is_total(label.rpartition(" ")[2], ())


def is_sum(total: Sequence[str], parts: Sequence[str]) -> bool:
    """Whether the numbers among the cells `total` add up to those among `parts`."""
    for decimal in ".,":
        sums = [
            sum(to_number(without_unit(cell), decimal) or 0 for cell in cells)
            for cells in (total, parts)
        ]
        if sums[0] and math.isclose(*sums, rel_tol=ROUNDING_OF_A_SUM):
            return True
    return False


def is_footnote(grid: Grid, cells: list[str], nodes: Container[str], is_wide: bool) -> bool:
    filled = [cell for cell in cells if cell] or [""]
    is_text = not any(map(is_number, filled)) and (len(filled) == 1 or grid.delimiter is None)
    is_sentence = is_wide and len(" ".join(filled).split()) >= _WORDS_OF_A_SENTENCE
    return filled[0] not in nodes and bool(_FOOTNOTE.match(filled[0]) or (is_sentence and is_text))


def drop_from_list(
    grid: Grid,
    entries: dict[int, list[str]],
    keys: list[int],
    numbers: list[int],
    nodes: NodeIndex | None,
) -> None:
    """Remove the footnotes and the totals from the `entries` of a table with named columns.

    `keys` and `numbers` are the places of its columns of nodes and of numbers.
    """
    width = max([*keys, *numbers], default=0) + 1

    def is_complete(cells: list[str]) -> bool:
        if len(cells) < width or not all(
            cells[at] and (not nodes or cells[at] in nodes) for at in keys
        ):
            return False
        if numbers:
            return any(is_number(cells[at]) for at in numbers)
        return bool(nodes) or not re.match(r"\W|.*: ", cells[keys[0]])

    for row in reversed(list(entries)):
        if is_complete(entries[row]) or not is_footnote(grid, entries[row], nodes or (), width > 1):
            break
        grid.note(f"left out row {grid.row_numbers[row]} as a footnote")
        del entries[row]
    places = keys or [0]
    _drop_bare_sums(grid, entries, places, numbers)
    labels = {cells[at] for cells in entries.values() for at in places if at < len(cells)}
    suspects = {label for label in labels if label not in (nodes or ()) and may_be_a_total(label)}
    if not suspects:
        return
    called = {row: suspects.intersection(cells[:width]) for row, cells in entries.items()}
    whole = {row: cells for row, cells in entries.items() if is_complete(cells)}
    places_by_name = set() if nodes else _not_sums(whole, called, keys, numbers)
    totals = [row for row in entries if called[row] - places_by_name]
    for row in totals:
        del entries[row]
    if totals:
        grid.note(f"left out {len(totals)} rows of totals, from row {grid.row_numbers[totals[0]]}")


def _drop_bare_sums(
    grid: Grid, entries: dict[int, list[str]], keys: list[int], numbers: list[int]
) -> None:
    """Remove the last entry if it has no label, and is the sum of the others."""
    row = next(reversed(entries), None)
    if row is None or any(cell_at(entries[row], at) for at in keys):
        return
    for at in numbers:
        *parts, total = (cell_at(cells, at) for cells in entries.values())
        if len(parts) > 1 and is_sum([total], parts):
            grid.note(f"left out row {grid.row_numbers[row]}, which is the total of those above")
            del entries[row]
            return


def _not_sums(
    entries: dict[int, list[str]], called: dict[int, set[str]], keys: list[int], numbers: list[int]
) -> set[str]:
    """The names that some rows are `called` by, although those do not add up the others."""
    # The other rows by a key that they share with a total, such as their origin, or by none.
    groups: dict[tuple[int, str] | None, list[list[str]]] = defaultdict(list)
    for cells in (cells for row, cells in entries.items() if not called[row]):
        for shared in (None, *((at, cells[at]) for at in keys)):
            groups[shared].append(cells)
    names = set()
    for row, cells in entries.items():
        shared = next(((at, cells[at]) for at in keys if cells[at] not in called[row]), None)
        parts = groups[shared] if called[row] else []
        if called[row] and not any(is_sum([cells[at]], [p[at] for p in parts]) for at in numbers):
            names |= called[row]
    return names


def without_foot(grid: Grid, nodes: Container[str]) -> Grid:
    """A matrix or a list of bare numbers, without the footnotes and the totals at its end."""
    end = len(grid)
    is_wide = any(len(trimmed(grid[row])) > 1 for row in range(min(len(grid), 20)))
    while end > 1:
        cells = grid[end - 1]
        if is_total(next(filter(None, cells), ""), nodes) or _is_bare_sum(grid, end - 1, nodes):
            grid.note(f"left out the totals in row {grid.row_numbers[end - 1]}")
        elif is_footnote(grid, cells, nodes, is_wide):
            grid.note(f"left out row {grid.row_numbers[end - 1]} as a footnote")
        else:
            break
        end -= 1
    return grid if end == len(grid) else grid.without(range(end, len(grid)))


def _is_bare_sum(grid: Grid, row: int, nodes: Container[str]) -> bool:
    """Whether a row of a matrix has no label, and adds up the rows with labels above it."""
    head, *cells = trimmed(grid[row]) or [""]
    above = grid[row - 1][0]
    if head or (is_value(above) and above not in nodes):
        return False
    for count in (len(cells), len(cells) - 1):  # there may be a column of sums too
        rows = range(max(0, row - count), row)
        if is_sum(
            cells[:_SUMMED_COLUMNS], [c for r in rows for c in grid[r][1:][:_SUMMED_COLUMNS]]
        ):
            return True
    return False


def _has_bare_sums(grid: Grid, column: int) -> bool:
    """Whether a column of a matrix with labels has none, and adds up those before it."""
    header = trimmed(grid[0])
    if len(header) != column or not header or is_number(header[0]):
        return False
    rows = [grid[row] for row in range(1, min(len(grid), _SUMMED_COLUMNS))]
    own = [cell for cells in rows for cell in cells[column : column + 1]]
    is_one_too_many = column == len(grid)
    return is_one_too_many and is_sum(own, [cell for cells in rows for cell in cells[1:column]])


def without_side(grid: Grid, nodes: Container[str]) -> Grid:
    """A matrix without the totals and remarks at its right."""
    header = grid[0]
    rows = range(1, len(grid))
    heads = {grid[row][0] for row in rows} - {""}
    width = full = max(len(trimmed(grid[row])) for row in (0, *rows[:50], *rows[-1:]))
    while width > 2:
        title = header[width - 1] if width <= len(header) else ""
        cells = (row[width - 1] for row in map(grid.__getitem__, rows) if len(row) >= width)
        if is_total(title, nodes) and title not in heads:
            grid.note(f"left out the column of totals {title!r}")
        elif _has_bare_sums(grid, width - 1):
            grid.note(f"left out column {width}, which has the totals of the rows")
        elif title in nodes or title in heads or is_number(title) or any(map(_is_filled, cells)):
            break
        elif _holds_the_only_labels(grid, width - 1):
            raise grid.error(0, f"column {width} has the rows' labels; move it to the front")
        else:
            grid.note(
                f"left out {f'the column {title!r}' if title else f'column {width}'} as remarks"
            )
        width -= 1
    return grid if width == full else replace(grid, width=width)


def _holds_the_only_labels(grid: Grid, column: int) -> bool:
    """Whether this column repeats the labels of the header, and the first column does not."""
    labels = Labels([cell for cell in dict.fromkeys(grid[0]) if cell])
    rows = [grid[row] for row in range(1, len(grid))]
    has_labels = all(len(row) > column and labels.find(row[column]) is not None for row in rows)
    return has_labels and any(labels.find(row[0]) is None for row in rows)


def without_inner_totals(grid: Grid, nodes: Container[str]) -> Grid:
    """A matrix without totals that stand before the nodes, or among them."""
    columns = {at for at, cell in enumerate(grid[0]) if at and is_total(cell, nodes)}
    rows = {row for row in range(1, len(grid)) if is_total(grid[row][0], nodes)}
    if not rows and not columns:
        return grid
    grid.note("left out the totals")
    cells = [[c for at, c in enumerate(grid[row]) if at not in columns] for row in range(len(grid))]
    return replace(grid, records=cells, first=0, width=None).without(rows)


def places_with_odd_names(matrices: Sequence[Grid]) -> set[str]:
    """Those that are called like a total or a footnote, where there is no table of nodes.

    Such a place has a row and a column in some matrix, and that row is not the sum of the others.
    """
    places = set()
    for grid in matrices:
        titles = {cell for row in range(min(len(grid), 8)) for cell in grid[row][1:]}
        odd = {cell for cell in titles if _TOTAL.fullmatch(cell) or _FOOTNOTE.match(cell)}
        heads = [grid[row][0] for row in range(len(grid))] if odd else []
        for label in odd.intersection(heads):
            if not (_TOTAL.fullmatch(label) and _is_row_of_sums(grid, heads, label)):
                places.add(label)
    totals_only = {label for label in places if _TOTAL.fullmatch(label)}
    for grid in matrices:  # totals that are out of date are in one matrix, and a place is in all
        places -= totals_only - {grid[row][0] for row in range(len(grid))} if totals_only else set()
    return places


def _is_row_of_sums(grid: Grid, heads: list[str], label: str) -> bool:
    top = next(row for row in range(len(grid)) if label in grid[row][1:])
    columns = [at for at, title in enumerate(grid[top]) if at and title != label][:_SUMMED_COLUMNS]
    own: list[str] = []
    others: list[str] = []
    for row in range(top + 1, len(grid)):
        cells = grid[row]
        (own if heads[row] == label else others).extend(cells[a] for a in columns if a < len(cells))
    return is_sum(own, others)


def _is_filled(cell: str) -> bool:
    return cell != "" and (is_value(cell) or cell.startswith("#"))

"""A matrix table: with or without labels, in any order, full, triangular or a pivot table."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hubmeta.data.labels import Labels, NodeIndex, UnknownNodes, without_marks
from hubmeta.data.limits import MAX_MATRIX_NODES, require_matrix, require_node_count
from hubmeta.data.quantities import first_fault, smaller_form
from hubmeta.data.tables import gaps
from hubmeta.data.tables.banners import names_an_end, rows_are_destinations
from hubmeta.data.tables.flow_headers import NO_NAME
from hubmeta.data.tables.grid import Grid, trimmed
from hubmeta.data.tables.margins import without_foot, without_inner_totals, without_side
from hubmeta.data.tables.names import quantity_of
from hubmeta.data.tables.numbers import is_number, is_value
from hubmeta.data.tables.units import is_known_unit, plain_unit
from hubmeta.support.arrays import Floats

TITLE_ROWS = 8
_PIVOT_CORNER = re.compile(r"origin|from|source|destination|to|row labels", re.IGNORECASE)


class Frame(NamedTuple):
    """Where the numbers of a matrix are, and the node of each of its rows and columns."""

    body: range
    offset: int  # columns of labels
    rows: list[int] | None
    columns: list[int] | None


def tidied(grid: Grid, nodes: Container[str]) -> Grid:
    """Without titles, totals, remarks and footnotes, and what pandas adds for its index."""
    if grid.values is not None:
        return grid
    whole = len(grid)
    grid = without_foot(grid, nodes)
    has_foot = len(grid) < whole
    titles = [grid[row] for row in range(_first_row(grid))]
    grid = grid.without(range(len(titles)))
    side = _side_banner(grid, nodes)
    if side:
        grid = replace(grid, first=grid.first + 1)
    if _has_units_below_its_labels(grid):
        grid.note(f"left out row {grid.row_numbers[1]} as units")
        grid = grid.without([1])
    while _has_a_spare_index(grid):
        grid.note("left out a column that only counts the rows")
        grid = replace(grid, first=grid.first + 1)
    corner = grid[0][0]
    below = trimmed(grid[1]) if len(grid) > 2 else []
    if len(below) == 1 and _PIVOT_CORNER.fullmatch(below[0]) and below[0] not in nodes:
        corner = below[0]  # the index has its name in a row of its own
        grid = grid.without([1])
    grid = without_inner_totals(without_side(grid, nodes), nodes)
    grid.may_lack_rows = has_foot or bool(_PIVOT_CORNER.fullmatch(corner))
    said = rows_are_destinations(titles, side or ("" if corner in nodes else corner))
    if len(said) > 1:
        cause = "the words around the table disagree on whether its rows are the origins"
        raise grid.error(0, f"{cause}; keep just 'origin' or 'destination' in its corner")
    if not said and any(names_an_end(cells[0]) for cells in titles):
        grid.note("its title does not show which side it names: took the rows as the origins")
    grid.is_transposed = True in said
    return grid


def _side_banner(grid: Grid, nodes: Container[str]) -> str:
    """The word, such as "Destination", that is all that stands before the labels of the rows."""
    words = {grid[row][0] for row in {0, len(grid) // 2, len(grid) - 1}} - {""}
    if len(words) > 1 or len(grid) < 3 or any(grid[0][1:2]):
        return ""
    words = {grid[row][0] for row in range(len(grid))} - {""}
    word = words.pop() if len(words) == 1 else ""
    return word if names_an_end(word) and word not in nodes else ""


def _has_units_below_its_labels(grid: Grid) -> bool:
    head, *cells = (trimmed(grid[1]) if len(grid) > 2 else []) or [""]
    is_one_word = len(set(cells)) == 1 and len(cells) > 1
    return not head and is_one_word and is_known_unit(plain_unit(cells[0].strip("()[]")))


def _has_a_spare_index(grid: Grid) -> bool:
    """Whether pandas has saved the table again, with the rows' numbers before their labels."""
    header = grid[0]
    if len(header) < 3 or not NO_NAME.fullmatch(header[0]) or is_number(header[1]):
        return False
    starts = [grid[row][:2] for row in range(1, len(grid))]
    if [cells[0] for cells in starts] != list(map(str, range(len(starts)))):
        return False
    return bool(NO_NAME.fullmatch(header[1])) or {cells[-1] for cells in starts} == set(header[2:])


def _first_row(grid: Grid) -> int:
    """Below any title: one cell of text, a few above a wider row, or one word again and again."""
    for row in range(min(TITLE_ROWS, len(grid) - 1)):
        filled = [c for c in grid[row] if c]
        following = len(trimmed(grid[row + 1]))
        is_text = bool(filled) and not any(map(is_number, filled))
        too_few = len(filled) < following - 1 and (len(filled) <= 2 or grid.delimiter is None)
        if not (is_text and (len(set(filled)) == 1 or too_few)):
            return row
    return min(TITLE_ROWS, len(grid) - 1)


def matrix_ids(grids: Mapping[str, Grid]) -> list[str]:
    """The node ids of a data set that has no nodes table, from its tidied matrices."""
    labelled = [labels for grid in grids.values() if (labels := _own_labels(grid))]
    sizes = {len(grid) for grid in grids.values()}
    first = next(iter(grids.values()))
    size = min(sizes)
    if not labelled and len(sizes) == 1 and _has_numbered_margins(grids):
        first.note("read the first row and column as labels, with 0 in their corner")
        labelled = [first[0][1:]]
    ids = max(labelled, key=len) if labelled else [str(node + 1) for node in range(size)]
    require_node_count(len(ids), first.name, MAX_MATRIX_NODES)
    return ids


def _own_labels(grid: Grid) -> list[str] | None:
    """Those above the columns, then any others beside the rows; None if it is all numbers."""
    header = trimmed(grid[0])
    heads = [grid[row][0] for row in range(1, len(grid))]
    width = max(len(trimmed(grid[row])) for row in {0, min(1, len(grid) - 1), len(grid) - 1})
    texts = [head for head in heads if not is_value(head)]
    if not header or not all(header[1:]):
        if texts and set(header[1:]) - {""} <= set(texts) and any(header[1:]):
            raise grid.error(0, f"the label of column {header.index('', 1) + 1} is blank")
        return None
    if len(header) == len(heads) and header[0] and (not texts or width > len(header)):
        return header  # there is no corner, as when pandas writes no index
    if not (header[0] and is_value(header[0])):
        if texts and header[0] and all(map(is_number, header[1:])) and len(grid) == width - 1:
            return [header[0], *heads]  # labels beside the rows only
        blank_diagonal = not header[0] and not texts and not set(heads) & set(header[1:])
        if not (blank_diagonal and len(grid) == width and not grid[len(grid) - 1][-1]):
            above = Labels(header[1:])
            others = [head for head in heads if grid.may_lack_rows and above.find(head) is None]
            return list({without_marks(label): label for label in [*header[1:], *others]}.values())
    elif not all(map(is_value, header[1:])):
        return header[1:]
    return None


def _has_numbered_margins(grids: Mapping[str, Grid]) -> bool:
    """A symmetric table's first row equals its first column too, so it takes more than that."""
    margins = set()
    for grid in grids.values():
        margins |= {tuple(trimmed(grid[0])[1:]), tuple(grid[row][0] for row in range(1, len(grid)))}
    labels = margins.pop()
    if (
        margins
        or len(labels) < 2
        or not all(map(str.isdigit, labels))
        or len(set(labels)) < len(labels)
    ):
        return False
    if len(grids) > 1 and len({tuple(grid[1]) for grid in grids.values()}) > 1:
        return True
    numbers = sorted(map(int, labels))
    name, grid = next(iter(grids.items()))
    if numbers != list(range(numbers[0], numbers[0] + len(numbers))) or numbers[0] > 1:
        return False
    pairs = zip(labels[1:], grid[1][2:], strict=False)  # could those be distances from a node?
    return name not in ("distance", "time") or any(
        cell.isdigit() and int(cell) > int(labels[0]) + int(label) for label, cell in pairs
    )


def read_matrix(grid: Grid, name: str, nodes: NodeIndex) -> Floats:
    """The tidied table `name`, in the order of `ids`. Its labels may be ids or names."""
    ids = nodes.ids
    n = len(nodes)
    require_matrix(n, f"{grid.name}: a full {name} table", smaller_form(name))
    frame = _frame(grid, nodes)
    corner = grid[0][0] if frame.offset else ""
    if name == "flow" and quantity_of(corner) and "flow" not in grid.reading.sheet:
        raise grid.error(0, f"its corner says {corner!r}; choose the flows with --sheet flow=NAME")
    if frame.rows is None and frame.columns is None:
        grid.note("it has no labels: assumed the order of the nodes")
    columns = frame.columns or frame.rows or list(range(n))
    rows = frame.rows or columns
    if len(frame.body) != n or len(columns) != n:
        _require_pivot(grid, name, frame, ids)
    values = _values(grid, frame, len(columns), name) if grid.values is None else grid.values
    if rows == columns and len(rows) == n:
        gaps.mirror_triangle(values, name, grid.note)
    if rows != columns or rows != list(range(n)):
        placed = values
        values = np.full((n, n), np.nan)
        values[np.ix_(rows, columns)] = placed
    for row, node in zip(frame.body, rows, strict=True) if grid.values is None else ():
        found = len(grid[row]) - frame.offset if np.isnan(values[node]).any() else n
        if (
            found < len(columns)
            and np.isnan(values[node, [c for c in columns[found:] if c != node]]).any()
        ):
            raise grid.error(row, f"expected {len(columns)} numbers, found {found}; is it cut off?")
    gaps.fill_gaps(values, name, grid.note)
    if fault := first_fault(name, values):
        (node, other), cause = fault
        row = frame.body[rows.index(node)] if node in rows else 0
        raise grid.error(row, f"{name} to {ids.labels[other]} {cause}")
    if grid.is_transposed:
        grid.note("it says that the rows are the destinations and the columns the origins")
        return values.T.copy()
    return values


def _require_pivot(grid: Grid, name: str, frame: Frame, ids: Labels) -> None:
    """A pivot of flows has no row for a node that sends nothing. A cut file lacks its last."""
    n = len(ids)
    rows = frame.rows
    columns = frame.columns
    is_cut = rows and columns and len(rows) < len(columns) and rows == columns[: len(rows)]
    if name == "flow" and rows and columns and (grid.may_lack_rows or not is_cut):
        return
    if columns and len(columns) < n:
        raise grid.error(
            0, f"there is no column for the node {ids.labels[min(set(range(n)) - set(columns))]!r}"
        )
    cause = "is the file cut off?" if len(frame.body) < n else "there is one a node"
    row = min(len(grid) - 1, frame.body.start + n)
    raise grid.error(row, f"expected {n} rows of numbers, found {len(frame.body)}; {cause}")


def _frame(grid: Grid, nodes: NodeIndex) -> Frame:
    n = len(nodes)
    counted = list(map(str, range(n)))  # the labels that pandas adds
    top, offset, columns = _header(grid, nodes, counted)
    body = range(top, len(grid))
    if not body:
        raise grid.error(len(grid) - 1, "there are no rows below this header")
    width = len(columns) if columns else n
    if offset == 0 and max(len(trimmed(grid[row])) for row in (body[0], body[-1])) <= width:
        return Frame(body, 0, None, columns)
    heads = [[*grid[row][: offset or 1], *[""] * offset] for row in body]
    cells = max(([head[at] for head in heads] for at in range(offset or 1)), key=nodes.matches)
    if nodes.matches(cells) < n and cells == counted:
        return Frame(body, offset or 1, None, columns)
    if offset == 0 and nodes.matches(cells) < len(cells) / 2:
        return Frame(body, 0, None, columns)
    return Frame(body, offset or 1, positions(grid, body, cells, nodes), columns)


def _header(grid: Grid, nodes: NodeIndex, counted: list[str]) -> tuple[int, int, list[int] | None]:
    """The first row of numbers, the number of label columns, and the node of each column."""
    n = len(nodes)
    found: tuple[int, int, list[int] | None] | None = None
    for row in range(min(TITLE_ROWS, len(grid))):
        cells = trimmed(grid[row])
        below = len(grid) - row - 1
        if found and below < n:
            break
        # A row of numbers can look like ids by chance, so ask for one more sign of a header.
        if cells and (below >= n or not is_number(cells[0])):
            if nodes.matches(cells[-n:]) == n:
                found = row + 1, len(cells) - n, positions(grid, [row] * n, cells[-n:], nodes)
            elif below == n and cells[-n:] == counted and not found:
                found = row + 1, len(cells) - n, None
    if found:
        return found
    first = trimmed(grid[0]) or [""]
    corner = not is_number(first[0]) and first[0] not in nodes
    plain = len(first) <= n == len(grid) and all(map(is_value, first))
    if corner and not plain:
        return 1, 1, positions(grid, [0] * len(first), first[1:], nodes)
    return 0, 0, None


def positions(grid: Grid, rows: Sequence[int], cells: Sequence[str], nodes: NodeIndex) -> list[int]:
    """The node of each of the labels `cells`, which stand in these `rows`."""
    try:
        found = nodes.nodes(cells)
    except UnknownNodes as error:
        raise grid.error(rows[error.position], str(error)) from None
    seen: set[int] = set()
    for row, cell, node in zip(rows, cells, found, strict=False):
        if node in seen:
            raise grid.error(row, f"the id {cell!r} is repeated")
        seen.add(node)
    return found


def _values(grid: Grid, frame: Frame, width: int, name: str) -> Floats:
    """The numbers as the file places them, with NaN for a blank or absent cell."""
    what = f"a value of {name}"
    grid.settle_unit(what, (cell for row in frame.body for cell in grid[row][frame.offset :]))
    grid.settle_decimal(((row, grid[row][frame.offset :]) for row in frame.body), False)
    values = np.full((len(frame.body), width), np.nan)
    counts = []
    for target, row in zip(values, frame.body, strict=True):
        cells = trimmed(grid[row][frame.offset :])
        if len(cells) > width:
            raise grid.error(row, f"expected {width} numbers, found {len(cells)}")
        target[: len(cells)] = grid.numbers(row, cells, what)
        counts.append(len(cells))
    grid.note_withheld()
    if counts in (list(range(width, 0, -1)), list(range(width - 1, -1, -1))):
        for target, count in zip(values, counts, strict=True):  # upper, pushed to the left
            target[:] = np.roll(target, width - count)
    return values

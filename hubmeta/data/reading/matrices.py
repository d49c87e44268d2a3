"""A matrix table: with or without labels, in any order, full, triangular or a pivot table."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hubmeta.data.dataset import first_fault
from hubmeta.data.labels import Labels, distinct
from hubmeta.data.limits import require_node_count
from hubmeta.data.reading import gaps
from hubmeta.data.reading.grid import Grid, trimmed
from hubmeta.data.reading.margins import IsNode, without_foot, without_inner_totals, without_side
from hubmeta.data.reading.numbers import NOTHING, is_number
from hubmeta.support.arrays import Floats

_TITLE_ROWS = 8
_PIVOT_CORNER = re.compile(r"origin|from|source|destination|to|row labels", re.IGNORECASE)


class Frame(NamedTuple):
    """Where the numbers of a matrix are, and the node of each of its rows and columns."""

    body: range
    offset: int  # columns of labels
    rows: list[int] | None
    columns: list[int] | None


def tidied(grid: Grid, is_node: IsNode) -> Grid:
    """Without titles, totals, remarks and footnotes, and the row that names a pandas index."""
    whole, grid = len(grid), without_foot(grid, is_node)
    top = _first_row(grid)
    below = trimmed(grid[top + 1]) if top + 2 < len(grid) else []
    names_index = len(below) == 1 and _PIVOT_CORNER.fullmatch(below[0]) and not is_node(below[0])
    is_pivot = bool(names_index or _PIVOT_CORNER.fullmatch(grid[top][0])) or len(grid) < whole
    if top or names_index:
        grid = grid.without({*range(top), *[top + 1] * bool(names_index)})
    heads = {grid[row][0] for row in range(1, len(grid))}
    grid = without_side(grid, 0, lambda cell: is_node(cell) or (cell in heads and bool(cell)))
    grid = without_inner_totals(grid, is_node)
    grid.may_lack_rows = is_pivot
    return grid


def _first_row(grid: Grid) -> int:
    """Below any title: one cell of text, a few above a wider row, or one word again and again."""
    for row in range(min(_TITLE_ROWS, len(grid) - 1)):
        filled, following = [c for c in grid[row] if c], len(trimmed(grid[row + 1]))
        is_text = bool(filled) and not any(map(is_number, filled))
        too_few = len(filled) < following - 1 and (len(filled) <= 2 or grid.delimiter is None)
        if not (is_text and (len(set(filled)) == 1 or too_few)):
            return row
    return min(_TITLE_ROWS, len(grid) - 1)


def matrix_ids(grids: Mapping[str, Grid]) -> list[str]:
    """The node ids of a data set that has no nodes table, from its tidied matrices."""
    labelled = [labels for grid in grids.values() if (labels := _own_labels(grid))]
    sizes = {len(grid) for grid in grids.values()}
    first, size = next(iter(grids.values())), min(sizes)
    if not labelled and len(sizes) == 1 and _has_numbered_margins(grids):
        first.note("read the first row and column as labels, with 0 in their corner")
        labelled = [first[0][1:]]
    ids = max(labelled, key=len) if labelled else [str(node + 1) for node in range(size)]
    require_node_count(len(ids), first.name)
    return ids


def _own_labels(grid: Grid) -> list[str] | None:
    """Those above the columns, then any others beside the rows; None if it is all numbers."""
    header, heads = trimmed(grid[0]), [grid[row][0] for row in range(1, len(grid))]
    width = max(len(trimmed(grid[row])) for row in {0, min(1, len(grid) - 1), len(grid) - 1})
    texts = [head for head in heads if not (is_number(head) or head in NOTHING)]
    if not header or not all(header[1:]):
        return None
    if len(header) == len(heads) and header[0] and (not texts or width > len(header)):
        return header  # there is no corner, as when pandas writes no index
    if not is_number(header[0]) and header[0] not in NOTHING - {""}:
        if texts and header[0] and all(map(is_number, header[1:])) and len(grid) == width - 1:
            return [header[0], *heads]  # labels beside the rows only
        blank_diagonal = not header[0] and not texts and not set(heads) & set(header[1:])
        if not (blank_diagonal and len(grid) == width and not grid[len(grid) - 1][-1]):
            above = Labels(header[1:])
            others = [head for head in heads if grid.may_lack_rows and above.find(head) is None]
            return distinct([*header[1:], *others])
    elif not all(is_number(cell) or cell in NOTHING for cell in header[1:]):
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
    numbers, (name, grid) = sorted(map(int, labels)), next(iter(grids.items()))
    if numbers != list(range(numbers[0], numbers[0] + len(numbers))) or numbers[0] > 1:
        return False
    pairs = zip(labels[1:], grid[1][2:], strict=False)  # could those be distances from a node?
    return name not in ("distance", "time") or any(
        cell.isdigit() and int(cell) > int(labels[0]) + int(label) for label, cell in pairs
    )


def read_matrix(grid: Grid, name: str, ids: Labels, names: Labels) -> Floats:
    """The tidied table `name`, in the order of `ids`. Its labels may be ids or names."""
    n, frame = len(ids), _frame(grid, ids, names)
    if frame.rows is None and frame.columns is None:
        grid.note("it has no labels: assumed the order of the nodes")
    columns = frame.columns or frame.rows or list(range(n))
    rows = frame.rows or columns
    if len(frame.body) != n or len(columns) != n:
        _require_pivot(grid, name, frame, ids)
    values = _values(grid, frame, len(columns), name)
    if rows == columns and len(rows) == n:
        gaps.mirror_triangle(values, name, grid.note)
    if rows != columns or rows != list(range(n)):
        placed, values = values, np.full((n, n), np.nan)
        values[np.ix_(rows, columns)] = placed
    for row, node in zip(frame.body, rows, strict=True):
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
    return values


def _require_pivot(grid: Grid, name: str, frame: Frame, ids: Labels) -> None:
    """A pivot of flows has no row for a node that sends nothing. A cut file lacks its last."""
    n, rows, columns = len(ids), frame.rows, frame.columns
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


def _frame(grid: Grid, ids: Labels, names: Labels) -> Frame:
    n, counted = len(ids), Labels([str(node) for node in range(len(ids))])
    top, offset, columns = _header(grid, ids, names, counted)
    body = range(top, len(grid))
    if not body:
        raise grid.error(len(grid) - 1, "there are no rows below this header")
    width = len(columns) if columns else n
    if offset == 0 and max(len(trimmed(grid[row])) for row in (body[0], body[-1])) <= width:
        return Frame(body, 0, None, columns)
    heads = [[*grid[row][: offset or 1], *[""] * offset] for row in body]
    options = [(own, [h[c] for h in heads]) for own in (ids, names) for c in range(offset or 1)]
    labels, cells = max(options, key=lambda option: option[0].matches(option[1]))
    if labels.matches(cells) < n and cells == counted.labels:  # the index that pandas adds
        return Frame(body, offset or 1, None, columns)
    if offset == 0 and labels.matches(cells) < len(cells) / 2:
        return Frame(body, 0, None, columns)
    return Frame(body, offset or 1, _positions(grid, body, cells, labels), columns)


def _header(
    grid: Grid, ids: Labels, names: Labels, counted: Labels
) -> tuple[int, int, list[int] | None]:
    """The first row of numbers, the number of label columns, and the node of each column."""
    n = len(ids)
    found: tuple[int, int, list[int] | None] | None = None
    for row in range(min(_TITLE_ROWS, len(grid))):
        cells, below = trimmed(grid[row]), len(grid) - row - 1
        if found and below < n:
            break
        # A row of numbers can look like ids by chance, so ask for one more sign of a header.
        if cells and (below >= n or not is_number(cells[0])):
            if labels := next((own for own in (ids, names) if own.matches(cells[-n:]) == n), None):
                found = row + 1, len(cells) - n, _positions(grid, [row] * n, cells[-n:], labels)
            elif below == n and cells[-n:] == counted.labels and not found:
                found = row + 1, len(cells) - n, None
    if found:
        return found
    first = trimmed(grid[0]) or [""]
    corner = not is_number(first[0]) and ids.find(first[0]) is None and names.find(first[0]) is None
    plain = len(first) <= n == len(grid) and all(is_number(c) or c in NOTHING for c in first)
    if corner and not plain:
        labels = max((ids, names), key=lambda own: own.matches(first[1:]))
        return 1, 1, _positions(grid, [0] * len(first), first[1:], labels)
    return 0, 0, None


def _positions(grid: Grid, rows: Sequence[int], cells: Sequence[str], labels: Labels) -> list[int]:
    nodes: dict[int, None] = {}
    for row, cell in zip(rows, cells, strict=False):
        node = labels.find(cell)
        if node is None or node in nodes:
            raise grid.error(row, f"the id {cell!r} is {'unknown' if node is None else 'repeated'}")
        nodes[node] = None
    return list(nodes)


def _values(grid: Grid, frame: Frame, width: int, name: str) -> Floats:
    """The numbers as the file places them, with NaN for a blank or absent cell."""
    grid.settle_decimal(((row, grid[row][frame.offset :]) for row in frame.body), False)
    values, counts = np.full((len(frame.body), width), np.nan), []
    for target, row in zip(values, frame.body, strict=True):
        cells = trimmed(grid[row][frame.offset :])
        if len(cells) > width:
            raise grid.error(row, f"expected {width} numbers, found {len(cells)}")
        target[: len(cells)] = grid.numbers(row, cells, f"a value of {name}")
        counts.append(len(cells))
    if counts in (list(range(width, 0, -1)), list(range(width - 1, -1, -1))):
        for target, count in zip(values, counts, strict=True):  # upper, pushed to the left
            target[:] = np.roll(target, width - count)
    return values

"""A matrix table: with or without labels, in any order, full or triangular."""

from collections.abc import Sequence

import numpy as np

from hubmeta.data.dataset import first_fault
from hubmeta.data.labels import Labels
from hubmeta.data.limits import require_node_count
from hubmeta.data.reading.grid import Grid, trimmed
from hubmeta.data.reading.numbers import is_number
from hubmeta.support.arrays import Floats


def matrix_ids(grid: Grid) -> list[str]:
    """The node ids of a data set that has no nodes table, from one of its matrices."""
    top = _below_title(grid)
    first = grid[top]
    labelled = not is_number(first[0]) and all(trimmed(first)[1:])
    count = len(trimmed(first)) - 1 if labelled else len(grid) - top
    require_node_count(count, grid.name)
    return trimmed(first)[1:] if labelled else [str(node + 1) for node in range(count)]


def read_matrix(grid: Grid, name: str, ids: Labels, names: Labels) -> Floats:
    """The table `name`, in the order of `ids`. Its labels may be ids or names."""
    n = len(ids)
    top, offset, columns = _header(grid, ids, names)
    body = range(top, len(grid))
    if len(body) != n:
        cause = "is the file cut off?" if len(body) < n else "there is one a node"
        row = min(len(grid) - 1, top + n)
        raise grid.error(row, f"expected {n} rows of numbers, found {len(body)}; {cause}")
    offset, rows = _row_labels(grid, body, offset, ids, names)
    if rows is None and columns is None:
        grid.reading.notes.append(f"{grid.name} has no labels: assumed the order of the nodes")
    columns = columns or rows or list(range(n))
    rows = rows or columns

    values = _values(grid, body, offset, name)
    if rows == columns:
        _mirror_triangle(grid, values, name)
    own = np.array(rows)[:, None] == columns
    values[own & np.isnan(values)] = 0
    if fault := first_fault(name, values):
        (row, column), cause = fault
        found = len(grid[top + row]) - offset
        if found < n:
            raise grid.error(top + row, f"expected {n} numbers, found {found}; is it cut off?")
        raise grid.error(top + row, f"{name} to {ids.labels[columns[column]]} {cause}")
    if rows == columns == list(range(n)):
        return values
    return values[np.ix_(np.argsort(rows), np.argsort(columns))]


def _below_title(grid: Grid) -> int:
    """The first row that is not a title: a single cell of text."""
    for row in range(len(grid) - 1):
        filled = [cell for cell in grid[row] if cell]
        if len(filled) > 1 or is_number(filled[0] if filled else "0"):
            return row
    return len(grid) - 1


def _header(grid: Grid, ids: Labels, names: Labels) -> tuple[int, int, list[int] | None]:
    """The first row of numbers, the number of label columns, and the node of each column."""
    n, top = len(ids), _below_title(grid)
    found: tuple[int, int, list[int] | None] | None = None
    for row in range(top, min(top + 8, len(grid))):
        cells, below = trimmed(grid[row]), len(grid) - row - 1
        if found and below < n:
            break
        # A row of numbers can look like ids by chance, so ask for one more sign of a header.
        if cells and (below >= n or not is_number(cells[0])):
            for labels in (ids, names):
                if labels.matches(cells[-n:]) == n:
                    order = _positions(grid, [row] * n, cells[-n:], labels)
                    found = row + 1, len(cells) - n, order
                    break
    if found:
        return found
    first = trimmed(grid[top]) or [""]
    corner = not is_number(first[0]) and ids.find(first[0]) is None and names.find(first[0]) is None
    if corner and (first[0] or len(first) > n or len(grid) - top > n):
        named = _positions(grid, [top] * len(first), first[1:], ids)
        missing = min(set(range(n)) - set(named))
        raise grid.error(top, f"there is no column for the node {ids.labels[missing]!r}")
    return top, 0, None


def _row_labels(
    grid: Grid, body: range, offset: int, ids: Labels, names: Labels
) -> tuple[int, list[int] | None]:
    """The number of label columns, and the node of each row if the rows have labels."""
    widths = (len(trimmed(grid[row])) for row in (body[0], body[-1]))
    if offset == 0 and max(widths) <= len(ids):
        return 0, None
    heads = [[*grid[row][: offset or 1], *[""] * offset] for row in body]
    options = [
        (labels, [h[c] for h in heads]) for labels in (ids, names) for c in range(offset or 1)
    ]
    labels, cells = max(options, key=lambda option: option[0].matches(option[1]))
    if offset == 0 and labels.matches(cells) < len(ids) / 2:
        return 0, None
    return offset or 1, _positions(grid, body, cells, labels)


def _positions(grid: Grid, rows: Sequence[int], cells: Sequence[str], labels: Labels) -> list[int]:
    nodes: dict[int, None] = {}
    for row, cell in zip(rows, cells, strict=False):
        node = labels.find(cell)
        if node is None or node in nodes:
            raise grid.error(row, f"the id {cell!r} is {'unknown' if node is None else 'repeated'}")
        nodes[node] = None
    return list(nodes)


def _values(grid: Grid, body: range, offset: int, name: str) -> Floats:
    """The numbers as the file places them, with NaN for a blank or absent cell."""
    n = len(body)
    grid.settle_decimal((row, grid[row][offset:]) for row in body)
    values, counts = np.full((n, n), np.nan), []
    for target, row in zip(values, body, strict=True):
        cells = trimmed(grid[row][offset:])
        if len(cells) > n:
            raise grid.error(row, f"expected {n} numbers, found {len(cells)}")
        target[: len(cells)] = grid.numbers(row, cells, f"a value of {name}")
        counts.append(len(cells))
    if counts in (list(range(n, 0, -1)), list(range(n - 1, -1, -1))):  # upper, pushed to the left
        for target, count in zip(values, counts, strict=True):
            target[:] = np.roll(target, n - count)
    return values


def _mirror_triangle(grid: Grid, values: Floats, name: str) -> None:
    """Fill a triangle that is all blank, or for lengths and costs all zero, from the other."""
    below = np.tri(len(values), k=-1, dtype=bool)
    for empty in (below, below.T):
        part = values[empty]
        zeros = name not in ("flow", "arc_capacity") and not part.any() and values.any()
        if part.size and (np.isnan(part).all() or zeros):
            values[empty] = values.T[empty]
            grid.reading.notes.append(f"{grid.name} is triangular: assumed the same both ways")
            return

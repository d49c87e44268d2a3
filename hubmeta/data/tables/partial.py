"""Reading a table that has only the candidates: as a matrix, or with a row for each pair.

`distance` and `time` are then of nodes by candidates, as a routing engine gives them, and
`link_cost` is of candidates by candidates.
"""

import numpy as np

from hubmeta.data import site_tables
from hubmeta.data.labels import NodeIndex
from hubmeta.data.limits import MAX_MATRIX_NODES
from hubmeta.data.quantities import first_fault
from hubmeta.data.site_tables import LinkTable, PartialTable, SiteTable, first_partial_fault
from hubmeta.data.tables.banners import names_destinations
from hubmeta.data.tables.grid import Grid, trimmed
from hubmeta.data.tables.lists import PairTable
from hubmeta.data.tables.long_columns import blocks_of, cell_reader
from hubmeta.data.tables.margins import without_foot
from hubmeta.data.tables.matrices import TITLE_ROWS, positions
from hubmeta.data.tables.records import LongRecords, Wanted
from hubmeta.support.arrays import Bools, Floats, Ints, places
from hubmeta.support.errors import InputError
from hubmeta.support.machine import require_memory

_DECIMAL_SAMPLE = 200  # rows, spread over the table


def partial_matrix(grid: Grid, name: str, nodes: NodeIndex, is_site: Bools) -> PartialTable | None:
    """None unless the labels show that it is such a table: one side has just some of the nodes.

    That side must have every candidate. The other has every node, or for `link_cost` the same.
    """
    n = len(nodes)
    top = _header_row(grid, nodes, is_site)
    if top is None or is_site.all():
        return None
    labels = trimmed(grid[top])[1:]
    end = len(grid) if isinstance(grid.records, LongRecords) else len(without_foot(grid, nodes))
    body = range(top + 1, end)
    is_link_table = name == "link_cost"
    if len(labels) == n:  # it may have a row for each candidate
        if is_link_table or len(body) != is_site.sum():
            return None
        if not _names_all([grid[row][0] for row in body], nodes, is_site):
            return None
    elif is_link_table and len(body) != len(labels):
        return None
    columns = np.array(positions(grid, [top] * len(labels), labels, nodes))
    require_memory(16 * len(body) * len(labels), f"{grid.name}: the {name} table")
    heads, values = _body(grid, body, len(labels), name)
    rows = np.array(positions(grid, body, heads, nodes))
    wanted = columns if is_link_table else np.arange(n) if len(columns) < n else rows
    for node in np.setdiff1d(wanted, rows)[:1]:
        cause = f"there is no row for the node {nodes.ids.labels[node]!r}; is the file cut off?"
        raise grid.error(end - 1, cause)
    own_column = places(columns, n)[rows]
    with_own = np.flatnonzero(own_column >= 0)
    _clear_diagonal(grid, name, values, with_own, own_column[with_own])
    if fault := first_fault(name, values):
        (row, column), cause = fault
        raise grid.error(body[row], f"{name} to {labels[column]} {cause}")
    if is_link_table:
        return LinkTable.of(np.sort(rows), n, values[np.ix_(rows.argsort(), columns.argsort())])
    rows_are_origins = not names_destinations(grid[top][0])
    sites_are_columns = len(columns) < n
    if sites_are_columns:
        rows, columns, values = columns, rows, values.T
    table = SiteTable.of(np.sort(rows), values[np.ix_(rows.argsort(), columns.argsort())])
    grid.note("it has only the candidates on one side: took each spoke to be as long both ways")
    leads_to_sites = rows_are_origins == sites_are_columns
    return table if leads_to_sites else SiteTable.of(table.sites, table.back, table.there)


def table_of_list(
    pairs: PairTable, nodes: NodeIndex, is_site: Bools | None
) -> Floats | PartialTable:
    """A matrix that is given with a row for each pair, in the form that suits it."""
    table = None
    if pairs.name in site_tables.PARTIAL and is_site is not None:
        table = _partial_list(pairs, nodes, is_site)
    return table or pairs.matrix(pairs.name, nodes)


def _partial_list(pairs: PairTable, nodes: NodeIndex, is_site: Bools) -> PartialTable | None:
    """None if it is better read as a full matrix: it is small, or has or lacks other pairs."""
    name = pairs.name
    n = len(nodes)
    sites = np.flatnonzero(is_site)
    is_link_table = name == "link_cost"
    if not 0 < len(sites) < n or (n <= site_tables.MOST_COMPLETED and not is_link_table):
        return None
    grid = pairs.columns.grid
    a, b, values = pairs.entries(name, nodes)
    is_used = is_site[a] & is_site[b] if is_link_table else is_site[a] | is_site[b]
    may_be_full = n <= MAX_MATRIX_NODES
    if not (is_used | (a == b)).all():
        if may_be_full:
            return None
        grid.note(f"did not use {np.count_nonzero(~is_used):,} pairs that no design could use")
    width = len(sites) if is_link_table else n
    require_memory(24 * len(sites) * width, f"{grid.name}: the {name} table")
    place = places(sites, n)
    column = place if is_link_table else np.arange(n)
    there, back = (np.full((len(sites), width), np.nan) for _ in range(2))
    for table, site, node in ((there, b, a), (back, a, b)):
        given = np.flatnonzero(is_used & is_site[site] & ~np.isnan(values))
        cells = place[site[given]], column[node[given]]
        table[cells] = values[given]
        for entry in given[~np.isclose(table[cells], values[given])][:1].tolist():
            raise pairs.columns.error(entry, f"this pair is repeated with another {name}")
        _clear_diagonal(grid, name, table, np.arange(len(sites)), column[sites])
    is_one_way = (np.isnan(there) != np.isnan(back)).any()
    np.copyto(there, back, where=np.isnan(there))
    np.copyto(back, there, where=np.isnan(back))
    found = LinkTable.of(sites, n, back) if is_link_table else SiteTable.of(sites, there, back)
    if fault := first_partial_fault(name, found):
        if may_be_full:  # there, a shortest path stands for a missing length
            return None
        ends = " to ".join(nodes.ids.labels[node] for node in fault[0])
        raise InputError(f"{grid.name}: the {name} from {ends} {fault[1]}")
    if is_one_way:
        grid.note(f"a pair that is given one way has the same {name} the other way")
    return found


def _header_row(grid: Grid, nodes: NodeIndex, is_site: Bools) -> int | None:
    """The row that names every candidate, and nothing but nodes, after its corner."""
    for row in range(min(TITLE_ROWS, len(grid) - 1)):
        cells = trimmed(grid[row])
        has_corner = len(grid[row + 1]) >= len(cells) and cells and cells[0] not in nodes
        if has_corner and _names_all(cells[1:], nodes, is_site):
            return row
    return None


def _names_all(labels: list[str], nodes: NodeIndex, is_site: Bools) -> bool:
    """Whether `labels` are different nodes, among which is every site."""
    if not labels or nodes.matches(labels) < len(labels):
        return False
    return bool(is_site[nodes.nodes(labels)].sum() == is_site.sum())


def _body(grid: Grid, body: range, width: int, name: str) -> tuple[list[str], Floats]:
    """The label of each row, and its numbers."""
    what = f"a value of {name}"
    sample = body[:: 1 + len(body) // _DECIMAL_SAMPLE]
    sampled = Grid(grid.name, [grid.row_numbers[row] for row in sample], [], grid.reading)
    sampled.records = [grid.records[row] for row in sample]
    sampled.delimiter = grid.delimiter
    grid.settle_unit(what, (cell for row in sample for cell in grid[row][1:]))
    sampled.units = grid.units
    sampled.settle_decimal(((row, sampled[row][1:]) for row in range(len(sample))), False)
    grid.decimal = sampled.decimal
    heads: list[str] = []
    values = np.empty((len(body), width))
    wanted = Wanted([0], range(1, width + 1), width + 1)
    for rows in blocks_of(body, width):
        block = None
        if isinstance(grid.records, LongRecords) and not grid.has_units:
            block = grid.records.block(rows, wanted, cell_reader(grid, what), grid.decimal == ".")
        if block:
            ((codes, texts),) = block.labels
            values[len(heads) :][: len(rows)] = block.numbers
            heads += [texts[code] for code in codes]
            continue
        for row in rows:
            head, *cells = grid[row]
            if not len(trimmed(cells)) <= width <= len(cells):
                raise grid.error(row, f"expected {width} numbers, found {len(trimmed(cells))}")
            values[len(heads)] = grid.numbers(row, cells[:width], what)
            heads.append(head)
    return heads, values


def _clear_diagonal(grid: Grid, name: str, values: Floats, rows: Ints, columns: Ints) -> None:
    """Set the cells to 0 that are of a node and itself."""
    if name != "link_cost" and (values[rows, columns] > 0).any():
        grid.note(f"took the {name} from a node to itself as 0, and not as the table has it")
    values[rows, columns] = 0

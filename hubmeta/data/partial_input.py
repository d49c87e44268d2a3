"""What `Data` takes in place of a full matrix: sparse flows, and tables of the candidates."""

from typing import Any

import numpy as np

from hubmeta.data.limits import require_matrix
from hubmeta.data.site_tables import LinkTable, PartialTable, SiteTable
from hubmeta.data.tables import gaps
from hubmeta.support.arrays import Floats, Ints, frozen


def is_sparse_matrix(table: object) -> bool:
    """Whether it is one of SciPy's, which is not imported to find out."""
    return hasattr(table, "tocsr")


def demand_of(flow: Any) -> Floats:
    """Rows of (origin, destination, flow, max_hops) for the pairs that a sparse matrix has."""
    given = flow.tocoo()
    # SciPy would add up repeated pairs in the matrix's own type, in which they may overflow.
    merged = type(given)((given.data.astype(float), (given.row, given.col)), given.shape).tocsr()
    merged.eliminate_zeros()
    pairs = merged.tocoo()
    return frozen(np.column_stack([pairs.row, pairs.col, pairs.data, np.full(pairs.nnz, np.inf)]))


def partial_table(name: str, values: Floats, sites: Ints, nodes: int) -> PartialTable | None:
    """`values` as a table with a column for each of the `sites`; None if it has another shape."""
    rows = len(sites) if name == "link_cost" else nodes
    if values.shape != (rows, len(sites)) or not 0 < len(sites) < nodes:
        return None
    if name == "link_cost":
        return LinkTable.of(sites, nodes, values)
    return SiteTable.of(sites, values.T)


def completed(name: str, table: SiteTable, what: str) -> Floats:
    """The full matrix, in which two nodes that are no sites are a shortest path apart."""
    require_matrix(len(table.place), what)
    matrix = table.matrix(np.nan)
    gaps.fill_gaps(matrix, name, lambda _: None)
    return frozen(matrix)

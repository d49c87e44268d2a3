"""Tables that have only the pairs which a hub network uses, and so are far smaller than n x n.

Both kinds are indexed by two nodes, as a full matrix is. They are named tuples, so that a compiled
kernel can take one in place of a matrix; `models.common.sparse_kernels` does the indexing there.
"""

from typing import Any, NamedTuple

import numpy as np

from hubmeta.data.limits import require_matrix
from hubmeta.data.quantities import first_fault
from hubmeta.support.arrays import Floats, Ints, frozen, places


class SiteTable(NamedTuple):
    """The length from every node to every site, and back.

    The row of one node, `table[node]`, is infinite where it is not known. It is an error to ask
    for a pair of which neither node is a site.
    """

    sites: Ints  # m nodes, in increasing order
    place: Ints  # by node: its place in `sites`, or -1
    there: Floats  # m x n: from each node to the site
    back: Floats  # m x n: from the site to each node; the same array if the table is symmetric
    is_symmetric: bool

    @classmethod
    def of(cls, sites: Ints, there: Floats, back: Floats | None = None) -> "SiteTable":
        """With no `back`, the way back is as long, except where `there` has it: between sites."""
        if back is None:
            among = there[:, sites]
            back = there
            if not np.array_equal(among, among.T):
                back = there.copy()
                back[:, sites] = among.T
        elif np.array_equal(there, back):
            back = there
        is_symmetric = back is there
        there = frozen(there)
        place = frozen(places(sites, there.shape[1]))
        back = there if is_symmetric else frozen(back)
        return cls(frozen(sites), place, there, back, is_symmetric)

    @classmethod
    def part_of(cls, table: "Floats | SiteTable", sites: Ints, scale: float = 1.0) -> "SiteTable":
        """The lengths of `table` to and from these `sites`, times `scale`."""
        if not isinstance(table, SiteTable):
            return cls.of(sites, table.T[sites] * scale, table[sites] * scale)
        if scale == 1 and np.array_equal(sites, table.sites):
            return table
        rows = table.place[sites]
        back = None if table.is_symmetric else table.back[rows] * scale
        return cls.of(sites, table.there[rows] * scale, back)

    def with_values(self, values: Floats) -> "SiteTable":
        """A table of the same sites with other values, which hold from a node to a site alone."""
        there = frozen(values)
        return SiteTable(self.sites, self.place, there, there, is_symmetric=True)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    def __len__(self) -> int:
        """That of the matrix which it stands for. A kernel would count its fields instead."""
        return len(self.place)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, tuple):
            row = np.full(len(self.place), np.inf)
            known = self.sites if self.place[index] < 0 else slice(None)
            row[known] = self[index, known]
            return row
        start, end = _pairs(index, len(self.place))
        first = self.place[start]
        last = self.place[end]
        if (last >= 0).all():
            return self.there[last, start]
        if (first >= 0).all():
            return self.back[first, end]
        if ((first < 0) & (last < 0)).any():
            raise IndexError("this table has only the pairs of which one node is a candidate")
        return np.where(last >= 0, self.there[last, start], self.back[first, end])

    def __array__(self, *_: object, **__: object) -> Floats:
        raise TypeError("this table is of nodes by candidates; Data.matrix gives the full one")

    def max(self) -> float:
        return float(max(self.there.max(initial=0), self.back.max(initial=0)))

    def matrix(self, unknown: float) -> Floats:
        """n x n, with `unknown` for the pairs that it does not have."""
        n = len(self.place)
        require_matrix(n, "a full table")
        matrix = np.full((n, n), unknown)
        matrix[self.sites] = self.back
        matrix[:, self.sites] = self.there.T
        return matrix


class LinkTable(NamedTuple):
    """A value for every two sites, such as the cost of a link between them."""

    sites: Ints  # m nodes, in increasing order
    place: Ints  # by node: its place in `sites`, or -1
    values: Floats  # m x m

    @classmethod
    def of(cls, sites: Ints, nodes: int, values: Floats) -> "LinkTable":
        return cls(frozen(sites), frozen(places(sites, nodes)), frozen(values))

    def __getitem__(self, index: Any) -> Any:
        start, end = _pairs(index, len(self.place))
        if (self.place[start] < 0).any() or (self.place[end] < 0).any():
            raise IndexError("this table has only the pairs of two candidates")
        return self.values[self.place[start], self.place[end]]

    def __array__(self, *_: object, **__: object) -> Floats:
        raise TypeError("this table is of candidates by candidates, and is no full matrix")

    def matrix(self, unknown: float) -> Floats:
        """n x n, with `unknown` for the pairs that it does not have."""
        n = len(self.place)
        require_matrix(n, "a full table")
        matrix = np.full((n, n), unknown)
        matrix[np.ix_(self.sites, self.sites)] = self.values
        return matrix


PartialTable = SiteTable | LinkTable
PARTIAL = ("distance", "time", "link_cost")
"""The matrices of a data set that may be a `PartialTable`: the last a `LinkTable`."""

MOST_COMPLETED = 1_000
"""The most nodes for which a data set completes a `SiteTable` to a full matrix at once."""


def stored_arrays(table: "Floats | PartialTable") -> list[Floats]:
    """The arrays that hold the numbers of a table, each once."""
    if isinstance(table, SiteTable):
        return [table.there] if table.is_symmetric else [table.there, table.back]
    return [table.values if isinstance(table, LinkTable) else table]


def to_sites(table: "Floats | SiteTable", sites: Ints) -> Floats:
    """A new array of sites by nodes, with the value from each node to each of these sites."""
    return table.there[table.place[sites]] if isinstance(table, SiteTable) else table.T[sites]


def from_sites(table: "Floats | SiteTable", sites: Ints) -> Floats:
    """As `to_sites`, with the value from each site to each node."""
    return table.back[table.place[sites]] if isinstance(table, SiteTable) else table[sites]


def _pairs(index: tuple[Any, Any], nodes: int) -> tuple[Ints, Ints]:
    """The two sides of an index as arrays, which broadcast as NumPy would combine them."""
    start, end = (np.arange(nodes)[i] if isinstance(i, slice) else np.asarray(i) for i in index)
    if any(isinstance(side, slice) for side in index):
        start = start.reshape(start.shape + (1,) * end.ndim)
    return start, end


def first_partial_fault(name: str, table: PartialTable) -> tuple[tuple[int, int], str] | None:
    """The two nodes of the first value that is wrong, and what is wrong with it."""
    for at, values in enumerate(stored_arrays(table)):
        if fault := first_fault(name, values):
            (row, column), cause = fault
            site = int(table.sites[row])
            if isinstance(table, LinkTable):
                return (site, int(table.sites[column])), cause
            is_way_back = at == 1
            return (site, column) if is_way_back else (column, site), cause
    if isinstance(table, SiteTable):
        for site in table.sites[table[table.sites, table.sites] != 0].tolist():
            return (site, site), "must be 0"
    return None

"""What lets one kernel serve both kinds of storage; see `storage`.

A kernel indexes `Rows`, `Lengths` and `LinkCosts` as the full arrays that they stand for, and Numba
compiles it once for each kind. It must ask only for pairs that the tables have, as nothing is
checked. So where it would go through all nodes as sites, it goes through `sites_of` a table.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hubmeta.data.site_tables import LinkTable, SiteTable
from hubmeta.models.common.channels import ACCESS, INBOUND
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import by_storage, indexed_by, inlined, kernel


class SparseRows(NamedTuple):
    """The `rows` of `channels`, from the spokes and from a list of each node's partners.

    In the flow channel c, those of node i are `partner[first:end]`, in increasing order, where
    `first` is `starts[c - INBOUND, i]` and `end` is that of the next node.
    """

    shape: tuple[int, int, int]  # that of the full array
    spokes: SiteTable
    sent: Floats  # by node: what a unit of length to its hub costs
    received: Floats  # by node: what a unit of length from its hub costs
    starts: Ints  # flow channels x (n + 1)
    partner: np.ndarray  # unsigned, which spares a kernel the test for a negative index
    flow: Floats  # of each entry of `partner`

    def access_costs(self, place: Any) -> Floats:
        """Of every node, at the site with this place among the `spokes`, or at each of some."""
        if self.spokes.is_symmetric:
            return (self.sent + self.received) * self.spokes.there[place]
        return self.sent * self.spokes.there[place] + self.received * self.spokes.back[place]

    def __getitem__(self, index: Any) -> Any:
        """One cell, for kernels that run in Python, with NUMBA_DISABLE_JIT=1."""
        return _cell_of_rows(self, index)


# These are `Any` because mypy indexes a named tuple by its fields, whatever its `__getitem__` does.
Rows: TypeAlias = Any  # an n x channels x n array, or `SparseRows`
Lengths: TypeAlias = Any  # an n x n array, or a `SiteTable`
LinkCosts: TypeAlias = Any  # an n x n array, or a `LinkTable`


@inlined
def _length(table: SiteTable, pair: tuple[int, int]) -> float:
    start, end = pair
    last = table.place[end]
    return table.there[last, start] if last >= 0 else table.back[table.place[start], end]


@inlined
def _link_value(table: LinkTable, pair: tuple[int, int]) -> float:
    return table.values[table.place[pair[0]], table.place[pair[1]]]


@inlined
def _cell_of_rows(rows: SparseRows, cell: tuple[int, int, int]) -> float:
    """O(1) for an access cost, and a binary search for a flow."""
    node, channel, other = cell
    if channel == ACCESS:
        at = np.uint64(rows.spokes.place[other]), np.uint64(node)
        there = rows.sent[at[1]] * rows.spokes.there[at]
        return there + rows.received[at[1]] * rows.spokes.back[at]
    low = rows.starts[channel - INBOUND, node]
    high = rows.starts[channel - INBOUND, node + 1]
    while low < high:
        middle = (low + high) // 2
        if rows.partner[middle] == other:
            return rows.flow[middle]
        if rows.partner[middle] < other:
            low = middle + 1
        else:
            high = middle
    return 0.0


indexed_by(SiteTable, _length)
indexed_by(LinkTable, _link_value)
indexed_by(SparseRows, _cell_of_rows)


@inlined
def _every_node(table: Floats) -> Iterable[int]:
    return range(len(table))


@inlined
def _listed_sites(table: SiteTable) -> Iterable[int]:
    return table.sites


sites_of = by_storage(_every_node, _listed_sites, returns_array=True)
"""The nodes that a table of `Lengths` has as sites, in increasing order."""


@kernel
def add_up_sparse(rows: SparseRows, slot: Ints, sums: Floats) -> None:
    """Fill in `sums`, which are 0. O(n x sites + pairs).

    Args:
        slot: n: the slot of each node.
        sums: p x channels x n: the sum of `rows` over each cluster. It has access costs only at
            the sites.
    """
    n = len(slot)
    access = np.empty(n)
    total = np.empty(len(sums))
    for place, site in enumerate(rows.spokes.sites):
        there = rows.spokes.there[place]
        back = rows.spokes.back[place]
        for node in range(n):
            access[node] = rows.sent[node] * there[node] + rows.received[node] * back[node]
        for k in range(len(sums)):
            total[k] = 0.0
        for node in range(n):
            total[np.uint64(slot[node])] += access[node]
        for k in range(len(sums)):
            sums[k, ACCESS, site] = total[k]
    for channel in range(INBOUND, sums.shape[1]):
        starts = rows.starts[channel - INBOUND]
        for node in range(n):
            flows = sums[slot[node], channel]
            for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                flows[rows.partner[entry]] += rows.flow[entry]

"""How a model with single allocation stores its tables, which it chooses from the data.

Dense storage has n x n arrays. Sparse storage has the spokes as sites x nodes, and the flows as a
list of each node's partners. The designs and the kernels are the same for both.
"""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np

from hubmeta.data import geometry
from hubmeta.data.dataset import Data
from hubmeta.data.limits import MAX_MATRIX_NODES
from hubmeta.data.site_tables import LinkTable, SiteTable, stored_arrays
from hubmeta.models.common.sparse_kernels import LinkCosts, SparseRows
from hubmeta.support.arrays import Floats, Ints, frozen, totals
from hubmeta.support.machine import require_memory

FlowTable = Any
"""n x n flows: an array, or a SciPy sparse array in CSR form."""

LEAST_SPARSE_NODES = 1_000  # with fewer, the full arrays stay in the processor's cache
LEAST_SAVING = 2  # the factor by which sparse storage must save memory to be chosen
_CELLS_A_BLOCK = 1_000_000

# Bytes, for the tables and for what the search and the bound make of them.
DENSE_BYTES = 42  # for each two nodes
CELL_BYTES = 8  # for each node and site, in one table
_SPOKE_BYTES = 12  # for each node and site
_PAIR_BYTES = 90  # for each pair with flow
_LINK_BYTES = 30  # for each two sites


def suits_sparse_storage(data: Data) -> bool:
    n = len(data)
    if n > MAX_MATRIX_NODES:
        return True
    return n >= LEAST_SPARSE_NODES and LEAST_SAVING * _sparse_bytes(data) < DENSE_BYTES * n**2


def require_sparse_memory(data: Data, model: str, own_bytes: float, hubs: int) -> None:
    """Refuse a case that would not fit, with the model's `own_bytes` for about so many `hubs`."""
    what = (
        f"{data.source}: {model} on {len(data):,} nodes, {data.candidate.sum():,} candidates and "
        f"{data.pair_count():,} pairs"
    )
    remedy = "mark fewer nodes as candidates, or merge nodes that lie close together"
    if hubs > 1:
        what += f", with about {hubs:,} hubs,"
    tables = (table for table in (data.distance, data.time) if table is not None)
    given = sum(array.nbytes for table in tables for array in stored_arrays(table))
    is_worked_out = data.distance is None and data.time is None
    counted = 0 if is_worked_out else CELL_BYTES * len(data) * int(data.candidate.sum())
    require_memory(_sparse_bytes(data) + given - counted + own_bytes, what, remedy)


def _sparse_bytes(data: Data) -> float:
    sites = int(data.candidate.sum())
    spokes = _SPOKE_BYTES * len(data) * sites
    return spokes + _PAIR_BYTES * data.pair_count() + _LINK_BYTES * sites**2


def site_distances(data: Data, scale: float, sites: Ints | None = None) -> SiteTable:
    """Those to and from some `sites`, by default all the candidates, times `scale`."""
    sites = np.flatnonzero(data.candidate) if sites is None else sites
    if data.distance is None and data.xy is not None:
        return SiteTable.of(sites, geometry.euclidean(data.xy, scale, sites))
    if data.distance is None and data.latlon is not None:
        return SiteTable.of(sites, geometry.great_circle(data.latlon, scale, sites))
    table = data.require("distance", "; add a distance table or coordinates")
    return SiteTable.part_of(table, sites, scale)


def lane_distances(data: Data, scale: float) -> Iterator[Floats]:
    """Every distance to and from a candidate, some at a time."""
    sites = np.flatnonzero(data.candidate)
    step = max(1, _CELLS_A_BLOCK // len(data))
    for start in range(0, len(sites), step):
        yield from stored_arrays(site_distances(data, scale, sites[start : start + step]))


def among_sites(costs: LinkCosts, data: Data) -> LinkTable:
    """The costs of links, or one cost for them all, between the candidates."""
    sites = np.flatnonzero(data.candidate)
    if isinstance(costs, Real):
        return LinkTable.of(sites, len(data), np.full((len(sites), len(sites)), float(costs)))
    return LinkTable.of(sites, len(data), costs[np.ix_(sites, sites)])


def sparse_flows(data: Data) -> FlowTable:
    """As `Data.flows`, or with no flows all 0."""
    from scipy.sparse import csr_array  # it takes a tenth of a second

    n = len(data)
    if data.flow is not None:
        return csr_array(data.flow)
    if data.demand is None:
        return csr_array((n, n))
    origin, destination = data.demand[:, :2].T.astype(np.int32)
    flow = csr_array((data.demand[:, 2], (origin, destination)), shape=(n, n))
    flow.eliminate_zeros()
    return flow


def sparse_rows(
    flow: FlowTable, spokes: SiteTable, sent: Floats, received: Floats, symmetric: bool
) -> SparseRows:
    """What `flows.cluster_rows` gives as a full array. `SparseRows` explains the arguments."""
    from scipy.sparse import diags_array

    n = flow.shape[0]
    outbound = (flow - diags_array(flow.diagonal())).tocsr()
    inbound = outbound.T.tocsr()
    channels = [inbound + outbound] if symmetric else [inbound, outbound]
    starts = []
    entries = 0
    for table in channels:
        table.sort_indices()
        starts.append(table.indptr.astype(np.int64) + entries)
        entries += table.nnz
    return SparseRows(
        shape=(n, 1 + len(channels), n),
        spokes=spokes,
        sent=frozen(sent),
        received=frozen(received),
        starts=frozen(starts),
        partner=frozen(np.concatenate([table.indices for table in channels]).astype(np.uint32)),
        flow=frozen(np.concatenate([table.data for table in channels])),
    )


def length_rows(spokes: SiteTable) -> SparseRows:
    """Rows in which the access cost is the length to the hub, and that have no flows."""
    n = len(spokes.place)
    no_starts = frozen(np.empty((0, n + 1), np.int64))
    no_partners = frozen(np.empty(0, np.uint32)), frozen(np.empty(0))
    return SparseRows(
        (n, 1, n), spokes, frozen(np.ones(n)), frozen(np.zeros(n)), no_starts, *no_partners
    )


def between_clusters(table: FlowTable, slot: Ints, slots: int) -> Floats:
    """The sums of an n x n table over each pair of clusters."""
    if not isinstance(table, np.ndarray):
        pair = np.repeat(slot * slots, np.diff(table.indptr)) + slot[table.indices]
        return totals(pair, table.data, slots * slots).reshape(slots, slots)
    sums = np.zeros((slots, len(slot)))
    for node, row in enumerate(table):
        sums[slot[node]] += row
    return np.array([totals(slot, row, slots) for row in sums])

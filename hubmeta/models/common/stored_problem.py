"""`StoredProblem`: a problem whose tables have dense or sparse storage; see `storage`."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hubmeta.core.bound import batches
from hubmeta.core.inheritance import overridden_since
from hubmeta.core.pairs import Pairs, batches_of_pairs
from hubmeta.core.problem import Problem
from hubmeta.data.limits import require_matrix
from hubmeta.data.site_tables import SiteTable
from hubmeta.models.common import storage
from hubmeta.models.common.sparse_kernels import Lengths, Rows, SparseRows
from hubmeta.models.common.storage import FlowTable
from hubmeta.support.arrays import Floats, Ints, frozen

_FULL_TABLES = {"travel_times", "travel_distances", "trip_flows"}
"""A variant may give its terms other numbers by these methods, which make full matrices."""
_CELL_WORK = 20  # operations for a node at a site


class SparseTables(NamedTuple):
    distance: SiteTable
    flow: FlowTable
    rows: SparseRows


class StoredProblem(Problem):
    """With dense storage, `setup` sets `distance`, `flow` and `rows`, and else `sparse_tables`.

    The solver reads `stored_distance`, `stored_flow` and `stored_rows`, which suit both.
    Other code may still read the full arrays. They are then made, or refused if they would not fit.
    """

    sparse_tables: SparseTables | None = None
    rows: Floats

    def why_dense(self) -> str | None:
        """What keeps this problem from sparse storage, if anything does."""
        return self.lineage()[0]

    @property
    def may_be_sparse(self) -> bool:
        return self.why_dense() is None

    @cached_property
    def has_sparse_storage(self) -> bool:
        has_sites = bool(self.data.candidate.any())
        if self.applied_terms and _FULL_TABLES & overridden_since(self, ""):
            return False
        return has_sites and self.may_be_sparse and storage.suits_sparse_storage(self.data)

    def require_memory(self) -> None:
        if self.has_sparse_storage:
            self.require_sparse_memory(self.given.get("hubs", 1))
        else:
            super().require_memory()

    def require_sparse_memory(self, hubs: int) -> None:
        """Refuse the case if it would not fit, with designs of this many hubs."""
        storage.require_sparse_memory(self.data, self.lineage()[0], self.sparse_bytes(hubs), hubs)

    def sparse_bytes(self, hubs: int) -> float:
        """What a run takes beyond the tables of every model, with designs of this many hubs."""
        return 0.0

    def smaller_case(self) -> str:
        cause = self.why_dense()
        if cause is None:
            return "mark only some nodes as candidates, and list only the pairs that have flow"
        return f"{cause} needs full matrices; {super().smaller_case()}"

    @property
    def stored_distance(self) -> Lengths:
        return self.distance if self.sparse_tables is None else self.sparse_tables.distance

    @property
    def stored_flow(self) -> FlowTable:
        return self.flow if self.sparse_tables is None else self.sparse_tables.flow

    @property
    def stored_rows(self) -> Rows:
        """For single allocation: what `cluster_kernels` adds up over each cluster."""
        return self.rows if self.sparse_tables is None else self.sparse_tables.rows

    @cached_property
    def distance(self) -> Floats:  # type: ignore[override]
        return self.data.distances(self.option("distance_scale"))

    @cached_property
    def flow(self) -> Floats:
        if self.sparse_tables is None:
            raise AttributeError("flow")
        require_matrix(
            self.size, f"{self.data.source}: the flow matrix", "use problem.flow_batches()"
        )
        return frozen(self.sparse_tables.flow.toarray())

    def stored_times(self) -> Lengths:
        if self.sparse_tables is None:
            return super().stored_times()
        return self.sparse_tables.distance if self.data.time is None else self._site_times

    def stored_travel_distances(self) -> Lengths:
        return self.travel_distances() if self.sparse_tables is None else self.stored_distance

    @cached_property
    def _site_times(self) -> SiteTable:
        return SiteTable.part_of(self.data.require("time"), self.stored_sites)

    @cached_property
    def stored_sites(self) -> Ints:
        """The data's candidates, with those that are forced closed. The tables have them all."""
        return frozen(np.flatnonzero(self.data.candidate))

    def site_batches(self) -> list[Ints]:
        """The places of the `stored_sites`, a few at a time, to keep scratch arrays small."""
        return batches(len(self.stored_sites), _CELL_WORK * self.size)

    def store_rows(self, rows: Rows) -> None:
        """Let these be the `stored_rows`."""
        if self.sparse_tables is None:
            self.rows = rows
        else:
            self.sparse_tables = self.sparse_tables._replace(rows=rows)

    def as_spoke_table(self, values: Floats) -> Lengths:
        """From an array of `stored_sites` by nodes to a table that is indexed by node and hub."""
        if self.sparse_tables is not None:
            return self.sparse_tables.distance.with_values(values)
        table = np.zeros((self.size, self.size))
        table[:, self.stored_sites] = values.T
        return frozen(table)

    def flow_batches(self) -> Iterator[Pairs]:
        if self.sparse_tables is None:
            return super().flow_batches()
        return batches_of_pairs(self.sparse_tables.flow)

    @property
    def table_cells(self) -> int:
        return (
            super().table_cells
            if self.sparse_tables is None
            else self.sparse_tables.distance.there.size
        )

"""`MatrixForm`: a design as a matrix chromosome."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubmeta.core.design_state import DesignState
from hubmeta.core.plan import Plan
from hubmeta.data.limits import require_matrix
from hubmeta.support.arrays import Ints, frozen


class MatrixForm(DesignState):
    """The part of `Design` that reads and writes the matrix."""

    @property
    def matrix(self) -> NDArray[np.integer]:
        """The chromosome, n x n and read-only. To edit it, change a copy and assign that.

        A cell on the diagonal marks a hub. Cells [a, b] and [b, a] mark a link. With single
        allocation, the row of a non-hub has a mark in the column of its hub. A mark is 1, or 2 for
        the second mode of a model that has two. In a model of whole vehicles, a cell off the
        diagonal has the number of vehicles from a to b.
        """
        n = self.problem.size
        require_matrix(n, "a design's matrix", "use design.cells", bytes_a_pair=1)
        matrix = np.zeros((n, n), np.int8)
        row, column, value = self.cells.T
        matrix[row, column] = value
        return frozen(matrix)

    @matrix.setter
    def matrix(self, matrix: ArrayLike) -> None:
        matrix = np.asarray(matrix)
        n = self.problem.size
        if matrix.shape != (n, n):
            raise ValueError(f"a matrix of shape {matrix.shape} for {n} nodes")
        row, column = matrix.nonzero()
        self.cells = np.column_stack([row, column, matrix[row, column]]).astype(np.int64)

    @property
    def cells(self) -> Ints:
        """The non-zero cells of `matrix`, as rows of (row, column, value): O(n) and not O(n^2)."""
        if self._known.cells is None:
            self._known.cells = self._genes().cells()
        return self._known.cells.copy()

    @cells.setter
    def cells(self, cells: Ints) -> None:
        allocated = "allocation" in self.problem.features
        self.adopt(Plan.from_cells(cells, self.problem.size, allocated))

    def cell_codes(self) -> Ints:
        """A number for each of `cells`, in increasing order. Equal cells have equal numbers."""
        if self._known.cell_codes is None:
            n = self.problem.size
            self._known.cell_codes = frozen(np.sort(self.cells @ (n, 1, n * n)))
        return self._known.cell_codes

    def changes_from(self, other: "MatrixForm") -> tuple[set[int], set[int]]:
        """The cells that are switched on, and those switched off, each as row x n + column.

        If the hubs differ, only they count, because links and allocations follow from them. In the
        same way the links count before the allocations.

        Args:
            other: The design before the change.
        """
        n = self.problem.size
        after = self._hub_cells()
        before = other._hub_cells()
        if after == before and "links" in self.problem.features:
            after = self._link_cells()
            before = other._link_cells()
        if after == before and (new_hub := self.allocation) is not None:
            old_hub = np.asarray(other.allocation)
            moved = np.flatnonzero(new_hub != old_hub)
            after = set((moved * n + new_hub[moved]).tolist())
            before = set((moved * n + old_hub[moved]).tolist())
        return after - before, before - after

    def _hub_cells(self) -> set[int]:
        n = self.problem.size
        return {hub * n + hub for hub in self._hubs.tolist()}

    def _link_cells(self) -> set[int]:
        row, column = np.sort(self.links).T
        return set((row * self.problem.size + column).tolist())

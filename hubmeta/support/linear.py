"""Linear and mixed-integer models, built a whole block of variables or rows at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hubmeta.support.arrays import Bools, Floats, Ints, totals

ABSENT = -1
"""Stands for a variable that is not in the model, and so is 0."""


class Program(NamedTuple):
    """Minimise cost x, with low <= x <= high and row_low <= A x <= row_high. A is by columns."""

    cost: Floats
    low: Floats
    high: Floats
    integer: Bools
    unit: Floats
    row_low: Floats
    row_high: Floats
    start: Ints
    row: Ints
    value: Floats


class LinearModel:
    """Minimise. Variables and rows are handed out as integer arrays of the shape that was asked."""

    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._names: list[tuple[str, Ints]] = []

    def variables(
        self,
        name: str,
        cost: ArrayLike,
        low: ArrayLike = 0.0,
        high: ArrayLike = np.inf,
        integer: bool = False,
        where: ArrayLike = True,
        unit: ArrayLike = 1.0,
    ) -> Ints:
        """One variable for each entry of `cost`; the other arguments broadcast with that.

        Args:
            name: That of the block, for an exported file.
            cost: Each variable's factor in the objective.
            low: Its least value.
            high: Its greatest value.
            integer: Whether it must be whole.
            where: Whether it is there at all. One that is not has the number -1, and is 0.
            unit: About how large a continuous variable gets. HiGHS sees it in that unit.
        """
        *values, present = np.broadcast_arrays(cost, low, high, integer, unit, where)
        index = np.full(present.shape, ABSENT)
        count = int(present.sum())
        index[present] = self.column_count + np.arange(count)
        self.column_count += count
        self._columns.append(np.array([value[present] for value in values], float))
        self._names.append((name, index))
        return index

    def binaries(
        self, name: str, cost: ArrayLike, low: ArrayLike = 0, where: ArrayLike = True
    ) -> Ints:
        """`variables` that are 0 or 1."""
        return self.variables(name, cost, low, 1, True, where)

    def rows(self, low: ArrayLike, high: ArrayLike, where: ArrayLike = True) -> Ints:
        """Empty constraints, low <= row <= high, for `put` to fill."""
        lows, highs, present = np.broadcast_arrays(low, high, where)
        index = np.full(present.shape, ABSENT)
        count = int(present.sum())
        index[present] = self.row_count + np.arange(count)
        self.row_count += count
        self._rows.append(np.array([lows[present], highs[present]], float))
        return index

    def put(self, rows: ArrayLike, variables: ArrayLike, factor: ArrayLike = 1.0) -> None:
        """Add `factor` times `variables` to `rows`. The three broadcast, which is how to sum."""
        row, column, value = np.broadcast_arrays(rows, variables, factor)
        kept = (row != ABSENT) & (column != ABSENT) & (value != 0)
        self._terms.append((row[kept], column[kept], value[kept].astype(float)))

    def at_most(
        self, limit: ArrayLike, *terms: tuple[ArrayLike, ArrayLike], where: ArrayLike = True
    ) -> Ints:
        """For each entry: the sum of `terms`, each (factor, variables), is at most `limit`."""
        shape = np.broadcast_shapes(*(np.shape(part) for term in terms for part in term))
        rows = self.rows(np.full(shape, -np.inf), limit, where)
        for factor, variables in terms:
            self.put(rows, variables, factor)
        return rows

    def program(self) -> Program:
        """The finished model, in the units of the data."""
        cost, low, high, integer, unit = np.hstack([np.empty((5, 0)), *self._columns])
        row_low, row_high = np.hstack([np.empty((2, 0)), *self._rows])
        empty = np.empty(0, np.int64)
        row, column, value = map(np.concatenate, zip((empty,) * 3, *self._terms, strict=True))
        cells, merged = np.unique(column * max(1, self.row_count) + row, return_inverse=True)
        column, row = np.divmod(cells, max(1, self.row_count))
        start = np.searchsorted(column, np.arange(self.column_count + 1))
        matrix = start, row, totals(merged, value, len(cells))
        return Program(cost, low, high, integer > 0, unit, row_low, row_high, *matrix)

    def column_names(self) -> list[str]:
        """Such as hub_3: the block's name and the variable's place in it."""
        return [
            "_".join([name, *map(str, place)])
            for name, index in self._names
            for place in np.argwhere(index != ABSENT).tolist()
        ]

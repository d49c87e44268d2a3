"""Linear and mixed-integer models, built a whole block of variables or rows at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.errors import InputError, OutOfTime

ABSENT = -1
"""Stands for a variable that is not in the model, and so is 0."""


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
    ) -> Ints:
        """One variable for each entry of `cost`; `ABSENT` in place of those not `where`."""
        *values, present = np.broadcast_arrays(cost, low, high, integer, where)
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

    def arrays(self) -> dict[str, Any]:
        """The model by columns, as `to_highs` takes it."""
        cost, low, high, integer = np.hstack([np.empty((4, 0)), *self._columns])
        row_low, row_high = np.hstack([np.empty((2, 0)), *self._rows])
        empty = np.empty(0, np.int64)
        row, column, value = map(np.concatenate, zip((empty,) * 3, *self._terms, strict=True))
        cells, merged = np.unique(column * max(1, self.row_count) + row, return_inverse=True)
        column, row = np.divmod(cells, max(1, self.row_count))
        return {
            "cost": cost, "low": low, "high": high, "integer": integer,
            "row_low": row_low, "row_high": row_high,
            "start": np.searchsorted(column, np.arange(self.column_count + 1)),
            "index": row, "value": np.bincount(merged, value, len(cells)),
        }  # fmt: skip

    def column_names(self) -> list[str]:
        """Such as hub_3: the block's name and the variable's place in it."""
        return [
            "_".join([name, *map(str, place)])
            for name, index in self._names
            for place in np.argwhere(index != ABSENT).tolist()
        ]


def to_highs(arrays: dict[str, Any]) -> Any:
    """A quiet, single-threaded `highspy.Highs` that holds the model."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    sizes = len(arrays["cost"]), len(arrays["row_low"]), len(arrays["value"])
    status = highs.passModel(
        *sizes,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        *(arrays[name] for name in ("cost", "low", "high", "row_low", "row_high")),
        arrays["start"].astype(np.int32),
        arrays["index"].astype(np.int32),
        arrays["value"].astype(float),
        arrays["integer"].astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise InputError("HiGHS refused the model: its numbers are too large; scale the data down")
    return highs


def solution(highs: Any, seconds: float = np.inf) -> Floats | None:
    """Solve, and return the optimal values with a 0 added, which `ABSENT` indexes; or None."""
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    if highs.getModelStatus().name == "kTimeLimit":
        raise OutOfTime
    if highs.getModelStatus().name not in ("kOptimal", "kModelEmpty"):
        return None
    return np.append(highs.getSolution().col_value, 0.0)

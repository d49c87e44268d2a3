"""Array types, and the one way to make an array immutable."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A read-only, contiguous view of `values`.

    Numba compiles a kernel once for writable and once for read-only arrays. Workers receive large
    arrays as read-only memory maps, so a problem's arrays are read-only everywhere.
    """
    view = np.ascontiguousarray(values, dtype).view(np.ndarray)
    view.flags.writeable = False
    return view


def refrozen(value: Any) -> Any:
    """`value` with its arrays, also those in a named tuple, read-only. Unpickling undoes that."""
    if isinstance(value, np.ndarray):
        return frozen(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map(refrozen, value))
    return value


def totals(group: Ints, values: ArrayLike, groups: int = 0) -> Floats:
    """The sum of `values` in each group, in an array whose length is at least `groups`."""
    return np.bincount(group, np.asarray(values), groups).astype(float, copy=False)


def places(chosen: Ints, size: int) -> Ints:
    """For each number below `size`, its place in `chosen`, or -1."""
    place = np.full(size, -1)
    place[chosen] = np.arange(len(chosen))
    return place


def distinct(numbers: Ints) -> Ints:
    """What `np.unique` gives. That hashes first, which is many times slower for long arrays."""
    in_order = np.sort(numbers)
    return in_order[np.diff(in_order, prepend=in_order[:1] - 1) != 0]

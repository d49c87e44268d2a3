"""The pairs of nodes that have flow, some at a time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hubmeta.support.arrays import Floats, Ints

_CELLS_A_BATCH = 250_000


class Pairs(NamedTuple):
    origin: Ints
    destination: Ints
    flow: Floats


def batches_of_pairs(flow: Any) -> Iterator[Pairs]:
    """Those of an n x n array, or of a SciPy sparse array, by origin. Each array is a new one."""
    n = flow.shape[0]
    step = max(1, _CELLS_A_BATCH * n // max(1, flow.size))  # a sparse array's size is its entries
    for first in range(0, n, step):
        part = flow[first : first + step]
        if isinstance(part, np.ndarray):
            origin, destination = part.nonzero()
            yield Pairs(origin + first, destination.copy(), part[origin, destination])
        else:
            part = part.tocoo()
            yield Pairs(
                part.row.astype(np.int64) + first, part.col.astype(np.int64), part.data.copy()
            )

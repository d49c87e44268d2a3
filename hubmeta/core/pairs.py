"""The pairs of nodes that have flow, some at a time."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.limits import require_matrix
from hubmeta.support.arrays import Floats, Ints

_CELLS_A_BATCH = 250_000


class Pairs(NamedTuple):
    origin: Ints
    destination: Ints
    flow: Floats


class FlowSource(Protocol):
    """What the routes need of a problem."""

    size: int
    given_data: Data

    def flow_batches(self) -> Iterator[Pairs]: ...


def pairs_of(problem: FlowSource) -> Iterator[Pairs]:
    """Those with flow. With no flows in the data, every two nodes have a flow of 1."""
    if problem.given_data.has_flows:
        return problem.flow_batches()
    require_matrix(problem.size, f"{problem.given_data.source}: the table of all trips")
    return batches_of_pairs(1 - np.eye(problem.size))


def joined(batches: Iterable[Pairs]) -> Pairs:
    """The pairs of all the batches in one."""
    return Pairs(*map(np.concatenate, zip(*batches, strict=True)))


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

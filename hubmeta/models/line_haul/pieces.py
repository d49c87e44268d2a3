"""From the `PathFlows` of a design to the `Pieces` that kernels edit, and back."""

import numpy as np

from hubmeta.core.paths import NO_NODE, PathFlows
from hubmeta.models.line_haul.flow_kernels import NO_PIECE, Pieces, add_paths
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.support.arrays import Floats

MOST_HOPS = 4
"""The search by soft costs makes no longer path. It keeps those of a design that it starts from."""

_PIECES_A_DEMAND = 4  # on average; good designs have fewer than 2
_SPARE_PIECES = 100  # so that one demand of a tiny case can take every path
_DIGITS = 13  # of a flow; those after them come from the change of unit


def pieces_of(problem: LineHaulProblem, paths: PathFlows, most_hops: int = MOST_HOPS) -> Pieces:
    n = problem.size
    demands = int(np.count_nonzero(problem.flow))
    most = max(len(paths.flow), _PIECES_A_DEMAND * demands + _SPARE_PIECES)
    rows = most + demands
    width = max(paths.nodes.shape[1], most_hops + 1)
    pieces = Pieces(
        nodes=np.zeros((rows, width), np.int64),
        hops=np.zeros(rows, np.int64),
        flow=np.zeros(rows),
        first=np.full((n, n), NO_PIECE),
        following=np.zeros(rows, np.int64),
        used=np.zeros(1, np.int64),
        most=most,
        load=np.zeros((n, n)),
        handled=np.zeros(n),
        path=np.zeros(width, np.int64),
    )
    add_paths(pieces, paths.nodes.copy(), paths.hops(), paths.flow / problem.vehicle_capacity)
    return pieces


def paths_of(problem: LineHaulProblem, pieces: Pieces) -> PathFlows:
    count = pieces.used[0]
    hops = pieces.hops[:count]
    width = hops.max(initial=1) + 1
    nodes = np.where(np.arange(width) <= hops[:, None], pieces.nodes[:count, :width], NO_NODE)
    return PathFlows(nodes, _rounded(pieces.flow[:count] * problem.vehicle_capacity))


def _rounded(flow: Floats) -> Floats:
    """So that 46.27 stays 46.27."""
    with np.errstate(all="ignore"):  # for a flow below 1e-295, which then stays as it is
        scale = 10.0 ** (_DIGITS - np.ceil(np.log10(flow)))
        return np.where(np.isfinite(scale), (flow * scale).round() / scale, flow)

"""`FlowWalk`: the arrays of one random walk over the flows of a design."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.paths import PathFlows
from hubmeta.models.common.parts import parts_in_time
from hubmeta.models.line_haul import soft_kernels as soft
from hubmeta.models.line_haul.pieces import MOST_HOPS, paths_of, pieces_of
from hubmeta.models.line_haul.prices import Prices
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.models.line_haul.soft_kernels import SoftCosts, Stage
from hubmeta.models.line_haul.walk_kernels import DRAWS, FlowWalker, walk
from hubmeta.support.arrays import Bools, Floats

DESCENT = Stage(
    temperature=1e-7,
    barrier=1e7,
    credit_share=0.0,
    uncredited=0.0,
    learning=0.0,
    stiffness=1.0,
    overload_price=1.0,
    toll_share=0.0,
    keeps_capacities=True,
    opening_share=0.0,
    opening_flow=1.0,
)
"""The true costs, and no move that raises them."""

_MOVES_A_DEMAND = 3  # in one round
_WORK_A_CALL = 20_000_000  # moves x nodes between two looks at the clock
_VECTOR = 16  # single-precision numbers in the widest registers
_OUTLIER = 20  # times the median price; a dearer lane counts as this in the typical price
_DEAREST = 1e6  # typical prices; single precision could not tell higher costs apart


class FlowWalk:
    """It works on its own copy of the flow, and may take hubs over their capacities.

    Args:
        problem: What the paths are for.
        paths: Where it starts.
        hubs: n: the nodes at which flow may stop.
        rng: Seeds it.
        prices: Those of the lower bound, which soft costs need.
        may_close: n: the hubs whose cost is saved if their flow leaves.
    """

    def __init__(
        self,
        problem: LineHaulProblem,
        paths: PathFlows,
        hubs: Bools,
        rng: Generator,
        prices: Prices | None = None,
        may_close: Bools | None = None,
    ) -> None:
        self.pieces = pieces_of(problem, paths)
        self.moves_a_round = moves_a_round(problem)
        self._costs = _soft_costs(problem, hubs & problem.usable_sites(), prices, may_close)
        width = self._costs.hubs.shape[1]
        self._walker = FlowWalker(
            max_hops=np.minimum(problem.max_hops, MOST_HOPS),
            state=rng.integers(1, 2**63, 1, np.uint64),
            thresholds=rng.standard_exponential(DRAWS, np.float32),
            noise=-rng.gumbel(size=DRAWS + width).astype(np.float32),
            ranks=np.zeros(width, np.int32),
        )
        soft.note_lanes(self._costs, self.pieces)

    def run(self, stage: Stage, rounds: int) -> None:
        """Walk for this number of `rounds`, or until the time is up."""
        moves = rounds * self.moves_a_round if self.pieces.used[0] else 0
        for first, end in parts_in_time(moves, _WORK_A_CALL // len(self.pieces.handled)):
            walk(self._costs, self.pieces, self._walker, stage, self.moves_a_round, first, end)

    def paths(self, problem: LineHaulProblem) -> PathFlows:
        return paths_of(problem, self.pieces)


def moves_a_round(problem: LineHaulProblem) -> int:
    """Enough to outweigh the repricing of all lanes that each round begins with."""
    return max(_MOVES_A_DEMAND * int(np.count_nonzero(problem.flow)), problem.size**2 // 4)


def _typical_price(price: Floats) -> float:
    paid = price[price > 0]
    return float(np.minimum(paid, _OUTLIER * np.median(paid)).mean()) if len(paid) else 1.0


def _soft_costs(
    problem: LineHaulProblem, hubs: Bools, prices: Prices | None, may_close: Bools | None
) -> SoftCosts:
    n = problem.size
    tables = problem.tables
    unit = _typical_price(tables.price)

    def scaled(costs: Floats) -> Floats:
        return np.minimum(costs / unit, _DEAREST)

    width = -(-n // _VECTOR) * _VECTOR
    hub_rows = np.zeros((3, width), np.float32)
    hub_rows[soft.HANDLING] = soft.CLOSED
    toll = scaled(prices.toll) if prices else np.zeros(n)
    opening = np.zeros(n) if may_close is None else problem.hub_cost * (may_close & hubs)
    return SoftCosts(
        lanes=np.zeros((2, n, 4, width), np.float32),
        hubs=hub_rows,
        price=scaled(tables.price),
        worth=scaled(prices.room) if prices else np.zeros((n, n)),
        over_weight=np.zeros((n, n)),
        empty_weight=np.zeros((n, n)),
        handling=np.where(hubs, scaled(tables.handling), soft.CLOSED),
        opening=scaled(opening),
        capacity=tables.capacity.copy(),
        toll=toll,
        scarcity=float(toll[hubs].mean()) if hubs.any() else 0.0,
    )

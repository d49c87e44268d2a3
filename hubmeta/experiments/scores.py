"""How good a run is beside a reference cost, in percent, which compares across cases."""

import math
from itertools import pairwise

from hubmeta.core.precision import lowered
from hubmeta.experiments.record import Record

WORST = 100.0
"""The excess of a run with no design."""
ANYTIME_CAP = 10.0
"""Without a cap, the moments before the first good design would outweigh all the rest."""
_ROUNDING = 2e-7


def excess(cost: float, reference: float) -> float:
    if cost == math.inf:
        return WORST
    if reference == math.inf or abs(cost - reference) <= _ROUNDING * abs(reference):
        return 0.0
    return min(WORST, 100 * (cost - reference) / abs(reference)) if reference else WORST


def target_of(reference: float) -> float:
    """Published values are rounded."""
    return lowered(reference, -_ROUNDING)


def time_to_target(record: Record, reference: float) -> float:
    """In the unit of the run's budget, as are all moments here."""
    reached = (moment for moment, cost in record.trace if cost <= target_of(reference))
    return next(reached, math.inf)


def cost_at(record: Record, moment: float) -> float:
    return min((cost for found_at, cost in record.trace if found_at <= moment), default=math.inf)


def primal_integral(record: Record, reference: float, horizon: float) -> float:
    """The capped excess of the best design so far, averaged from 0 to the `horizon`."""
    steps = [[0.0, math.inf], *record.trace, [math.inf, math.inf]]
    area = sum(
        (min(end, horizon) - min(start, horizon)) * min(ANYTIME_CAP, excess(cost, reference))
        for (start, cost), (end, _) in pairwise(steps)
    )
    return area / horizon if horizon else excess(record.cost, reference)

"""Closing the gap with HiGHS, from the best design and on the model that the bound has reduced."""

import math
from collections.abc import Generator
from contextlib import closing

import numpy as np

from hubmeta.core.formulation import Formulation
from hubmeta.core.incumbent import Incumbent
from hubmeta.support import highs, highs_process
from hubmeta.support.arrays import Floats
from hubmeta.support.linear import ABSENT

VARIABLES_A_SECOND = 100_000
"""A model with more for the time that is left would hardly be built before the limit."""

_ERROR = 1e-9  # of the typical cost: what HiGHS' tolerances may add to a bound


def prove(
    formulation: Formulation, best: Incumbent, notes: list[str]
) -> Generator[float, None, None]:
    """Yield lower bounds, infinite if there is no design, and offer each solution to `best`.

    It yields often, so that the caller can stop it at any time. A failure goes into `notes`.
    HiGHS starts again whenever the best cost leaves the range that the costs were scaled for.
    """
    formulation.build()
    yield -math.inf
    program = formulation.model.program()
    status = None
    while status is None:
        typical = abs(best.cost) if best.design and best.cost else highs.typical_cost(program)
        start = _start(formulation, best)
        with closing(highs_process.solve(highs.scaled(program, typical), start)) as messages:
            for message in messages:
                if message.columns is not None:
                    _offer(formulation, message, best)
                    if best.design and best.cost and not _fits(best.cost, typical):
                        break
                bound = -math.inf if message.bound is None else message.bound
                yield typical * (bound / highs.SCALED_COST - _ERROR)
                status = message.status
    if status == "kInfeasible" and not best.design:
        yield math.inf
    elif status != "kOptimal":
        notes.append(f"HiGHS gave no proof: {status}")


def _fits(cost: float, typical: float) -> bool:
    return 1 / highs.COST_RANGE <= abs(cost) / typical <= highs.COST_RANGE


def _start(formulation: Formulation, best: Incumbent) -> Floats:
    start = np.full(formulation.model.column_count + 1, np.nan)
    for variables, values in formulation.start(best.design.plan()) if best.design else ():
        start[variables] = values
    return start[:ABSENT]


def _offer(formulation: Formulation, message: highs_process.Message, best: Incumbent) -> None:
    solution = np.zeros(formulation.model.column_count + 1)
    solution[np.array(message.columns, np.int64)] = message.values
    design = formulation.problem.empty()
    design.adopt(formulation.plan(solution))
    design.repair(np.random.default_rng(0))
    best.offer(design)

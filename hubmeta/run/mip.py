"""Closing the gap with HiGHS, from the best design and on the model that the bound has reduced."""

import math
from collections.abc import Generator
from contextlib import closing

import numpy as np

from hubmeta.core.formulation import Formulation
from hubmeta.core.incumbent import Incumbent
from hubmeta.support import highs_process as worker
from hubmeta.support.linear import ABSENT

VARIABLES_A_SECOND = 100_000
"""A model with more for the time that is left would hardly be built before the limit."""
_SCALED_COST = 1e5  # HiGHS' tolerances are absolute


def prove(
    formulation: Formulation, best: Incumbent, notes: list[str]
) -> Generator[float, None, None]:
    """Yield lower bounds, infinite if there is no design, and offer each solution to `best`.

    It yields often, so that the caller can stop it at any time. A failure goes into `notes`.
    """
    formulation.build()
    yield 0.0
    arrays, problem = formulation.model.arrays(), formulation.problem
    typical = best.cost if best.design else np.abs(arrays["cost"]).max(initial=0)
    scale = _SCALED_COST / typical if typical else 1.0
    start = np.full(len(arrays["cost"]) + 1, np.nan)
    for variables, values in formulation.start(best.design.plan()) if best.design else ():
        start[variables] = values
    columns = np.flatnonzero(~np.isnan(start[:ABSENT]))
    arrays.update(cost=scale * arrays["cost"], start_columns=columns, start_values=start[columns])
    with closing(worker.solve(arrays)) as messages:
        for kind, *content in messages:
            if kind == "solution":
                solution = np.zeros(len(start))
                solution[content[0]] = content[1]
                design = problem.empty()
                design.adopt(formulation.plan(solution))
                design.repair(np.random.default_rng(0))
                best.offer(design)
            yield content[0] / scale if kind == "bound" else 0.0
    if content[0] == "kInfeasible" and not best.design:
        yield math.inf
    elif content[0] != "kOptimal":
        notes.append(f"HiGHS gave no proof: {content[0]}")

"""A start that knows roughly what it costs to serve each node from each site."""

import numpy as np
from numpy.random import Generator

from hubmeta.core import ranking
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.builtin.constructions import spread_sites
from hubmeta.operators.operator import operator

_MOST_CELLS = 200_000_000  # of the cost table, over all swaps: about a tenth of a second


@operator("construction", models=("median", "fixed-cost"), needs="allocation", weight=12)
def interchanged_hubs(problem: Problem, rng: Generator) -> Design:
    """Spread the hubs out, and swap them for as long as that helps in the p-median problem."""
    cost, hubs = np.asarray(problem.service_cost), np.array(spread_sites(problem, rng), np.int64)
    rules = problem.hub_cost, problem.is_site, problem.is_forced
    for _ in range(min(_MOST_CELLS // cost.size, 4 * len(hubs))):
        deltas = ranking.swap_deltas(cost, *rules, hubs)
        slot, site = divmod(int(deltas.argmin()), problem.size)
        if not deltas[slot, site] < 0:
            break
        hubs[slot] = site
    return problem.design(hubs)

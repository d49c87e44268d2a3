"""A start that knows roughly what it costs to serve each node from each site."""

import numpy as np
from numpy.random import Generator

from hubmeta.core import ranking
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.builtin.constructions import spread_sites
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Ints, totals

_LEAST_GAIN = 1e-4  # of one node's cost; the table has single precision
_MOST_CELLS = 200_000_000  # of the cost table, over all steps: about a tenth of a second


@operator("construction", models=("median", "fixed-cost"), needs="allocation", weight=12)
def interchanged_hubs(problem: Problem, rng: Generator) -> Design:
    """Spread the hubs out, and add, drop and swap them while that helps in facility location."""
    cost, hubs = np.asarray(problem.service_cost), np.array(spread_sites(problem, rng), np.int64)
    steps = min(_MOST_CELLS // cost.size, problem.size)
    while steps and "free_hubs" in problem.features:
        if len(other := _one_more_or_fewer(problem, hubs)) == len(hubs):
            break
        hubs, steps = other, steps - 1
    for _ in range(steps):
        deltas = ranking.swap_deltas(
            cost, problem.hub_cost, problem.is_site, problem.is_forced, hubs
        )
        slot, site = divmod(int(deltas.argmin()), problem.size)
        if not deltas[slot, site] < -_LEAST_GAIN * cost[:, hubs[slot]].mean():
            break
        hubs[slot] = site
    return problem.design(hubs)


def _one_more_or_fewer(problem: Problem, hubs: Ints) -> Ints:
    """The best hubs that differ from these by one, or these if none are better."""
    cost = np.asarray(problem.service_cost)
    served = cost[:, hubs]
    first = served.min(1)
    opening = ranking.opening_costs(cost, problem.hub_cost, problem.is_site, hubs)
    if opening.min() < first.sum(dtype=float) and len(hubs) < problem.max_hubs:
        return np.append(hubs, opening.argmin())
    if len(hubs) <= max(1, problem.min_hubs):
        return hubs
    loss = np.partition(served, 1)[:, 1] - first
    closing = totals(served.argmin(1), loss, len(hubs)) - problem.hub_cost[hubs]
    closing[problem.is_forced[hubs]] = np.inf
    return np.delete(hubs, closing.argmin()) if closing.min() < 0 else hubs

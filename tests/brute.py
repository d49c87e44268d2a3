"""The optimum of a tiny problem, by costing every plan with the model's plain formula."""

import numpy as np
from scipy.optimize import linprog

from hubmeta.checks.enumeration import feasible_plans, hub_sets


def one_stop_cost(problem, hubs):
    data, d = problem.data, problem.distance
    routes = [(i, k, j) for i, j in np.argwhere(data.flow > 0) for k in hubs]
    if not routes:
        return data.hub_cost[list(hubs)].sum()
    trips = sorted({(i, j) for i, _, j in routes})
    legs = [(a, b) for a, b in np.ndindex(d.shape) if a != b]
    solved = linprog(
        [d[i, k] + d[k, j] for i, k, j in routes],
        [[k == hub for _, k, _ in routes] for hub in hubs]
        + [[((i, k) == leg) + ((k, j) == leg) for i, k, j in routes] for leg in legs],
        [data.capacity[hub] for hub in hubs] + [data.arc_capacity[leg] for leg in legs],
        [[(i, j) == trip for i, _, j in routes] for trip in trips],
        [data.flow[trip] for trip in trips],
    )
    return solved.fun + data.hub_cost[list(hubs)].sum() if solved.success else np.inf


def optimum(problem):
    """Infinite if no plan is feasible. `one-stop` gets a linear program of its own."""
    if problem.name == "one-stop":
        return min((one_stop_cost(problem, hubs) for hubs in hub_sets(problem)), default=np.inf)
    return min((audit.objective for _, audit in feasible_plans(problem)), default=np.inf)

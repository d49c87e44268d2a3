"""The optimum of a tiny problem, by costing every plan with the model's plain formula."""

from itertools import pairwise, permutations

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp

from hubmeta.checks.enumeration import hub_sets, plans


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


def line_haul_cost(problem, hubs=None):
    """With every path of every demand listed, and with these `hubs` or else with the best."""
    n, size = problem.size, problem.vehicle_capacity
    paths = [
        (a, *stops, b)
        for a, b in np.argwhere(problem.flow > 0).tolist()
        for count in range(problem.max_hops[a, b])
        for stops in permutations(set(problem.candidates.tolist()) - {a, b}, count)
    ]
    pairs = list(np.ndindex(n, n))
    # The variables are the flow on each path in vehicles, the vehicles, and the hubs.
    served = np.reshape([[(p[0], p[-1]) == ab for p in paths] for ab in pairs], (n * n, -1))
    on_lane = np.reshape([[ab in pairwise(p) for p in paths] for ab in pairs], (n * n, -1))
    at_hub = np.reshape([[k in p[1:-1] for p in paths] for k in range(n)], (n, -1))
    demand, eye = problem.flow.ravel() / size, np.eye(n * n)
    capacity = np.minimum(problem.capacity / size, demand.sum())
    is_open = None if hubs is None else np.isin(range(n), hubs)
    lowest, highest = (problem.is_forced, problem.is_site) if hubs is None else (is_open, is_open)
    costs = problem.handling_cost @ at_hub * size, problem.vehicle_cost.ravel(), problem.hub_cost
    free = np.zeros(len(paths) + n * n)
    solved = milp(
        np.concatenate(costs),
        integrality=np.arange(len(free) + n) >= len(paths),
        bounds=(np.append(free, lowest), np.append(free + np.inf, highest)),
        constraints=[
            LinearConstraint(np.hstack([served, 0 * eye, 0 * eye[:, :n]]), demand, demand),
            LinearConstraint(np.hstack([on_lane, -eye, 0 * eye[:, :n]]), ub=0),
            LinearConstraint(np.hstack([at_hub, 0 * eye[:n], -np.diag(capacity)]), ub=0),
        ],
        options={"mip_rel_gap": 0},
    )
    flow, whole = np.split(solved.x, [len(paths)])
    return costs[0] @ flow + np.concatenate(costs[1:]) @ whole.round()


def optimum(problem):
    """Infinite if no plan is feasible. Flow that splits gets a program of its own."""
    if problem.name == "line-haul":
        return line_haul_cost(problem)
    if problem.name == "one-stop":
        return min((one_stop_cost(problem, hubs) for hubs in hub_sets(problem)), default=np.inf)
    audits = (problem.audit(plan) for plan in _plans_worth_an_audit(problem))
    return min((audit.objective for audit in audits if not audit.broken), default=np.inf)


def _plans_worth_an_audit(problem):
    """Where the links include the spokes, most plans leave some node with flow without a link."""
    flow = problem.data.flows() if problem.model_traits.links_include_spokes else np.zeros((0, 0))
    with_flow = set(np.argwhere(flow * ~np.eye(len(flow), dtype=bool)).ravel().tolist())
    every = (plan for hubs in hub_sets(problem) for plan in plans(problem, hubs))
    return (plan for plan in every if with_flow <= set(plan.links.ravel().tolist()))

"""The optimum of a tiny problem, by costing every plan with the model's plain formula."""

from itertools import chain, combinations, product

import numpy as np
from scipy.optimize import linprog

from hubmeta.core.plan import Plan


def subsets(items, size=None):
    sizes = range(len(items) + 1) if size is None else [size]
    return chain.from_iterable(combinations(items, size) for size in sizes)


def pairs(rows):
    return np.array(list(rows), int).reshape(-1, 2)


def link_sets(problem, hubs):
    if problem.name == "network":
        return subsets(np.argwhere(np.triu(problem.is_edge)).tolist())
    every = list(combinations(hubs, 2))
    return [every] if problem.complete else subsets(every, problem.link_count)


def allocations(problem, hubs):
    if "allocation" not in problem.features:
        return [None]
    choices = ([node] if node in hubs else hubs for node in range(problem.size))
    return map(np.array, product(*choices))


def plans(problem, hubs):
    for links in link_sets(problem, hubs):
        for air in subsets(links, getattr(problem, "air_links", 0)):
            for allocation in allocations(problem, hubs):
                air_links = pairs(air)
                yield Plan(
                    np.array(hubs, int), pairs(links), allocation, np.unique(air_links), air_links
                )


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
    """Infinite if no plan is feasible."""
    least = np.inf
    for hubs in subsets(problem.candidates.tolist()):
        if not (
            problem.min_hubs <= len(hubs) <= problem.max_hubs and set(problem.forced) <= set(hubs)
        ):
            continue
        if problem.name == "one-stop":
            least = min(least, one_stop_cost(problem, hubs))
            continue
        audits = map(problem.audit, plans(problem, hubs))
        least = min([least, *(audit.objective for audit in audits if not audit.broken)])
    return least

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


class Program:
    """A small MIP. A variable is its index, and a row is a dict from variables to factors."""

    def __init__(self):
        self.variables, self.rows = [], []

    def variable(self, cost, is_whole=False, lowest=0, highest=np.inf):
        self.variables.append((cost, is_whole, lowest, highest))
        return len(self.variables) - 1

    def require(self, row, lowest=-np.inf, highest=0):
        self.rows.append((row, lowest, highest))

    def least_cost(self):
        cost, is_whole, lowest, highest = np.array(self.variables, float).T
        rows, low, high = zip(*self.rows, strict=True)
        matrix = [[row.get(place, 0) for place in range(len(cost))] for row in rows]
        solved = milp(
            cost,
            integrality=is_whole,
            bounds=(lowest, highest),
            constraints=LinearConstraint(matrix, low, high),
            options={"mip_rel_gap": 0},
        )
        return cost @ np.where(is_whole, solved.x.round(), solved.x) if solved.success else np.inf


def line_haul_cost(problem, hubs=None):
    """With every path of every demand listed, and with these `hubs` or else with the best."""
    program, n = Program(), problem.size
    unit = problem.vehicle_capacity
    total = problem.flow.sum() / unit
    lowest, highest = problem.is_forced, problem.is_site
    if hubs is not None:
        lowest = highest = np.isin(range(n), hubs)
    is_open = [program.variable(problem.hub_cost[k], True, lowest[k], highest[k]) for k in range(n)]
    program.require(dict.fromkeys(is_open, 1), highest=problem.max_hubs)

    flows = {}
    for a, b in np.argwhere(problem.flow > 0).tolist():
        own = {path: program.variable(unit * cost) for path, cost in _paths(problem, a, b)}
        demand = problem.flow[a, b] / unit
        program.require(dict.fromkeys(own.values(), 1), demand, demand)
        flows |= own

    fleet = problem.fleet
    for a, b in np.argwhere(problem.is_lane).tolist():
        load = {flow: 1 for path, flow in flows.items() if (a, b) in pairwise(path)}
        for kind, capacity in enumerate(fleet.capacity):
            price = fleet.per_trip[kind] + fleet.per_distance[kind] * problem.priced_length[a, b]
            count = program.variable(price, True)
            load[count] = -capacity / unit
            most = np.ceil(total * unit / capacity)
            if not fleet.on_spokes[kind]:
                program.require({count: 1, is_open[a]: -most})
                program.require({count: 1, is_open[b]: -most})
            if not fleet.on_links[kind]:
                program.require({count: 1, is_open[a]: most, is_open[b]: most}, highest=2 * most)
        program.require(load)

    for k in range(n):
        handled = {flow: 1 for path, flow in flows.items() if k in path[1:-1]}
        program.require(handled | {is_open[k]: -min(problem.capacity[k] / unit, total)})
        if problem.sizes:
            sizes = [program.variable(cost, True) for cost in problem.sizes.cost]
            program.require(dict.fromkeys(sizes, 1) | {is_open[k]: -1}, 0, 0)
            program.require(handled | dict(zip(sizes, -problem.sizes.capacity / unit, strict=True)))

    if promise := problem.service_promise:
        late = {flow: 1 for path, flow in flows.items() if _time(problem, path) > promise.max_time}
        program.require(late, highest=(1 - promise.on_time) * total)
    return program.least_cost()


def _paths(problem, a, b):
    """Each from `a` to `b`, with what a unit pays on it."""
    for count in range(problem.max_hops[a, b]):
        for stops in permutations(set(problem.candidates.tolist()) - {a, b}, count):
            lanes = list(pairwise((a, *stops, b)))
            if all(problem.is_lane[lane] for lane in lanes):
                on_lanes = sum(problem.unit_cost[lane] for lane in lanes)
                yield (a, *stops, b), on_lanes + problem.handling_cost[list(stops)].sum()


def _time(problem, path):
    on_lanes = sum(problem.travel_times()[lane] for lane in pairwise(path))
    return on_lanes + problem.stop_times[list(path[1:-1])].sum()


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

"""The plain cost of a `line-haul` plan. It shares no code with the kernels that it checks."""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.audit import TOLERANCE, Audit, Lanes
from hubmeta.core.paths import PathFlows, distinct_links
from hubmeta.core.plan import Plan
from hubmeta.core.precision import AGREEMENT
from hubmeta.core.routes import ListedRoutes
from hubmeta.models.line_haul.problem import LineHaulProblem


def measure(problem: LineHaulProblem, plan: Plan, audit: Audit) -> None:
    n = problem.size
    paths = plan.paths or PathFlows.of([], [])
    if not (np.isfinite(paths.flow) & (paths.flow >= 0)).all():
        audit.broken.append("the flow of a route is negative, or is no number")
        return
    audit.broken += _faults_of_routes(problem, plan, paths)
    audit.broken += _unmet_demands(problem, paths)
    handled = paths.flow_by_stop(n)
    for hub in np.flatnonzero(handled > problem.capacity * (1 + TOLERANCE)).tolist():
        load = f"handles {handled[hub]:.10g}, over its capacity of {problem.capacity[hub]:.10g}"
        audit.broken.append(f"hub capacity: {problem.data.label(hub)} {load}")
    if not np.array_equal(distinct_links(*plan.links.T), paths.links()):
        audit.broken.append("the links are not those that the routes use")

    on_lane = paths.flow_by_leg(n)
    for a, b in np.argwhere((on_lane > 0) & ~problem.is_lane & ~np.eye(n, dtype=bool)).tolist():
        ends = f"from {problem.data.label(a)} to {problem.data.label(b)}"
        audit.broken.append(f"lanes: {on_lane[a, b]:.10g} goes {ends}, and that is no lane")
    audit.broken += _broken_promise(problem, paths)
    start, end = on_lane.nonzero()
    flow = on_lane[start, end]
    is_link = np.isin(start, plan.hubs) & np.isin(end, plan.hubs)
    length = problem.priced_length[start, end]
    counts = problem.fleet.counts(flow, length, is_link)
    audit.costs = {
        "vehicles": float(problem.fleet.cost_of(counts, length).sum()),
        "handling": float(handled @ problem.handling_cost),
        "hubs": float(problem.hub_cost[plan.hubs].sum()),
    }
    if problem.sizes:
        audit.costs["hub_sizes"] = float(problem.size_costs(handled[plan.hubs]).sum())
    if problem.unit_cost.any():
        audit.costs["lanes"] = float((on_lane * problem.unit_cost).sum())
    audit.routes = ListedRoutes(paths)
    audit.hub_load = handled[plan.hubs]
    audit.hub_capacity = problem.capacity[plan.hubs]
    a, b = plan.links.T
    audit.link_flow = on_lane[a, b] + on_lane[b, a]
    is_run = counts.any(1)
    audit.lanes = Lanes(
        ends=np.column_stack([start, end])[is_run],
        vehicles=counts.sum(1)[is_run],
        flow=flow[is_run],
        vehicle_capacity=problem.vehicle_capacity,
        by_kind=problem.lane_vehicles(start[is_run], end[is_run], flow[is_run], is_link[is_run]),
    )
    audit.count_stops((paths.hops() - 1).astype(float), np.ones(len(paths.flow)), paths.flow)


def _faults_of_routes(problem: LineHaulProblem, plan: Plan, paths: PathFlows) -> Iterator[str]:
    label = problem.data.label
    hubs = set(plan.hubs.tolist())
    is_faulty = paths.has_repeats() | (paths.hops() > problem.max_hops[paths.ends()])
    stopping, node = paths.stops()
    is_faulty[stopping[~np.isin(node, plan.hubs)]] = True
    for path in paths.only(is_faulty).as_lists():
        limit = problem.max_hops[path[0], path[-1]]
        if len(set(path)) < len(path):
            fault = "passes a node twice"
        elif not hubs.issuperset(path[1:-1]):
            stop = next(node for node in path[1:-1] if node not in hubs)
            fault = f"stops at {label(stop)}, which is not a hub"
        else:
            fault = f"has {len(path) - 1} hops, and may have {limit}"
        yield f"a route from {label(path[0])} to {label(path[-1])} {fault}"


def _broken_promise(problem: LineHaulProblem, paths: PathFlows) -> Iterator[str]:
    promise = problem.service_promise
    late = float(problem.late_flow(paths).sum())
    total = float(problem.flow.sum())
    if promise and late > promise.allowed_late(total):
        yield promise.broken_by(late, total)


def _unmet_demands(problem: LineHaulProblem, paths: PathFlows) -> Iterator[str]:
    label = problem.data.label
    served = paths.flow_by_pair(problem.size)
    for a, b in np.argwhere(abs(served - problem.flow) > AGREEMENT * problem.flow).tolist():
        amounts = f"is {problem.flow[a, b]:.10g}, and its routes carry {served[a, b]:.10g}"
        yield f"the demand from {label(a)} to {label(b)} {amounts}"

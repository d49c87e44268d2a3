"""The plain cost of a `median` or `fixed-cost` plan."""

import numpy as np

from hubmeta.core.audit import TOLERANCE, Audit
from hubmeta.core.hub_routes import LegCosts
from hubmeta.core.plan import Plan
from hubmeta.core.traffic import COLLECTION, DISTRIBUTION, TRANSFER, Traffic
from hubmeta.models.common.allocation import allocated_slots
from hubmeta.models.common.hub_network import describe_paths, follow, shortest_paths
from hubmeta.models.common.storage import between_clusters
from hubmeta.models.median.capacities.link_routing import route
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints, places, totals

_LEAST_OVERFLOW = 1e-6  # of all overflow: a link with less is not named


def measure(problem: TransportProblem, plan: Plan, audit: Audit) -> None:
    links = problem.link_matrix(plan, audit)
    slot = None if problem.multiple else allocated_slots(problem, plan, audit)
    if audit.broken:
        return
    distance = problem.stored_distance[np.ix_(plan.hubs, plan.hubs)]
    length = problem.alpha * distance
    between = length
    onward = np.tile(np.arange(len(links)), (len(links), 1))
    if not problem.complete:
        between, onward = shortest_paths(length, links)
        if problem.applied_terms:  # they depend on the routes, even if alpha is 0
            _, onward = shortest_paths(distance, links)
    audit.costs = {name: cost for name, cost in problem.fixed_costs(plan).items() if cost}
    legs = None
    if slot is None:
        collect = problem.collection * problem.distance[:, plan.hubs]
        deliver = problem.distribution * problem.distance[plan.hubs].T
        legs = LegCosts(collect, between, deliver)
        routes, hub_flows = _measure_multiple(problem, plan, legs, audit)
    else:
        routes, hub_flows = _measure_single(problem, plan, slot, audit)
    audit.costs["transfer"] = float((hub_flows * between).sum())
    describe_paths(problem, plan, audit, list(follow(onward)), routes, hub_flows, legs)
    if problem.link_capacity is not None:
        _measure_link_flows(problem, plan, length, links, hub_flows, audit)


def transport_by_lane(problem: TransportProblem, traffic: Traffic) -> dict[str, Floats]:
    moved = traffic.flow * traffic.of(problem.stored_distance)
    return {
        "collection": problem.collection * moved * (traffic.role == COLLECTION),
        "transfer": problem.alpha * moved * (traffic.role == TRANSFER),
        "distribution": problem.distribution * moved * (traffic.role == DISTRIBUTION),
    }


def _measure_single(
    problem: TransportProblem, plan: Plan, slot: Ints, audit: Audit
) -> tuple[Floats, Floats]:
    nodes = np.arange(problem.size)
    hub = plan.hubs[slot]
    p = len(plan.hubs)
    flow = problem.stored_flow
    received = flow.sum(0)
    audit.costs["collection"] = problem.collection * float(
        problem.outflow @ problem.stored_distance[nodes, hub]
    )
    audit.costs["distribution"] = problem.distribution * float(
        received @ problem.stored_distance[hub, nodes]
    )
    audit.hub_load = totals(slot, problem.outflow, p)
    if problem.tables.capacitated:
        audit.hub_capacity = problem.capacity[plan.hubs]
        for k, load, capacity in zip(plan.hubs, audit.hub_load, audit.hub_capacity, strict=True):
            if load > capacity * (1 + TOLERANCE):
                audit.broken.append(
                    f"hub capacity: {problem.data.label(k)} takes {load:g}, over its {capacity:g}"
                )
    return between_clusters(flow > 0, slot, p), between_clusters(flow, slot, p)


def _measure_multiple(
    problem: TransportProblem, plan: Plan, legs: LegCosts, audit: Audit
) -> tuple[Floats, Floats]:
    """Fill in the costs and flows of the spokes; return the pairs and the flow between hubs."""
    n = problem.size
    p = len(plan.hubs)
    sent = np.zeros((n, p))
    received = np.zeros((n, p))
    routes = np.zeros(p * p)
    hub_flows = np.zeros(p * p)
    for origin, flow in enumerate(problem.flow):
        first, last = legs.cheapest_hubs(origin)
        sent[origin] = totals(first, flow, p)
        received[np.arange(n), last] += flow
        routes += totals(first * p + last, flow > 0, p * p)
        hub_flows += totals(first * p + last, flow, p * p)
    audit.costs["collection"] = float((sent * legs.collection).sum())
    audit.costs["distribution"] = float((received * legs.distribution).sum())
    audit.hub_load = sent.sum(0)
    node, slot = np.nonzero((sent + received > 0) & (np.arange(n)[:, None] != plan.hubs))
    audit.spoke_flow = np.column_stack([node, plan.hubs[slot], (sent + received)[node, slot]])
    return routes.reshape(p, p), hub_flows.reshape(p, p)


def _measure_link_flows(
    problem: TransportProblem,
    plan: Plan,
    length: Floats,
    links: Ints,
    flows: Floats,
    audit: Audit,
) -> None:
    """Replace the shortest paths in `audit` by the routing within the link capacities."""
    capacity = np.asarray(problem.link_capacity)[np.ix_(plan.hubs, plan.hubs)]
    audit.costs["transfer"], overflow, carried, _ = route(length, links, capacity, flows)
    a, b = places(plan.hubs, problem.size)[plan.links].T
    audit.link_flow = carried[a, b] + carried[b, a]
    audit.link_capacity = capacity[a, b]
    audit.split_flow = carried
    audit.hub_throughput = flows.sum(1) + carried.sum(0)
    if overflow:
        over = audit.link_flow - audit.link_capacity
        for at in np.argsort(-over)[: max(1, (over > _LEAST_OVERFLOW * overflow).sum())]:
            ends = " to ".join(map(problem.data.label, plan.links[at]))
            audit.broken.append(f"link capacity: {ends} is {max(over[at], 0):g} over")

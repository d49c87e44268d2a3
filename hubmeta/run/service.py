"""The service that a design gives: how long its trips take, and how busy its hubs are.

A trip takes the time along its route, with no discount. Time is the `time` table, or else the
distance; an air link takes its `air_time`.
"""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.legs import path_lengths
from hubmeta.core.pairs import Pairs
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.core.term_items import between_hubs
from hubmeta.data.limits import require_matrix
from hubmeta.support.arrays import Floats, Ints, places

_MOST_NODES = 2_500  # with multiple allocation; beyond that, routing every pair takes too long


def service_of(problem: Problem, plan: Plan, audit: Audit) -> dict[str, float]:
    """Those of `longest_trip`, `mean_trip` and `busiest_hub` that have a meaning for it."""
    service = {}
    is_quick = audit.leg_costs is None or problem.size <= _MOST_NODES
    if audit.costs and audit.link_capacity is None and is_quick:
        longest = -np.inf
        spent = 0.0
        carried = 0.0
        for time, flow in _trips(problem, plan, audit):
            longest = max(longest, time.max(where=flow > 0, initial=-np.inf))
            spent = spent + float(time @ flow)
            carried = carried + flow.sum()
        if carried:
            service["longest_trip"] = float(longest)
            service |= {"mean_trip": float(spent / carried)} if problem.given_data.has_flows else {}
    if audit.hub_load is not None and problem.given_data.has_flows:
        service["busiest_hub"] = float(audit.hub_load.max(initial=0))
    return service


def trip_flows(problem: Problem) -> Floats:
    """With no flows in the data, every two nodes count alike."""
    if problem.given_data.has_flows:
        return problem.trip_flows()
    require_matrix(problem.size, f"{problem.data.source}: the table of all trips")
    return 1 - np.eye(problem.size)


def hub_times(problem: Problem, plan: Plan, audit: Audit) -> Floats:
    """From each of the plan's hubs to each, along the routes that the audit found."""
    return between_hubs(problem.hub_leg_times(plan), plan, audit)


def _trips(problem: Problem, plan: Plan, audit: Audit) -> Iterator[tuple[Floats, Floats]]:
    """The times and flows of all trips, some at a time."""
    time = problem.stored_times()
    hubs = plan.hubs
    if audit.paths is not None and audit.path_flows is not None:
        yield path_lengths(audit.paths, time), audit.path_flows
    elif plan.paths is not None:
        yield path_lengths(plan.paths.as_lists(), time), plan.paths.flow
    elif plan.routes is not None:
        origin, hub, destination = plan.routes[:, :3].astype(np.int64).T
        yield time[origin, hub] + time[hub, destination], plan.routes[:, 3]
    elif plan.allocation is not None:
        yield from _allocated_trips(problem, plan, audit)
    elif audit.leg_costs is not None:
        between = hub_times(problem, plan, audit)
        nodes = np.arange(problem.size)
        for origin, flow in enumerate(trip_flows(problem)):
            first, last = audit.cheapest_hubs(origin)
            yield time[origin, hubs[first]] + between[first, last] + time[hubs[last], nodes], flow


def _allocated_trips(problem: Problem, plan: Plan, audit: Audit) -> Iterator[tuple[Floats, Floats]]:
    """`_trips` where each node has one hub. With no flows, only the longest ones are given."""
    time = problem.stored_times()
    nodes = np.arange(problem.size)
    slot = places(plan.hubs, problem.size)[plan.allocation]
    between = hub_times(problem, plan, audit)
    to_hub = time[nodes, plan.allocation]
    from_hub = time[plan.allocation, nodes]
    if problem.given_data.has_flows:
        batches = problem.flow_batches()
    else:
        ends = np.meshgrid(_two_farthest(slot, to_hub), _two_farthest(slot, from_hub))
        origin, destination = (end.ravel() for end in ends)
        batches = iter([Pairs(origin, destination, (origin != destination).astype(float))])
    for origin, destination, flow in batches:
        onward = between[slot[origin], slot[destination]] + from_hub[destination]
        yield to_hub[origin] + onward, flow


def _two_farthest(slot: Ints, spoke: Floats) -> Ints:
    """Of each cluster. A trip needs two different nodes, so the farthest alone would not do."""
    order = np.lexsort((-spoke, slot))
    rank = np.arange(len(slot)) - slot[order].searchsorted(slot[order])
    return order[rank < 2]

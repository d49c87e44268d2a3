"""The hubs, links, spokes and trips of a design, each with the arguments of its kind of term."""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.instance import Instance
from hubmeta.core.routes import Trips
from hubmeta.core.traffic import Traffic
from hubmeta.support.arrays import Floats, Ints, totals
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.units import in_units

Batch = dict[str, np.ndarray]


def items_of(traffic: Traffic, applied: AppliedTerm) -> Iterator[Batch]:
    """All that a term is summed over, some at a time, with at least the arguments it asks for."""
    asked = applied.asked
    if applied.kind == "hub":
        yield _hub_items(traffic, asked)
    elif applied.kind == "link":
        yield _link_items(traffic, asked)
    elif applied.kind == "spoke":
        node = np.arange(traffic.problem.size)
        yield spoke_items(traffic.problem, node, np.asarray(traffic.plan.allocation), asked)
    else:
        yield from (trip_items(traffic, trips, asked) for trips in traffic.batches())


def spoke_items(problem: Instance, node: Ints, hub: Ints, asked: frozenset[str]) -> Batch:
    """The spoke from each `node` to its `hub`."""
    items: Batch = {"node": node, "hub": hub}
    if asked & {"outflow", "inflow"}:
        outflow, inflow = problem.exact_node_flows
        items |= {"outflow": outflow[node], "inflow": inflow[node]}
    if asked & {"distance", "return_distance"}:
        distance = problem.stored_travel_distances()
        items |= {"distance": distance[node, hub], "return_distance": distance[hub, node]}
    return items


def trip_items(traffic: Traffic, trips: Trips, asked: frozenset[str]) -> Batch:
    items: Batch = {"origin": trips.origin, "destination": trips.destination, "flow": trips.flow}
    if "distance" in asked:
        distance = traffic.problem.stored_travel_distances()
        items["distance"] = trips.lengths(lambda start, end: distance[start, end])
    if "time" in asked:
        items["time"] = traffic.times(trips)
    return items


def _hub_items(traffic: Traffic, asked: frozenset[str]) -> Batch:
    items: Batch = {"hub": traffic.plan.hubs}
    if "load" in asked:
        items["load"] = _units_sent(traffic) / traffic.problem.flow_scale
    if "throughput" in asked:
        scale = traffic.problem.flow_scale
        items["throughput"] = traffic.hub_totals(lambda trips: in_units(trips.flow, scale)) / scale
    return items


def _units_sent(traffic: Traffic) -> Floats:
    """By hub: those for which it is the first hub."""
    problem = traffic.problem
    plan = traffic.plan
    if plan.allocation is not None:
        sent, _ = problem.node_units
        return totals(plan.allocation, sent, problem.size)[plan.hubs]
    units = np.zeros(problem.size)
    for trips in traffic.batches():
        units += totals(
            trips.first_legs().end, in_units(trips.flow, problem.flow_scale), len(units)
        )
    return units[plan.hubs]


def _link_items(traffic: Traffic, asked: frozenset[str]) -> Batch:
    links = traffic.plan.links
    origin, destination = np.concatenate([links, links[:, ::-1]]).T
    items: Batch = {"origin": origin, "destination": destination}
    if "distance" in asked:
        items["distance"] = traffic.problem.stored_travel_distances()[origin, destination]
    if "flow" in asked:
        scale = traffic.problem.flow_scale
        items["flow"] = traffic.link_totals(lambda trips: in_units(trips.flow, scale)) / scale
    return items

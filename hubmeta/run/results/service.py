"""The service that a design gives: how long its trips take, and how busy its hubs are."""

from collections.abc import Iterable

import numpy as np

from hubmeta.core.hub_routes import HubRoutes
from hubmeta.core.routes import Trips
from hubmeta.core.traffic import Traffic

_MOST_NODES = 2_500  # with multiple allocation; beyond that, routing every pair takes too long


def service_of(traffic: Traffic) -> dict[str, float]:
    """Those of `longest_trip`, `mean_trip`, `on_time` and `busiest_hub` that have a meaning."""
    has_flows = traffic.problem.given_data.has_flows
    longest = -np.inf
    spent = 0.0
    carried = 0.0
    late = 0.0
    promise = traffic.problem.service_promise
    for trips in _timed_trips(traffic):
        time = traffic.times(trips)
        longest = max(longest, time.max(initial=-np.inf))
        spent += float(time @ trips.flow)
        carried += float(trips.flow.sum())
        late += float(trips.flow[time > promise.latest].sum()) if promise else 0.0
    service = {"longest_trip": float(longest)} if carried else {}
    if carried and has_flows:
        service["mean_trip"] = spent / carried
    if carried and promise:
        service["on_time"] = 1 - late / carried
    load = traffic.audit.hub_load
    if load is not None and has_flows:
        service["busiest_hub"] = float(load.max(initial=0))
    return service


def _timed_trips(traffic: Traffic) -> Iterable[Trips]:
    routes = traffic.audit.routes
    problem = traffic.problem
    if traffic.audit.link_capacity is not None:  # a pair's flow has no one route
        return ()
    if isinstance(routes, HubRoutes):
        if routes.leg_costs and problem.size > _MOST_NODES:
            return ()
        if not (routes.leg_costs or problem.given_data.has_flows):  # only the longest matters
            return [routes.between_farthest_nodes(traffic.leg_times)]
    return traffic.batches()

"""The figures of a result's flow that follow from its routes, for a model that lists those."""

import numpy as np

from hubmeta.core.hub_routes import HubRoutes
from hubmeta.core.traffic import Traffic
from hubmeta.support.arrays import Floats, totals


def fill_missing_figures(traffic: Traffic) -> None:
    """Fill in the loads, the flows on links and spokes, and the counts of stops, of its audit."""
    audit = traffic.audit
    plan = traffic.plan
    if isinstance(audit.routes, HubRoutes | None) or audit.routes_by_stops is not None:
        return
    if plan.allocation is not None:
        audit.hub_throughput = traffic.throughput
    elif audit.hub_load is None:
        audit.hub_load = traffic.throughput
    if audit.link_flow is None and len(plan.links):
        audit.link_flow = traffic.flow[traffic.link_lanes].reshape(2, -1).sum(0)
    if audit.spoke_flow is None:
        audit.spoke_flow = _flows_off_links(traffic)
    stops = [np.empty(0)]
    flows = [np.empty(0)]
    for trips in traffic.batches():
        stops.append(traffic.along_hubs(trips, np.ones(len(plan.hubs))))
        flows.append(trips.flow)
    flow = np.concatenate(flows)
    audit.count_stops(np.concatenate(stops), np.ones(len(flow)), flow)


def _flows_off_links(traffic: Traffic) -> Floats:
    """Rows of two nodes and their flow both ways. If just one of them is a hub, it is second."""
    size = traffic.problem.size
    is_other = (traffic.start != traffic.end) & (traffic.flow > 0)
    is_other[traffic.link_lanes] = False
    low, high = np.sort([traffic.start[is_other], traffic.end[is_other]], axis=0)
    pairs, pair = np.unique(low * size + high, return_inverse=True)
    ends = np.column_stack(np.divmod(pairs, size))
    ends = np.where(np.isin(ends[:, 1:], traffic.plan.hubs), ends, ends[:, ::-1])
    return np.column_stack([ends, totals(pair, traffic.flow[is_other], len(pairs))])

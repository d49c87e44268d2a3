"""Arrays that the models with transport costs derive from the flows."""

import numpy as np

from hubmeta.core.common_options import total_flow
from hubmeta.core.problem import Problem
from hubmeta.data.geometry import spread_out
from hubmeta.models.common.channels import ACCESS, INBOUND, OUTBOUND
from hubmeta.support.arrays import Floats, frozen

_ZONES = 48
_BLOCK = 256


def flow_matrix(problem: Problem) -> Floats:
    """The data's flows, scaled to sum to 1 if the option `normalize_flow` says so."""
    flow = problem.data.flows()
    if not problem.option("normalize_flow"):
        return flow
    return frozen(flow / total_flow(problem.data))


def cluster_rows(
    flow: Floats, distance: Floats, collection: float, distribution: float, symmetric: bool
) -> Floats:
    """The `rows` of `cluster_kernels`, built in blocks to need no n x n scratch array."""
    n = len(flow)
    rows = np.empty((n, 2 if symmetric else 3, n))
    sent = collection * flow.sum(1)
    received = distribution * flow.sum(0)
    for start in range(0, n, _BLOCK):
        block = slice(start, start + _BLOCK)
        back = distance[block] if symmetric else distance[:, block].T
        rows[block, ACCESS] = sent[block, None] * distance[block] + received[block, None] * back
        rows[block, INBOUND] = flow[:, block].T
        if symmetric:
            rows[block, INBOUND] += flow[block]
        else:
            rows[block, OUTBOUND] = flow[block]
    rows[np.arange(n), INBOUND:, np.arange(n)] = 0
    return frozen(rows)


def service_costs(rows: Floats, distance: Floats, alpha: float) -> np.ndarray:
    """Roughly what it costs to serve each node from each site, whatever the other hubs are.

    This is the access cost, plus the transfer from the site to the zone of each partner.
    """
    centres = spread_out(distance, _ZONES)
    zone = distance[centres].argmin(0)
    to_zone = np.zeros((len(centres), len(rows)))
    for node, row in enumerate(rows):
        to_zone[zone[node]] += row[INBOUND:].sum(0)
    costs = np.empty(distance.shape, np.float32)
    for start in range(0, len(rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        exact = rows[block, ACCESS] + alpha * to_zone[:, block].T @ distance[centres]
        costs[block] = np.minimum(exact, 1e30)
    return frozen(costs)

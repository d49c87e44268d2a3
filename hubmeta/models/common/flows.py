"""Arrays that the models with transport costs derive from the flows."""

from collections.abc import Callable

import numpy as np

from hubmeta.core.common_options import total_flow
from hubmeta.core.pairs import batches_of_pairs
from hubmeta.core.problem import Problem
from hubmeta.core.ranking import ServiceZones
from hubmeta.data.geometry import spread_out
from hubmeta.data.site_tables import SiteTable
from hubmeta.models.common.channels import ACCESS, INBOUND, OUTBOUND
from hubmeta.models.common.sparse_kernels import SparseRows
from hubmeta.models.common.storage import FlowTable
from hubmeta.support.arrays import Floats, Singles, frozen, totals

_ZONES = 48
_SPARSE_CENTRES = 200
_BLOCK = 256


def flow_matrix(problem: Problem) -> Floats:
    """The data's flows, scaled to sum to 1 if the option `normalize_flow` says so."""
    flow = problem.data.flows()
    if not problem.option("normalize_flow"):
        return flow
    return frozen(flow / total_flow(problem.data, flow))


def priced(problem: Problem, distance: Floats) -> Floats:
    """What a unit of flow pays for each distance, at the option `transport_cost`."""
    price = problem.option("transport_cost")
    if price == 1:
        return distance
    return frozen(np.multiply(distance, price, distance.copy(), where=distance < np.inf))


def cluster_rows(
    flow: Floats, distance: Floats, collection: float, distribution: float, symmetric: bool
) -> Floats:
    """The `rows` of `cluster_kernels`, built in blocks to need no n x n scratch array."""
    rows = _flow_rows(flow, symmetric)
    sent = collection * flow.sum(1)
    received = distribution * flow.sum(0)
    for start in range(0, len(flow), _BLOCK):
        block = slice(start, start + _BLOCK)
        back = distance[block] if symmetric else distance[:, block].T
        rows[block, ACCESS] = sent[block, None] * distance[block] + received[block, None] * back
    return frozen(rows)


def rows_with(access: Floats, flow: Floats, symmetric: bool) -> Floats:
    """As `cluster_rows`, with an n x n table of the `access` costs."""
    rows = _flow_rows(flow, symmetric)
    rows[:, ACCESS] = access
    return frozen(rows)


def _flow_rows(flow: Floats, symmetric: bool) -> Floats:
    """Their access costs are still to be filled in."""
    n = len(flow)
    rows = np.empty((n, 2 if symmetric else 3, n))
    rows[:, INBOUND] = flow.T
    if symmetric:
        rows[:, INBOUND] += flow
    else:
        rows[:, OUTBOUND] = flow
    rows[np.arange(n), INBOUND:, np.arange(n)] = 0
    return rows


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


def service_zones(spokes: SiteTable) -> ServiceZones:
    """Nodes are in one zone if they have the same two nearest sites."""
    m, n = spokes.there.shape
    nearest = np.zeros((2, n), np.int64)
    least = np.full((2, n), np.inf)
    for place, row in enumerate(spokes.there):
        near = np.flatnonzero(row < least[1])
        least[1, near] = row[near]
        nearest[1, near] = place
        nearer = near[row[near] < least[0, near]]
        least[:, nearer] = least[::-1, nearer]
        nearest[:, nearer] = nearest[::-1, nearer]
    keys, zone = np.unique(nearest[0] * m + nearest[1], return_inverse=True)
    if len(keys) == n:  # as in a full table
        zone = np.arange(n)
    return ServiceZones(spokes.sites, frozen(zone))


def zone_totals(zones: ServiceZones, values_at: Callable[[int], Floats]) -> Singles:
    """Zones x sites: the sums over the zones of `values_at` a column, which has one a node."""
    costs = np.empty((zones.zone.max() + 1, len(zones.sites)), np.float32)
    for column in range(len(zones.sites)):
        costs[:, column] = np.minimum(totals(zones.zone, values_at(column)), 1e30)
    return frozen(costs)


def zone_service_costs(
    rows: SparseRows, spokes: SiteTable, flow: FlowTable, zones: ServiceZones, alpha: float
) -> Singles:
    """`service_costs` for sparse storage, in which the partners' zones are those of a few sites."""
    among = spokes.there[:, spokes.sites]
    centres = spread_out(among, _SPARSE_CENTRES)
    centre = spokes.there[centres].argmin(0)
    count = zones.zone.max() + 1
    to_centre = np.zeros(count * len(centres))
    for origin, destination, amount in batches_of_pairs(flow):
        amount = amount * (origin != destination)
        for node, partner in ((origin, destination), (destination, origin)):
            cell = zones.zone[node] * len(centres) + centre[partner]
            to_centre += totals(cell, amount, len(to_centre))
    transfer = alpha * to_centre.reshape(count, -1) @ among[centres]
    access = zone_totals(zones, rows.access_costs)
    return frozen(np.minimum(access + transfer, 1e30), np.float32)

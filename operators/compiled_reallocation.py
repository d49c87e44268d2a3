"""A compiled neighbourhood that reads the design's own arrays, and so is about as fast as ours."""

import numba
import numpy as np
from numpy.random import Generator

import hubmeta

MODELS = "median", "fixed-cost"
ACCESS, FLOW_TO, FLOW_FROM = range(3)  # the channels of `rows` and `sums`


@numba.njit(inline="always")
def transfer_cost(sums, between, node, cluster):
    """What a node's flow pays between the hubs if the node is in this cluster."""
    cost = 0.0
    for other in range(len(between)):
        cost += sums[other, FLOW_TO, node] * between[cluster, other]
        if sums.shape[1] > FLOW_FROM:
            cost += sums[other, FLOW_FROM, node] * between[other, cluster]
    return cost


@numba.njit
def better_hubs(hubs, cluster_of, rows, sums, between, weight):
    """Rows of (node, hub), for each node that would cost less at another hub."""
    moves = np.empty((len(cluster_of), 2), np.int64)
    count = 0
    apart = np.maximum(between, between.T)
    for node, own in enumerate(cluster_of):
        own_access = rows[node, ACCESS, hubs[own]]
        best, least = own, np.nan
        for cluster in range(len(hubs)):
            access = rows[node, ACCESS, np.uint64(hubs[cluster])]
            # No unit saves more than the way between the two hubs, which rules out most hubs.
            if access - weight[node] * apart[own, cluster] < own_access:
                if np.isnan(least):
                    least = own_access + transfer_cost(sums, between, node, own)
                cost = access + transfer_cost(sums, between, node, cluster)
                if cost < least:
                    best, least = cluster, cost
        if best != own and hubs[own] != node:
            moves[count] = node, hubs[best]
            count += 1
    return moves[:count]


@hubmeta.operator("neighbourhood", models=MODELS, needs="allocation", edits_in_place=True)
def compiled_reallocation(design: hubmeta.Design, rng: Generator) -> bool:
    """Move each node to its best hub."""
    return design.try_reallocations(better_hubs(*design.clusters))

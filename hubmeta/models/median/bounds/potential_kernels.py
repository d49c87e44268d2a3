"""Linear lower estimates of the transfer cost.

A potential is a function f on the sites with f(k) - f(l) <= d(k, l). With one potential for each
pair of nodes, the transfer cost is at least the sum over the nodes i of
`coefficients[i] . features[hub of i]`.
"""

import numpy as np

from hubmeta.core.pairs import Pairs
from hubmeta.models.common.channels import ACCESS, INBOUND
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, kernel

SENDER, RECEIVER = range(2)


@kernel
def planar_coefficients(rows: Floats, x: Floats, y: Floats, smoothing: float) -> Floats:
    """Each pair's potential is the direction between their hubs' mean positions. O(n^2).

    `smoothing` shortens the direction where the two nearly coincide.

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        x: n: the first coordinate of each node's mean hub.
        y: n: the second.
    """
    coefficients = np.empty((len(x), 2))
    for i in range(len(x)):
        along = across = 0.0
        for channel in range(INBOUND, rows.shape[1]):
            flow = rows[i, channel]
            for j in range(len(x)):
                dx = x[i] - x[j]
                dy = y[i] - y[j]
                strength = flow[j] / np.sqrt(dx * dx + dy * dy + smoothing * smoothing)
                along += strength * dx
                across += strength * dy
        coefficients[i, 0] = along
        coefficients[i, 1] = across
    return coefficients


@in_place
def direction_coefficients(
    pairs: Pairs, position: Floats, smoothing: float, coefficients: Floats
) -> None:
    """As `planar_coefficients`, for some pairs and in any dimension. It adds to `coefficients`.

    Args:
        position: n x axes: the coordinates of each node's mean hub.
        coefficients: n x axes: each node's price for each coordinate of its hub.
    """
    for at in range(len(pairs.flow)):
        i = np.uint64(pairs.origin[at])
        j = np.uint64(pairs.destination[at])
        squared = smoothing * smoothing
        for axis in range(position.shape[1]):
            squared += (position[i, axis] - position[j, axis]) ** 2
        strength = pairs.flow[at] / np.sqrt(squared)
        for axis in range(position.shape[1]):
            pull = strength * (position[i, axis] - position[j, axis])
            coefficients[i, axis] += pull
            coefficients[j, axis] -= pull


@in_place
def landmark_coefficients(
    pairs: Pairs, position: Floats, smoothing: float, coefficients: Floats
) -> None:
    """Each pair takes the feature in which it is furthest apart. O(features) a pair.

    Args:
        position: n x features: the features of each node's mean hub.
        coefficients: n x features: each node's price for each feature of its hub; it is added to.
    """
    for at in range(len(pairs.flow)):
        i = pairs.origin[at]
        j = pairs.destination[at]
        best = 0
        widest = 0.0
        for feature in range(position.shape[1]):
            apart = position[i, feature] - position[j, feature]
            if apart > widest:
                best = feature
                widest = apart
        strength = pairs.flow[at] * widest / np.sqrt(widest * widest + smoothing * smoothing)
        coefficients[i, best] += strength
        coefficients[j, best] -= strength


@in_place
def linear_costs(
    rows: Floats, sites: Ints, coefficients: Floats, features: Floats, allowed: Bools, cost: Floats
) -> None:
    """Fill in `cost`: the access cost plus the estimate of the transfer. O(n x sites x features).

    Args:
        rows: n x channels x n: access costs and flows, as `channels` says.
        sites: The nodes that may be hubs.
        coefficients: n x features: each node's price for each feature of its hub.
        features: Features x sites.
        allowed: n x sites: the allocations that are not ruled out.
        cost: n x sites; it is filled in.
    """
    for i in range(len(cost)):
        row = cost[i]
        access = rows[i, ACCESS]
        for k in range(len(sites)):
            row[k] = access[sites[k]] if allowed[i, k] else np.inf
        for feature in range(len(features)):
            strength = coefficients[i, feature]
            if strength != 0:
                for k in range(len(sites)):
                    row[k] += strength * features[feature, k]


@in_place
def split_flow(flow: Floats, paid: Floats, nodes: Ints, weight: Floats) -> None:
    """Give the flow of each pair from `nodes` to its costliest potential. O(n x potentials) a node.

    Args:
        flow: n x n.
        paid: 2 x n x potentials: what each node pays, as `SENDER` and as `RECEIVER`.
        nodes: The origins to work on.
        weight: Like `paid`: the flow is added here.
    """
    for i in nodes:
        for j in range(len(flow)):
            best = 0
            highest = -np.inf
            for potential in range(paid.shape[2]):
                price = paid[SENDER, i, potential] + paid[RECEIVER, j, potential]
                if price > highest:
                    best = potential
                    highest = price
            weight[SENDER, i, best] += flow[i, j]
            weight[RECEIVER, j, best] += flow[i, j]

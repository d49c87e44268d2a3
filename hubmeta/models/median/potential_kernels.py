"""Linear lower estimates of the transfer cost.

A potential is a function f on the sites with f(k) - f(l) <= d(k, l). With one potential for each
pair of nodes, the transfer cost is at least a sum over nodes of `coefficients[i] . features[hub of i]`.
"""

import numpy as np

from hubmeta.models.common.channels import ACCESS, INBOUND
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, kernel


@kernel
def distances_to(distance: Floats, sites: Ints, target: int, backwards: bool) -> Floats:
    """Shortest paths over `sites` to, or `backwards` from, one of them, by Dijkstra. O(m^2)."""
    least, settled = np.full(len(sites), np.inf), np.zeros(len(sites), np.bool_)
    least[target] = 0.0
    while target >= 0:
        settled[target], b, reached, target = True, sites[target], least[target], -1
        for k, a in enumerate(sites):
            if not settled[k]:
                least[k] = min(
                    least[k], reached + (distance[b, a] if backwards else distance[a, b])
                )
                target = k if target < 0 or least[k] < least[target] else target
    return least


@kernel
def planar_coefficients(rows: Floats, x: Floats, y: Floats, smoothing: float) -> Floats:
    """Each pair's potential is the direction between their hubs' mean positions. O(n^2).

    `smoothing` shortens the direction where the two nearly coincide.
    """
    coefficients = np.empty((len(x), 2))
    for i in range(len(x)):
        along = across = 0.0
        for channel in range(INBOUND, rows.shape[1]):
            flow = rows[i, channel]
            for j in range(len(x)):
                dx, dy = x[i] - x[j], y[i] - y[j]
                strength = flow[j] / np.sqrt(dx * dx + dy * dy + smoothing * smoothing)
                along += strength * dx
                across += strength * dy
        coefficients[i, 0], coefficients[i, 1] = along, across
    return coefficients


@in_place
def landmark_coefficients(
    flow: Floats, position: Floats, smoothing: float, nodes: Ints, coefficients: Floats
) -> None:
    """Each pair from `nodes` takes the feature in which it is furthest apart. O(n x features)."""
    for i in nodes:
        for j in range(len(flow)):
            best, widest = 0, 0.0
            if flow[i, j] > 0:
                for feature in range(position.shape[1]):
                    apart = position[i, feature] - position[j, feature]
                    if apart > widest:
                        best, widest = feature, apart
            strength = flow[i, j] * widest / np.sqrt(widest * widest + smoothing * smoothing)
            coefficients[i, best] += strength
            coefficients[j, best] -= strength


@in_place
def linear_costs(
    rows: Floats, sites: Ints, coefficients: Floats, features: Floats, allowed: Bools, cost: Floats
) -> None:
    """`cost[i, k]`: access plus coefficients. `features` has a row a feature. O(n x sites x features)."""
    for i in range(len(cost)):
        row, access = cost[i], rows[i, ACCESS]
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

    `paid` and `weight` are indexed by sender or receiver, node and potential.
    """
    for i in nodes:
        for j in range(len(flow)):
            best, highest = 0, -np.inf
            for potential in range(paid.shape[2]):
                price = paid[0, i, potential] + paid[1, j, potential]
                if price > highest:
                    best, highest = potential, price
            weight[0, i, best] += flow[i, j]
            weight[1, j, best] += flow[i, j]

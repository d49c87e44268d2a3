"""Random countries: towns in regions, a few large cities, gravity flows, and limits that bind."""

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.geometry import euclidean
from hubmeta.support.parameters import Int, checked

# km
_WIDTH = 1200.0
_HEIGHT = 700.0
# km/h, km/h and h
_TRUCK = 80.0
_PLANE = 650.0
_TURNAROUND = 0.7


def regional(nodes: int = 100, *, seed: int = 0) -> Data:
    """A country with every table filled in. The flows add up to about 1,000 a node.

    Town sizes follow a power law, and flow is the product of two sizes over the root of their
    distance, with noise. A large town has a larger, costlier hub. Only uniform numbers are drawn,
    and all values are rounded, so that the data is the same with every NumPy.

    Args:
        nodes: How many towns.
        seed: Of the generator.
    """
    checked("nodes", Int(2, 3000), nodes)
    draw = np.random.default_rng(checked("seed", Int(0), seed)).random
    regions = draw((max(2, round(nodes**0.5)), 2))
    spread = (draw((3, nodes, 2)).sum(0) - 1.5) * 0.09
    in_region = regions[(draw(nodes) ** 1.5 * len(regions)).astype(int)] + spread
    xy = (np.where(draw((nodes, 1)) < 0.7, in_region, draw((nodes, 2))) * (_WIDTH, _HEIGHT)).round()
    distance = euclidean(xy)
    size = (draw(nodes) + 0.01) ** -0.7
    flow = np.outer(size, size) * (0.2 + 2.4 * draw((nodes, nodes)) ** 2) / np.sqrt(distance + 50)
    np.fill_diagonal(flow, 0)
    flow = (flow * (1000 * nodes / flow.sum())).round(2)
    total = 1000.0 * nodes
    standing = (size / size.mean()) ** 0.2
    return Data(
        xy=xy,
        flow=flow,
        priority=size >= np.sort(size)[-max(2, nodes // 8)],
        hub_cost=(4 * total * standing * (0.8 + 0.4 * draw(nodes))).round(),
        capacity=np.ceil(1.2 * flow.sum(1) + total * standing * (0.02 + 0.1 * draw(nodes))),
        link_cost=(total * (0.15 + distance / 800)).round(),
        arc_capacity=np.ceil(0.6 * np.minimum.outer(flow.sum(1), flow.sum(0)) + total / 250),
        time=(distance / _TRUCK).round(3),
        air_time=(distance / _PLANE + _TURNAROUND * (distance > 0)).round(3),
        source=f"regional case {seed}",
    )

"""A random case for `line-haul`."""

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.geometry import euclidean
from hubmeta.support.parameters import Float, Int, checked

_PRICE_A_KM = 2.0
_PRICE_A_TRIP = 40.0  # for loading, whatever the distance
_MEDIAN_DEMAND = 15.0
_PAIRS_WITH_DEMAND = 0.8


def line_haul(nodes: int = 30, *, hub_share: float = 0.3, seed: int = 0) -> Data:
    """Towns in a 600 km square, with vehicle prices, handling costs and hub capacities.

    The demands suit vehicles that carry 50: most fill only part of one.

    Args:
        nodes: The number of towns. Each may be a hub, at no fixed cost.
        hub_share: The share of all flow that the hubs together can handle.
        seed: The random seed.
    """
    checked("nodes", Int(2, 2000), nodes)
    checked("hub_share", Float(0), hub_share)
    rng = np.random.default_rng(checked("seed", Int(0), seed))
    xy = rng.uniform(0, 600, (nodes, 2)).round(1)
    distance = euclidean(xy)
    size = rng.lognormal(0, 0.7, nodes)
    is_pair = ~np.eye(nodes, dtype=bool)
    gravity = np.outer(size, size) / np.sqrt(distance + 50) * rng.lognormal(0, 0.3, distance.shape)
    has_demand = is_pair & (rng.random(distance.shape) < _PAIRS_WITH_DEMAND)
    flow = (gravity * _MEDIAN_DEMAND / np.median(gravity[is_pair]) * has_demand).round(2)
    road = distance * rng.uniform(1.1, 1.3, distance.shape)
    return Data(
        xy=xy,
        flow=flow,
        vehicle_cost=((_PRICE_A_TRIP + _PRICE_A_KM * road) * is_pair).round(2),
        capacity=np.ceil(hub_share * flow.sum() * size / size.sum()),
        columns={"handling_cost": (1 / np.sqrt(1 + size)).round(3)},
        source=f"line-haul case {seed}",
    )

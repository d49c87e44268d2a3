"""Random parcel networks of a whole country: many postcodes, few sites, and a list of pairs."""

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.limits import MAX_NODES
from hubmeta.support.machine import require_memory
from hubmeta.support.parameters import Int, checked

_WIDTH = 1000.0  # km
_NODES_A_TOWN = 80
_TOWN_RADIUS = 40.0  # km, at most
_LOCAL_SHARE = 0.4  # of the pairs, which are within one town
_BYTES_A_PAIR = 150


def national(
    nodes: int = 2_000, *, candidates: int = 100, partners: int = 20, seed: int = 0
) -> Data:
    """Postcodes in towns of very different sizes, with hub costs. A pair has a flow of about 5.

    Only uniform numbers are drawn, and all values are rounded, so that the data is the same with
    every NumPy.

    Args:
        nodes: How many postcodes.
        candidates: How many of them may be hubs.
        partners: To about how many others each one sends, on average.
        seed: Of the generator.
    """
    checked("nodes", Int(2, MAX_NODES), nodes)
    checked("candidates", Int(1, nodes), candidates)
    pairs = nodes * checked("partners", Int(1, nodes), partners)
    require_memory(_BYTES_A_PAIR * pairs, f"a case of {pairs:,} pairs")
    draw = np.random.default_rng(checked("seed", Int(0), seed)).random
    towns = 2 + nodes // _NODES_A_TOWN
    town = np.sort((towns * draw(nodes) ** 2.5).astype(int))
    offset = (draw((2, nodes, 2)).sum(0) - 1) * _TOWN_RADIUS * (0.2 + 0.8 * draw(towns))[town, None]
    xy = (_WIDTH * draw((towns, 2))[town] + offset).round(2)
    origin, anywhere = (nodes * draw((2, pairs))).astype(int)
    first = town.searchsorted(town[origin])
    in_town = first + (np.bincount(town)[town[origin]] * draw(pairs)).astype(int)
    destination = np.where(draw(pairs) < _LOCAL_SHARE, in_town, anywhere)
    keys = np.unique((origin * nodes + destination)[origin != destination])
    flow = np.ceil(1.3 / (draw(len(keys)) + 0.02))
    return Data(
        xy=xy,
        candidate=draw(nodes).argsort().argsort() < candidates,
        hub_cost=(flow.sum() * (0.5 + draw(nodes))).round(),
        demand=np.column_stack([*np.divmod(keys, nodes), flow]),
        source=f"national case {seed}",
    )

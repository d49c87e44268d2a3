"""Potentials on any table: functions f of the sites with f(k) - f(l) <= d(k, l).

The length of the shortest path to one site, a landmark, is such a function. So is the negative of
that from it. They hold even on a table that is asymmetric, or that breaks the triangle inequality.
"""

from collections.abc import Generator

import numpy as np

from hubmeta.data.geometry import spread_out
from hubmeta.models.common.sparse_kernels import Lengths
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import kernel

_TRIED_LANDMARKS = 250
_MOST_WORK = 2.5e8  # landmarks x sites x sites
_SAMPLED_PAIRS = 5_000
_NEAR = 1 / 3  # of the median length; the potentials of shorter pairs count more


def landmarks(table: Lengths, sites: Ints, count: int) -> Generator[None, None, Floats]:
    """Up to `count` potentials, a row each, whose landmarks are far from each other."""
    rows = []
    is_whole = isinstance(table, np.ndarray) and len(sites) == len(table)
    among = table if is_whole else table[np.ix_(sites, sites)]
    is_symmetric = np.array_equal(among, among.T)
    for site in spread_out(among, count // 2):
        inward = _paths(table, sites, site, False)
        outward = inward if is_symmetric else _paths(table, sites, site, True)
        rows += [inward, -outward]
        yield
    return np.array(rows)


def best_landmarks(table: Lengths, sites: Ints, count: int) -> Generator[None, None, Floats]:
    """As `landmarks`, chosen from many more. Each adds most to the falls between sampled sites."""
    tried = int(np.clip(_MOST_WORK / len(sites) ** 2, count, _TRIED_LANDMARKS))
    rows = yield from landmarks(table, sites, 2 * tried)
    start, end = np.random.default_rng(0).integers(len(sites), size=(2, _SAMPLED_PAIRS))
    fall = (rows[:, start] - rows[:, end]).clip(0)
    length = fall.max(0)
    weight = 1 / (length + (_NEAR * np.median(length) or 1.0))
    chosen: list[int] = []
    for _ in range(count):
        chosen.append(int((fall @ weight).argmax()))
        np.maximum(fall, fall[chosen[-1:]], out=fall)
        yield
    return rows[np.unique(chosen)]


@kernel
def _paths(distance: Lengths, sites: Ints, target: int, backwards: bool) -> Floats:
    """Shortest paths over `sites` to, or `backwards` from, one of them, by Dijkstra. O(m^2).

    Args:
        distance: n x n.
        sites: The nodes that may be hubs.
    """
    least = np.full(len(sites), np.inf)
    settled = np.zeros(len(sites), np.bool_)
    least[target] = 0.0
    while target >= 0:
        settled[target] = True
        b = sites[target]
        reached = least[target]
        target = -1
        for k, a in enumerate(sites):
            if not settled[k]:
                least[k] = min(
                    least[k], reached + (distance[b, a] if backwards else distance[a, b])
                )
                target = k if target < 0 or least[k] < least[target] else target
    return least

"""`ShortestTrips`: how long a trip is at least, whatever hubs it takes."""

from collections.abc import Iterator

import numpy as np

from hubmeta.data.geometry import between_pairs
from hubmeta.data.site_tables import from_sites, to_sites
from hubmeta.models.common.landmarks import best_landmarks
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints

_MOST_ROUTED_NODES = 400  # with more, all shortest paths would be too long a step
_LANDMARKS = 16
_SHORTER = 1 - 1e-9  # than a shortest path, for rounding


class ShortestTrips:
    """Go through `prepare`, and then call it with some origins and their destinations.

    A small case gets its shortest paths, and a large one its straight lines. On a large table, a
    trip is at least as long as any potential falls from its origin to its destination.

    Args:
        problem: Has the nodes and their lengths.
        measure: "distance", or "time", which is without the handling at hubs.
    """

    def __init__(self, problem: TransportProblem, measure: str) -> None:
        self.problem = problem
        data = problem.data
        is_timed = measure == "time" and data.time is not None
        self._table = problem.stored_times() if is_timed else problem.stored_distance
        self._is_routed = problem.sparse_tables is None and problem.size <= _MOST_ROUTED_NODES
        self._is_straight = not (self._is_routed or is_timed) and data.distance is None

    def prepare(self) -> Iterator[None]:
        """Work out its tables, a short step at a time."""
        problem = self.problem
        table = self._table
        if self._is_routed:
            self._paths = over_links(table.copy(), np.ones(table.shape, np.int64))
        if self._is_routed or self._is_straight:
            return
        sites = problem.candidates
        features = yield from best_landmarks(table, sites, _LANDMARKS)
        features = np.vstack([np.zeros(len(sites)), features])
        # Potentials x nodes: the least that the first spoke and the last spoke add to each.
        self._first = np.full((len(features), problem.size), np.inf)
        self._last = self._first.copy()
        for site, at_site in zip(sites[:, None], features.T[:, :, None], strict=True):
            np.minimum(self._first, to_sites(table, site) + at_site, out=self._first)
            np.minimum(self._last, from_sites(table, site) - at_site, out=self._last)
            yield

    def __call__(self, origin: Ints, destination: Ints) -> Floats:
        if self._is_routed:
            return _SHORTER * self._paths[origin, destination]
        if self._is_straight:
            data = self.problem.data
            points = data.xy if data.xy is not None else data.require("latlon")
            length = between_pairs(points, origin, destination, is_latlon=data.xy is None)
            return _SHORTER * self.problem.option("distance_scale") * length
        least = np.zeros(len(origin))
        for first, last in zip(self._first, self._last, strict=True):
            rounding = (1 - _SHORTER) * (abs(first[origin]) + abs(last[destination]))
            np.maximum(least, first[origin] + last[destination] - rounding, out=least)
        return least

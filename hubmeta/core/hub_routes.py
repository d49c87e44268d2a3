"""`HubRoutes`: each trip has a first and a last hub, and each two hubs have one path."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hubmeta.core.pairs import FlowSource, Pairs, pairs_of
from hubmeta.core.paths import NO_NODE, PathFlows
from hubmeta.core.routes import LegLengths, Routes, Trips
from hubmeta.support.arrays import Floats, Ints, places


class LegCosts(NamedTuple):
    """With multiple allocation, the tables from which a pair picks its own first and last hub."""

    collection: Floats  # nodes x hubs
    transfer: Floats  # hubs x hubs
    distribution: Floats  # nodes x hubs

    def cheapest_hubs(self, origin: int) -> tuple[Ints, Ints]:
        """The slots of the first and of the last hub from `origin` to each node."""
        to_last = self.collection[origin, :, None] + self.transfer
        last = (to_last.min(0) + self.distribution).argmin(1)
        return to_last.argmin(0)[last], last


class HubRoutes(Routes):
    """The first and the last leg of each trip are spokes, even if both their ends are hubs.

    Args:
        problem: Has the flows.
        hubs: Their places in this array are their slots.
        choice: Each node's one hub, or else the costs by which each pair chooses its hubs.
        longer_paths: The nodes of each path between two hubs that is not one link.
    """

    def __init__(
        self,
        problem: FlowSource,
        hubs: Ints,
        choice: Ints | LegCosts,
        longer_paths: Sequence[Sequence[int]] = (),
    ) -> None:
        self._problem = problem
        self.hubs = hubs
        self.longer_paths = longer_paths
        self.leg_costs = choice if isinstance(choice, LegCosts) else None
        self._choice = choice

    def batches(self) -> Iterator[Trips]:
        vias = self._vias()
        for pairs in pairs_of(self._problem):
            yield Trips(*pairs, self._via_of(pairs), vias)

    def count(self) -> int:
        data = self._problem.given_data
        return data.pair_count() if data.has_flows else len(data) * (len(data) - 1)

    def between_hubs(self) -> Trips:
        """A trip from each hub to each, row by row."""
        p = len(self.hubs)
        ends = self.hubs.repeat(p), np.tile(self.hubs, p)
        return Trips(*ends, np.ones(p * p), np.arange(p * p), self._vias())

    def between_farthest_nodes(self, of_legs: LegLengths) -> Trips:
        """With single allocation: a few trips, among which is the longest of any two nodes."""
        hub = np.asarray(self._choice, np.int64)
        nodes = np.arange(len(hub))
        origins = _two_farthest(hub, of_legs(nodes, hub))
        destinations = _two_farthest(hub, of_legs(hub, nodes))
        origin, destination = (ends.ravel() for ends in np.meshgrid(origins, destinations))
        differ = origin != destination
        pairs = Pairs(origin[differ], destination[differ], np.ones(np.count_nonzero(differ)))
        return Trips(*pairs, self._via_of(pairs), self._vias())

    def _vias(self) -> Ints:
        """A row for each first hub with each last hub."""
        p = len(self.hubs)
        longer = PathFlows.of(self.longer_paths, np.zeros(len(self.longer_paths)))
        vias = np.full((p, p, longer.nodes.shape[1]), NO_NODE)
        vias[:, :, 0] = self.hubs[:, None]
        vias[:, :, 1] = np.where(np.eye(p, dtype=bool), NO_NODE, self.hubs)
        first, last = places(self.hubs, self._problem.size)[np.array(longer.ends())]
        vias[first, last] = longer.nodes
        return vias.reshape(p * p, vias.shape[2])

    def _via_of(self, pairs: Pairs) -> Ints:
        """With multiple allocation the `pairs` must be in the order of their origins."""
        p = len(self.hubs)
        if self.leg_costs is None:
            slot = places(self.hubs, self._problem.size)[np.asarray(self._choice)]
            return slot[pairs.origin] * p + slot[pairs.destination]
        via = np.empty_like(pairs.origin)
        origins, starts, counts = np.unique(pairs.origin, return_index=True, return_counts=True)
        for origin, start, count in zip(origins, starts, counts, strict=True):
            first, last = self.leg_costs.cheapest_hubs(origin)
            own = slice(start, start + count)
            via[own] = (first * p + last)[pairs.destination[own]]
        return via


def _two_farthest(hub: Ints, spoke: Floats) -> Ints:
    """Of each cluster. A trip needs two different nodes, so the farthest alone would not do."""
    order = np.lexsort((-spoke, hub))
    rank = np.arange(len(hub)) - hub[order].searchsorted(hub[order])
    return order[rank < 2]

"""`Routes`: the way that all flow of a design takes, as batches of `Trips`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hubmeta.core.paths import NO_NODE, Legs, PathFlows
from hubmeta.support.arrays import Floats, Ints

LegLengths = Callable[[Ints, Ints], Floats]
"""Gives the length of the leg from each start to its end."""

_TRIPS_A_BATCH = 250_000


class Trips(NamedTuple):
    """A batch of trips. Each goes from its origin, over the nodes of its via, to its destination.

    A hub handles the trips that have it in their via. So an end that handles its own trip is in the
    via too. Flow that splits has a trip for each of its paths.

    Attributes:
        origin: By trip.
        destination: By trip.
        flow: By trip. It is above 0.
        via: By trip: its row of `vias`. Many trips may share one.
        vias: Rows of nodes in the order in which they are passed, filled up with -1. The via of a
            direct trip has no node.
    """

    origin: Ints
    destination: Ints
    flow: Floats
    via: Ints
    vias: Ints

    @classmethod
    def along(cls, paths: PathFlows) -> "Trips":
        """One for each path."""
        origin, destination = paths.ends()
        is_stop = paths.nodes[:, 2:] != NO_NODE
        vias = np.where(is_stop, paths.nodes[:, 1:-1], NO_NODE)
        if not vias.shape[1]:
            vias = np.full((len(origin), 1), NO_NODE)
        return cls(origin, destination, paths.flow, np.arange(len(origin)), vias)

    def first_legs(self) -> Legs:
        """That of each trip. A direct trip has no other."""
        first = self.vias[:, 0][self.via]
        end = np.where(first == NO_NODE, self.destination, first)
        return Legs(np.arange(len(first)), self.origin, end)

    def inner_legs(self) -> Legs:
        """Those within the vias. A leg's `path` is its row of `vias`."""
        return PathFlows(self.vias, self.flow[:0]).legs()

    def last_legs(self) -> Legs:
        """That of each trip that is not direct."""
        place = np.count_nonzero(self.vias != NO_NODE, axis=1) - 1
        last = self.vias[np.arange(len(place)), place][self.via]
        (trip,) = (last != NO_NODE).nonzero()
        return Legs(trip, last[trip], self.destination[trip])

    def stops(self) -> tuple[Ints, Ints]:
        """The row and the node of each stop in `vias`. A second visit to a node is left out."""
        is_stop = self.vias != NO_NODE
        for place in range(1, self.vias.shape[1]):
            is_stop[:, place] &= (self.vias[:, :place] != self.vias[:, [place]]).all(1)
        return is_stop.nonzero()[0], self.vias[is_stop]

    def lengths(self, of_legs: LegLengths, of_stops: Floats | None = None) -> Floats:
        """For each trip, the sum over its legs and its stops.

        Args:
            of_legs: Gives the length of the leg from each start to its end.
            of_stops: By node: what a stop there adds.
        """
        # A trip may take just the promised time, so the kernels add up in this very order.
        inner = self.inner_legs()
        between = np.zeros(len(self.vias))
        np.add.at(between, inner.path, of_legs(inner.start, inner.end))
        if of_stops is not None:
            row, node = self.stops()
            between += np.bincount(row, of_stops[node], len(between))
        first = self.first_legs()
        last = self.last_legs()
        total = of_legs(first.start, first.end) + between[self.via]
        total[last.path] += of_legs(last.start, last.end)
        return total

    def via_lists(self) -> list[list[int]]:
        """The rows of `vias`, without what fills them up."""
        return [[node for node in row if node != NO_NODE] for row in self.vias.tolist()]


class Routes(ABC):
    """The way that all flow of a design takes. A model's `measure` puts it in `audit.routes`.

    Terms, service figures, reports and maps read nothing else of the flow. `Routes.along` makes one
    from a list of paths. A subclass makes its batches when they are asked for, and so needs little
    memory for millions of trips.
    """

    @staticmethod
    def along(paths: Sequence[Sequence[int]], flow: ArrayLike) -> "Routes":
        """The routes of some flow on each of some paths.

        Args:
            paths: The nodes of each, from its origin to its destination. They need not be hubs.
            flow: That of each path.
        """
        with_both_ends = [path if len(path) > 1 else [*path, *path] for path in paths]
        return ListedRoutes(PathFlows.of(with_both_ends, flow))

    @abstractmethod
    def batches(self) -> Iterator[Trips]:
        """All trips, in the same order at each call."""

    def count(self) -> int:
        """About how many trips there are."""
        return sum(len(trips.flow) for trips in self.batches())

    def listed(self) -> tuple[list[list[int]], Floats]:
        """The nodes and the flow of each trip."""
        paths: list[list[int]] = []
        flows = [np.empty(0)]
        for trips in self.batches():
            vias = trips.via_lists()
            rows = np.column_stack([trips.origin, trips.via, trips.destination]).tolist()
            paths += ([origin, *vias[via], destination] for origin, via, destination in rows)
            flows.append(trips.flow)
        return paths, np.concatenate(flows)


class ListedRoutes(Routes):
    """Each trip has a path of its own."""

    def __init__(self, paths: PathFlows) -> None:
        self.paths = paths

    def batches(self) -> Iterator[Trips]:
        (used,) = (self.paths.flow > 0).nonzero()
        for first in range(0, len(used), _TRIPS_A_BATCH):
            yield Trips.along(self.paths.only(used[first : first + _TRIPS_A_BATCH]))

    def count(self) -> int:
        return len(self.paths.flow)

    def listed(self) -> tuple[list[list[int]], Floats]:
        """Also those with no flow."""
        return self.paths.as_lists(), self.paths.flow

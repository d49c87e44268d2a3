"""`PathFlows`: flow on paths of any length, for a model in which the routing is a decision."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hubmeta.support.arrays import Bools, Floats, Ints, distinct, totals

NO_NODE = -1


class Legs(NamedTuple):
    """For each leg of some paths: the place of its path among them, its start and its end."""

    path: Ints
    start: Ints
    end: Ints


class PathFlows(NamedTuple):
    """Some flow on each of some paths. A pair of nodes may have several.

    Attributes:
        nodes: A row for each path, from its origin to its destination and then `NO_NODE`.
        flow: The flow on each path.
    """

    nodes: Ints
    flow: Floats

    @classmethod
    def of(cls, paths: Sequence[Sequence[int]], flow: ArrayLike) -> "PathFlows":
        """From the list of nodes of each path."""
        counts = np.fromiter(map(len, paths), np.int64)
        nodes = np.full((len(paths), counts.max(initial=2)), NO_NODE)
        is_node = np.arange(nodes.shape[1]) < counts[:, None]
        nodes[is_node] = np.fromiter(chain.from_iterable(paths), np.int64)
        return cls(nodes, np.array(flow, float))

    def as_lists(self) -> list[list[int]]:
        rows = zip(self.nodes.tolist(), self.hops().tolist(), strict=True)
        return [row[: hops + 1] for row, hops in rows]

    def only(self, chosen: ArrayLike) -> "PathFlows":
        """Those at some places, or those that are marked."""
        chosen = np.asarray(chosen)
        return PathFlows(self.nodes[chosen], self.flow[chosen])

    def hops(self) -> Ints:
        """The number of legs of each path."""
        return (self.nodes[:, 1:] != NO_NODE).sum(1)

    def ends(self) -> tuple[Ints, Ints]:
        """The origin and the destination of each path."""
        return self.nodes[:, 0], self.nodes[np.arange(len(self.nodes)), self.hops()]

    def legs(self) -> Legs:
        path, place = (self.nodes[:, 1:] != NO_NODE).nonzero()
        return Legs(path, self.nodes[path, place], self.nodes[path, place + 1])

    def stops(self) -> tuple[Ints, Ints]:
        """For each stop between the two ends of a path: the place of its path, and its node."""
        path, place = (self.nodes[:, 2:] != NO_NODE).nonzero()
        return path, self.nodes[path, place + 1]

    def links(self) -> Ints:
        """The pairs of nodes with flow in either direction, as rows with the lower node first."""
        legs = self.only(self.flow > 0).legs()
        return distinct_links(legs.start, legs.end)

    def has_repeats(self) -> Bools:
        """Whether each path passes a node twice."""
        in_order = np.sort(self.nodes)
        return ((in_order[:, 1:] == in_order[:, :-1]) & (in_order[:, 1:] != NO_NODE)).any(1)

    def flow_by_pair(self, n: int) -> Floats:
        """n x n: the flow from each origin to each destination."""
        origin, destination = self.ends()
        return totals(origin * n + destination, self.flow, n * n).reshape(n, n)

    def flow_by_leg(self, n: int) -> Floats:
        """n x n: the flow from each node straight to each other."""
        legs = self.legs()
        return totals(legs.start * n + legs.end, self.flow[legs.path], n * n).reshape(n, n)

    def flow_by_stop(self, n: int) -> Floats:
        """n: the flow that stops at each node on its way."""
        path, node = self.stops()
        return totals(node, self.flow[path], n)


def distinct_links(start: Ints, end: Ints) -> Ints:
    """Each pair of a start and its end once, in order, and as a row with the lower node first."""
    size = max(start.max(initial=0), end.max(initial=0)) + 1
    pairs = distinct(np.minimum(start, end) * size + np.maximum(start, end))
    return np.column_stack(np.divmod(pairs, size))

"""`Fleet`: the kinds of vehicle, and the cheapest mix of them that carries a lane's flow.

On each lane one kind is the cheapest for a unit, and carries the bulk. A few of the others may take
the rest. So the cheapest mix is one of a short list of such remainders, filled up with that kind.
"""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints, frozen
from hubmeta.support.errors import InputError

OVERLOAD = 1e-6
"""A lane may be over by this share of the smallest vehicle."""
CAPACITY, PER_TRIP, PER_DISTANCE, BULK_CAPACITY, BULK_PER_TRIP, BULK_PER_DISTANCE = range(6)
"""The columns of a table of mixes: the sums over a remainder, and then one vehicle of the bulk."""
USES = {"": (True, True), "any": (True, True), "spokes": (True, False), "links": (False, True)}
"""By the word in the column `use`: whether a kind runs on spokes, and whether on links."""
_MOST_REMAINDERS = 3_000
_ROUNDING = 1e-12


def cheapest_mix(mixes: Floats, flow: float, distance: float) -> tuple[float, float]:
    """The cost and the capacity of the cheapest of the `mixes` that holds all of a `flow`."""
    least = math.inf
    capacity = 0.0
    for row in range(len(mixes)):
        bulk = max(0.0, np.ceil((flow - mixes[row, CAPACITY]) / mixes[row, BULK_CAPACITY]))
        cost = bulk * (mixes[row, BULK_PER_TRIP] + mixes[row, BULK_PER_DISTANCE] * distance)
        cost += mixes[row, PER_TRIP] + mixes[row, PER_DISTANCE] * distance
        if cost < least:
            least = cost
            capacity = mixes[row, CAPACITY] + bulk * mixes[row, BULK_CAPACITY]
    return least, capacity


class Mixes(NamedTuple):
    """Those among which a lane's cheapest is.

    Attributes:
        table: Mixes x 6, for `cheapest_mix`.
        remainder: Mixes x kinds: the vehicles in each remainder.
        bulk_kind: By mix: the kind that fills it up.
    """

    table: Floats
    remainder: Ints
    bulk_kind: Ints

    def cheapest(self, flow: Floats, distance: Floats) -> Ints:
        """Lanes x kinds: the vehicles that hold all of each lane's flow at the least cost."""
        least = np.full(len(flow), np.inf)
        counts = np.zeros((len(flow), self.remainder.shape[1]), np.int64)
        for mix, remainder, kind in zip(*self, strict=True):
            bulk = np.ceil((flow - mix[CAPACITY]) / mix[BULK_CAPACITY]).clip(0)
            cost = bulk * (mix[BULK_PER_TRIP] + mix[BULK_PER_DISTANCE] * distance)
            cost += mix[PER_TRIP] + mix[PER_DISTANCE] * distance
            is_cheaper = cost < least
            least[is_cheaper] = cost[is_cheaper]
            counts[is_cheaper] = remainder
            counts[is_cheaper, kind] = bulk[is_cheaper]
        return counts


class Fleet:
    """The kinds of vehicle of a case. A link joins two hubs, and any other lane counts as a spoke.

    Args:
        kinds: The columns of the table of vehicles.
        distances: All that a lane may have, in arrays of any shape.
        most_flow: On any lane.

    Attributes:
        slack: The flow by which a lane may be over.
        on_spokes, on_links: By kind: whether it may run there.
    """

    def __init__(
        self, kinds: Mapping[str, np.ndarray], distances: Iterable[Floats], most_flow: float
    ) -> None:
        self.names: list[str] = kinds["name"].tolist()
        self.capacity: Floats = kinds["capacity"]
        self.per_trip: Floats = kinds["cost_per_trip"]
        self.per_distance: Floats = kinds["cost_per_distance"]
        self.on_spokes, self.on_links = np.array([USES[use.lower()] for use in kinds["use"]]).T
        self.slack = OVERLOAD * float(self.capacity.min())
        extremes = np.concatenate([self._extremes(some) for some in distances])
        self.spoke_mixes = self._mixes(self.on_spokes, extremes, most_flow)
        self.link_mixes = self.spoke_mixes
        if self.depends_on_hubs:
            self.link_mixes = self._mixes(self.on_links, extremes, most_flow)

    @classmethod
    def of_one_kind(cls, capacity: float) -> "Fleet":
        """For lanes whose distance is the price of one vehicle."""
        kind = {"name": "vehicle", "capacity": capacity, "use": ""}
        kind |= {"cost_per_trip": 0.0, "cost_per_distance": 1.0}
        return cls({key: np.array([value]) for key, value in kind.items()}, [np.zeros(1)], capacity)

    @property
    def depends_on_hubs(self) -> bool:
        """Whether some kind is kept to spokes or to links."""
        return not (self.on_spokes & self.on_links).all()

    def prices(self, distance: Floats) -> Floats:
        """With one more axis at the end, for the kinds: the cost of one trip."""
        return self.per_trip + self.per_distance * np.asarray(distance)[..., None]

    def counts(self, flow: Floats, distance: Floats, is_link: Bools) -> Ints:
        """Lanes x kinds: the cheapest vehicles for each lane."""
        if not self.depends_on_hubs:
            return self.spoke_mixes.cheapest(flow - self.slack, distance)
        counts = self.spoke_mixes.cheapest(flow - self.slack, distance)
        counts[is_link] = self.link_mixes.cheapest(flow[is_link] - self.slack, distance[is_link])
        return counts

    def cost_of(self, counts: Ints, distance: Floats) -> Floats:
        """By lane: what its vehicles cost."""
        return counts @ self.per_trip + counts @ self.per_distance * distance

    def _extremes(self, distances: Floats) -> Floats:
        """The shortest and the longest of these, and those beside a change of the cheapest kind."""
        per_trip = self.per_trip / self.capacity
        per_distance = self.per_distance / self.capacity
        with np.errstate(divide="ignore", invalid="ignore"):
            even = (per_trip[:, None] - per_trip) / (per_distance - per_distance[:, None])
        extremes = [distances.min(), distances.max()]
        for change in np.unique(even[(even >= extremes[0]) & (even <= extremes[1])]):
            for limit in change * (1 - _ROUNDING), change * (1 + _ROUNDING):
                extremes.append(distances.max(initial=extremes[0], where=distances <= limit))
                extremes.append(distances.min(initial=extremes[1], where=distances >= limit))
        return np.array(extremes)

    def _mixes(self, is_allowed: Bools, distances: Floats, most_flow: float) -> Mixes:
        kinds = np.flatnonzero(is_allowed)
        figures = np.column_stack([self.capacity, self.per_trip, self.per_distance])
        best = kinds[(self.prices(distances) / self.capacity)[:, kinds].argmin(1)]
        remainders = []
        bulk_kinds = []
        for bulk in np.unique(best).tolist():
            own = distances[best == bulk]
            prices = self.prices(np.array([own.min(), own.max()]))
            for remainder in self._remainders(bulk, kinds[kinds != bulk], prices, most_flow):
                remainders.append(remainder)
                bulk_kinds.append(bulk)
        table = np.hstack([np.array(remainders) @ figures, figures[bulk_kinds]])
        return Mixes(frozen(table), np.array(remainders), np.array(bulk_kinds))

    def _remainders(
        self, bulk: int, others: Ints, prices: Floats, most_flow: float
    ) -> Iterator[tuple[int, ...]]:
        """The mixes of the `others` that no cheaper one, with some `bulk` vehicles, can replace.

        Args:
            bulk: The kind that is the cheapest for a unit.
            others: The other kinds that may run.
            prices: 2 x kinds: at the shortest and at the longest distance for which that is so.
            most_flow: No remainder need hold more.
        """
        capacities = np.empty(0)
        costs = np.empty((0, 2))
        waiting = [(0.0, (0,) * len(self.names))]
        while waiting:
            _, counts = heapq.heappop(waiting)
            capacity = self.capacity @ counts
            cost = prices @ counts
            lacking = np.ceil((capacity - capacities) / self.capacity[bulk] - _ROUNDING).clip(0)
            if (costs + np.outer(lacking, prices[:, bulk]) <= cost * (1 + _ROUNDING)).all(1).any():
                continue
            yield counts
            capacities = np.append(capacities, capacity)
            costs = np.vstack([costs, cost])
            if len(capacities) > _MOST_REMAINDERS:
                cause = "so many mixes cost about the same that they cannot all be listed"
                raise InputError(f"--vehicles: {cause}; round the capacities, or drop a kind")
            for kind in others.tolist() if capacity < most_flow else ():
                more = tuple(count + (at == kind) for at, count in enumerate(counts))
                heapq.heappush(waiting, (float((prices @ more).sum()), more))

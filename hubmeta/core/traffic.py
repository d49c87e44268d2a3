"""`Traffic`: the trips of an audited plan, and the lanes that they use, by direction."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.instance import Instance
from hubmeta.core.legs import legs_of
from hubmeta.core.pairs import Pairs, batches_of_pairs
from hubmeta.core.plan import Plan
from hubmeta.data.limits import require_matrix
from hubmeta.support.arrays import Bools, Floats, Ints, places, totals

# What a lane is for. Where routes are listed, it says which of the lane's ends are hubs.
DIRECT, COLLECTION, DISTRIBUTION, TRANSFER = ROLES = range(4)


@dataclass
class CostItems:
    """Parts of a plan's cost by their names in the audit, each split over its hubs or its lanes.

    Attributes:
        hubs: One value for each of the plan's hubs.
        lanes: One value for each lane of the `Traffic`.
        vehicles, vehicle_capacity: By lane, if whole vehicles run on some. NaN on the others.
    """

    hubs: dict[str, Floats] = field(default_factory=dict)
    lanes: dict[str, Floats] = field(default_factory=dict)
    vehicles: Floats | None = None
    vehicle_capacity: Floats | None = None


class RoutedTrips(NamedTuple):
    """Flow that splits has a trip for each route. `via` is the place of its hubs in `vias`."""

    origin: Ints
    destination: Ints
    flow: Floats
    via: Ints
    vias: list[list[int]]


class Traffic:
    """With no flows in the data, every two nodes have a trip of 1.

    Attributes:
        trips: All of them.
        start, end, role, flow: One value a lane. A hub's own flow has a lane from it to itself.
        link_lanes: The lane of each of the plan's links, and then of each the other way.
        spoke_lanes: With single allocation, each node's lane to its hub, and its lane back.
        throughput: For each of the plan's hubs, the flow that passes it.
    """

    def __init__(self, problem: Instance, plan: Plan, audit: Audit) -> None:
        self._size = problem.size
        self._slot = places(plan.hubs, problem.size)
        self._hub_count = len(plan.hubs)
        listed = _listed_trips(plan, audit)
        self.trips = trips = listed or _trips_by_hubs(problem, plan, audit)
        self._inner = legs_of(trips.vias)
        ends_of_vias = [(via[0], via[-1]) if via else (-1, -1) for via in trips.vias]
        first, last = np.array(ends_of_vias, np.int64).reshape(-1, 2)[trips.via].T
        self._has_hubs = first >= 0
        first_stop = np.where(self._has_hubs, first, trips.destination)
        link_start, link_end = np.concatenate([plan.links, plan.links[:, ::-1]]).T
        hub_of = np.empty(0, np.int64) if plan.allocation is None else plan.allocation
        nodes = np.arange(len(hub_of))
        legs = [
            self._keys(trips.origin, first_stop, None if listed else COLLECTION),
            self._keys(last, trips.destination, None if listed else DISTRIBUTION)[self._has_hubs],
            self._keys(self._inner.start, self._inner.end, TRANSFER),
            self._keys(link_start, link_end, None),
            self._keys(nodes, hub_of, COLLECTION),
            self._keys(hub_of, nodes, DISTRIBUTION),
        ]
        keys, lanes = np.unique(np.concatenate(legs), return_inverse=True)
        pair, self.role = np.divmod(keys, len(ROLES))
        self.start, self.end = np.divmod(pair, self._size)
        groups = np.split(lanes, np.cumsum([len(group) for group in legs[:-1]]))
        self._first_lane, self._last_lane, self._inner_lane, self.link_lanes, *spokes = groups
        self.spoke_lanes = np.column_stack(spokes)
        self.flow = self.by_lane(trips.flow)
        self.throughput = self._by_hub(trips.flow)
        if audit.split_flow is not None and audit.hub_throughput is not None:
            self.flow[self.link_lanes] = self.among_hubs(audit.split_flow)[self.link_lanes]
            self.throughput = audit.hub_throughput

    def by_lane(self, values: Floats) -> Floats:
        """For each lane, the sum of the `values` of the trips that use it."""
        count = len(self.start)
        by_via = totals(self.trips.via, values, len(self.trips.vias))
        return (
            totals(self._first_lane, values, count)
            + totals(self._inner_lane, by_via[self._inner.path], count)
            + totals(self._last_lane, values[self._has_hubs], count)
        )

    def along_lanes(self, values: Floats) -> Floats:
        """For each trip, the sum of the `values` of its lanes."""
        by_via = totals(self._inner.path, values[self._inner_lane], len(self.trips.vias))
        sums = values[self._first_lane] + by_via[self.trips.via]
        sums[self._has_hubs] += values[self._last_lane]
        return sums

    def along_hubs(self, values: Floats) -> Floats:
        """For each trip, the sum of the `values` of the hubs that it passes."""
        via, slot = self._stops()
        return totals(via, values[slot], len(self.trips.vias))[self.trips.via]

    def of(self, table: Floats) -> Floats:
        """Each lane's cell of a table of nodes by nodes."""
        return table[self.start, self.end]

    def among_hubs(self, table: Floats) -> Floats:
        """Each transfer lane's cell of a table of the plan's hubs by hubs, and else 0."""
        values = np.zeros(len(self.start))
        is_transfer = self.role == TRANSFER
        ends = self._slot[self.start[is_transfer]], self._slot[self.end[is_transfer]]
        values[is_transfer] = table[ends]
        return values

    def on_links(self, costs: Floats) -> Floats:
        """By lane: half of the `costs` of each of the plan's links goes to each direction."""
        return totals(self.link_lanes, np.tile(costs / 2, 2), len(self.start))

    def joins(self, links: Ints) -> Bools:
        """Whether each lane is a transfer over one of these `links`, in either direction."""
        start, end = np.concatenate([links, links[:, ::-1]]).T
        own = self._keys(self.start, self.end, TRANSFER)
        return (self.role == TRANSFER) & np.isin(own, self._keys(start, end, TRANSFER))

    def _keys(self, start: Ints, end: Ints, role: int | None) -> Ints:
        """One number for each lane. With no `role`, its ends decide that."""
        is_hub = (self._slot >= 0).astype(np.int64)
        by_ends = COLLECTION * is_hub[end] + DISTRIBUTION * is_hub[start]
        return (start * self._size + end) * len(ROLES) + (by_ends if role is None else role)

    def _stops(self) -> tuple[Ints, Ints]:
        """For each stop of each via: the via's place, and the hub's. A closed hub has none."""
        vias = self.trips.vias
        via = np.repeat(np.arange(len(vias)), np.fromiter(map(len, vias), np.int64))
        slot = self._slot[np.array([hub for hubs in vias for hub in hubs], np.int64)]
        return via[slot >= 0], slot[slot >= 0]

    def _by_hub(self, values: Floats) -> Floats:
        via, slot = self._stops()
        by_via = totals(self.trips.via, values, len(self.trips.vias))
        return totals(slot, by_via[via], self._hub_count)


def has_trips(plan: Plan, audit: Audit) -> bool:
    """Whether the model says which way its flow goes."""
    sources = audit.paths, audit.leg_costs, plan.paths, plan.routes, plan.allocation
    return any(source is not None for source in sources)


def trip_count(problem: Instance, plan: Plan, audit: Audit) -> int:
    """About how many there are, without listing them."""
    if audit.routes_by_stops is not None and not problem.given_data.has_flows:
        return int(audit.routes_by_stops.sum())
    if plan.paths is not None:
        return len(plan.paths.flow)
    return problem.given_data.pair_count() or problem.size**2


def listed_routes(plan: Plan, audit: Audit) -> tuple[list[list[int]], Floats] | None:
    """The nodes and the flow of each route, if the plan or its audit lists them one by one."""
    if plan.paths is not None:
        return plan.paths.as_lists(), plan.paths.flow
    if plan.routes is not None:
        return plan.routes[:, :3].astype(np.int64).tolist(), plan.routes[:, 3]
    if audit.paths is not None and audit.path_flows is not None:
        return audit.paths, audit.path_flows
    return None


def _listed_trips(plan: Plan, audit: Audit) -> RoutedTrips | None:
    listed = listed_routes(plan, audit)
    if listed is None:
        return None
    paths, flow = listed
    numbers: dict[tuple[int, ...], int] = {}
    rows = [
        (path[0], path[-1], numbers.setdefault(tuple(path[1:-1]), len(numbers))) for path in paths
    ]
    origin, destination, via = np.array(rows, np.int64).reshape(-1, 3)[flow > 0].T
    return RoutedTrips(origin, destination, flow[flow > 0], via, list(map(list, numbers)))


def _trips_by_hubs(problem: Instance, plan: Plan, audit: Audit) -> RoutedTrips:
    """Where each pair has a first and a last hub, and the audit has the path between those."""
    origin, destination, flow = _pairs(problem)
    if plan.allocation is not None:
        slot = places(plan.hubs, problem.size)[plan.allocation]
        first = slot[origin]
        last = slot[destination]
    else:
        first = np.empty_like(origin)
        last = np.empty_like(origin)
        starts = origin.searchsorted(np.arange(problem.size + 1))
        for node in range(problem.size):
            own = slice(starts[node], starts[node + 1])
            first[own], last[own] = np.array(audit.cheapest_hubs(node))[:, destination[own]]
    hubs = plan.hubs.tolist()
    used, via = np.unique(first * len(hubs) + last, return_inverse=True)
    longer = {(path[0], path[-1]): path for path in audit.hub_paths or ()}
    ends = ((hubs[pair // len(hubs)], hubs[pair % len(hubs)]) for pair in used.tolist())
    vias = [longer.get(pair) or [hub for hub, _ in groupby(pair)] for pair in ends]
    return RoutedTrips(origin, destination, flow, via, vias)


def _pairs(problem: Instance) -> Pairs:
    """In the order of their origins."""
    if problem.given_data.has_flows:
        batches = problem.flow_batches()
    else:
        require_matrix(problem.size, f"{problem.data.source}: the table of all trips")
        batches = batches_of_pairs(1 - np.eye(problem.size))
    origin, destination, flow = map(np.concatenate, zip(*batches, strict=True))
    return Pairs(origin[flow > 0], destination[flow > 0], flow[flow > 0])

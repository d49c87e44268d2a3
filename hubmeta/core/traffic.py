"""`Traffic`: the one view of a design's flow. It has the trips, and the lanes that they use."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import Audit, LaneVehicles
from hubmeta.core.hub_routes import HubRoutes
from hubmeta.core.instance import Instance
from hubmeta.core.paths import Legs
from hubmeta.core.plan import Plan
from hubmeta.core.routes import Trips
from hubmeta.support.arrays import Floats, Ints, distinct, places, totals

# What a lane is for. But for the spokes of `HubRoutes`, it says which of the lane's ends are hubs.
DIRECT, COLLECTION, DISTRIBUTION, TRANSFER = ROLES = range(4)
_KIND_OF_ROLE = np.array(["direct", "spoke", "spoke", "hub"])

TripValues = Callable[[Trips], Floats]
"""Gives a value for each trip of a batch."""


@dataclass
class CostItems:
    """Parts of a plan's cost by their names in the audit, each split over its hubs or its lanes.

    Attributes:
        hubs: One value for each of the plan's hubs.
        lanes: One value for each lane of the `Traffic`.
    """

    hubs: dict[str, Floats] = field(default_factory=dict)
    lanes: dict[str, Floats] = field(default_factory=dict)


class _LegsOfTrips(NamedTuple):
    """Those of a batch, in the three groups that `Trips` has them in, with the key of each."""

    first_keys: Ints
    inner: Legs
    inner_keys: Ints
    last: Legs
    last_keys: Ints


class Traffic:
    """The trips of an audited plan, and its lanes. Each figure is worked out when it is first read.

    A lane goes one way between any two nodes. There is one for each leg that a trip takes, for each
    direction of each link, and for each direction of each node's spoke. A hub that handles its own
    flow has a lane from it to itself. With no flows in the data, every two nodes have a trip of 1.

    Args:
        problem: What the plan is for.
        plan: The decisions.
        audit: That of the plan. If it has no `routes`, there are no trips.
    """

    def __init__(self, problem: Instance, plan: Plan, audit: Audit) -> None:
        self.problem = problem
        self.plan = plan
        self.audit = audit
        self.handling_time = problem.given_data.handling_time
        self._slot = places(plan.hubs, problem.size)

    # Trips

    def batches(self) -> Iterator[Trips]:
        """All trips, some at a time."""
        return iter(()) if self.audit.routes is None else self.audit.routes.batches()

    def times(self, trips: Trips) -> Floats:
        """The time of each trip's legs with no discount, plus the `handling_time` of its hubs.

        Args:
            trips: One of the `batches`.
        """
        handling = self.handling_time
        at_hubs = None if handling is None else np.where(self._slot >= 0, handling, 0.0)
        return trips.lengths(self.leg_times, at_hubs)

    def leg_times(self, start: Ints, end: Ints) -> Floats:
        """The time of each leg, by the mode of its link.

        Args:
            start: The node at which each leg starts.
            end: And that at which it ends.
        """
        times = self.problem.stored_times()[start, end]
        (between_hubs,) = ((self._slot[start] >= 0) & (self._slot[end] >= 0)).nonzero()
        slots = self._slot[start[between_hubs]], self._slot[end[between_hubs]]
        times[between_hubs] = self._hub_leg_times[slots]
        return times

    # Lanes

    @property
    def start(self) -> Ints:
        """By lane: the node at which it starts."""
        return self._lane_keys // len(ROLES) // self.problem.size

    @property
    def end(self) -> Ints:
        """By lane: the node at which it ends."""
        return self._lane_keys // len(ROLES) % self.problem.size

    @property
    def role(self) -> Ints:
        """By lane: one of `ROLES`."""
        return self._lane_keys % len(ROLES)

    @property
    def kind(self) -> np.ndarray:
        """By lane: "hub" between two hubs, "spoke" to or from a hub, and else "direct"."""
        return _KIND_OF_ROLE[self.role]

    @property
    def mode(self) -> np.ndarray:
        """By lane: the name of its mode, which is empty in a model that has only one."""
        modes = np.zeros(len(self._lane_keys), np.int64)
        modes[self.link_lanes] = np.tile(self.problem.link_modes(self.plan), 2)
        return np.array(self.problem.model_traits.modes)[modes]

    @cached_property
    def flow(self) -> Floats:
        """By lane."""
        flow = self.lane_totals(lambda trips: trips.flow)
        if self.audit.split_flow is not None:
            flow[self.link_lanes] = self.among_hubs(self.audit.split_flow)[self.link_lanes]
        return flow

    @cached_property
    def vehicles_by_kind(self) -> LaneVehicles | None:
        """Those of each lane, if the problem has a table of vehicles."""
        flow = np.where(self.start == self.end, 0.0, self.flow)
        return self.problem.lane_vehicles(self.start, self.end, flow, self.role == TRANSFER)

    @cached_property
    def vehicle_capacity(self) -> Floats:
        """By lane: what its vehicles carry on average, or NaN if it pays for no whole vehicles."""
        if self.vehicles_by_kind is not None:
            return self.vehicles_by_kind.room / np.maximum(self.vehicles, 1)
        return self.problem.vehicle_capacities(self.kind)

    @cached_property
    def vehicles(self) -> Floats:
        """By lane: how many it needs, or NaN if it pays for no whole vehicles."""
        if self.vehicles_by_kind is not None:
            return self.vehicles_by_kind.counts.sum(1).astype(float)
        return self.problem.vehicles_for_loads(self.flow / self.vehicle_capacity)

    @cached_property
    def link_lanes(self) -> Ints:
        """The lane of each of the plan's links, and then of each the other way."""
        return self._lane_keys.searchsorted(self._link_keys())

    @cached_property
    def spoke_lanes(self) -> Ints:
        """With single allocation, a row for each node: its lane to its hub, and its lane back."""
        return self._lane_keys.searchsorted(self._spoke_keys())

    @cached_property
    def throughput(self) -> Floats:
        """By hub of the plan: the flow that it handles."""
        if self.audit.split_flow is not None and self.audit.hub_throughput is not None:
            return self.audit.hub_throughput
        return self.hub_totals(lambda trips: trips.flow)

    def of(self, table: Floats) -> Floats:
        """Each lane's cell of a table.

        Args:
            table: Of nodes by nodes.
        """
        return table[self.start, self.end]

    def among_hubs(self, table: Floats) -> Floats:
        """Each lane's cell of a table, or 0 unless it is of the kind "hub".

        Args:
            table: Of the plan's hubs by hubs.
        """
        values = np.zeros(len(self._lane_keys))
        is_transfer = self.role == TRANSFER
        ends = self._slot[self.start[is_transfer]], self._slot[self.end[is_transfer]]
        values[is_transfer] = table[ends]
        return values

    def on_links(self, costs: Floats) -> Floats:
        """By lane: half of the cost of each link goes to each of its directions.

        Args:
            costs: That of each of the plan's links.
        """
        return totals(self.link_lanes, np.tile(costs / 2, 2), len(self._lane_keys))

    # From trips to lanes and hubs, and back

    def lane_totals(self, values_of: TripValues) -> Floats:
        """For each lane, the sum of a value over the trips that use it.

        Args:
            values_of: Gives the value of each trip of a batch.
        """
        lane_of = self._lane_keys.searchsorted
        sums = np.zeros(len(self._lane_keys))
        for trips in self.batches():
            values = values_of(trips)
            legs = self._legs(trips)
            by_via = totals(trips.via, values, len(trips.vias))
            sums += totals(lane_of(legs.first_keys), values, len(sums))
            sums += totals(lane_of(legs.inner_keys), by_via[legs.inner.path], len(sums))
            sums += totals(lane_of(legs.last_keys), values[legs.last.path], len(sums))
        return sums

    def link_totals(self, values_of: TripValues) -> Floats:
        """The same for the `link_lanes` alone.

        Args:
            values_of: Gives the value of each trip of a batch.
        """
        if not isinstance(self.audit.routes, HubRoutes):
            return self.lane_totals(values_of)[self.link_lanes]
        # Their links are all within the vias, so no trip need be looked at leg by leg.
        p = len(self.plan.hubs)
        sums = np.zeros(p * p)
        for trips in self.batches():
            by_via = totals(trips.via, values_of(trips), len(trips.vias))
            via, start, end = trips.inner_legs()
            sums += totals(self._slot[start] * p + self._slot[end], by_via[via], p * p)
        a, b = self._slot[self.plan.links].T
        return sums[np.concatenate([a * p + b, b * p + a])]

    def hub_totals(self, values_of: TripValues) -> Floats:
        """For each of the plan's hubs, the sum of a value over the trips that it handles.

        Args:
            values_of: Gives the value of each trip of a batch.
        """
        sums = np.zeros(self.problem.size)
        for trips in self.batches():
            by_via = totals(trips.via, values_of(trips), len(trips.vias))
            row, node = trips.stops()
            sums += totals(node, by_via[row], len(sums))
        return sums[self.plan.hubs]

    def along_lanes(self, trips: Trips, values: Floats) -> Floats:
        """For each trip, the sum of the values of its lanes.

        Args:
            trips: One of the `batches`.
            values: By lane.
        """
        lane_of = self._lane_keys.searchsorted
        legs = self._legs(trips)
        by_via = totals(legs.inner.path, values[lane_of(legs.inner_keys)], len(trips.vias))
        sums = values[lane_of(legs.first_keys)] + by_via[trips.via]
        sums[legs.last.path] += values[lane_of(legs.last_keys)]
        return sums

    def along_hubs(self, trips: Trips, values: Floats) -> Floats:
        """For each trip, the sum of the values of the hubs that handle it.

        Args:
            trips: One of the `batches`.
            values: By hub of the plan.
        """
        by_node = totals(self.plan.hubs, values, self.problem.size)
        row, node = trips.stops()
        return totals(row, by_node[node], len(trips.vias))[trips.via]

    @cached_property
    def _hub_leg_times(self) -> Floats:
        return self.problem.hub_leg_times(self.plan)

    @cached_property
    def _lane_keys(self) -> Ints:
        """The key of each lane, in increasing order."""
        keys = [self._link_keys(), self._spoke_keys().ravel()]
        for trips in self.batches():
            legs = self._legs(trips)
            used = np.concatenate([legs.first_keys, legs.inner_keys, legs.last_keys])
            keys.append(distinct(used))
        return distinct(np.concatenate(keys))

    def _legs(self, trips: Trips) -> _LegsOfTrips:
        has_spokes = isinstance(self.audit.routes, HubRoutes)
        first = trips.first_legs()
        inner = trips.inner_legs()
        last = trips.last_legs()
        is_used = np.bincount(trips.via, minlength=len(trips.vias))[inner.path] > 0
        inner = Legs(inner.path[is_used], inner.start[is_used], inner.end[is_used])
        return _LegsOfTrips(
            self._keys(first.start, first.end, COLLECTION if has_spokes else None),
            inner,
            self._keys(inner.start, inner.end),
            last,
            self._keys(last.start, last.end, DISTRIBUTION if has_spokes else None),
        )

    def _link_keys(self) -> Ints:
        return self._keys(*np.concatenate([self.plan.links, self.plan.links[:, ::-1]]).T)

    def _spoke_keys(self) -> Ints:
        hub = np.empty(0, np.int64) if self.plan.allocation is None else self.plan.allocation
        nodes = np.arange(len(hub))
        to_hub = self._keys(nodes, hub, COLLECTION)
        return np.column_stack([to_hub, self._keys(hub, nodes, DISTRIBUTION)])

    def _keys(self, start: Ints, end: Ints, role: int | None = None) -> Ints:
        """One number for each lane. With no `role`, its ends decide that."""
        ends = (start * self.problem.size + end) * len(ROLES)
        if role is not None:
            return ends + role
        is_hub = self._slot >= 0
        return ends + COLLECTION * is_hub[end] + DISTRIBUTION * is_hub[start]

"""The tables and the plain cost of `center`, `covering` and `three-stop`."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from hubmeta.core.audit import TOLERANCE, Audit
from hubmeta.core.options import amount
from hubmeta.core.plan import Plan
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.data.quantities import DISTANCES
from hubmeta.data.site_tables import SiteTable
from hubmeta.models.common import flows, storage
from hubmeta.models.common.allocation import allocated_slots, cluster_radii
from hubmeta.models.common.hub_network import (
    HubNetworkProblem,
    describe_paths,
    follow,
    shortest_paths,
)
from hubmeta.models.common.sparse_kernels import Lengths
from hubmeta.models.common.stored_problem import SparseTables
from hubmeta.models.covering.trip_kernels import RadiusTables
from hubmeta.support.arrays import Floats, Ints, frozen, totals
from hubmeta.support.errors import InputError

OPTIONS = {"alpha": amount(1.0), "distance_scale": amount(1.0)}


class RadiusProblem(HubNetworkProblem):
    """A trip takes r(k) + alpha D(k, l) + r(l), where r is a hub's longest time to its nodes."""

    max_time = np.inf
    three_stop = False

    bytes_a_pair: ClassVar[float] = storage.DENSE_BYTES

    def why_dense(self) -> str | None:
        return None

    def setup_times(self, nudge: float) -> None:
        """`nudge` is what the tie-break may add to the cost, about."""
        data = self.data
        self.alpha = self.option("alpha")
        self.nudge = nudge
        if data.time is not None and "distance_scale" in self.given:
            raise InputError(f"{self.name} does not use --distance-scale, as the data has times")
        time = self._store_sparse() if self.has_sparse_storage else self._store_dense()
        flow = self.stored_flow
        self.traffic = frozen(flow.sum(0) + flow.sum(1))
        self.features |= {"allocation"}
        longest = float(time.max()) or 1.0
        self._set_service_costs(time, longest)
        link_cost = self.stored_link_cost
        self.tables = RadiusTables(
            time=time,
            alpha=self.alpha,
            limit=self.max_time * (1 + TOLERANCE / 2),
            three_stop=self.three_stop,
            hub_cost=self.hub_cost,
            link_cost=self.as_link_table(0.0) if link_cost is None else link_cost,
            far=longest * (2 + self.alpha * min(self.max_hubs, 20)),
            nudge=nudge / longest if self.max_time < np.inf else nudge,
        )

    @cached_property
    def distance(self) -> Floats:  # type: ignore[override]
        """The times, if the data has them."""
        data = self.data
        if data.time is None:
            return data.distances(self.option("distance_scale"))
        return data.matrix("time")

    def _store_dense(self) -> Lengths:
        data = self.data
        time = self.distance
        self.rows = frozen(time[:, None])
        self.flow = data.flows() if data.has_flows else np.broadcast_to(0.0, time.shape)
        return time

    def _store_sparse(self) -> Lengths:
        data = self.data
        if data.time is None:
            time = storage.site_distances(data, self.option("distance_scale"))
        else:
            time = self._site_times
        self.sparse_tables = SparseTables(
            time, storage.sparse_flows(data), storage.length_rows(time)
        )
        return time

    def _set_service_costs(self, time: Lengths, longest: float) -> None:
        """A high power makes the far nodes count, so that promising swaps are those to them."""
        scale = min(1e30, 100 * float(self.hub_cost.mean()) or 1)
        if isinstance(time, SiteTable):
            self.service_zones = zones = flows.service_zones(time)
            far = flows.zone_totals(
                zones, lambda at: np.square(np.square(time.there[at] / longest))
            )
        else:
            far = (time / longest).astype(np.float32) ** 4
        self.service_cost = frozen(far * scale)

    def travel_distances(self) -> Floats:
        """Its own `distance` is the time, if the data has one."""
        return self.data.distances() if self._has_times_and_distances else self.distance

    def stored_travel_distances(self) -> Lengths:
        if self.sparse_tables is not None and self._has_times_and_distances:
            return self._site_distances
        return super().stored_travel_distances()

    @property
    def _has_times_and_distances(self) -> bool:
        data = self.data
        return data.time is not None and any(getattr(data, name) is not None for name in DISTANCES)

    @cached_property
    def _site_distances(self) -> SiteTable:
        return storage.site_distances(self.data, 1.0)

    def unused_tables(self) -> set[str]:
        unused = self.unused_but(*self.options.keys() & {"hub_cost", "link_cost"})
        return unused if self.data.time is None else {*unused, "distance"}

    def measure(self, plan: Plan, audit: Audit) -> None:
        links = self.link_matrix(plan, audit)
        slot = allocated_slots(self, plan, audit)
        if audit.broken:
            return
        radius = cluster_radii(self.stored_distance, plan.hubs, slot)
        p = len(plan.hubs)
        leg = self.alpha * self.stored_distance[np.ix_(plan.hubs, plan.hubs)]
        arrival, paths = self.arrivals(leg, links, radius)
        trips = arrival + radius
        a, b = map(self.data.label, plan.hubs[list(np.unravel_index(trips.argmax(), trips.shape))])
        if trips.max() == np.inf:
            audit.broken.append(f"the route from the hub {a} to {b} has more than 3 hubs")
        both = np.triu(np.maximum(trips, trips.T))
        late = np.argwhere((both > self.max_time * (1 + TOLERANCE)) & (both < np.inf))
        for k, m in sorted(late.tolist(), key=lambda pair: -both[tuple(pair)]):
            a, b = map(self.data.label, plan.hubs[[k, m]])
            audit.over_limit.append(plan.hubs[[k, m]].tolist())
            audit.broken.append(
                f"time limit: a trip by the hubs {a} and {b} takes {both[k, m]:g}, "
                f"over {self.max_time:g}"
            )
        limited = self.max_time < np.inf
        audit.costs = self.fixed_costs(plan) if limited else {"longest trip": float(trips.max())}
        audit.hub_load = totals(slot, self.stored_flow.sum(1), p)
        members = totals(slot, np.ones(self.size))
        pairs = np.outer(members, members) - np.diag(members)
        hub_flows = storage.between_clusters(self.stored_flow, slot, p)
        describe_paths(self, plan, audit, paths, pairs, hub_flows)

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        """Where the longest trip is the objective, each of its legs has its time as a cost."""
        items = super().itemised_costs(plan, traffic)
        if self.max_time < np.inf:
            return items
        time = self.stored_distance
        slot = allocated_slots(self, plan, Audit())
        radius = cluster_radii(time, plan.hubs, slot)
        leg = self.alpha * time[np.ix_(plan.hubs, plan.hubs)]
        arrival, paths = self.arrivals(leg, self.link_matrix(plan, Audit()), radius)
        path = paths[int((arrival + radius).argmax())]
        on_path = np.zeros_like(leg)
        on_path[path[:-1], path[1:]] = leg[path[:-1], path[1:]]
        items.lanes["longest trip"] = on_lanes = traffic.among_hubs(on_path)
        to_hub = time[np.arange(self.size), plan.hubs[slot]]
        for direction, end in enumerate((path[0], path[-1])):
            farthest = np.where(slot == end, to_hub, -np.inf).argmax()
            on_lanes[traffic.spoke_lanes[farthest, direction]] += radius[end]
        return items

    def arrivals(self, leg: Floats, links: Ints, radius: Floats) -> tuple[Floats, list[list[int]]]:
        """When the cargo of each hub is at each other one, and the paths row by row."""
        between, onward = shortest_paths(leg, links)
        return radius[:, None] + between, list(follow(onward))

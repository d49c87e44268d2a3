"""The options, tables and plain cost of `multimodal`."""

import heapq
from itertools import pairwise, product
from typing import ClassVar

import numpy as np

from hubmeta.core.audit import TOLERANCE, Audit
from hubmeta.core.instance import Traits
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.plan import AIR, Plan
from hubmeta.core.traffic import COLLECTION, DISTRIBUTION, TRANSFER, CostItems, Traffic
from hubmeta.data.quantities import DISTANCES, FLOWS
from hubmeta.models.common import flows
from hubmeta.models.common.allocation import allocated_slots, cluster_radii
from hubmeta.models.common.hub_network import HubNetworkProblem, describe_paths
from hubmeta.models.common.storage import between_clusters
from hubmeta.models.multimodal.search_kernels import MultimodalTables
from hubmeta.support.arrays import Floats, Ints, frozen, places, totals
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Float, Int, flag

Legs = list[list[tuple[int, float, float]]]


class MultimodalProblem(HubNetworkProblem):
    """Exactly `hubs` (p) hubs and `air_links` (q) air links, at the least total cost."""

    options: ClassVar = {
        "hubs": Int(1),
        "air_links": Int(0),
        "alpha": amount(1.0),
        "air_alpha": amount(1.0),
        "time_alpha": amount(1.0),
        "air_cost_factor": Float(1, 1e9, default=1.0),
        "max_time": amount(),
        "tight_time": amount(),
        "hub_cost": NumberOrFile(),
        "link_cost": amount(),
        "transport_cost": amount(1.0),
        "distance_scale": amount(1.0),
        "normalize_flow": flag(),
    }
    samples = (
        {"hubs": 3, "air_links": 1, "air_cost_factor": 3, "max_time": 220, "tight_time": 150},
    )

    needed_data = FLOWS, DISTANCES, ("air_time",)
    bytes_a_pair = 75
    model_traits = Traits(
        cost_parts=("hubs", "collection", "transfer", "distribution"), modes=("ground", "air")
    )

    def link_modes(self, plan: Plan) -> Ints:
        by_air = set(map(frozenset, plan.air_links.tolist()))
        return np.array([frozenset(link) in by_air for link in plan.links.tolist()], np.int64)

    def hub_leg_times(self, plan: Plan) -> Floats:
        times = super().hub_leg_times(plan)
        if len(plan.air_links):
            ends = np.concatenate([plan.air_links, plan.air_links[:, ::-1]])
            a, b = places(plan.hubs, self.size)[ends].T
            times[a, b] = self.data.air_time[ends[:, 0], ends[:, 1]]
        return times

    def longest_leg_time(self) -> float:
        by_air = self.data.air_time.max() if self.air_links else 0.0
        return max(super().longest_leg_time(), float(by_air))

    def unused_tables(self) -> set[str]:
        priority = ["priority"] if "tight_time" in self.given else []
        return self.unused_but("hub_cost", "link_cost", "air_time", *priority)

    def setup(self) -> None:
        data = self.data
        option = self.option
        self.fix_hub_count()
        self.air_links = option("air_links", True)
        most = self.max_hubs * (self.max_hubs - 1) // 2
        if self.air_links > most:
            raise InputError(
                f"--air-links is {self.air_links}, but {self.max_hubs} hubs have at most {most}"
            )
        self.hub_cost = self.node_values("hub_cost", "hub_cost", required=False)
        self.choose_links(cost=self.link_costs())
        self.features |= {"allocation", "link_modes"}
        self.flow = flow = flows.flow_matrix(self)
        self.distance = distance = data.distances(option("distance_scale"))
        self.spoke_cost = cost = flows.priced(self, distance)
        self.traffic = frozen(flow.sum(0) + flow.sum(1))
        self.rows = flows.cluster_rows(flow, cost, 1.0, 1.0, symmetric=False)
        self.service_cost = flows.service_costs(self.rows, cost, option("alpha"))
        time = distance if data.time is None else data.matrix("time")
        factor = option("air_cost_factor")
        air_time = data.require("air_time") if self.air_links else time
        leg_cost = np.array([option("alpha") * cost, option("air_alpha") * factor * cost])
        leg_time = np.array([option("time_alpha") * time, air_time])
        self.promises = [self.given.get(name, np.inf) for name in ("max_time", "tight_time")]
        if "tight_time" in self.given and not data.priority.any():
            raise data.error("--tight-time needs priority nodes; add a priority column to nodes")
        if min(self.promises) < np.inf:
            self.note_time_without_handling("its time limits")
        elif "time_alpha" in self.given:
            self.notes.append("--time-alpha has no effect without --max-time or --tight-time")
        longest = float(max(time.max(), leg_time.max())) or 1.0
        max_time, tight_time = self.promises
        self.tables = MultimodalTables(
            rows=self.rows,
            time=time,
            priority=data.priority,
            leg_cost=frozen(leg_cost),
            leg_time=frozen(leg_time),
            hub_cost=self.hub_cost,
            link_cost=np.asarray(self.link_cost),
            factor=factor,
            max_time=max_time * (1 + TOLERANCE / 2),
            tight_time=tight_time * (1 + TOLERANCE / 2),
            far=1e6 * longest * self.size,
        )
        fixed = factor * float(self.hub_cost.mean() + self.tables.link_cost.mean())
        self.penalty = 10 * (fixed + float(flow.sum() * leg_cost.mean()) or 1) / longest

    def limits_unmet(self) -> str:
        flags = zip(("--max-time", "--tight-time"), self.promises, strict=True)
        promises = " and ".join(f"{name} {limit:g}" for name, limit in flags if limit < np.inf)
        network = f"{self.max_hubs} hubs with {self.air_links} air links"
        return f"service promise: no {network} keep {promises}"

    def measure(self, plan: Plan, audit: Audit) -> None:
        links = self._modes(plan, audit)
        slot = allocated_slots(self, plan, audit)
        if audit.broken:
            return
        t = self.tables
        hubs = plan.hubs
        p = len(plan.hubs)
        budget = np.full((p, p), np.inf)
        for limit, counted in zip(self.promises, (slot >= 0, t.priority), strict=True):
            radius = cluster_radii(t.time, hubs, slot, counted)
            budget = np.minimum(budget, limit * (1 + TOLERANCE) - radius[:, None] - radius)
        legs = (links == AIR).astype(int), hubs[:, None], hubs
        cost = np.where(links > 0, t.leg_cost[legs], np.inf)
        time = np.where(links > 0, t.leg_time[legs], np.inf)
        hub_flows = between_clusters(self.flow, slot, p)
        transfer = 0.0
        paths = []
        by_cost = _legs(cost, time)
        by_time = _legs(time, time)
        for k, m in product(range(p), repeat=2):
            found = _cheapest_path(by_cost, k, m, budget.item(k, m))
            if not found:
                fastest = _cheapest_path(by_time, k, m, np.inf)
                assert fastest  # as the links connect the hubs
                found = sum(cost[step] for step in pairwise(fastest[1])), fastest[1]
                a, b = map(self.data.label, hubs[[k, m]])
                late = fastest[0] - budget[k, m]
                if k <= m or _cheapest_path(by_cost, m, k, budget.item(m, k)):
                    audit.over_limit.append(hubs[[k, m]].tolist())
                    audit.broken.append(
                        f"service promise: trips by the hubs {a} and {b} are late by {late:.6g}"
                    )
            transfer += hub_flows[k, m] * found[0]
            paths.append(found[1])
        nodes = np.arange(self.size)
        fixed = self.fixed_costs(plan)
        extra = t.factor - 1
        audit.costs = {
            "hubs": fixed["hubs"] + extra * float(self.hub_cost[plan.air_hubs].sum()),
            "links": fixed["links"] + extra * float(t.link_cost[tuple(plan.air_links.T)].sum()),
            "collection": float(self.flow.sum(1) @ self.spoke_cost[nodes, hubs[slot]]),
            "distribution": float(self.flow.sum(0) @ self.spoke_cost[hubs[slot], nodes]),
            "transfer": float(transfer),
        }
        audit.hub_load = totals(slot, self.flow.sum(1), p)
        routes = between_clusters(self.flow > 0, slot, p)
        describe_paths(self, plan, audit, paths, routes, hub_flows)

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        items = super().itemised_costs(plan, traffic)
        factor = self.tables.factor
        by_air = traffic.mode == "air"
        items.hubs["hubs"] *= np.where(np.isin(plan.hubs, plan.air_hubs), factor, 1)
        items.lanes["links"] *= np.where(by_air, factor, 1)
        moved = traffic.flow * traffic.of(self.spoke_cost)
        rate = self.tables.leg_cost[by_air.astype(int), traffic.start, traffic.end]
        items.lanes["collection"] = moved * (traffic.role == COLLECTION)
        items.lanes["transfer"] = traffic.flow * rate * (traffic.role == TRANSFER)
        items.lanes["distribution"] = moved * (traffic.role == DISTRIBUTION)
        return items

    def _modes(self, plan: Plan, audit: Audit) -> Ints:
        links = self.link_matrix(plan, audit)
        air = set(map(frozenset, plan.air_links.tolist()))
        if len(air) != self.air_links or len(air) != len(plan.air_links):
            audit.broken.append(f"there are {len(air)} air links, not {self.air_links}")
        elif not air <= set(map(frozenset, plan.links.tolist())):
            audit.broken.append("an air link is not among the links")
        elif not set(plan.air_links.ravel()) <= set(plan.air_hubs) <= set(plan.hubs):
            audit.broken.append("an air link needs two air hubs")
        else:
            a, b = places(plan.hubs, self.size)[plan.air_links].T
            links[a, b] = links[b, a] = AIR
        return links


def _legs(cost: Floats, time: Floats) -> Legs:
    return [
        [(m, cost.item(k, m), time.item(k, m)) for m in np.flatnonzero(np.isfinite(row)).tolist()]
        for k, row in enumerate(cost)
    ]


def _cheapest_path(
    legs: Legs, start: int, end: int, budget: float
) -> tuple[float, list[int]] | None:
    """`legs` has for each slot the (next slot, cost, time) of its links."""
    waiting = [(0.0, 0.0, [start])]
    fastest = [np.inf] * len(legs)
    while waiting:
        paid, taken, path = heapq.heappop(waiting)
        here = path[-1]
        if taken <= budget and taken < fastest[here]:
            if here == end:
                return paid, path
            fastest[here] = taken
            for onward, cost, time in legs[here]:
                if taken + time < fastest[onward] and taken + time <= budget:
                    heapq.heappush(waiting, (paid + cost, taken + time, [*path, onward]))
    return None

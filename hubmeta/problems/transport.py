"""`median` and `fixed-cost`: the least transport cost over a hub network (Alumur, chapter 4)."""

from typing import Any, ClassVar

import numpy as np

from hubmeta.arrays import Floats, Ints, frozen, totals
from hubmeta.errors import InputError
from hubmeta.parameters import Choice, Int, Parameter, flag
from hubmeta.problems import flows, link_capacity, multiple
from hubmeta.problems.allocated import allocated_slots, between_clusters
from hubmeta.problems.audit import TOLERANCE, Audit
from hubmeta.problems.design import Design
from hubmeta.problems.kernels.transport import Tables
from hubmeta.problems.linked import HubNetworkProblem, describe_paths, follow, shortest_paths
from hubmeta.problems.options import NumberOrFile, amount
from hubmeta.problems.plan import Plan
from hubmeta.problems.single import TransportDesign

_OPTIONS: dict[str, Parameter] = {
    "allocation": Choice(("single", "multiple"), default="single"),
    "alpha": amount(1.0),
    "collection": amount(1.0),
    "distribution": amount(1.0),
    "distance_scale": amount(1.0),
    "normalize_flow": flag(),
    "capacitated": flag(),
    "hub_capacity": NumberOrFile(),
    "link_capacity": amount(),
    "link_capacitated": flag(),
}


class TransportProblem(HubNetworkProblem):
    """Flow pays `collection` (chi) to its hub, `alpha` between hubs and `distribution` (delta)."""

    def setup_transport(self) -> None:
        self.flow = flow = flows.flow_matrix(self)
        self.distance = self.data.distances(self.option("distance_scale"))
        self.alpha, self.collection, self.distribution = map(
            self.option, ("alpha", "collection", "distribution")
        )
        self.multiple = self.option("allocation") == "multiple"
        self.symmetric = self.data.distance is None or (self.distance == self.distance.T).all()
        self.outflow, self.traffic = frozen(flow.sum(1)), frozen(flow.sum(1) + flow.sum(0))
        self._set_capacities()
        factors = self.collection, self.distribution
        self.rows = flows.cluster_rows(flow, self.distance, *factors, self.symmetric)
        self.service_cost = flows.service_costs(self.rows, self.distance, self.alpha)
        scale = float(self.rows[:, 0].mean(1).sum() + self.hub_cost.mean())
        scale += self.alpha * flow.sum() * self.distance.mean()
        self.penalty = 0.25 * scale / flow.sum() if scale and flow.any() else 1.0
        self.tables = Tables(
            self.rows,
            self.distance,
            self.alpha,
            self.hub_cost,
            frozen(self.traffic - 2 * flow.diagonal()),
            self.outflow,
            frozen(self.capacity * (1 + TOLERANCE / 2)),
            bool(np.isfinite(self.capacity).any()),
            1e-12 * scale + 1e-300,
        )
        if not self.multiple:
            self.features |= {"allocation"}

    def empty(self) -> Design:
        if self.multiple:
            return multiple.MultipleDesign(self)
        if self.link_capacity is not None:
            return link_capacity.LinkCapacityDesign(self)
        return TransportDesign(self)

    def why_infeasible(self) -> str | None:
        room = np.sort(self.capacity[self.candidates])[::-1][: self.max_hubs] * (1 + TOLERANCE)
        busiest = int(self.outflow.argmax())
        if self.outflow[busiest] > room[0]:
            return (
                f"hub capacity: {self.data.label(busiest)} sends {self.outflow[busiest]:g}, "
                f"and the largest hub takes {room[0]:g}"
            )
        if self.outflow.sum() > room.sum():
            return (
                f"hub capacity: the flow is {self.outflow.sum():g}, "
                f"and the {len(room)} largest hubs take {room.sum():g}"
            )
        return None

    def limits_unmet(self) -> str:
        limits = {"hub": self.tables.capacitated, "link": self.link_capacity is not None}
        kinds = " and ".join(kind for kind, limited in limits.items() if limited)
        return f"{kinds} capacity: no allocation of the nodes fits"

    def measure(self, plan: Plan, audit: Audit) -> None:
        links = self.link_matrix(plan, audit)
        slot = None if self.multiple else allocated_slots(self, plan, audit)
        if audit.broken:
            return
        length = self.alpha * self.distance[np.ix_(plan.hubs, plan.hubs)]
        between, onward = length, np.tile(np.arange(len(links)), (len(links), 1))
        if not self.complete:
            between, onward = shortest_paths(length, links)
        audit.costs = {name: cost for name, cost in self.fixed_costs(plan).items() if cost}
        if slot is None:
            routes, hub_flows = multiple.measure(self, plan, between, audit)
        else:
            routes, hub_flows = self._measure_single(plan, slot, audit)
        audit.costs["transfer"] = float((hub_flows * between).sum())
        describe_paths(audit, plan, self.size, list(follow(onward)), routes, hub_flows)
        if self.link_capacity is not None:
            link_capacity.measure(self, plan, length, links, hub_flows, audit)

    def _measure_single(self, plan: Plan, slot: Ints, audit: Audit) -> tuple[Floats, Floats]:
        nodes, hub, p = np.arange(self.size), plan.hubs[slot], len(plan.hubs)
        received = self.flow.sum(0)
        audit.costs["collection"] = self.collection * float(
            self.outflow @ self.distance[nodes, hub]
        )
        audit.costs["distribution"] = self.distribution * float(
            received @ self.distance[hub, nodes]
        )
        audit.hub_load = totals(slot, self.outflow, p)
        if self.tables.capacitated:
            audit.hub_capacity = self.capacity[plan.hubs]
            for k, load, room in zip(plan.hubs, audit.hub_load, audit.hub_capacity, strict=True):
                if load > room * (1 + TOLERANCE):
                    audit.broken.append(
                        f"hub capacity: {self.data.label(k)} takes {load:g}, over its {room:g}"
                    )
        return between_clusters(self.flow > 0, slot, p), between_clusters(self.flow, slot, p)

    def _set_capacities(self) -> None:
        self.capacity = frozen(np.full(self.size, np.inf))
        self.link_capacity: Floats | None = None
        if self.option("capacitated") or "hub_capacity" in self.given:
            self.capacity = self.node_values("hub_capacity", "capacity")
        if "link_capacity" in self.given:
            self.link_capacity = frozen(np.full(self.flow.shape, self.given["link_capacity"]))
        elif self.option("link_capacitated"):
            table = self.data.require("arc_capacity", "; add it or give --link-capacity")
            self.link_capacity = frozen(np.minimum(table, table.T))
        if self.multiple and (self.link_capacity is not None or np.isfinite(self.capacity).any()):
            raise InputError("capacities need single allocation, not --allocation multiple")


class Median(TransportProblem):
    """Exactly `hubs` (p) hubs, fully linked or with exactly `links` (q) links."""

    name = "median"
    options: ClassVar = {"hubs": Int(1), "links": Int(0), **_OPTIONS}
    samples: ClassVar[tuple[dict[str, Any], ...]] = (
        {"hubs": 3},
        {"hubs": 4, "links": 4},
        {"hubs": 3, "capacitated": True},
        {"hubs": 2, "allocation": "multiple"},
    )

    def setup(self) -> None:
        self.fix_hub_count()
        if "links" in self.given:
            self.choose_links(self.given["links"])
        self.setup_transport()


class FixedCost(TransportProblem):
    """Any number of hubs, each at its `hub_cost`, and any links if they have a `link_cost`."""

    name = "fixed-cost"
    options: ClassVar = {"hub_cost": NumberOrFile(), "link_cost": amount(), **_OPTIONS}
    samples: ClassVar[tuple[dict[str, Any], ...]] = (
        {"link_cost": 0},
        {},
        {"allocation": "multiple"},
    )

    def setup(self) -> None:
        self.hub_cost = self.node_values("hub_cost", "hub_cost")
        if (cost := self.link_costs()) is not None:
            self.choose_links(cost=cost)
        self.setup_transport()

"""The models `median` and `fixed-cost`, put together from their parts."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.design import Design
from hubmeta.core.instance import Traits
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.plan import Plan
from hubmeta.core.term_costs import replaced_parts
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.data.geometry import has_shortcuts
from hubmeta.data.quantities import DISTANCES, FLOWS
from hubmeta.models.median.audit import measure, transport_by_lane
from hubmeta.models.median.bounds.multiple import MultipleAllocationBound
from hubmeta.models.median.bounds.single import SingleAllocationBound
from hubmeta.models.median.designs.link_capacity import LinkCapacityDesign
from hubmeta.models.median.designs.multiple import MultipleDesign
from hubmeta.models.median.designs.single import TransportDesign
from hubmeta.models.median.mip import MultipleAllocationFormulation, SingleAllocationFormulation
from hubmeta.models.median.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.median.problem import OPTIONS
from hubmeta.models.median.terms.bound import TermBound
from hubmeta.models.median.terms.carrier import SWITCHES
from hubmeta.models.median.terms.design import TermDesign
from hubmeta.models.median.terms.problem import TermProblem
from hubmeta.support.arrays import Floats
from hubmeta.support.parameters import Int

_WITH_LINK_CAPACITIES = {
    "portfolio": {"ga_share": 0.05},
    "operators": {"tried_reallocation": {"weight": 0.0}},
}
"""A population takes many linear programs, and cuts choose the reallocations."""

_WITH_HUB_CAPACITIES = {"operators": {"interchanged_hubs": {"weight": 2.0}}}
"""Good hub sets lie far apart, which suits a GA whose founders are not all alike."""

_WITH_CAPACITY_PRICES = {
    "operators": {"repack_hubs": {"weight": 0.0}, "core_packing": {"weight": 0.0}}
}
"""Among thousands of nodes, prices fill the hubs nearly as well as they can be filled."""

_WITH_SHORTCUTS = {
    "portfolio": {"annealing_share": 0.3, "ga_share": 0.1, "tabu_share": 0.6, "migration": False},
    "tabu": {"breadth": 6, "patience": 16},
    "operators": {
        "interchanged_hubs": {"weight": 1.0},
        "reinsert_hub": {"weight": 10.0},
        "swap_link": {"weight": 0.2},
    },
}
"""Where a way round can be much shorter, some hubs pay only together with their links. A walk then
settles far from the best, and many short ones do better.
"""


_WITH_TERMS: dict[str, dict[str, object]] = {
    "annealing": {"start_acceptance": 0.05},
    "operators": {
        "interchanged_hubs": {"weight": 3.0},
        "swap_hub": {"weight": 1.5},
        "resize_cluster": {"weight": 5.0},
    },
}
"""The estimates by which hubs are chosen know little of a term, so they are trusted less."""

_WITH_STEPS = {
    "portfolio": {"annealing_share": 0.85, "ga_share": 0.15, "tabu_share": 0.0},
    "annealing": {"length": 10, "reheats": 2, "start_acceptance": 0.4},
    "operators": {**_WITH_TERMS["operators"], "anneal_allocation": {"weight": 0.6}},
}
"""Where a term rises in steps, the best clusters have just the right sizes."""

_WITH_VEHICLES = {
    "portfolio": {"annealing_share": 1.0, "ga_share": 0.0, "tabu_share": 0.0},
    "annealing": {"trials": 4, "length": 8, "reheats": 0, "start_acceptance": 0.5},
    "operators": {
        "interchanged_hubs": {"weight": 2.0},
        "vehicle_walk": {"weight": 10.0},
        "anneal_allocation": {"weight": 6.0},
    },
}
"""Each `vehicle_walk` is a short search in itself, so few of them make a round of annealing."""

_WITH_MANY_NODES: dict[str, dict[str, object]] = {
    "portfolio": {"annealing_share": 1.0, "ga_share": 0.0, "tabu_share": 0.0},
    "annealing": {"trials": 4, "start_acceptance": 0.001},
    "operators": {"interchanged_hubs": {"weight": 100.0}, "thorough_descent": {"weight": 0.0}},
}
"""With terms on thousands of nodes, a run has time for one walk from one good start."""

_WITH_STEPS_AND_MANY_NODES = _WITH_MANY_NODES | {
    "operators": {
        **_WITH_MANY_NODES["operators"],
        "anneal_allocation": {"weight": 6.0, "heat": 0.02},
    }
}
"""Among so many nodes, some can always be moved so that a vehicle is saved."""


class TransportModel(TermProblem):
    """The options choose the design, the bound and the MIP."""

    neighbourhoods = NEIGHBOURHOODS
    model_traits = Traits(cost_parts=("hubs", "collection", "transfer", "distribution"))
    needed_data: ClassVar[tuple[tuple[str, ...], ...]] = FLOWS, DISTANCES

    def __init_subclass__(cls) -> None:
        """Most variants read `design.allocation`, so they are not checked without it unasked.

        Nor are they with link capacities, which are slow.
        """
        super().__init_subclass__()
        if "samples" not in vars(cls):
            unasked = {"allocation", "link_capacitated"}
            cls.samples = tuple(sample for sample in cls.samples if unasked.isdisjoint(sample))

    @property
    def bound(self) -> type:  # type: ignore[override]
        if self.has_term_deltas:
            return TermBound
        return MultipleAllocationBound if self.multiple else SingleAllocationBound

    @property
    def formulation(self) -> type:  # type: ignore[override]
        return MultipleAllocationFormulation if self.multiple else SingleAllocationFormulation

    def unused_tables(self) -> set[str]:
        read = [cost for cost in ("hub_cost", "link_cost") if cost in self.options]
        if self.option("capacitated"):
            read.append("capacity")
        if self.option("link_capacitated") and "link_capacity" not in self.given:
            read.append("arc_capacity")
        return self.unused_but(*read)

    def empty(self) -> Design:
        if self.multiple:
            return MultipleDesign(self)
        if self.link_capacity is not None:
            return LinkCapacityDesign(self)
        return TermDesign(self) if self.has_term_deltas else TransportDesign(self)

    def search_defaults(self) -> Mapping[str, object]:
        if self.link_capacity is not None and not self.needs_full_costing:
            return _WITH_LINK_CAPACITIES
        if self.has_term_deltas and self.has_many_nodes:
            return _WITH_STEPS_AND_MANY_NODES if self.called_terms.has_steps else _WITH_MANY_NODES
        if self.has_term_deltas and self.vehicle_costs is not None:
            return _WITH_VEHICLES
        if self.has_term_deltas and self.called_terms.has_steps:
            return _WITH_STEPS
        if self.tables.capacitated:
            return _WITH_HUB_CAPACITIES if self.exchanges_nodes else _WITH_CAPACITY_PRICES
        if self.has_term_deltas and self.called_terms.terms:
            return _WITH_TERMS
        has_paths = not (self.complete or self.multiple)
        return _WITH_SHORTCUTS if has_paths and has_shortcuts(self._known_distances()) else {}

    def _known_distances(self) -> Floats:
        """With dense storage, those between all nodes."""
        table = self.stored_distance
        return table if isinstance(table, np.ndarray) else table[np.ix_(table.sites, table.sites)]

    def measure(self, plan: Plan, audit: Audit) -> None:
        measure(self, plan, audit)

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        items = super().itemised_costs(plan, traffic)
        items.lanes |= transport_by_lane(self, traffic)
        items.lanes |= self.vehicle_costs_by_lane(traffic)
        return items


class Median(TransportModel):
    """Exactly `hubs` (p) hubs, fully linked or with exactly `links` (q) links."""

    name = "median"
    options: ClassVar = {"hubs": Int(1), "links": Int(0), **OPTIONS, **SWITCHES}
    samples = (
        {"hubs": 3},
        {"hubs": 4, "links": 4},
        {"hubs": 3, "capacitated": True},
        {"hubs": 2, "allocation": "multiple"},
        {"hubs": 3, "link_capacitated": True},
    )
    term_samples = {"hubs": 2}, {"hubs": 3, "links": 2}
    compiled_samples = (
        {"hubs": 4, "links": 4, "allocation": "multiple"},
        {"hubs": 3, "vehicle_capacity": 100, "vehicle_cost": 50},
        {"hubs": 4, "links": 4, "vehicle_capacity": 100, "vehicle_cost": 50, "max_time": 250},
    )

    def setup(self) -> None:
        self.fix_hub_count()
        if "links" in self.given:
            self.choose_links(self.given["links"])
        self.setup_transport()


class FixedCost(TransportModel):
    """Any number of hubs, each at its `hub_cost`, and any links if they have a `link_cost`."""

    name = "fixed-cost"
    needed_data = FLOWS, DISTANCES, ("hub_cost",)
    options: ClassVar = {"hub_cost": NumberOrFile(), "link_cost": amount(), **OPTIONS, **SWITCHES}
    samples = (
        {"link_cost": 0},
        {},
        {"allocation": "multiple"},
    )
    term_samples = ({"link_cost": 0},)

    def setup(self) -> None:
        self.hub_cost = self.node_values(
            "hub_cost", "hub_cost", required="hubs" not in replaced_parts(self)
        )
        cost = self.link_costs()
        if cost is not None:
            self.choose_links(cost=cost)
        self.setup_transport()

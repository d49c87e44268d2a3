"""The model `line-haul`, put together from its parts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.data.dataset import Data
from hubmeta.models.common.carrier.options import CARRIER_OPTIONS, given_switches
from hubmeta.models.common.carrier.terms import handling
from hubmeta.models.line_haul.audit import measure
from hubmeta.models.line_haul.bound import LanePricing
from hubmeta.models.line_haul.design import LineHaulDesign
from hubmeta.models.line_haul.mip import LineHaulFormulation
from hubmeta.models.line_haul.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.line_haul.problem import LineHaulProblem

_SOFT_OPERATORS = "anneal_flows", "annealed_rebuild", "flow_rerouting"
_HOPS_BY_HUBS = 3
_LEAST_NODES = 15  # a smaller case needs no such start


class LineHaul(LineHaulProblem):
    """Run whole vehicles on any lanes, and route all flow over them and through hubs."""

    name = "line-haul"
    bound = LanePricing
    neighbourhoods = NEIGHBOURHOODS
    formulation = LineHaulFormulation

    def empty(self) -> LineHaulDesign:
        return LineHaulDesign(self)

    def search_defaults(self) -> Mapping[str, object]:
        """Nearly all gains come from one long mutation, which does best with all the time."""
        shares = {"annealing_share": 0, "ga_share": 0, "tabu_share": 0, "vns_share": 1}
        turned_off = () if self.suits_soft_costs else _SOFT_OPERATORS
        return {
            "portfolio": shares,
            "vns": {"largest": 1, "patience": 100_000},
            "operators": {name: {"weight": 0} for name in turned_off},
        }

    def measure(self, plan: Plan, audit: Audit) -> None:
        measure(self, plan, audit)

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        items = super().itemised_costs(plan, traffic)
        counts = self.fleet.counts(
            traffic.flow, traffic.of(self.priced_length), traffic.kind == "hub"
        )
        items.lanes["vehicles"] = self.fleet.cost_of(counts, traffic.of(self.priced_length))
        items.lanes["lanes"] = traffic.flow * traffic.of(self.unit_cost)
        items.hubs["handling"] = traffic.throughput * self.handling_cost[plan.hubs]
        items.hubs["hub_sizes"] = self.size_costs(traffic.throughput)
        return items

    def simpler_cases(self) -> Iterator[tuple[str, Data, dict[str, Any]]]:
        """With one hub for each node, a search gets far in seconds, and chooses the hubs well."""
        has_every_lane = "lanes" not in given_switches(self)
        has_every_path = has_every_lane and self.max_hops.max() >= _HOPS_BY_HUBS
        chooses_hubs = self.hub_choices().any() and not self.has_plain_lanes
        needs_hubs = self.has_small_demands() or chooses_hubs
        if not (has_every_path and needs_hubs and self.size >= _LEAST_NODES and self.max_hubs):
            return
        data, options = self._as_single_allocation()
        promises = [options, options | {"max_time": None, "on_time": None}]
        for own in promises if self.service_promise else [options]:
            yield "fixed-cost", data, own | {"link_cost": 0}
            if self.max_hubs < len(self.candidates):
                yield "median", data, own | {"hubs": self.max_hubs}

    def valid_part(self, name: str) -> type | None:
        return None if name == "formulation" and self.service_promise else super().valid_part(name)

    def why_without(self, part: str) -> str:
        why = super().why_without(part)
        return f"{why} with --max-time" if part == "formulation" and self.service_promise else why

    def _as_single_allocation(self) -> tuple[Data, dict[str, Any]]:
        """The data and the options of the same case, as far as `fixed-cost` has them."""
        switches = given_switches(self)
        options = {name: switches[name] for name in CARRIER_OPTIONS if name in switches}
        options |= {name: self.given.get(name) for name in ("force_open", "force_closed")}
        if "vehicles" not in switches:
            options |= {"vehicle_capacity": self.vehicle_capacity, "vehicle_cost": 1.0}
        if self.handling_cost.any():
            options["costs"] = [handling]
        data = replace(
            self.given_data,
            flow=self.flow,
            distance=self.priced_length,
            time=self.travel_times(),
            hub_cost=self.hub_cost,
            columns={"handling_cost": self.handling_cost},
            defaults={},
        )
        return data, options

"""The model `line-haul`, put together from its parts."""

from collections.abc import Mapping

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.models.line_haul.audit import measure
from hubmeta.models.line_haul.bound import LanePricing
from hubmeta.models.line_haul.design import LineHaulDesign
from hubmeta.models.line_haul.mip import LineHaulFormulation
from hubmeta.models.line_haul.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.line_haul.problem import LineHaulProblem


class LineHaul(LineHaulProblem):
    """Run whole vehicles on any lanes, and route all flow over them and through hubs."""

    name = "line-haul"
    bound = LanePricing
    neighbourhoods = NEIGHBOURHOODS
    formulation = LineHaulFormulation

    def empty(self) -> LineHaulDesign:
        return LineHaulDesign(self)

    def search_defaults(self) -> Mapping[str, object]:
        """Nearly all gains come from `anneal_flows`, which does best with all the time."""
        shares = {"annealing_share": 0, "ga_share": 0, "tabu_share": 0, "vns_share": 1}
        return {"portfolio": shares, "vns": {"largest": 1, "patience": 100_000}}

    def measure(self, plan: Plan, audit: Audit) -> None:
        measure(self, plan, audit)

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        items = super().itemised_costs(plan, traffic)
        items.lanes["vehicles"] = traffic.vehicles * traffic.of(self.vehicle_cost)
        items.hubs["handling"] = traffic.throughput * self.handling_cost[plan.hubs]
        return items

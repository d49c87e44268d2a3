"""The model `network`, put together from its parts."""

from collections.abc import Mapping

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.core.traffic import TRANSFER, CostItems, Traffic
from hubmeta.models.network.audit import measure
from hubmeta.models.network.bound import DualAscent, Lagrangian
from hubmeta.models.network.design import NetworkDesign
from hubmeta.models.network.mip import NetworkFormulation
from hubmeta.models.network.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.network.problem import NetworkProblem


class Network(NetworkProblem):
    """Open hubs and edges, and route each demand on one path, at the least total cost."""

    name = "network"
    bound = Lagrangian
    dual_ascent = DualAscent
    neighbourhoods = NEIGHBOURHOODS
    formulation = NetworkFormulation

    def empty(self) -> NetworkDesign:
        return NetworkDesign(self)

    def search_defaults(self) -> Mapping[str, object]:
        """Local search undoes most link moves."""
        weights = {"add_link": 0.1, "drop_link": 0.2, "swap_link": 0.1}
        return {"operators": {name: {"weight": weight} for name, weight in weights.items()}}

    def measure(self, plan: Plan, audit: Audit) -> None:
        measure(self, plan, audit)

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        tables = self.tables
        items = super().itemised_costs(plan, traffic)
        discount = np.where(traffic.role == TRANSFER, tables.alpha, 1)
        items.lanes["transport"] = traffic.flow * traffic.of(tables.unit_cost) * discount
        items.lanes["links"] = traffic.on_links(tables.link_cost[tuple(plan.links.T)])
        return items

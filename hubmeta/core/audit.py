"""What a plan costs and carries, worked out from the data by the model's plain formula."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import TIE
from hubmeta.support.arrays import Floats, Ints, totals

TOLERANCE = TIE
"""The share by which rounding may take a load or a time over its limit."""


class Lanes(NamedTuple):
    """The lanes that have vehicles. `ends` has a row of (from, to) for each."""

    ends: Ints
    vehicles: Ints
    flow: Floats
    vehicle_capacity: float


@dataclass
class Audit:
    """The objective is the sum of `costs`. The plan is feasible if no rule is `broken`.

    The rest describes the flows, by node position, for the result file and the report:

    - `hub_load`, `hub_capacity`: one value a hub. `link_flow`, `link_capacity`: one a link.
    - `spoke_flow`: rows of (node, hub, flow) for the legs that are not among the plan's links.
    - `flow_by_stops`, `routes_by_stops`: flow and pairs, by the number of hubs on their route.
    - `paths`, `path_flows`: the nodes and the flow of each demand's route.
    - `hub_paths`: each route between hubs that is not one link.
    - `leg_costs`: the tables from which a pair picks its own first and last hub.
    - `lanes`: the vehicles and their flow, in a model that runs whole vehicles.
    - `hub_throughput`: all flow that passes each hub, where that is more than its load.
    - `split_flow`: p x p, the flow on each direction of a link, if a pair's flow may split.
    - `over_limit`: the nodes at fault in a broken limit: one hub, or the ends of a link or trip.
    """

    costs: dict[str, float] = field(default_factory=dict)
    broken: list[str] = field(default_factory=list)
    hub_load: Floats | None = None
    hub_capacity: Floats | None = None
    link_flow: Floats | None = None
    link_capacity: Floats | None = None
    spoke_flow: Floats | None = None
    routes_by_stops: Floats | None = None
    flow_by_stops: Floats | None = None
    paths: list[list[int]] | None = None
    path_flows: Floats | None = None
    hub_paths: list[list[int]] | None = None
    leg_costs: dict[str, Floats] | None = None
    lanes: Lanes | None = None
    hub_throughput: Floats | None = None
    split_flow: Floats | None = None
    over_limit: list[list[int]] = field(default_factory=list)

    @property
    def objective(self) -> float:
        return float(sum(self.costs.values()))

    def cheapest_hubs(self, origin: int) -> tuple[Ints, Ints]:
        """By `leg_costs`: the places of the first and the last hub from `origin` to each node."""
        legs = self.leg_costs or {}
        to_last = legs["collection"][origin, :, None] + legs["transfer"]
        last = (to_last.min(0) + legs["distribution"]).argmin(1)
        return to_last.argmin(0)[last], last

    def count_stops(self, stops: Floats, routes: Floats, flow: Floats) -> None:
        """Tally groups of `routes` pairs, which send `flow` through `stops` hubs."""
        groups = np.ravel(stops).astype(np.int64)
        self.routes_by_stops = totals(groups, np.ravel(routes))
        self.flow_by_stops = totals(groups, np.ravel(flow))

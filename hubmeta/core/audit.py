"""What a plan costs and carries, worked out from the data by the model's plain formula."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import TIE
from hubmeta.core.routes import Routes
from hubmeta.support.arrays import Floats, Ints, totals

TOLERANCE = TIE
"""The share by which rounding may take a load or a time over its limit."""


class LaneVehicles(NamedTuple):
    """The vehicles of some lanes.

    Attributes:
        names, capacity: By kind.
        counts: Lanes x kinds.
    """

    names: list[str]
    capacity: Floats
    counts: Ints

    @property
    def room(self) -> Floats:
        """By lane: what its vehicles can carry."""
        return self.counts @ self.capacity

    def texts(self) -> list[str]:
        """By lane, such as "2 semi + 1 van"."""
        rows = (zip(counts, self.names, strict=True) for counts in self.counts.tolist())
        return [" + ".join(f"{count} {name}" for count, name in row if count) for row in rows]


class Lanes(NamedTuple):
    """The lanes that have vehicles. `ends` has a row of (from, to) for each.

    With a table of vehicles, `vehicle_capacity` is that of the largest, and `by_kind` has the rest.
    """

    ends: Ints
    vehicles: Ints
    flow: Floats
    vehicle_capacity: float
    by_kind: LaneVehicles | None = None


@dataclass
class Audit:
    """What a model's `measure` has found. It must fill in `costs`, and may fill in the rest.

    Attributes:
        costs: Each part of the objective, by its name.
        broken: A message for each rule that the plan breaks. With none, it is feasible.
        routes: The `Routes` of the flow. A model with single allocation and direct links between
            its hubs may leave them out.
        over_limit: The nodes at fault in each broken limit: a hub, or the ends of a link or trip.
        hub_load: By hub: what counts against its capacity. By default all that it handles.
        hub_capacity: By hub.
        link_capacity: By link.
        split_flow: p x p: the flow on each direction of a link, if a pair's flow may split between
            its hubs. It goes with a `hub_throughput`.
        hub_throughput: By hub: all flow that passes it, where that is more than its load.
        link_flow: By link, both ways together. This and the rest are for the result file, and by
            default follow from the routes.
        spoke_flow: Rows of (node, hub, flow), for the lanes that are not among the plan's links.
        routes_by_stops: How many trips pass 0 hubs, 1 hub, and so on.
        flow_by_stops: And their flow.
        lanes: The vehicles and their flow, in a model whose decisions they are.
        paths: The nodes of each trip, in a model whose plans do not list them.
        path_flows: And the flow of each.
        hub_paths: Each route between two hubs that is not one link.
        leg_costs: The tables from which a pair picks its own first and last hub.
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
    routes: Routes | None = None

    @property
    def objective(self) -> float:
        return float(sum(self.costs.values()))

    def count_stops(self, stops: Floats, routes: Floats, flow: Floats) -> None:
        """Tally groups of `routes` pairs, which send `flow` through `stops` hubs."""
        groups = np.ravel(stops).astype(np.int64)
        self.routes_by_stops = totals(groups, np.ravel(routes))
        self.flow_by_stops = totals(groups, np.ravel(flow))

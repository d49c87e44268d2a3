"""The models `center`, `covering` and `three-stop`, put together from their parts."""

from itertools import product
from typing import ClassVar

import numpy as np

from hubmeta.core.instance import Traits
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.data.quantities import DISTANCES
from hubmeta.data.site_tables import stored_arrays
from hubmeta.models.covering.bound import CoveringTree, RadiusTree
from hubmeta.models.covering.design import RadiusDesign
from hubmeta.models.covering.mip import RadiusFormulation
from hubmeta.models.covering.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.covering.problem import OPTIONS, RadiusProblem
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.parameters import Int


class Center(RadiusProblem):
    """The shortest longest trip, with exactly `hubs` (p) hubs and perhaps `links` (q) links."""

    name = "center"
    model_traits = Traits(minimises_longest_trip=True)
    needed_data = (("time", *DISTANCES),)
    bound = RadiusTree
    neighbourhoods = NEIGHBOURHOODS
    formulation = RadiusFormulation
    options: ClassVar = {"hubs": Int(1), "links": Int(0), **OPTIONS}
    samples = ({"hubs": 3}, {"hubs": 4, "links": 4})

    def setup(self) -> None:
        self.fix_hub_count()
        if "links" in self.given:
            self.choose_links(self.given["links"])
        self.setup_times(nudge=0.1)
        self.note_time_without_handling("its objective")

    def empty(self) -> RadiusDesign:
        return RadiusDesign(self)


class Covering(RadiusProblem):
    """The cheapest hubs and links with which every trip is within `max_time` (beta)."""

    name = "covering"
    needed_data = ("time", *DISTANCES), ("hub_cost",)
    model_traits = Traits(cost_parts=("hubs",))
    bound = CoveringTree
    neighbourhoods = NEIGHBOURHOODS
    formulation = RadiusFormulation
    options: ClassVar = {
        "max_time": amount(),
        "hub_cost": NumberOrFile(),
        "link_cost": amount(),
        **OPTIONS,
    }
    samples = ({"max_time": 120, "alpha": 0.5},)

    def setup(self) -> None:
        self.max_time = self.option("max_time", required=True)
        self.hub_cost = self.node_values("hub_cost", "hub_cost")
        self.choose_links(cost=self.link_costs())
        link = float(stored_arrays(self.stored_link_cost)[0].mean())  # type: ignore[arg-type]
        hub = float(self.hub_cost[self.candidates].sum()) / max(1, len(self.candidates))
        self.setup_times(nudge=0.05 * (min(link, hub) or link + hub or 1))
        self.penalty = 400 * (link + hub or 1) / (self.max_time or self.tables.far)
        self.note_time_without_handling("--max-time")

    def limits_unmet(self) -> str:
        return f"time limit: no design has every trip within {self.max_time:g}"

    def empty(self) -> RadiusDesign:
        return RadiusDesign(self)


class ThreeStop(Covering):
    """`covering` with at most three hubs on a route, where the middle one's cargo is waited for."""

    name = "three-stop"
    three_stop = True

    def arrivals(self, leg: Floats, links: Ints, radius: Floats) -> tuple[Floats, list[list[int]]]:
        arrival = radius[:, None] + leg
        paths = []
        for k, m in product(range(len(leg)), repeat=2):
            path = [k] if k == m else [k, m]
            if k != m and not links[k, m]:
                via = np.maximum(radius[k] + leg[k], radius) + leg[:, m]
                via[(links[k] & links[m]) == 0] = np.inf
                arrival[k, m] = via.min()
                path = [k, int(via.argmin()), m]
            paths.append(path)
        return arrival, paths

"""The options and tables of `line-haul`."""

from typing import ClassVar, NamedTuple

import numpy as np

from hubmeta.core.instance import Traits
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.paths import PathFlows
from hubmeta.core.problem import Problem
from hubmeta.data.limits import MAX_NUMBER
from hubmeta.data.quantities import DISTANCES, FLOWS, first_fault
from hubmeta.support.arrays import Bools, Floats, Ints, frozen, refrozen
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Float, Int

OVERLOAD = 1e-6
"""A lane may be over by this share of one vehicle."""

_MOST_VEHICLES = 1e8  # for one demand; with more, rounding would be larger than the OVERLOAD


class LaneTables(NamedTuple):
    """The problem for kernels. Their unit of flow is the load of one full vehicle.

    Attributes:
        price: n x n: of one vehicle on each lane.
        demand: n x n.
        max_hops: n x n: the most legs on a path of each demand.
        handling: n: the cost of a unit that stops at each node.
        capacity: n: the most that may stop at each node. It is finite.
    """

    price: Floats
    demand: Floats
    max_hops: Ints
    handling: Floats
    capacity: Floats


class LineHaulProblem(Problem):
    """Minimise the cost of vehicles on lanes + handling at hubs + hub costs."""

    options: ClassVar = {
        "vehicle_capacity": Float(1 / MAX_NUMBER, MAX_NUMBER),
        "vehicle_cost": amount(),
        "handling_cost": NumberOrFile(),
        "hub_capacity": NumberOrFile(),
        "hub_cost": NumberOrFile(),
        "max_hops": Int(1),
        "distance_scale": amount(1.0),
    }
    samples = (
        {"vehicle_capacity": 12, "vehicle_cost": 10, "hub_cost": 0, "handling_cost": 5},
        {"vehicle_capacity": 20, "vehicle_cost": 20, "max_hops": 2},
    )
    model_traits = Traits(
        links_include_spokes=True,
        hub_count_is_a_limit=True,
        lists_routes=True,
        cost_parts=("hubs",),
        decides_paths=True,
    )
    needed_data = FLOWS, ("vehicle_cost", *DISTANCES)
    bytes_a_pair = 140
    bytes_a_demand = 350

    def unused_tables(self) -> set[str]:
        hops = ["max_hops"] if self.data.flow is None else []
        return self.unused_but("hub_cost", "capacity", "vehicle_cost", *hops)

    def setup(self) -> None:
        self.min_hubs = len(self.forced)
        self.vehicle_capacity: float = self.option("vehicle_capacity", required=True)
        self.flow = frozen(self.data.flows() * (1 - np.eye(self.size)))
        self.vehicle_cost = self._vehicle_costs()
        self.distance = self._distances() if self.data.has_distances else self.vehicle_cost
        self.hub_cost = self.node_values("hub_cost", "hub_cost", required=False)
        self.handling_cost = self._handling_costs()
        self.capacity = self._capacities()
        self.max_hops = frozen(self._hop_limits())
        self._check_vehicle_capacity()
        tables = LaneTables(
            price=self.vehicle_cost,
            demand=self.flow / self.vehicle_capacity,
            max_hops=self.max_hops,
            handling=self.handling_cost * self.vehicle_capacity,
            capacity=np.minimum(self.capacity, self.flow.sum()) / self.vehicle_capacity,
        )
        self.tables: LaneTables = refrozen(tables)

    def vehicles_for(self, flow: Floats) -> Ints:
        """How many vehicles each flow needs."""
        return self.vehicles_for_loads(flow / self.vehicle_capacity).astype(np.int64)

    def vehicles_for_loads(self, loads: Floats) -> Floats:
        return np.ceil(loads - OVERLOAD)

    def vehicle_capacities(self, kinds: np.ndarray) -> Floats:
        return np.full(len(kinds), self.vehicle_capacity)

    def direct_paths(self) -> PathFlows:
        """Each demand on its own lane."""
        return PathFlows(np.argwhere(self.flow > 0), self.flow[self.flow > 0])

    def usable_sites(self) -> Bools:
        """The candidates at which some flow can stop."""
        return self.is_site & (self.tables.capacity > 0)

    def free_sites(self) -> Bools:
        """The candidates that cost nothing to open. In a variant any hub may cost something."""
        return self.is_site & (self.hub_cost == 0) & (not self.needs_full_costing)

    def _distances(self) -> Floats:
        return self.data.distances(self.option("distance_scale"))

    def _vehicle_costs(self) -> Floats:
        rate = self.option("vehicle_cost")
        if rate is None:
            table = self.data.require("vehicle_cost", "; add that table or give --vehicle-cost")
            self.depends_on("table vehicle_cost", table)
            return frozen(table * (1 - np.eye(self.size)))
        if self.data.vehicle_cost is not None:
            raise self.data.error(
                "it has a vehicle_cost table, and --vehicle-cost is given too; leave one out"
            )
        return frozen(rate * self._distances())

    def _handling_costs(self) -> Floats:
        if "handling_cost" in self.given:
            return self.node_values("handling_cost", "handling_cost")
        if "handling_cost" not in self.data.columns:
            return frozen(np.zeros(self.size))
        values = np.where(self.data.candidate, self.data.columns["handling_cost"], 0.0)
        fault = first_fault("handling_cost", values)
        if fault:
            (node,), cause = fault
            raise self.data.error(f"the handling_cost of {self.data.label(node)} {cause}")
        self.depends_on("column handling_cost", values)
        return frozen(values)

    def _capacities(self) -> Floats:
        if "hub_capacity" in self.given or self.data.capacity is not None:
            return self.node_values("hub_capacity", "capacity")
        return frozen(np.full(self.size, np.inf))

    def _hop_limits(self) -> Ints:
        """n x n. No path has more legs than one more than there are candidates."""
        longest = min(len(self.candidates) + 1, self.size - 1)
        limits = np.full((self.size,) * 2, min(self.given.get("max_hops", longest), longest))
        rows = self.data.demand
        if "max_hops" in self.given or rows is None or self.data.flow is not None:
            return limits
        origin, destination = rows[:, :2].astype(np.int64).T
        own_limit = np.minimum(rows[:, 3], longest)
        limits[origin, destination] = own_limit
        for row in np.flatnonzero(limits[origin, destination] != own_limit).tolist():
            ends = f"{self.data.label(origin[row])} to {self.data.label(destination[row])}"
            raise self.data.error(
                f"the demand from {ends} has two values of max_hops; keep one, or give --max-hops"
            )
        return limits

    def _check_vehicle_capacity(self) -> None:
        largest = self.flow.max() / self.vehicle_capacity
        if largest > _MOST_VEHICLES:
            cause = f"one demand fills {largest:.3g} vehicles"
            raise InputError(f"{cause}; is --vehicle-capacity in the unit of the flows?")
        unpaid = np.count_nonzero((self.flow > 0) & (self.vehicles_for(self.flow) == 0))
        if unpaid:
            self.notes.append(
                f"{unpaid:,} demands are at most a millionth of a vehicle, and so need none"
            )

"""The options and tables of `line-haul`."""

from typing import ClassVar, NamedTuple

import numpy as np

from hubmeta.core.audit import LaneVehicles
from hubmeta.core.instance import Traits
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.paths import PathFlows
from hubmeta.core.problem import Problem
from hubmeta.core.promise import fastest_times
from hubmeta.core.routes import Trips
from hubmeta.data.limits import MAX_NUMBER
from hubmeta.data.quantities import DISTANCES, FLOWS, first_fault
from hubmeta.models.common.carrier.fleet import OVERLOAD, Fleet
from hubmeta.models.common.carrier.hub_sizes import HubSizes
from hubmeta.models.common.carrier.options import (
    CARRIER_OPTIONS,
    LANES,
    MOST_HUBS,
    given_switches,
    promise_of,
    refuse_second_fleet,
)
from hubmeta.support.arrays import Bools, Floats, Ints, frozen, refrozen
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Float, Int

_MOST_VEHICLES = 1e8  # for one demand; with more, rounding would be larger than the OVERLOAD
_SMALL_DEMAND = 0.1  # of a vehicle; where most are smaller, few lanes fill a vehicle by themselves
_DEAR_LANE = 5.0  # times the price of a way round
_MANY_DEAR_LANES = 0.05  # of all
_SAMPLED_HUBS = 20
_DETOUR_LEGS = 20


class LaneTables(NamedTuple):
    """The problem for kernels. Their unit of flow is the load of one of the largest vehicles.

    Attributes:
        price: n x n: of one such vehicle on each lane.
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
    """Minimise the cost of vehicles on lanes + handling at hubs + hub costs.

    Attributes:
        fleet: The kinds of vehicle. `vehicle_capacity` and `vehicle_cost` are those of the largest.
        priced_length: n x n: the distance by which the `fleet` is priced.
        is_lane, unit_cost: n x n: which lanes there are, and what a unit pays on each.
        sizes: Those of the hubs, if they have any.
        capacity: n: the most that may stop at each node, by itself and by the largest size.
        has_plain_lanes: Whether there is one kind of vehicle, any lane, and no limit but the hubs'
            capacities. Sending flow direct then mends any design.
        suits_soft_costs: Whether going direct is also sensible, so that `anneal_flows` does best.
    """

    options: ClassVar = {
        "vehicle_capacity": Float(1 / MAX_NUMBER, MAX_NUMBER),
        "vehicle_cost": amount(),
        "handling_cost": NumberOrFile(),
        "hub_capacity": NumberOrFile(),
        "hub_cost": NumberOrFile(),
        "max_hops": Int(1),
        "distance_scale": amount(1.0),
        **CARRIER_OPTIONS,
        "hubs": MOST_HUBS,
        "lanes": LANES,
    }
    samples = (
        {"vehicle_capacity": 12, "vehicle_cost": 10, "hub_cost": 0, "handling_cost": 5},
        {"vehicle_capacity": 20, "vehicle_cost": 20, "max_hops": 2},
        {"vehicle_capacity": 20, "vehicle_cost": 20, "hubs": 2, "max_time": 200, "on_time": 0.5},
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
    _fewest_hops: Floats | None = None

    def unused_tables(self) -> set[str]:
        hops = ["max_hops"] if self.data.flow is None else []
        prices = [] if self._has_table_of_vehicles else ["vehicle_cost"]
        return self.unused_but("hub_cost", "capacity", *prices, *hops)

    def setup(self) -> None:
        given = given_switches(self)
        self.min_hubs = len(self.forced)
        if "hubs" in given:
            self.limit_hub_count(given["hubs"])
        self.flow = frozen(self.data.flows() * (1 - np.eye(self.size)))
        self._has_table_of_vehicles = "vehicles" in given
        self._set_lanes(self.own_table("lanes") if "lanes" in given else None)
        self._set_fleet()
        self.distance = self._distances() if self.data.has_distances else self._price_distances()
        self.hub_cost = self.node_values("hub_cost", "hub_cost", required=False)
        self.handling_cost = self._handling_costs()
        self.sizes = HubSizes(self.own_table("hub_sizes")) if "hub_sizes" in given else None
        self.capacity = self._capacities()
        self.max_hops = frozen(self._hop_limits())
        self.service_promise = promise_of(given)
        has_no_times = self.data.time is None and not self.data.has_distances
        if self.service_promise and has_no_times:
            raise self.data.error("--max-time needs times or distances, and it has neither")
        self._counts_lanes_as_time = has_no_times and self._has_table_of_vehicles
        if self._counts_lanes_as_time:
            self.notes.append("with no times or distances, a trip's time is its number of lanes")
        self._limits_hubs = self.max_hubs < len(self.candidates)
        has_more = self.sizes or self.service_promise or self._limits_hubs or "lanes" in given
        self.has_plain_lanes = len(self.fleet.names) == 1 and not has_more
        self._check_vehicle_capacity()
        tables = LaneTables(
            price=self.vehicle_cost,
            demand=self.flow / self.vehicle_capacity,
            max_hops=self.max_hops,
            handling=self.handling_cost * self.vehicle_capacity,
            capacity=np.minimum(self.capacity, self.flow.sum()) / self.vehicle_capacity,
        )
        self.tables: LaneTables = refrozen(tables)
        self.suits_soft_costs = self._suits_soft_costs()
        self.features |= self._search_features()
        if not self.has_plain_lanes:  # a unit of flow over a limit costs more than any can save
            smallest = self.flow[self.flow > 0].min(initial=self.vehicle_capacity)
            self.penalty = self.dearest_detour() / float(smallest)

    def vehicles_for(self, flow: Floats) -> Ints:
        """How many vehicles each flow needs."""
        return self.vehicles_for_loads(flow / self.vehicle_capacity).astype(np.int64)

    def vehicles_for_loads(self, loads: Floats) -> Floats:
        return np.ceil(loads - OVERLOAD)

    def vehicle_capacities(self, kinds: np.ndarray) -> Floats:
        return np.full(len(kinds), self.vehicle_capacity)

    def lane_vehicles(
        self, start: Ints, end: Ints, flow: Floats, is_link: Bools
    ) -> LaneVehicles | None:
        if not self._has_table_of_vehicles:
            return None
        counts = self.fleet.counts(flow, self.priced_length[start, end], is_link)
        return LaneVehicles(self.fleet.names, self.fleet.capacity, counts)

    def size_names(self, handled: Floats) -> list[str] | None:
        sizes = self.sizes
        return None if sizes is None else [sizes.names[size] for size in sizes.taken(handled)]

    def size_costs(self, handled: Floats) -> Floats:
        """That of the size of each hub, by what it handles."""
        sizes = self.sizes
        return np.zeros(len(handled)) if sizes is None else sizes.cost[sizes.taken(handled)]

    def size_room(self, sites: Ints) -> Floats:
        """Sites x sizes: what a hub may handle, as in `tables`. With no sizes there is one."""
        holds = self.sizes.capacity / self.vehicle_capacity if self.sizes else np.full(1, np.inf)
        return np.minimum(holds, self.tables.capacity[sites, None])

    def opening_costs(self) -> Floats:
        """n: the least that an open hub costs at each node."""
        return self.hub_cost + self.size_costs(np.zeros(self.size))

    def travel_times(self) -> Floats:
        return np.ones(self.flow.shape) if self._counts_lanes_as_time else super().travel_times()

    def lane_times(self) -> Floats:
        """n x n: infinite where there is no lane."""
        return np.where(self.is_lane | np.eye(self.size, dtype=bool), self.travel_times(), np.inf)

    def late_flow(self, paths: PathFlows) -> Floats:
        """By path: its flow if it breaks the promise, and else 0."""
        if self.service_promise is None:
            return np.zeros(len(paths.flow))
        times = self.travel_times()
        time = Trips.along(paths).lengths(lambda start, end: times[start, end], self.stop_times)
        return paths.flow * (time > self.service_promise.latest)

    def fewest_hops(self) -> Floats:
        """n x n: the fewest lanes from each node to each, if every candidate is a hub."""
        if self._fewest_hops is None:
            legs = np.where(self.is_lane, 1.0, np.inf)
            is_complete = self.is_lane.sum() == self.size * (self.size - 1)
            sites = np.flatnonzero(self.usable_sites() & (not is_complete))
            self._fewest_hops = fastest_times(legs, np.zeros(self.size), sites)
        return self._fewest_hops

    def why_infeasible(self) -> str | None:
        most_hops = np.minimum(self.max_hops, self.max_hubs + 1)
        for a, b in np.argwhere((self.flow > 0) & (self.fewest_hops() > most_hops)).tolist():
            ends = f"from {self.data.label(a)} to {self.data.label(b)}"
            is_cut_off = self.fewest_hops()[a, b] == np.inf
            limit = "through candidates" if is_cut_off else f"of at most {most_hops[a, b]} lanes"
            return f"lanes: there is flow {ends}, and no path {limit}"
        if self.service_promise is None:
            return None
        return self.service_promise.why_impossible(
            self.flow, self.lane_times(), self.stop_times, self.candidates, must_stop=False
        )

    def limits_unmet(self) -> str:
        return "no routes over these lanes keep the limits on the hubs"

    def direct_paths(self) -> PathFlows:
        """Each demand on its own lane."""
        return PathFlows(np.argwhere(self.flow > 0), self.flow[self.flow > 0])

    def usable_sites(self) -> Bools:
        """The candidates at which some flow can stop."""
        return self.is_site & (self.tables.capacity > 0)

    def free_sites(self) -> Bools:
        """The candidates whose opening changes nothing but the paths that there may be."""
        any_hub_counts = self.needs_full_costing or self._limits_hubs or self.fleet.depends_on_hubs
        return self.is_site & (self.opening_costs() == 0) & (not any_hub_counts)

    def dearest_detour(self) -> float:
        """More than any usual path costs a full vehicle, with a new hub at each stop."""
        by_the_unit = self.vehicle_capacity * (self.unit_cost.max() + self.handling_cost.max())
        sizes = self.size_costs(np.full(1, np.inf)).max()
        dearest_leg = self.fleet.prices(self.priced_length.max()).max() + by_the_unit
        return _DETOUR_LEGS * float(dearest_leg + self.hub_cost.max() + sizes) or 1.0

    def hub_choices(self) -> Bools:
        """The candidates that are not free, and need not be open."""
        return self.is_site & ~self.is_forced & ~self.free_sites()

    def has_small_demands(self) -> bool:
        demands = self.tables.demand[self.tables.demand > 0]
        return len(demands) > 0 and bool(np.median(demands) < _SMALL_DEMAND)

    def _set_lanes(self, lanes: dict[str, np.ndarray] | None) -> None:
        is_lane = ~np.eye(self.size, dtype=bool)
        unit_cost = np.zeros(is_lane.shape)
        if lanes is not None:
            is_lane[:] = False
            is_lane[lanes["from"], lanes["to"]] = True
            unit_cost[lanes["from"], lanes["to"]] = lanes["unit_cost"]
        self.is_lane = frozen(is_lane)
        self.unit_cost = frozen(unit_cost)

    def _set_fleet(self) -> None:
        if not self._has_table_of_vehicles:
            if "vehicle_capacity" not in self.given:
                raise InputError(f"{self.name} needs --vehicle-capacity, or else --vehicles")
            self.fleet = Fleet.of_one_kind(self.given["vehicle_capacity"])
            self.priced_length = self._vehicle_costs()
        else:
            refuse_second_fleet(self.given)
            kinds = self.own_table("vehicles")
            if kinds["cost_per_distance"].any() and not self.data.has_distances:
                raise self.data.error("a vehicle has a cost_per_distance, and it has no distances")
            no_lengths = frozen(np.zeros(self.flow.shape))
            self.priced_length = self._distances() if self.data.has_distances else no_lengths
            self.fleet = Fleet(kinds, [self.priced_length], float(self.flow.sum()))
        largest = int(self.fleet.capacity.argmax())
        self.vehicle_capacity = float(self.fleet.capacity[largest])
        price = self.fleet.per_trip[largest] + self.fleet.per_distance[largest] * self.priced_length
        self.vehicle_cost = frozen(price * (1 - np.eye(self.size)))

    def _price_distances(self) -> Floats:
        """For data with no distances: the price of the largest vehicle, by the lanes there are."""
        if self.is_lane.sum() == self.size * (self.size - 1):
            return self.vehicle_cost
        price = np.where(self.is_lane | self.is_lane.T, self.vehicle_cost, np.inf)
        np.fill_diagonal(price, 0)
        price = fastest_times(price, np.zeros(self.size), np.arange(self.size))
        return frozen(np.minimum(price, 2 * price[np.isfinite(price)].max()))

    def _search_features(self) -> set[str]:
        """Rerouting by the true costs fits any case, and is for those that soft costs do not."""
        features = {"soft_vehicles"} if self.has_plain_lanes else set()
        return (
            features
            if self.suits_soft_costs and not self.applied_terms
            else features | {"rerouting"}
        )

    def _suits_soft_costs(self) -> bool:
        has_limits = any(applied.term.is_limit for applied in self.applied_terms)
        is_plain = self.has_plain_lanes and not has_limits
        return is_plain and not self.has_small_demands() and not self._has_many_dear_lanes()

    def _has_many_dear_lanes(self) -> bool:
        """Whether a high price stands for a missing lane. A sample of hubs mostly says no."""
        price = self.vehicle_cost
        for sites in (self.candidates[:_SAMPLED_HUBS], self.candidates):
            cheapest = fastest_times(price, np.zeros(self.size), sites)
            dear_share = (price > _DEAR_LANE * cheapest).mean()
            if not dear_share:
                return False
        return bool(dear_share > _MANY_DEAR_LANES)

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
        capacity = np.full(self.size, np.inf if self.sizes is None else self.sizes.largest)
        if "hub_capacity" in self.given or self.data.capacity is not None:
            capacity = np.minimum(capacity, self.node_values("hub_capacity", "capacity"))
        return frozen(capacity)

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
        largest = self.flow.max() / self.fleet.capacity.min()
        if largest > _MOST_VEHICLES:
            what = "their capacity" if self._has_table_of_vehicles else "--vehicle-capacity"
            cause = f"one demand fills {largest:.3g} vehicles"
            raise InputError(f"{cause}; is {what} in the unit of the flows?")
        unpaid = np.count_nonzero((self.flow > 0) & (self.flow <= self.fleet.slack))
        if unpaid:
            self.notes.append(
                f"{unpaid:,} demands are at most a millionth of a vehicle, and so need none"
            )

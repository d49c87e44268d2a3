"""`CarrierProblem`: a carrier's vehicles, hub sizes, handling and promise, as built-in terms."""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.audit import LaneVehicles
from hubmeta.core.common_options import flow_of
from hubmeta.core.traffic import Traffic
from hubmeta.models.common import storage
from hubmeta.models.common.carrier import terms
from hubmeta.models.common.carrier.fleet import Fleet
from hubmeta.models.common.carrier.hub_sizes import HubSizes
from hubmeta.models.common.carrier.options import (
    CARRIER_OPTIONS,
    HANDLING_COST,
    ONE_VEHICLE_OPTIONS,
    given_switches,
    promise_of,
    refuse_second_fleet,
)
from hubmeta.models.median.problem import TransportProblem
from hubmeta.models.median.terms.shortest_trips import ShortestTrips
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.deadline import require_time
from hubmeta.support.flags import flag_name
from hubmeta.terms.applied import AppliedTerm

SWITCHES = {**ONE_VEHICLE_OPTIONS, "handling_cost": HANDLING_COST, **CARRIER_OPTIONS}


class CarrierProblem(TransportProblem):
    """A hub handles all the flow that passes it, once."""

    _fleet: Fleet | None = None
    _sizes: HubSizes | None = None

    def built_in_terms(self) -> list[AppliedTerm]:
        given = given_switches(self)
        applied = []
        if "vehicles" in given:
            refuse_second_fleet(given)
            distances = storage.lane_distances(self.data, self.option("distance_scale"))
            self._fleet = Fleet(self.own_table("vehicles"), distances, self._total_flow())
            applied += [self.apply_term(term, {}) for term in terms.fleet_terms(self._fleet)]
        applied += [self.apply_term(*switched) for switched in terms.one_vehicle_terms(given)]
        if "handling_cost" in given:
            applied.append(self.apply_term(terms.handling, {}))
        if "hub_sizes" in given:
            self._sizes = sizes = HubSizes(self.own_table("hub_sizes"))
            applied.append(self.apply_term(terms.size_term(sizes), {}))
            applied.append(self.apply_term(terms.largest_size, {"holds": float(sizes.holds[-1])}))
        self.service_promise = promise = promise_of(given)
        if promise and promise.on_time == 1:
            applied.append(self.apply_term(terms.max_time, {"longest": promise.max_time}))
        elif promise:
            applied.append(self.apply_term(terms.promise, {"latest": promise.latest}))
            applied[-1].allowance = promise.allowed_late(self._total_flow())
        return applied

    def title_of(self, applied: AppliedTerm) -> str:
        options = terms.SWITCHES_OF.get(applied.name, ()) if applied.term.is_built_in else ()
        flags = [flag_name(name) for name in options if name in given_switches(self)]
        return f"{applied.name} ({', '.join(flags)})" if flags else applied.name

    def why_infeasible(self) -> str | None:
        return super().why_infeasible() or self._why_no_size_fits() or self._why_too_late()

    def lane_vehicles(
        self, start: Ints, end: Ints, flow: Floats, is_link: Bools
    ) -> LaneVehicles | None:
        if (fleet := self._fleet) is None:
            return None
        counts = fleet.counts(flow, self.stored_distance[start, end], is_link)
        return LaneVehicles(fleet.names, fleet.capacity, counts)

    def vehicle_capacities(self, kinds: np.ndarray) -> Floats:
        capacities = super().vehicle_capacities(kinds)
        for _, lanes, values in terms.vehicle_lanes(given_switches(self), kinds):
            capacities[lanes] = values["size"]
        return capacities

    def most_traffic(self) -> float:
        return np.inf if self._sizes is None else self._sizes.largest

    def size_names(self, handled: Floats) -> list[str] | None:
        sizes = self._sizes
        return None if sizes is None else [sizes.names[size] for size in sizes.taken(handled)]

    def vehicle_costs_by_lane(self, traffic: Traffic) -> Iterator[tuple[str, Floats]]:
        """The name of each term of vehicles, and its cost on each lane."""
        distance = traffic.of(self.stored_distance)
        for name, lanes, values in terms.vehicle_lanes(given_switches(self), traffic.kind):
            yield name, np.where(lanes, traffic.vehicles * distance * values["rate"], 0)
        if self._fleet and traffic.vehicles_by_kind:
            cost = self._fleet.cost_of(traffic.vehicles_by_kind.counts, distance)
            yield terms.link_vehicles.name, np.where(traffic.kind == "hub", cost, 0)
            yield terms.spoke_vehicles.name, np.where(traffic.kind == "spoke", cost, 0)

    def _total_flow(self) -> float:
        """`flow_in_all`, before the tables are made."""
        return 1.0 if self.option("normalize_flow") else flow_of(self.data)

    def _why_no_size_fits(self) -> str | None:
        if self._sizes is None:
            return None
        holds = self._sizes.holds[-1]
        largest = f"the largest size holds {self._sizes.largest:g}"
        own = self.traffic - self.stored_flow.diagonal()
        if own.max() > holds:
            node = self.data.label(int(own.argmax()))
            return f"hub sizes: {node} sends and receives {own.max():g}, and {largest}"
        if self.flow_in_all > holds * self.max_hubs:
            most = f"there are at most {self.max_hubs} hubs"
            return f"hub sizes: the flow is {self.flow_in_all:g}, {most}, and {largest}"
        return None

    def _why_too_late(self) -> str | None:
        promise = self.service_promise
        if promise is None:
            return None
        if self.sparse_tables is None:
            tables = self.flow, self.travel_times(), self.stop_times
            return promise.why_impossible(*tables, self.candidates, must_stop=True)
        least_time = ShortestTrips(self, "time")
        for _ in least_time.prepare():
            require_time()
        one_stop = self.stop_times[self.candidates].min()
        late = 0.0
        for origin, destination, flow in self.flow_batches():
            late += promise.surely_late(flow, least_time(origin, destination) + one_stop)
        return promise.why_too_late("the fastest routes", late, self.flow_in_all)

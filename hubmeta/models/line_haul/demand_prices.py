"""`DemandAscent`: raises the relaxation of `demand_kernels` by the volume algorithm.

That method is Barahona and Anbil's. It steps from the best prices so far, along a running mean of
the subgradients.
"""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.bound import batches
from hubmeta.core.precision import SUM_ERROR, TIE
from hubmeta.models.common.hub_network import shortest_paths
from hubmeta.models.line_haul import demand_kernels as kernels
from hubmeta.models.line_haul.demand_kernels import (
    DIRECT,
    DemandChoices,
    DemandMultipliers,
    DemandTables,
)
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.support.arrays import Bools, Floats, Ints, totals

MOST_PRICES = 2_000_000  # demands x sites
_FIRST_FACTOR = 0.1
_MOST_FACTOR = 2.0
_LEAST_FACTOR = 1e-4
_GROWTH = 1.1  # of the step, after a gain
_SHRINKING = 0.67  # and after `_PATIENCE` steps without one
_PATIENCE = 20
_WEIGHTS = 0.1, 0.01  # of a new subgradient: at first, and at least
_STEPS_TO_HALVE = 300  # that weight
_TARGET = 0.1  # above the value, if no design is nearer


class DemandAscent:
    """No design costs less than its `value`. It leaves out any promise."""

    def __init__(self, problem: LineHaulProblem) -> None:
        self.problem = problem
        unit = problem.vehicle_capacity
        origin, destination = problem.flow.nonzero()
        sites = np.flatnonzero(problem.usable_sites() | problem.is_forced)
        self.tables = DemandTables(
            origin=origin.copy(),
            destination=destination.copy(),
            flow=problem.tables.demand[origin, destination],
            max_hops=problem.max_hops[origin, destination],
            sites=sites,
            slack=problem.fleet.slack / unit,
        )
        self._set_vehicles()
        sizes = problem.sizes
        self._size_holds = problem.size_room(sites)
        self._size_cost = problem.hub_cost[sites, None] + (sizes.cost if sizes else np.zeros(1))
        n = problem.size
        each_site = len(origin), len(sites)
        self._shapes = each_site, each_site, each_site, (len(origin),), (n, n), (len(sites),)
        size = sum(int(np.prod(shape)) for shape in self._shapes)
        self._prices, self._centre, self._direction, self._weight = np.zeros((4, size))
        self._set_weights()
        self._parts(self._prices).room[:] = self._most_room_price
        self._factor = _FIRST_FACTOR
        self._failures = 0
        self._steps_taken = 0
        self.value = -np.inf

    @property
    def is_done(self) -> bool:
        return self._factor < _LEAST_FACTOR or self.value == np.inf

    def step(self, best_cost: float) -> Iterator[None]:
        """One step towards the cost of the best design. It yields every few milliseconds."""
        t = self.tables
        prices = self._parts(self._prices)
        m = len(t.sites)
        choices = DemandChoices(
            first=np.empty(len(t.flow), np.int64),
            last=np.empty(len(t.flow), np.int64),
            lane_income=np.zeros(prices.room.shape),
            hub_income=np.zeros(m),
            onward=np.empty(m),
        )
        lane_price = self._unit_cost + prices.room
        between, next_hub = self._between_hubs(lane_price, prices.capacity)
        paid = 0.0
        for demands in batches(len(t.flow), m * m):
            paid += kernels.choose_paths(t, prices, lane_price, between, choices, demands)
            yield
        lane_loss, vehicle_room = self._choose_vehicles(prices.room, choices.lane_income)
        hub_loss, hub_room, is_open = self._choose_hubs(prices.capacity, choices.hub_income)
        refund = t.slack * prices.room.sum() - lane_loss - hub_loss
        value = paid - refund - 2 * SUM_ERROR * (abs(paid) + abs(refund)) if paid < np.inf else paid
        self._note(value)
        if not self.is_done:
            self._turn(choices, next_hub, vehicle_room, hub_room, is_open)
            self._move(best_cost)

    def _set_vehicles(self) -> None:
        problem = self.problem
        fleet = problem.fleet
        unit = problem.vehicle_capacity
        may_be_link = np.outer(problem.is_site, problem.is_site)[..., None]
        may_run = fleet.on_spokes | (fleet.on_links & may_be_link)
        self._vehicle_price = np.where(may_run, fleet.prices(problem.priced_length), np.inf)
        self._vehicle_room = fleet.capacity / unit
        # Above this price of room, a lane would run vehicles without end.
        self._most_room_price = (self._vehicle_price / self._vehicle_room).min(2) * problem.is_lane
        self._unit_cost = np.where(problem.is_lane, unit * problem.unit_cost, np.inf)

    def _set_weights(self) -> None:
        """A price moves by its excess over its weight, which is a flow."""
        weight = self._parts(self._weight)
        flow = self.tables.flow
        for each_site in (weight.first_lane, weight.last_lane, weight.hub):
            each_site[:] = flow[:, None]
        weight.own_lane[:] = flow
        weight.room[:] = max(1.0, flow.sum() / self.problem.size)
        weight.capacity[:] = np.maximum(self._size_holds[:, -1], 1.0)

    def _parts(self, flat: Floats) -> DemandMultipliers:
        ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        parts = zip(np.split(flat, ends[:-1]), self._shapes, strict=True)
        return DemandMultipliers(*(part.reshape(shape) for part, shape in parts))

    def _between_hubs(self, lane_price: Floats, tolls: Floats) -> tuple[Floats, Ints]:
        """The price from each site to each with the stops at both, and the next site on the way."""
        sites = self.tables.sites
        stop = self.problem.tables.handling[sites] + tolls
        price = lane_price[np.ix_(sites, sites)] + stop
        np.fill_diagonal(price, 0)
        between, next_hub = shortest_paths(price, np.isfinite(price))
        return between + stop[:, None], next_hub

    def _choose_vehicles(self, room_price: Floats, income: Floats) -> tuple[float, Floats]:
        """What the lanes lose in all, which is not above 0, and the room of each one's vehicle."""
        net_price = self._vehicle_price - room_price[..., None] * self._vehicle_room
        loss = np.where(self.problem.is_lane, net_price.min(2) - income, 0.0)
        return float(loss.clip(max=0).sum()), self._vehicle_room[net_price.argmin(2)] * (loss < 0)

    def _choose_hubs(self, tolls: Floats, income: Floats) -> tuple[float, Floats, Bools]:
        """What the hubs lose in all, the room of each site, and which are open."""
        net_cost = self._size_cost - tolls[:, None] * self._size_holds * (1 + 2 * TIE)
        size = net_cost.argmin(1)
        loss = net_cost.min(1) - income
        is_forced = self.problem.is_forced[self.tables.sites]
        chosen = np.argsort(np.where(is_forced, -np.inf, loss))[: self.problem.max_hubs]
        is_open = np.isin(np.arange(len(loss)), chosen) & (is_forced | (loss < 0))
        room = self._size_holds[np.arange(len(size)), size] * is_open
        return float(loss[is_open].sum()), room, is_open

    def _note(self, value: float) -> None:
        self._failures += 1
        if value > self.value:
            self.value = value
            self._centre[:] = self._prices
            self._factor = min(_MOST_FACTOR, self._factor * _GROWTH)
            self._failures = 0
        elif self._failures % _PATIENCE == 0:
            self._factor *= _SHRINKING

    def _turn(
        self,
        choices: DemandChoices,
        next_hub: Ints,
        vehicle_room: Floats,
        hub_room: Floats,
        is_open: Bools,
    ) -> None:
        """Take the subgradient of these choices into the direction."""
        first_share, least_share = _WEIGHTS
        share = max(least_share, first_share / 2 ** (self._steps_taken / _STEPS_TO_HALVE))
        share = share if self._steps_taken else 1.0
        self._steps_taken += 1
        direction = self._parts(self._direction)
        weight = self._parts(self._weight)
        kernels.average_subgradient(
            self.tables, choices, vehicle_room > 0, is_open, direction, share
        )
        load, handled = self._flows(choices, next_hub)
        direction.room[:] += share * ((load - vehicle_room) / weight.room - direction.room)
        is_at_most = self._parts(self._centre).room >= self._most_room_price
        direction.room[is_at_most & (direction.room > 0)] = 0
        excess = (handled - hub_room) / weight.capacity
        direction.capacity[:] += share * (excess - direction.capacity)

    def _flows(self, choices: DemandChoices, next_hub: Ints) -> tuple[Floats, Floats]:
        """Those on each lane and at each site."""
        t = self.tables
        n = self.problem.size
        m = len(t.sites)
        stops = choices.first != DIRECT
        first = choices.first[stops]
        last = choices.last[stops]
        flow = t.flow[stops]
        load = totals((t.origin * n + t.destination)[~stops], t.flow[~stops], n * n)
        load += totals(t.origin[stops] * n + t.sites[first], flow, n * n)
        load += totals(t.sites[last] * n + t.destination[stops], flow, n * n)
        between = totals(first * m + last, flow, m * m).reshape(m, m)
        here, last = between.nonzero()
        flow = between[here, last]
        handled = totals(here, flow, m)
        for _ in range(m):
            goes_on = here != last
            if not goes_on.any():
                break
            here, last, flow = here[goes_on], last[goes_on], flow[goes_on]
            there = next_hub[here, last]
            load += totals(t.sites[here] * n + t.sites[there], flow, n * n)
            handled += totals(there, flow, m)
            here = there
        return load.reshape(n, n), handled

    def _move(self, best_cost: float) -> None:
        length = kernels.squared_length(self._centre, self._direction, self._weight)
        gap = min(best_cost - self.value, _TARGET * abs(self.value) or best_cost)
        if not (length > 0 and 0 < gap < np.inf):
            self._factor = 0.0
            return
        kernels.step_from(self._centre, self._direction, self._factor * gap / length, self._prices)
        room = self._parts(self._prices).room
        np.minimum(room, self._most_room_price, out=room)

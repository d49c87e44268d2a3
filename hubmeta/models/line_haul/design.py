"""The design of `line-haul`: the vehicles on each lane, and the paths that fill them."""

from collections.abc import Callable
from operator import methodcaller

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from hubmeta.core.design import Design
from hubmeta.core.design_cache import DesignCache, Value
from hubmeta.core.matrix_form import MatrixForm
from hubmeta.core.paths import NO_NODE, PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.precision import PROOF, TIE, lowered
from hubmeta.models.line_haul.flow_walk import DESCENT, FlowWalk
from hubmeta.models.line_haul.mending_kernels import mend
from hubmeta.models.line_haul.pieces import paths_of, pieces_of
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.models.line_haul.rerouting.walk import RouteWalk
from hubmeta.support.arrays import Bools, Floats, Ints, frozen
from hubmeta.support.deadline import seconds_left

_LEAST_MOVES = 300  # in a round of a descent, so that on a tiny case it tries each move
_LEAST_STEPS = 50  # the same, in a descent by paths
_BARRED = 10.0  # times its price: what a lane seems to cost once it is to lose a vehicle
_SMALL_GAIN = 2e-3  # a descent ends after one; annealing finds the rest faster


class LineHaulCache(DesignCache):
    load: Floats | None = None
    handled: Floats | None = None
    is_rerouted = False
    is_rerouted_by_paths = False


class LineHaulDesign(Design):
    """With plain lanes it is always feasible, as flow that finds no room goes direct.

    Otherwise its violation is the flow that is late, over a hub's capacity, or on no lane.

    Each lane has as many vehicles as its flow needs. So an edit of the vehicles is a wish: the flow
    is mended to fit it where it can be, and a vehicle that stays empty is dropped.
    """

    problem: LineHaulProblem
    _cache_type = LineHaulCache
    _known: LineHaulCache

    def __init__(self, problem: LineHaulProblem) -> None:
        super().__init__(problem)
        self._paths = problem.direct_paths()  # copies share it, so it is never edited

    # Reading

    @property
    def vehicles(self) -> Ints:
        """n x n: the number of vehicles from each node to each other."""
        vehicles = np.zeros(self.lane_flow.shape, np.int64)
        vehicles[self.lane_flow > 0] = self._vehicles_by_kind().sum(1)
        return vehicles

    @property
    def room(self) -> Floats:
        """n x n: what is free in those vehicles."""
        capacity = np.zeros(self.lane_flow.shape)
        capacity[self.lane_flow > 0] = self._vehicles_by_kind() @ self.problem.fleet.capacity
        return np.maximum(capacity - self.lane_flow, 0)

    @property
    def lane_flow(self) -> Floats:
        """n x n: the flow from each node straight to each other."""
        if self._known.load is None:
            self._known.load = frozen(self._paths.flow_by_leg(self.problem.size))
        return self._known.load

    @property
    def paths(self) -> PathFlows:
        """The path and the flow of each piece of each demand."""
        return PathFlows(frozen(self._paths.nodes), frozen(self._paths.flow))

    @property
    def links(self) -> Ints:
        """The pairs of nodes with flow in either direction."""
        return self._paths.links()

    def hub_traffic(self) -> Floats:
        return self._handled()[self._hubs]

    def hub_marks(self) -> Bools:
        """n: the open hubs."""
        return np.isin(np.arange(self.problem.size), self._hubs)

    # The chromosome

    @property
    def matrix(self) -> NDArray[np.integer]:
        """Cell [a, b] has the vehicles from a to b, and a 1 on the diagonal marks a hub."""
        return frozen(self.vehicles + np.diag(self.hub_marks()))

    @matrix.setter
    def matrix(self, matrix: ArrayLike) -> None:
        MatrixForm.matrix.fset(self, matrix)  # type: ignore[attr-defined]

    @property
    def cells(self) -> Ints:
        matrix = self.matrix
        return np.column_stack([*matrix.nonzero(), matrix[matrix != 0]])

    @cells.setter
    def cells(self, cells: Ints) -> None:
        row, column, value = cells.T
        vehicles = np.zeros((self.problem.size,) * 2, np.int64)
        vehicles[row, column] = np.maximum(value, 0)
        self._hubs = np.flatnonzero((vehicles.diagonal() > 0) & self.problem.data.candidate)
        self._mend(vehicles)

    def changes_from(self, other: MatrixForm) -> tuple[set[int], set[int]]:
        """The cells that have gained a vehicle or a hub, and those that have lost one."""
        change = (self.matrix - other.matrix).ravel()
        return set(np.flatnonzero(change > 0).tolist()), set(np.flatnonzero(change < 0).tolist())

    # Editing

    def add_vehicle(self, start: int, end: int) -> None:
        """Run one more vehicle on a lane. Its own demand leaves the hubs to fill it."""
        self._change_vehicles(start, end, 1)

    def drop_vehicle(self, start: int, end: int) -> None:
        """Run one fewer on a lane. Its flow takes the room in other vehicles, if there is any."""
        self._change_vehicles(start, end, -1)

    def adopt(self, plan: Plan) -> None:
        """Paths that break a rule are left out, and the flows are fitted to the demands."""
        self._hubs = np.unique(plan.hubs[self.problem.data.candidate[plan.hubs]])
        if plan.paths is not None:
            self._paths = self._usable(plan.paths)
        self._changed()
        missing = self._missing_flow()
        if missing.any() or self._overloads_a_hub():
            self._mend(self.vehicles, missing)

    def repair(self, rng: Generator) -> None:
        super().repair(rng)
        if not self.problem.has_plain_lanes and self._own_value().violation:
            self._mend(self.vehicles)

    def take_flow_of(self, walk: FlowWalk | RouteWalk) -> None:
        """Take the paths at which a walk has arrived. The hubs are those at which they stop."""
        problem = self.problem
        self._paths = walk.paths(problem)
        self._changed()
        is_hub = (self._handled() > 0) | problem.is_forced
        if isinstance(walk, RouteWalk) and problem.fleet.depends_on_hubs:
            is_hub = walk.hubs
        self._hubs = np.flatnonzero(is_hub)
        if self._overloads_a_hub():
            self._mend(self.vehicles)

    def reroute(self, rng: Generator, rounds: int) -> bool:
        """Make every move of flow that lowers the cost, as far as the `rounds` find them."""
        if self._known.is_rerouted or not seconds_left():
            return False
        walk = FlowWalk(self.problem, self._paths, self._usable_hubs(), rng)
        for _ in range(rounds):
            if seconds_left():
                walk.run(DESCENT, max(1, _LEAST_MOVES // walk.moves_a_round))
        has_gained, is_done = self._take_any_gain(walk, lambda design: design._own_value().cost)
        self._known.is_rerouted = is_done
        return has_gained

    def reroute_by_paths(self, rng: Generator, rounds: int) -> bool:
        """Keep each step of a `RouteWalk` that lowers the score. A round has one for each node."""
        if self._known.is_rerouted_by_paths or not seconds_left():
            return False
        walk = RouteWalk(self.problem, self._paths, self._usable_hubs(), rng)
        walk.run(rounds * max(_LEAST_STEPS, self.problem.size), temperature=0.0)
        has_gained, is_done = self._take_any_gain(walk, LineHaulDesign.score)
        self._known.is_rerouted_by_paths = is_done
        return has_gained

    def close_idle_hubs(self) -> bool:
        """Close those that cost something, and at which no flow stops."""
        problem = self.problem
        is_idle = (self._handled() == 0) & ~problem.is_forced
        if problem.fleet.depends_on_hubs:  # an idle hub still lets its lanes count as links
            idle = self._hubs[is_idle[self._hubs]]
            return any(self.try_change(methodcaller("close_hub", hub)) for hub in idle)
        is_idle &= problem.opening_costs() > 0
        count = len(self._hubs)
        self._hubs = self._hubs[~is_idle[self._hubs]]
        return self._moved(len(self._hubs) < count)

    def _usable_hubs(self) -> Bools:
        return self.hub_marks() | self.problem.free_sites()

    def _take_any_gain(
        self, walk: FlowWalk | RouteWalk, score_of: Callable[["LineHaulDesign"], float]
    ) -> tuple[bool, bool]:
        """Whether the walk's flow has a lower score, and whether that gain is small or none."""
        trial = self.copy()
        trial.take_flow_of(walk)
        before = score_of(self)
        has_gained = score_of(trial) < lowered(before, PROOF / 2)
        if has_gained:
            self.take_state_of(trial)
        return has_gained, score_of(self) >= lowered(before, _SMALL_GAIN)

    def _genes(self) -> Plan:
        """A hub that costs nothing and handles nothing is left out."""
        problem = self.problem
        is_idle = (self._handled() == 0) & problem.free_sites() & ~problem.is_forced
        paths = self._paths.only(np.lexsort([self._paths.hops(), *self._paths.ends()[::-1]]))
        return Plan(np.sort(self._hubs[~is_idle[self._hubs]]), self.links, paths=paths)

    def _evaluate(self) -> Value:
        problem = self.problem
        flow = self.lane_flow
        handled = self._handled()
        lengths = problem.priced_length[flow > 0]
        cost = problem.fleet.cost_of(self._vehicles_by_kind(), lengths).sum()
        cost += problem.hub_cost[self._hubs].sum() + handled @ problem.handling_cost
        if problem.has_plain_lanes:
            return Value(float(cost), 0.0)
        cost += problem.size_costs(handled[self._hubs]).sum() + (flow * problem.unit_cost).sum()
        overload = (handled - problem.capacity * (1 + TIE / 2)).clip(0).sum()
        violation = overload + flow[~problem.is_lane].sum() + self._too_late()
        return Value(float(cost), float(violation))

    def _too_late(self) -> float:
        """The late flow beyond what the promise allows."""
        promise = self.problem.service_promise
        if promise is None:
            return 0.0
        allowed = promise.allowed_late(float(self.problem.flow.sum()))
        return max(0.0, float(self.problem.late_flow(self._paths).sum()) - allowed)

    def _vehicles_by_kind(self) -> Ints:
        """For each lane with flow, row by row: its vehicles of each kind."""
        is_used = self.lane_flow > 0
        is_hub = self.hub_marks()
        is_link = (is_hub[:, None] & is_hub)[is_used]
        lengths = self.problem.priced_length[is_used]
        return self.problem.fleet.counts(self.lane_flow[is_used], lengths, is_link)

    def _close(self, slot: int) -> None:
        is_used = self._handled()[self._hubs[slot]] > 0
        super()._close(slot)
        if is_used:
            self._mend(self.vehicles)

    def _swap(self, slot: int, node: int) -> None:
        """The new hub gets the vehicles that the old one needed for other nodes' flow."""
        hub = self._hubs[slot]
        super()._swap(slot, node)
        if self._handled()[hub] == 0:
            return
        if not self.problem.suits_soft_costs:
            self._move_stops(hub, node)
            return
        vehicles = self.vehicles
        own = self.problem.vehicles_for(self.problem.flow)
        for lanes, own_lanes in ((vehicles, own), (vehicles.T, own.T)):
            lanes[node] += np.maximum(lanes[hub] - own_lanes[hub], 0)
        self._mend(vehicles)

    def _move_stops(self, hub: int, node: int) -> None:
        """Let the paths that stop at a hub stop at another node. Those that cannot are mended."""
        nodes = self._paths.nodes.copy()
        is_stop = (nodes[:, 1:-1] == hub) & (nodes[:, 2:] != NO_NODE)
        nodes[:, 1:-1][is_stop] = node
        self._paths = self._usable(PathFlows(nodes, self._paths.flow))
        self._changed()
        self._mend(self.vehicles)

    def _missing_flow(self) -> Floats:
        missing = self.problem.flow - self._paths.flow_by_pair(self.problem.size)
        return np.where(missing > TIE * self.problem.flow, missing, 0.0)

    def _handled(self) -> Floats:
        if self._known.handled is None:
            self._known.handled = frozen(self._paths.flow_by_stop(self.problem.size))
        return self._known.handled

    def _overloads_a_hub(self) -> bool:
        """A node that is no hub counts as one with no capacity."""
        capacity = np.where(self.hub_marks(), self.problem.capacity, 0.0)
        return bool((self._handled() > capacity * (1 + TIE / 2)).any())

    def _change_vehicles(self, start: int, end: int, change: int) -> None:
        if start == end or not all(0 <= node < self.problem.size for node in (start, end)):
            raise ValueError(f"there is no lane from node {start} to node {end}")
        vehicles = self.vehicles
        vehicles[start, end] = max(0, vehicles[start, end] + change)
        self._mend(vehicles)

    def _mend(self, vehicles: Ints, missing: Floats | None = None) -> None:
        """Fit the flow to the hubs and to these `vehicles`, and send what is `missing` too."""
        problem = self.problem
        if not self.problem.suits_soft_costs:
            self._mend_by_paths(vehicles)
            return
        pieces = pieces_of(problem, self._paths)
        waiting = np.zeros(vehicles.shape) if missing is None else missing
        capacity = np.where(self.hub_marks(), problem.tables.capacity, 0.0)
        mend(problem.tables, pieces, vehicles, capacity, waiting / problem.vehicle_capacity)
        self._paths = paths_of(problem, pieces)
        self._changed()

    def _mend_by_paths(self, vehicles: Ints) -> None:
        """Take off each piece that breaks a rule or a wish, and send all flow that has no path."""
        problem = self.problem
        paths = self._paths
        now = self.vehicles
        handled = self._handled()
        is_barred = (vehicles < now) | ~problem.is_lane
        is_overloaded = handled > np.where(self.hub_marks(), problem.capacity * (1 + TIE / 2), 0)
        is_taken = (vehicles > now)[paths.ends()]
        legs = paths.legs()
        is_taken[legs.path[is_barred[legs.start, legs.end]]] = True
        stopping, stop = paths.stops()
        is_taken[stopping[is_overloaded[stop]]] = True
        if self._too_late():
            is_taken |= problem.late_flow(paths) > 0
        self._paths = paths.only(~is_taken)
        walk = RouteWalk(problem, self._paths, self._usable_hubs(), np.random.default_rng(0))
        lane_factor = np.select([vehicles < now, vehicles > now], [_BARRED, 0.0], 1.0)
        walk.send(self._missing_flow(), lane_factor)
        self._paths = walk.paths(problem)
        self._changed()
        self._hubs = np.append(
            self._hubs, np.flatnonzero((self._handled() > 0) & ~self.hub_marks())
        )

    def _usable(self, paths: PathFlows) -> PathFlows:
        """Those that pass no node twice and keep their hop limits, with no more than the demand."""
        problem = self.problem
        is_usable = ~paths.has_repeats() & (paths.hops() <= problem.max_hops[paths.ends()])
        is_usable &= np.isfinite(paths.flow) & (paths.flow > 0) & (problem.flow[paths.ends()] > 0)
        paths = paths.only(is_usable)
        share = problem.flow[paths.ends()] / paths.flow_by_pair(problem.size)[paths.ends()]
        return PathFlows(paths.nodes, np.where(share < 1 - TIE, share, 1.0) * paths.flow)

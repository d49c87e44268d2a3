"""`RouteWalk`: the arrays with which kernels reroute the flow of a design, by its true costs."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from hubmeta.core.paths import PathFlows
from hubmeta.core.precision import TIE
from hubmeta.core.promise import fastest_times
from hubmeta.core.term_costs import replaced_parts
from hubmeta.models.common.carrier import fleet
from hubmeta.models.common.parts import parts_in_time
from hubmeta.models.line_haul.pieces import paths_of, pieces_of
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.models.line_haul.rerouting.cost_kernels import (
    RouteTables,
    RouteTerms,
    WalkedNetwork,
    note_pieces,
)
from hubmeta.models.line_haul.rerouting.path_kernels import MOST_PARTS, PathRouter
from hubmeta.models.line_haul.rerouting.step_kernels import (
    MOST_TAKEN,
    Waiting,
    send_all,
    take_steps,
)
from hubmeta.support.arrays import Bools, Floats, frozen

_SPARE_HOPS = 8  # that a path may have beyond the fewest that any demand needs
_PIECES_A_CALL = 2_000_000  # steps x pieces between two looks at the clock
_MOST_STEPS_A_CALL = 200
_TERM_KINDS = "hub", "link", "trip"  # in the order of the kernels
_ROUNDING = 1e-10  # of all flow: what sums of late flow may be off by


class RouteWalk:
    """It works on its own copy of the flow.

    Args:
        problem: What the paths are for.
        paths: Where it starts. They stop only at the `hubs`, and may leave some flow out.
        hubs: n: the nodes at which flow may stop.
        rng: Seeds it.
    """

    def __init__(
        self, problem: LineHaulProblem, paths: PathFlows, hubs: Bools, rng: Generator
    ) -> None:
        n = problem.size
        needed = problem.fewest_hops()[(problem.flow > 0) & (problem.fewest_hops() < np.inf)]
        most_hops = min(int(needed.max(initial=1)) + _SPARE_HOPS, int(problem.max_hops.max()))
        self.problem = problem
        self.hubs = hubs
        self.pieces = pieces = pieces_of(problem, paths, most_hops)
        self._tables = _tables(problem)
        start, head = (problem.is_lane & hubs & problem.usable_sites()).nonzero()
        # A hub that no flow uses has just been opened, and is to get its chance.
        stays_open = problem.is_forced | problem.fleet.depends_on_hubs | (pieces.handled == 0)
        self._network = WalkedNetwork(
            is_hub=hubs.copy(),
            stays_open=stays_open,
            starts=start.searchsorted(np.arange(n + 1)),
            heads=head.copy(),
            lane_cost=np.zeros((n, n)),
            room=np.zeros((n, n)),
            stops=np.zeros(n, np.int64),
            totals=np.zeros(2),
            random_state=rng.integers(1, 2**63, 1, np.uint64),
        )
        note_pieces(self._tables, self._network, pieces)
        self._router = _router(problem, pieces.nodes.shape[1])
        self._waiting = Waiting(
            demand=np.zeros(MOST_TAKEN, np.int64),
            flow=np.zeros(MOST_TAKEN),
            used=np.zeros(1, np.int64),
            pieces=np.zeros(len(pieces.flow) + 1, np.int64),
        )

    def send(self, missing: Floats, lane_factor: Floats) -> None:
        """Send the flow that is `missing` between each two nodes, the largest first.

        Args:
            missing: n x n.
            lane_factor: n x n: each lane's vehicles seem to cost so many times their price.
        """
        ends = np.argwhere(missing > 0)
        flow = missing[missing > 0] / self.problem.vehicle_capacity
        order = np.argsort(-flow, kind="stable")
        router = self._router._replace(lane_factor=lane_factor)
        send_all(self._tables, self._network, self.pieces, router, ends[order], flow[order])

    def run(self, steps: int, temperature: float) -> None:
        """Take this number of `steps`, or fewer if the time is up.

        Args:
            steps: How many.
            temperature: In typical prices of the largest vehicle.
        """
        count = int(self.pieces.used[0])
        if not count:
            return
        state = self._tables, self._network, self.pieces, self._router, self._waiting
        prices = self.problem.vehicle_cost[self.pieces.load > TIE]
        typical = float(np.median(prices[prices > 0])) if prices.any() else 1.0
        for first, end in parts_in_time(steps, min(_MOST_STEPS_A_CALL, _PIECES_A_CALL // count)):
            take_steps(*state, end - first, temperature, typical)

    def paths(self, problem: LineHaulProblem) -> PathFlows:
        return paths_of(problem, self.pieces)

    def __getstate__(self) -> dict[str, object]:
        """The addresses of the terms hold only in one process."""
        return {name: value for name, value in vars(self).items() if name != "_tables"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._tables = _tables(self.problem)


def _router(problem: LineHaulProblem, width: int) -> PathRouter:
    n = problem.size
    changes = MOST_TAKEN * (1 + MOST_PARTS)
    return PathRouter(
        settings=np.zeros(3),
        lane_factor=np.ones((n, n)),
        hub_toll=np.zeros(n),
        label=np.zeros(n),
        arrival=np.zeros(n),
        hops=np.zeros(n, np.int64),
        before=np.zeros(n, np.int64),
        frontier=np.zeros(n, np.int64),
        paths=np.zeros((3, width), np.int64),
        log_nodes=np.zeros((changes, width), np.int64),
        log_hops=np.zeros(changes, np.int64),
        log_flow=np.zeros(changes),
        logged=np.zeros(1, np.int64),
        smallest_vehicle=float(problem.fleet.capacity.min()) / problem.vehicle_capacity,
    )


def _tables(problem: LineHaulProblem) -> RouteTables:
    unit = problem.vehicle_capacity
    vehicles = problem.fleet
    sizes = problem.sizes
    promise = problem.service_promise
    total = float(problem.flow.sum())
    rate = unit * (vehicles.prices(problem.priced_length) / vehicles.capacity).min(2)
    least_penalty = problem.dearest_detour()
    penalty = least_penalty / min(1.0, problem.tables.demand[problem.flow > 0].min(initial=1.0))
    time = problem.lane_times()
    is_timed = promise or any(applied.kind == "trip" for applied in problem.applied_terms)
    sites = problem.candidates if is_timed else problem.candidates[:0]
    tables = RouteTables(
        is_lane=problem.is_lane,
        length=problem.priced_length,
        unit_cost=np.where(problem.is_lane, unit * problem.unit_cost, penalty),
        rate=rate,
        mixes=_mixes(vehicles, unit),
        slack=vehicles.slack / unit / 2,
        demand=problem.tables.demand,
        max_hops=problem.max_hops,
        distance=problem.travel_distances(),
        time=problem.travel_times(),
        time_left=fastest_times(time, problem.stop_times, sites) * (1 - TIE),
        stop_time=problem.stop_times,
        handling=problem.tables.handling,
        capacity=problem.tables.capacity * (1 + TIE / 4),
        hub_cost=problem.hub_cost * ("hubs" not in replaced_parts(problem)),
        size_holds=sizes.capacity * (1 + TIE / 4) / unit if sizes else np.full(1, math.inf),
        size_cost=sizes.cost if sizes else np.zeros(1),
        latest=promise.max_time * (1 + TIE / 2) if promise else math.inf,
        allowed_late=(1 - promise.on_time + _ROUNDING) * total / unit if promise else 0.0,
        penalty=penalty,
        least_penalty=least_penalty,
        terms=_terms(problem),
    )
    own_copies: list[Any] = [
        frozen(field.copy()) if isinstance(field, np.ndarray) else field for field in tables
    ]
    return RouteTables(*own_copies)


def _mixes(vehicles: fleet.Fleet, unit: float) -> Floats:
    """Those of the spokes and of the links. The shorter table is filled up with its own rows."""
    tables = vehicles.spoke_mixes.table, vehicles.link_mixes.table
    rows = max(map(len, tables))
    mixes = np.array([np.resize(table, (rows, table.shape[1])) for table in tables])
    mixes[:, :, [fleet.CAPACITY, fleet.BULK_CAPACITY]] /= unit
    return mixes


def _terms(problem: LineHaulProblem) -> RouteTerms:
    terms = problem.applied_terms
    constants = np.zeros((len(terms), max((len(term.constants) for term in terms), default=0)))
    for row, applied in zip(constants, terms, strict=True):
        row[: len(applied.constants)] = applied.constants
    kinds = np.array([_TERM_KINDS.index(applied.kind) for applied in terms], np.int64)
    return RouteTerms(
        address=np.array([applied.address for applied in terms], np.int64),
        kind=kinds,
        is_limit=np.array([applied.term.is_limit for applied in terms], bool),
        constants=constants,
        has_kind=np.isin(np.arange(len(_TERM_KINDS)), kinds),
        arguments=np.zeros((5, 1)),
        value=np.zeros(1),
        flow_unit=problem.vehicle_capacity,
    )

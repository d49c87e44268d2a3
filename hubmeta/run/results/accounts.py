"""The `accounts` of a result: flow, time and cost by hub, node, lane and trip.

Each table is a mapping of columns, and gives nodes by their positions. A column that has no meaning
for the case is left out. docs/results.md lists them.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from hubmeta.core.paths import PathFlows
from hubmeta.core.problem import Problem
from hubmeta.core.routes import Trips
from hubmeta.core.traffic import DIRECT, Traffic
from hubmeta.data.geometry import between_pairs
from hubmeta.run.results.cost_split import FIXED_PARTS, CostSplit
from hubmeta.support.arrays import Bools, Floats, Ints, places, totals
from hubmeta.support.errors import InputError
from hubmeta.support.machine import require_memory

MOST_STORED_TRIPS = 20_000
_BYTES_A_TRIP = 200
_NO_TRIPS = Trips.along(PathFlows.of([], []))
Columns = dict[str, Any]

_are_wanted: ContextVar[bool] = ContextVar("accounts", default=True)


@contextmanager
def without_accounts() -> Iterator[None]:
    """For the many results of an experiment, which would be slow to make and large to keep."""
    token = _are_wanted.set(False)
    try:
        yield
    finally:
        _are_wanted.reset(token)


def stored_accounts(problem: Problem, traffic: Traffic) -> dict[str, Any] | None:
    """As a result file holds them. None if there are too many trips, or no routes."""
    routes = traffic.audit.routes
    if not _are_wanted.get() or routes is None or routes.count() > MOST_STORED_TRIPS:
        return None
    try:
        return as_plain(accounts_of(problem, traffic))
    except Exception:
        if problem.has_outside_code:  # its flow may not go as the built-in models' does
            return None
        raise


def accounts_of(problem: Problem, traffic: Traffic) -> dict[str, Any]:
    """With arrays for columns, and NaN for a value that is not known."""
    if traffic.audit.routes is None:
        raise InputError(f"{problem.name} does not say which way its flow goes")
    count = traffic.audit.routes.count()
    require_memory(_BYTES_A_TRIP * count, f"a table of {count:,} trips")
    split = CostSplit(problem, traffic)
    distance = _distances(problem, traffic.start, traffic.end)
    trips, vias = _trips(problem, traffic, split, distance)
    tables = {
        "hubs": _hubs(traffic, split),
        "nodes": _nodes(traffic, trips, distance),
        "lanes": _lanes(traffic, split, distance),
        "trips": trips,
    }
    without_meaning = () if problem.given_data.has_flows else ("flow", "outflow", "inflow")
    for name, columns in tables.items():
        tables[name] = {
            key: values
            for key, values in columns.items()
            if values is not None and key not in without_meaning
        }
    return {**tables, "vias": vias, "other_costs": split.other}


def as_plain(content: Any) -> Any:
    """With lists for arrays, and None for what is not finite."""
    if isinstance(content, Mapping):
        return {key: as_plain(value) for key, value in content.items()}
    if not isinstance(content, np.ndarray):
        return content
    if content.dtype.kind != "f" or np.isfinite(content).all():
        return content.tolist()
    return np.where(np.isfinite(content), content.astype(object), np.array(None)).tolist()


def _total(parts: Mapping[str, Floats], count: int, names: Collection[str] | None = None) -> Floats:
    chosen = (values for name, values in parts.items() if names is None or name in names)
    return sum(chosen, np.zeros(count))


def _is_within_a_hub(traffic: Traffic) -> Bools:
    return (traffic.start == traffic.end) & (traffic.role != DIRECT)


def _hubs(traffic: Traffic, split: CostSplit) -> Columns:
    """The cost of a lane from a hub to itself is that hub's."""
    count = len(traffic.plan.hubs)
    inner = _is_within_a_hub(traffic)
    slot = places(traffic.plan.hubs, traffic.problem.size)[traffic.start[inner]]
    own_lanes = totals(slot, _total(split.items.lanes, len(inner))[inner], count)
    return {
        "fixed_cost": _total(split.items.hubs, count, FIXED_PARTS),
        "cost": _total(split.items.hubs, count) + own_lanes,
        "size": traffic.problem.size_names(traffic.throughput),
    }


def _nodes(traffic: Traffic, trips: Columns, distance: Floats) -> Columns:
    size = traffic.problem.size
    to_hub = traffic.spoke_lanes[:, 0]
    return {
        "outflow": totals(trips["origin"], trips["flow"], size),
        "inflow": totals(trips["destination"], trips["flow"], size),
        "distance": distance[to_hub] if len(to_hub) else None,
        "cost": totals(trips["origin"], trips["cost"], size) if "cost" in trips else None,
    }


def _lanes(traffic: Traffic, split: CostSplit, distance: Floats) -> Columns:
    """An empty lane is left out, unless it costs something or its link is not used at all."""
    items = split.items
    count = len(distance)
    has_vehicles = np.isfinite(traffic.vehicle_capacity).any()
    by_kind = traffic.vehicles_by_kind
    cost = _total(items.lanes, count)
    is_shown = (traffic.flow > 0) | (cost != 0)
    there, back = traffic.link_lanes.reshape(2, -1)
    is_shown[there] |= ~is_shown[back]
    is_shown &= ~_is_within_a_hub(traffic)
    columns = {
        "from": traffic.start,
        "to": traffic.end,
        "kind": traffic.kind,
        "distance": distance,
        "time": traffic.leg_times(traffic.start, traffic.end),
        "flow": traffic.flow,
        "vehicles": traffic.vehicles if has_vehicles else None,
        "vehicle_capacity": traffic.vehicle_capacity if has_vehicles else None,
        "vehicle_kinds": np.array(by_kind.texts(), object) if by_kind else None,
        "fixed_cost": _total(items.lanes, count, FIXED_PARTS) if "links" in items.lanes else None,
        "cost": cost,
    }
    return {name: values[is_shown] for name, values in columns.items() if values is not None}


def _trips(
    problem: Problem, traffic: Traffic, split: CostSplit, distance: Floats
) -> tuple[Columns, list[list[int]]]:
    """Their columns, and the nodes of each `via` that one of them has."""
    numbers: dict[tuple[int, ...], int] = {}

    def columns_of(trips: Trips) -> Columns:
        used, via = np.unique(trips.via, return_inverse=True)
        stops = trips._replace(vias=trips.vias[used]).via_lists()
        number = [numbers.setdefault(tuple(nodes), len(numbers)) for nodes in stops]
        return {
            "origin": trips.origin,
            "destination": trips.destination,
            "via": np.array(number, np.int64)[via],
            "flow": trips.flow,
            "time": traffic.times(trips),
            "distance": traffic.along_lanes(trips, distance),
            "direct_distance": _distances(problem, trips.origin, trips.destination),
        } | ({"cost": split.of_trips(trips)} if split.has_trip_costs else {})

    batches = list(map(columns_of, traffic.batches())) or [columns_of(_NO_TRIPS)]
    names = list(batches[0])
    columns = {name: np.concatenate([batch.pop(name) for batch in batches]) for name in names}
    return columns, list(map(list, numbers))


def _distances(problem: Problem, start: Ints, end: Ints) -> Floats:
    """By the data, as a model's own `distance` may be a time or a cost. NaN where it has none."""
    data = problem.given_data
    has_scale = "distance_scale" in problem.all_options()
    scale = problem.option("distance_scale") if has_scale else 1.0
    lengths = np.full(len(start), np.nan)
    if isinstance(data.distance, np.ndarray):
        lengths = data.distance[start, end]
    elif data.distance is not None:  # it has only the pairs with a candidate
        known = data.candidate[start] | data.candidate[end]
        lengths[known] = data.distance[start[known], end[known]]
    elif data.has_distances:
        is_latlon = data.xy is None
        lengths = between_pairs(data.latlon if is_latlon else data.xy, start, end, is_latlon)
    return lengths * scale

"""The `accounts` of a result: flow, time and cost by hub, node, lane and trip.

Each table is a mapping of columns, and gives nodes by their positions. A column that has no meaning
for the case is left out. docs/results.md lists them.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.core.traffic import DIRECT, TRANSFER, Traffic, has_trips, trip_count
from hubmeta.data.geometry import between_pairs
from hubmeta.run.cost_split import FIXED_PARTS, CostSplit, split_costs
from hubmeta.support.arrays import Bools, Floats, Ints, places, totals
from hubmeta.support.errors import InputError
from hubmeta.support.machine import require_memory

MOST_STORED_TRIPS = 20_000
_BYTES_A_TRIP = 200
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


def stored_accounts(problem: Problem, plan: Plan, audit: Audit) -> dict[str, Any] | None:
    """As a result file holds them. None if there are too many trips, or no routes."""
    if not (_are_wanted.get() and has_trips(plan, audit)):
        return None
    if trip_count(problem, plan, audit) > MOST_STORED_TRIPS:
        return None
    try:
        return as_plain(accounts_of(problem, plan, audit))
    except Exception:
        if problem.has_outside_code:  # its flow may not go as the built-in models' does
            return None
        raise


def accounts_of(problem: Problem, plan: Plan, audit: Audit) -> dict[str, Any]:
    """With arrays for columns, and NaN for a value that is not known."""
    if not has_trips(plan, audit):
        raise InputError(f"{problem.name} does not say which way its flow goes")
    count = trip_count(problem, plan, audit)
    require_memory(_BYTES_A_TRIP * count, f"a table of {count:,} trips")
    traffic = Traffic(problem, plan, audit)
    split = split_costs(problem, plan, audit, traffic)
    distance = _distances(problem, traffic.start, traffic.end)
    by_links = traffic.among_hubs(problem.hub_leg_times(plan))
    time = np.where(traffic.role == TRANSFER, by_links, traffic.of(problem.stored_times()))
    tables = {
        "hubs": _hubs(problem, plan, traffic, split),
        "nodes": _nodes(problem, traffic, split, distance),
        "lanes": _lanes(traffic, split, distance, time),
        "trips": _trips(problem, traffic, split, distance, time),
    }
    without_meaning = () if problem.given_data.has_flows else ("flow", "outflow", "inflow")
    for name, columns in tables.items():
        tables[name] = {
            key: values
            for key, values in columns.items()
            if values is not None and key not in without_meaning
        }
    return {**tables, "vias": traffic.trips.vias, "other_costs": split.other}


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


def _hubs(problem: Problem, plan: Plan, traffic: Traffic, split: CostSplit) -> Columns:
    """The cost of a lane from a hub to itself is that hub's."""
    count = len(plan.hubs)
    inner = _is_within_a_hub(traffic)
    slot = places(plan.hubs, problem.size)[traffic.start[inner]]
    own_lanes = totals(slot, _total(split.items.lanes, len(inner))[inner], count)
    return {
        "fixed_cost": _total(split.items.hubs, count, FIXED_PARTS),
        "cost": _total(split.items.hubs, count) + own_lanes,
    }


def _nodes(problem: Problem, traffic: Traffic, split: CostSplit, distance: Floats) -> Columns:
    trips = traffic.trips
    size = problem.size
    to_hub = traffic.spoke_lanes[:, 0]
    return {
        "outflow": totals(trips.origin, trips.flow, size),
        "inflow": totals(trips.destination, trips.flow, size),
        "distance": distance[to_hub] if len(to_hub) else None,
        "cost": None if split.trips is None else totals(trips.origin, split.trips, size),
    }


def _lanes(traffic: Traffic, split: CostSplit, distance: Floats, time: Floats) -> Columns:
    """An empty lane is left out, unless it costs something or its link is not used at all."""
    items = split.items
    count = len(time)
    cost = _total(items.lanes, count)
    is_shown = (traffic.flow > 0) | (cost != 0)
    there, back = traffic.link_lanes.reshape(2, -1)
    is_shown[there] |= ~is_shown[back]
    is_shown &= ~_is_within_a_hub(traffic)
    columns = {
        "from": traffic.start,
        "to": traffic.end,
        "kind": np.select(
            [traffic.role == TRANSFER, traffic.role == DIRECT], ["hub", "direct"], "spoke"
        ),
        "distance": distance,
        "time": time,
        "flow": traffic.flow,
        "vehicles": items.vehicles,
        "vehicle_capacity": items.vehicle_capacity,
        "fixed_cost": _total(items.lanes, count, FIXED_PARTS) if "links" in items.lanes else None,
        "cost": cost,
    }
    return {name: values[is_shown] for name, values in columns.items() if values is not None}


def _trips(
    problem: Problem, traffic: Traffic, split: CostSplit, distance: Floats, time: Floats
) -> Columns:
    trips = traffic.trips
    return {
        "origin": trips.origin,
        "destination": trips.destination,
        "via": trips.via,
        "flow": trips.flow,
        "time": traffic.along_lanes(time),
        "distance": traffic.along_lanes(distance),
        "direct_distance": _distances(problem, trips.origin, trips.destination),
        "cost": split.trips,
    }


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

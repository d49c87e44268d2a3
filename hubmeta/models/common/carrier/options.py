"""The options that describe a carrier, and the checks of their tables.

A user's term may have a parameter with the name of one of them. The option is then the term's.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubmeta.core.inputs import Inputs
from hubmeta.core.options import NumberOrFile
from hubmeta.core.promise import Promise
from hubmeta.data.limits import MAX_NUMBER
from hubmeta.data.reading.own_tables import BuiltInTable
from hubmeta.models.common.carrier.fleet import USES
from hubmeta.support.errors import InputError
from hubmeta.support.flags import flag_name
from hubmeta.support.parameters import Float, Int, Parameter
from hubmeta.terms.options import TermSwitch

Columns = Mapping[str, np.ndarray]
Faults = Iterator[tuple[int, str]]
_VEHICLE_COSTS = "cost_per_distance", "cost_per_trip"


class _NumberSwitch(Float, TermSwitch):
    pass


class _CountSwitch(Int, TermSwitch):
    pass


class _NodeValuesSwitch(NumberOrFile, TermSwitch):
    pass


@dataclass(frozen=True, kw_only=True)
class _TableSwitch(BuiltInTable, TermSwitch):
    pass


def _faults_of_amounts(table: Columns, *names: str) -> Faults:
    for name in names:
        for row, value in enumerate(table[name].tolist()):
            if name == "capacity" and not value > 0:
                yield row, f"capacity must be above 0, not {value:g}"
            if not 0 <= value <= MAX_NUMBER:
                yield row, f"{name} must be from 0 to {MAX_NUMBER:g}, not {value:g}"


def _faults_of_names(table: Columns) -> Faults:
    names = table["name"].tolist()
    for row, name in enumerate(names):
        if not name or name in names[:row]:
            yield row, f"the name {name!r} is used twice" if name else "name is missing"


def _faults_of_vehicles(table: Columns) -> Faults:
    yield from _faults_of_names(table)
    yield from _faults_of_amounts(table, "capacity", *_VEHICLE_COSTS)
    uses = [use.lower() for use in table["use"].tolist()]
    for row, use in enumerate(uses):
        if use not in USES:
            yield row, f"use must be spokes, links or any, not {use!r}"
    if set(uses) in ({"spokes"}, {"links"}):
        yield 0, f"every kind is kept to {uses[0]}, so none could run on the other lanes"
    if not any(table[name].any() for name in _VEHICLE_COSTS):
        yield 0, f"no vehicle costs anything; give a {' or a '.join(_VEHICLE_COSTS)}"


def _faults_of_sizes(table: Columns) -> Faults:
    yield from _faults_of_names(table)
    yield from _faults_of_amounts(table, "capacity", "cost")


def _faults_of_lanes(table: Columns) -> Faults:
    yield from _faults_of_amounts(table, "unit_cost")
    seen = set()
    for row, ends in enumerate(zip(table["from"].tolist(), table["to"].tolist(), strict=True)):
        if ends[0] == ends[1]:
            yield row, "a lane must join two different nodes"
        if ends in seen:
            yield row, "this lane is listed twice"
        seen.add(ends)


_SIZE = _NumberSwitch(1 / MAX_NUMBER, MAX_NUMBER)
_AMOUNT = _NumberSwitch(0, MAX_NUMBER)
CARRIER_OPTIONS: dict[str, Parameter] = {
    "vehicles": _TableSwitch(
        texts=("name", "use"),
        numbers=("capacity", *_VEHICLE_COSTS),
        optional=("use", *_VEHICLE_COSTS),
        faults=_faults_of_vehicles,
    ),
    "hub_sizes": _TableSwitch(texts="name", numbers=("capacity", "cost"), faults=_faults_of_sizes),
    "max_time": _AMOUNT,
    "on_time": _NumberSwitch(0, 1),
}
"""Those that `median`, `fixed-cost` and `line-haul` all take."""
ONE_VEHICLE_OPTIONS: dict[str, Parameter] = {
    "vehicle_capacity": _SIZE,
    "vehicle_cost": _AMOUNT,
    "spoke_vehicle_capacity": _SIZE,
    "spoke_vehicle_cost": _AMOUNT,
}
HANDLING_COST = _NodeValuesSwitch()
MOST_HUBS = _CountSwitch(0)
LANES = _TableSwitch(
    nodes=("from", "to"), numbers="unit_cost", optional=("unit_cost",), faults=_faults_of_lanes
)


def given_switches(problem: Inputs) -> dict[str, Any]:
    """Those of its options that are given, and that no user's term or variant has taken."""
    options = problem.all_options()
    given = problem.given.items()
    return {name: value for name, value in given if isinstance(options[name], TermSwitch)}


def refuse_second_fleet(given: Mapping[str, Any]) -> None:
    """For a case with a table of vehicles, whose other options are `given`."""
    for name in ONE_VEHICLE_OPTIONS:
        if name in given:
            raise InputError(f"--vehicles and {flag_name(name)} cannot both be given; keep one")


def promise_of(switches: Mapping[str, Any]) -> Promise | None:
    if "max_time" in switches:
        return Promise(switches["max_time"], switches.get("on_time", 1.0))
    if "on_time" in switches:
        raise InputError("--on-time needs --max-time too")
    return None

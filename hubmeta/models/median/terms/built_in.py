"""The terms that options of `median` and `fixed-cost` turn on, written as any user's are."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.data.limits import MAX_NUMBER
from hubmeta.support.arrays import Bools
from hubmeta.support.errors import InputError
from hubmeta.support.flags import flag_name
from hubmeta.support.parameters import Float, Parameter
from hubmeta.terms.options import TermSwitch
from hubmeta.terms.term import Term, cost, limit


class _NumberSwitch(Float, TermSwitch):
    pass


class _NodeValuesSwitch(NumberOrFile, TermSwitch):
    pass


_SIZE = _NumberSwitch(1 / MAX_NUMBER, MAX_NUMBER)
_AMOUNT = _NumberSwitch(0, MAX_NUMBER)
SWITCHES: dict[str, Parameter] = {
    "vehicle_capacity": _SIZE,
    "vehicle_cost": _AMOUNT,
    "spoke_vehicle_capacity": _SIZE,
    "spoke_vehicle_cost": _AMOUNT,
    "handling_cost": _NodeValuesSwitch(),
    "max_time": _AMOUNT,
}


def _loads(flow: float, size: float) -> float:
    """How many vehicles a flow fills. Rounding must not call for one more."""
    return flow / size * (1 - TOLERANCE)


def _full_vehicles(flow: float, distance: float, size: float, rate: float) -> float:
    return _loads(flow, size) * rate * distance


@cost("link", replaces=True, floor=_full_vehicles, size=amount(), rate=amount())
def link_vehicles(flow: float, distance: float, size: float, rate: float) -> float:
    """Whole vehicles run on each direction of each hub link."""
    return math.ceil(_loads(flow, size)) * rate * distance


@cost("spoke", replaces=True, size=amount(), rate=amount())
def spoke_vehicles(
    outflow: float, inflow: float, distance: float, return_distance: float, size: float, rate: float
) -> float:
    """Whole vehicles run from each node to its hub, and from the hub to the node."""
    to_hub = math.ceil(_loads(outflow, size)) * distance
    from_hub = math.ceil(_loads(inflow, size)) * return_distance
    return rate * (to_hub + from_hub)


@cost("hub", convex=True)
def handling(throughput: float, handling_cost: float) -> float:
    """Each unit pays once at each hub that it passes."""
    return handling_cost * throughput


@limit("trip", longest=amount())
def max_time(time: float, longest: float) -> float:
    """No trip takes longer than the limit."""
    return time - longest * (1 + TOLERANCE)


_OF_LINKS = "vehicle_capacity", "vehicle_cost"
SWITCHES_OF = {
    link_vehicles: _OF_LINKS,
    spoke_vehicles: (*_OF_LINKS, "spoke_vehicle_capacity", "spoke_vehicle_cost"),
    handling: ("handling_cost",),
    max_time: ("max_time",),
}
"""The options that can turn each term on."""


def switched_on(given: Mapping[str, Any]) -> Iterator[tuple[Term, dict[str, float]]]:
    """The terms that the `given` values of `SWITCHES` ask for, each with its parameters."""
    on_links = {"size": "vehicle_capacity", "rate": "vehicle_cost"}
    on_spokes = {
        parameter: f"spoke_{option}" if f"spoke_{option}" in given else option
        for parameter, option in on_links.items()
    }
    for term, options in ((link_vehicles, on_links), (spoke_vehicles, on_spokes)):
        present = [option for option in options.values() if option in given]
        for option in options.values():
            if present and option not in given:
                raise InputError(f"{flag_name(present[0])} needs {flag_name(option)} too")
        if present:
            yield term, {parameter: given[option] for parameter, option in options.items()}
    if "handling_cost" in given:
        yield handling, {}
    if "max_time" in given:
        yield max_time, {"longest": given["max_time"]}


def vehicle_lanes(
    given: Mapping[str, Any], kinds: np.ndarray
) -> Iterator[tuple[str, Bools, dict[str, float]]]:
    """For each term of vehicles that is on: its name, its lanes, and its parameters."""
    for term, values in switched_on(given):
        if term in (link_vehicles, spoke_vehicles):
            yield term.name, kinds == ("hub" if term is link_vehicles else "spoke"), values

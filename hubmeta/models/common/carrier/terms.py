"""The terms that a carrier's options turn on, written as any user's are."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.options import amount
from hubmeta.models.common.carrier.fleet import Fleet, cheapest_mix
from hubmeta.models.common.carrier.hub_sizes import HubSizes, size_cost
from hubmeta.support.arrays import Bools
from hubmeta.support.errors import InputError
from hubmeta.support.flags import flag_name
from hubmeta.terms.term import Term, cost, limit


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


@limit("trip", latest=amount())
def promise(flow: float, time: float, latest: float) -> float:
    """The flow that is late. Some of it is allowed."""
    return flow if time > latest else 0.0


@limit("hub", holds=amount())
def largest_size(throughput: float, holds: float) -> float:
    """No hub handles more than the largest size holds."""
    return throughput - holds


def fleet_terms(fleet: Fleet) -> tuple[Term, Term]:
    """The costs of its cheapest mixes on the links and on the spokes."""
    on_links = fleet.link_mixes.table
    on_spokes = fleet.spoke_mixes.table
    slack = fleet.slack
    per_trip = (fleet.per_trip / fleet.capacity)[fleet.on_links]
    per_distance = (fleet.per_distance / fleet.capacity)[fleet.on_links]

    def in_full_vehicles(flow: float, distance: float) -> float:
        rate = math.inf
        for kind in range(len(per_trip)):
            rate = min(rate, per_trip[kind] + per_distance[kind] * distance)
        return (flow - slack) * rate

    @cost("link", name=link_vehicles.name, replaces=True, floor=in_full_vehicles)
    def link_mix(flow: float, distance: float) -> float:
        return cheapest_mix(on_links, flow - slack, distance)[0]

    @cost("spoke", name=spoke_vehicles.name, replaces=True)
    def spoke_mix(
        node: int, hub: int, outflow: float, inflow: float, distance: float, return_distance: float
    ) -> float:
        to_hub, _ = cheapest_mix(on_spokes, outflow - slack, distance)
        from_hub, _ = cheapest_mix(on_spokes, inflow - slack, return_distance)
        return 0.0 if node == hub else to_hub + from_hub

    return link_mix, spoke_mix


def size_term(sizes: HubSizes) -> Term:
    """The cost of each hub's size. Beyond the largest, which is not allowed, it goes on rising."""
    holds = sizes.holds
    costs = sizes.cost
    intercept, slope = sizes.line_below()

    def line_below(throughput: float) -> float:
        return intercept + slope * throughput

    @cost("hub", floor=line_below)
    def hub_sizes(throughput: float) -> float:
        beyond = max(0.0, throughput - holds[-1])
        return size_cost(holds, costs, throughput) + slope * beyond

    return hub_sizes


_OF_LINKS = "vehicles", "vehicle_capacity", "vehicle_cost"
SWITCHES_OF = {
    link_vehicles.name: _OF_LINKS,
    spoke_vehicles.name: (*_OF_LINKS, "spoke_vehicle_capacity", "spoke_vehicle_cost"),
    handling.name: ("handling_cost",),
    max_time.name: ("max_time",),
    promise.name: ("max_time", "on_time"),
    "hub_sizes": ("hub_sizes",),
    largest_size.name: ("hub_sizes",),
}
"""By the name of each term, the options that can turn it on."""


def one_vehicle_terms(given: Mapping[str, Any]) -> Iterator[tuple[Term, dict[str, float]]]:
    """The terms that the `given` options of one vehicle ask for, each with its parameters."""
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


def vehicle_lanes(
    given: Mapping[str, Any], kinds: np.ndarray
) -> Iterator[tuple[str, Bools, dict[str, float]]]:
    """For each of those terms: its name, its lanes, and its parameters."""
    for term, values in one_vehicle_terms(given):
        yield term.name, kinds == ("hub" if term is link_vehicles else "spoke"), values

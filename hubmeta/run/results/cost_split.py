"""A plan's cost, split over its hubs, its lanes and its trips."""

import math
from functools import partial

import numpy as np

from hubmeta.core.precision import AGREEMENT
from hubmeta.core.problem import Problem
from hubmeta.core.routes import Trips
from hubmeta.core.term_items import items_of, trip_items
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.support.arrays import Floats, totals
from hubmeta.terms.applied import AppliedTerm

FIXED_PARTS = "hubs", "links", "hub_sizes"
"""What it costs to open them. No trip has a share in that."""


class CostSplit:
    """`items` and `other` add up to the objective.

    Attributes:
        items: The parts that are known by hub or by lane.
        other: The remaining parts, such as a variant's extra cost.
        has_trip_costs: Whether any of the items is one in which the trips have a share.
    """

    def __init__(self, problem: Problem, traffic: Traffic) -> None:
        self._traffic = traffic
        costs = traffic.audit.costs
        own = problem.itemised_costs(traffic.plan, traffic)
        self.items = items = CostItems(_true_parts(own.hubs, costs), _true_parts(own.lanes, costs))
        self._trip_terms: dict[str, AppliedTerm] = {}
        for applied in (applied for applied in problem.applied_terms if not applied.term.is_limit):
            renamed = f"{applied.name} (term)"
            name = renamed if renamed in costs else applied.name
            if applied.kind == "hub":
                items.hubs[name] = _values(traffic, applied)
            elif name not in items.lanes:
                items.lanes[name] = _on_lanes(traffic, applied)
            if applied.kind == "trip":
                self._trip_terms[name] = applied
        known = items.hubs | items.lanes
        self.other = {part: cost for part, cost in costs.items() if part not in known}
        has_shared_items = not known.keys() <= set(FIXED_PARTS)
        self.has_trip_costs = has_shared_items and not problem.model_traits.minimises_longest_trip
        self._on_lane = self._unit_costs(items.lanes, traffic.flow)
        self._at_hub = self._unit_costs(items.hubs, traffic.throughput)

    def of_trips(self, trips: Trips) -> Floats:
        """An item is shared among the trips that use it, by their flows."""
        traffic = self._traffic
        a_unit = traffic.along_lanes(trips, self._on_lane) + traffic.along_hubs(trips, self._at_hub)
        own = (_trip_values(traffic, applied, trips) for applied in self._trip_terms.values())
        return sum(own, a_unit * trips.flow)

    def _unit_costs(self, parts: dict[str, Floats], flow: Floats) -> Floats:
        unshared = *FIXED_PARTS, *self._trip_terms
        shared = (cost for name, cost in parts.items() if name not in unshared)
        return _ratio(sum(shared, np.zeros(len(flow))), flow)


def _true_parts(parts: dict[str, Floats], costs: dict[str, float]) -> dict[str, Floats]:
    """A term may have replaced a part, and a subclass may have changed one."""
    return {
        name: values
        for name, values in parts.items()
        if name in costs and math.isclose(values.sum(), costs[name], rel_tol=AGREEMENT)
    }


def _values(traffic: Traffic, applied: AppliedTerm) -> Floats:
    (items,) = items_of(traffic, applied)
    return applied.plain_values(items)


def _trip_values(traffic: Traffic, applied: AppliedTerm, trips: Trips) -> Floats:
    return applied.plain_values(trip_items(traffic, trips, applied.asked))


def _on_lanes(traffic: Traffic, applied: AppliedTerm) -> Floats:
    """A spoke's cost goes to its two directions by flow, and a trip's to its legs by length."""
    count = len(traffic.flow)
    if applied.kind == "link":
        return totals(traffic.link_lanes, _values(traffic, applied), count)
    if applied.kind == "spoke":
        flow = traffic.flow[traffic.spoke_lanes]
        weight = np.where(flow.any(1, keepdims=True), flow, 1.0)
        shares = _values(traffic, applied)[:, None] * weight / weight.sum(1, keepdims=True)
        return totals(traffic.spoke_lanes.ravel(), shares.ravel(), count)
    length = traffic.of(traffic.problem.stored_travel_distances())
    values = partial(_trip_values, traffic, applied)

    def for_a_unit_of_length(trips: Trips) -> Floats:
        return _ratio(values(trips), traffic.along_lanes(trips, length))

    def for_a_leg_if_none_has_length(trips: Trips) -> Floats:
        legs = traffic.along_lanes(trips, np.ones(count))
        return np.where(traffic.along_lanes(trips, length) > 0, 0.0, values(trips) / legs)

    by_length = length * traffic.lane_totals(for_a_unit_of_length)
    return by_length + traffic.lane_totals(for_a_leg_if_none_has_length)


def _ratio(amounts: Floats, divisors: Floats) -> Floats:
    """0 where the divisor is 0."""
    return np.divide(amounts, divisors, out=np.zeros(len(amounts)), where=divisors > 0)

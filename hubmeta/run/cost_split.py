"""A plan's cost, split over its hubs, its lanes and its trips."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.core.precision import AGREEMENT
from hubmeta.core.problem import Problem
from hubmeta.core.term_items import PlanItems
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.support.arrays import Floats, totals

FIXED_PARTS = "hubs", "links"
"""What it costs to open them. No trip has a share in that."""


class CostSplit(NamedTuple):
    """`items` and `other` add up to the objective.

    Attributes:
        items: The parts that are known by hub or by lane.
        other: The remaining parts, such as a variant's extra cost.
        trips: Each trip's share in the items that are not fixed; None if there are no such items.
    """

    items: CostItems
    other: dict[str, float]
    trips: Floats | None


def split_costs(problem: Problem, plan: Plan, audit: Audit, traffic: Traffic) -> CostSplit:
    """An item is shared among the trips that use it, by their flows."""
    items = problem.itemised_costs(plan, traffic)
    items.hubs = _true_parts(items.hubs, audit)
    items.lanes = _true_parts(items.lanes, audit)
    of_trips: dict[str, Floats] = {}
    for name, kind, values in _term_values(problem, plan, audit):
        if kind == "hub":
            items.hubs[name] = values
        elif name not in items.lanes:
            items.lanes[name] = _on_lanes(problem, traffic, kind, values)
        if kind == "trip":
            of_trips[name] = values
    known = items.hubs | items.lanes
    other = {part: cost for part, cost in audit.costs.items() if part not in known}
    if known.keys() <= set(FIXED_PARTS) or problem.model_traits.minimises_longest_trip:
        return CostSplit(items, other, None)

    def unit_costs(parts: dict[str, Floats], flow: Floats) -> Floats:
        shared = (cost for name, cost in parts.items() if name not in (*FIXED_PARTS, *of_trips))
        return _ratio(sum(shared, np.zeros(len(flow))), flow)

    a_unit = traffic.along_lanes(unit_costs(items.lanes, traffic.flow))
    a_unit += traffic.along_hubs(unit_costs(items.hubs, traffic.throughput))
    return CostSplit(items, other, sum(of_trips.values(), a_unit * traffic.trips.flow))


def _true_parts(parts: dict[str, Floats], audit: Audit) -> dict[str, Floats]:
    """A term may have replaced a part, and a subclass may have changed one."""
    return {
        name: values
        for name, values in parts.items()
        if name in audit.costs and math.isclose(values.sum(), audit.costs[name], rel_tol=AGREEMENT)
    }


def _term_values(problem: Problem, plan: Plan, audit: Audit) -> Iterator[tuple[str, str, Floats]]:
    """For each cost term: its name in the audit, its kind, and its value for each item."""
    plan_items = PlanItems(problem, plan, audit)
    for applied in problem.applied_terms:
        if not applied.term.is_limit:
            renamed = f"{applied.name} (term)"
            batches = plan_items.batches(applied.kind, applied.asked)
            values = np.concatenate([applied.plain_values(batch) for batch in batches])
            yield renamed if renamed in audit.costs else applied.name, applied.kind, values


def _on_lanes(problem: Problem, traffic: Traffic, kind: str, values: Floats) -> Floats:
    """A spoke's cost goes to its two directions by flow, and a trip's to its legs by length."""
    count = len(traffic.flow)
    if kind == "link":
        return totals(traffic.link_lanes, values, count)
    if kind == "spoke":
        flow = traffic.flow[traffic.spoke_lanes]
        weight = np.where(flow.any(1, keepdims=True), flow, 1.0)
        shares = weight / weight.sum(1, keepdims=True)
        return totals(traffic.spoke_lanes.ravel(), (values[:, None] * shares).ravel(), count)
    length = traffic.of(problem.travel_distances())
    whole = traffic.along_lanes(length)
    by_length = length * traffic.by_lane(_ratio(values, whole))
    legs = traffic.along_lanes(np.ones(count))
    return by_length + traffic.by_lane(np.where(whole > 0, 0.0, values / legs))


def _ratio(amounts: Floats, divisors: Floats) -> Floats:
    """0 where the divisor is 0."""
    return np.divide(amounts, divisors, out=np.zeros(len(amounts)), where=divisors > 0)

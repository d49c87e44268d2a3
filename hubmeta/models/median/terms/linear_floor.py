"""A cost of the model's own form that is never above the true cost with terms.

Each term becomes a constant and a slope for each of its amounts. The slopes are then handed to the
spokes and links whose flow makes up the amount.
"""

from collections.abc import Generator, Iterator

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.term_floors import cost_floors
from hubmeta.core.term_samples import possible_items, spans_of
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median.bounds.relaxation import ABOVE_ZERO
from hubmeta.models.median.terms.load_curves import LoadCurves, curves_through
from hubmeta.models.median.terms.problem import TermProblem
from hubmeta.support.arrays import Floats, totals
from hubmeta.terms.floors import Floor, Span

_CURVE_POINTS = 513
_SITES_A_STEP = 50
_MOST_ROUTED_NODES = 400  # with more, all shortest paths would be too long a step
_SHORTER = 1 - 1e-9  # than a shortest path, for rounding


class LinearFloor:
    """No design costs less than its `access`, `hub_cost`, `transfer`, `curves` and link costs.

    Attributes:
        access: n x n: the cost of a node at a hub.
        hub_cost: By node.
        transfer: n x n: the cost of a unit of flow on a hub link. It is never negative.
        curves: The hub costs that are convex in the load, if there are any.

    Args:
        problem: With term deltas, and with a floor for each of its costs.
        hubs: How many hubs a good design has.
    """

    def __init__(self, problem: TermProblem, hubs: int) -> None:
        tables = problem.term_tables
        self.problem = problem
        self.access = tables.spoke_cost.copy()
        self.hub_cost = tables.hub_cost.copy()
        self.transfer = (problem.alpha if tables.alpha else 0.0) * problem.distance
        self.curves: LoadCurves | None = None
        self._hubs = hubs
        self._outflow, self._inflow = problem.exact_node_flows

    def add_terms(self) -> Iterator[None]:
        """Work out the floor, a short step at a time."""
        curved = []
        for floor in cost_floors(self.problem):
            if floor.amounts == ["load"]:
                curved.append(floor)
            elif floor.term.kind == "hub":
                self._add_hub_term(floor)
            elif floor.term.kind == "link":
                yield from self._add_link_term(floor)
            elif floor.term.kind == "trip":
                yield from self._add_trip_term(floor)
            yield
        if curved:
            self.curves = yield from self._load_curves(curved)
        np.fill_diagonal(self.transfer, 0)
        excess = self.problem.term_tables.spoke_excess
        if len(excess):  # no design has such a spoke, so any cost is valid; this one rules it out
            scale = np.abs(self.access).max(1).sum() + np.abs(self.hub_cost).sum()
            self.access[excess > 0] += scale + self.transfer.max() * self._outflow.sum()

    def highest(self) -> float:
        """More than this floor comes to for any design."""
        problem = self.problem
        links = 0.0 if problem.link_cost is None else problem.link_cost.sum()
        curves = 0.0 if self.curves is None else np.abs(self.curves.below).max(1).sum()
        transfer = problem.max_hubs * self.transfer.max() * self._outflow.sum()
        fixed = np.abs(self.hub_cost).sum() + links + curves
        return 2 * float(np.abs(self.access).max(1).sum() + transfer + fixed) + ABOVE_ZERO

    def _add_hub_term(self, floor: Floor) -> None:
        """By its tangent at an even share of the flow.

        A hub's throughput is half of all that arrives there and leaves, on spokes and on links.
        """
        sites = self.problem.candidates
        items = {"hub": sites}
        spans = spans_of(self.problem, floor.term)
        share = 1 / self._hubs
        point = {"load": share, "throughput": share * (2 - share)}
        slopes = floor.tangent(items, spans, point).slopes
        by_load = slopes.get("load", np.zeros(len(sites)))
        by_throughput = slopes.get("throughput", np.zeros(len(sites))).clip(0)
        taken = {"load": by_load, "throughput": by_throughput}
        self.hub_cost[sites] += floor.least(items, spans, taken, also_at=[point])
        self.access[:, sites] += np.outer(self._outflow, by_load)
        self.access[:, sites] += np.outer(self._outflow + self._inflow, by_throughput / 2)
        self.transfer[np.ix_(sites, sites)] += (by_throughput[:, None] + by_throughput) / 2

    def _add_link_term(self, floor: Floor) -> Iterator[None]:
        """By its tangent at no flow. Each hub pays the constants of the links that it must have."""
        problem = self.problem
        spans = spans_of(problem, floor.term)
        fewest = problem.min_hubs - 1 if problem.complete else min(1, problem.min_hubs - 1)
        for items in possible_items(problem, floor.term):
            slopes = floor.tangent(items, spans, {"flow": 0.0}).slopes
            slope = slopes.get("flow", np.zeros(len(items["origin"]))).clip(0)
            self.transfer[items["origin"], items["destination"]] += slope
            constant = floor.least(items, spans, {"flow": slope})
            others = len(problem.candidates) - 1
            cheapest = np.sort(constant.reshape(-1, others))[:, : problem.max_hubs - 1]
            paid = cheapest[:, :fewest].sum(1) + cheapest[:, fewest:].clip(max=0).sum(1)
            self.hub_cost[items["origin"][::others]] += paid
            yield

    def _add_trip_term(self, floor: Floor) -> Iterator[None]:
        """By the highest price for a unit of flow and length that is below every pair's slope."""
        problem = self.problem
        longest = spans_of(problem, floor.term)
        lengths = problem.term_tables.lengths._asdict()
        shortest = {name: _shortest_trips(lengths[name]) for name in floor.amounts}

        def spans_for(items: dict[str, np.ndarray]) -> dict[str, Span]:
            pairs = items["origin"], items["destination"]
            return {name: Span(low[pairs], longest[name].high) for name, low in shortest.items()}

        prices = dict.fromkeys(floor.amounts, np.inf)
        for items in possible_items(problem, floor.term):
            slopes = floor.tangent(items, spans_for(items), dict.fromkeys(prices, 0.0)).slopes
            for name, slope in slopes.items():
                prices[name] = min(prices[name], max(0.0, (slope / items["flow"]).min()))
            yield
        prices = {name: price for name, price in prices.items() if price < np.inf}
        for items in possible_items(problem, floor.term):
            taken = {name: price * items["flow"] for name, price in prices.items()}
            constant = floor.least(items, spans_for(items), taken)
            self.access += totals(items["origin"], constant, problem.size)[:, None]
            yield
        for name, price in prices.items():
            length = lengths[name]
            self.access += price * self._outflow[:, None] * length
            self.access += price * self._inflow[:, None] * length.T
            self.transfer += price * length
        if "time" in prices:  # a trip is handled at its first hub, and at the end of each link
            handling = prices["time"] * problem.term_tables.handling_time
            self.access += np.outer(self._outflow, handling)
            self.transfer += handling

    def _load_curves(self, floors: list[Floor]) -> Generator[None, None, LoadCurves]:
        problem = self.problem
        least_load = self._outflow
        most_load = np.minimum(problem.capacity * (1 + TOLERANCE), least_load.sum())
        spacing = (most_load - least_load).clip(0) / (_CURVE_POINTS - 1)
        values = np.zeros((problem.size, _CURVE_POINTS))
        for start in range(0, len(problem.candidates), _SITES_A_STEP):
            sites = problem.candidates[start : start + _SITES_A_STEP]
            loads = least_load[sites, None] + spacing[sites, None] * np.arange(_CURVE_POINTS)
            items = {"hub": sites.repeat(_CURVE_POINTS), "load": loads.ravel()}
            for floor in floors:
                values[sites] += floor.values(items).reshape(loads.shape)
            yield
        return curves_through(values, least_load, spacing)


def _shortest_trips(length: Floats) -> Floats:
    """n x n: no trip is shorter, whatever hubs it takes."""
    if len(length) > _MOST_ROUTED_NODES:
        return np.zeros(length.shape)
    return _SHORTER * over_links(length.copy(), np.ones(length.shape, np.int64))

"""A cost of the model's own form that is never above the true cost with terms.

Each term becomes a constant and a slope for each of its amounts. The slopes are then handed to the
spokes and links whose flow makes up the amount.
"""

from collections.abc import Generator, Iterator

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.bound import batches
from hubmeta.core.term_floors import cost_floors
from hubmeta.core.term_samples import possible_items, spans_of
from hubmeta.data.site_tables import from_sites, to_sites
from hubmeta.models.median.bounds.load_curves import NO_CURVES, LoadCurves, curves_through
from hubmeta.models.median.bounds.relaxation import ABOVE_ZERO
from hubmeta.models.median.terms.problem import TermProblem
from hubmeta.models.median.terms.shortest_trips import ShortestTrips
from hubmeta.support.arrays import Floats, Ints, places, totals
from hubmeta.terms.floors import Floor, Span

_CURVE_POINTS = 513
_SITES_A_STEP = 50


class LinearFloor:
    """No design costs less than its `access_costs`, `hub_cost`, `transfer`, `curves` and links.

    Attributes:
        hub_cost: By node.
        transfer: Candidates x candidates: the cost of a unit of flow on a hub link. It is never
            negative.
        curves: The hub costs that are convex in the load, or `NO_CURVES`.

    Args:
        problem: With term deltas, and with a floor for each of its costs.
        hubs: How many hubs a good design has.
        is_smoothed: Whether it is for a smoothed relaxation, which cannot bear a huge cost.
    """

    def __init__(self, problem: TermProblem, hubs: int, is_smoothed: bool) -> None:
        tables = problem.term_tables
        self.problem = problem
        self.hub_cost = tables.hub_cost.copy()
        self.curves = NO_CURVES
        self._among_sites = np.ix_(problem.candidates, problem.candidates)
        self._distance = problem.stored_distance[self._among_sites]
        self.transfer = (problem.alpha if tables.alpha else 0.0) * self._distance
        self._hubs = hubs
        self._is_smoothed = is_smoothed
        self._outflow, self._inflow = problem.exact_node_flows
        # What the terms add to the access costs:
        self._node_cost = np.zeros(problem.size)  # by node, at any hub
        self._sending_price = np.zeros(problem.size)  # by hub, of a unit that its nodes send
        self._receiving_price = np.zeros(problem.size)  # by hub, of a unit that they receive
        self._length_prices = dict[str, float]()  # by measure, of a unit over a length of 1
        self._broken_limit_cost = np.zeros(problem.size)  # by node, where its spoke breaks a limit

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
        if self.problem.term_tables.has_spoke_limits:
            # No design has such a spoke, so any cost is valid. The higher one rules it out.
            dearest = self._dearest_access()
            transport = dearest.sum() + self.transfer.max() * self._outflow.sum()
            ruinous = transport + np.abs(self.hub_cost).sum()
            self._broken_limit_cost[:] = 2 * dearest if self._is_smoothed else ruinous

    def access_costs(self, sites: Ints) -> Floats:
        """Sites x n: the cost of each node at each of these sites."""
        tables = self.problem.term_tables
        cost = to_sites(tables.spoke_cost, sites)
        cost += self._node_cost
        for by_hub, flow in (
            (self._sending_price[sites], self._outflow),
            (self._receiving_price[sites], self._inflow),
        ):
            if by_hub.any():
                cost += np.outer(by_hub, flow)
        for measure, price in self._length_prices.items():
            length = getattr(tables.lengths, measure)
            cost += to_sites(length, sites) * (price * self._outflow)
            cost += from_sites(length, sites) * (price * self._inflow)
        if tables.has_spoke_limits:
            cost += self._broken_limit_cost * (to_sites(tables.spoke_excess, sites) > 0)
        return cost

    def alpha(self) -> float:
        """The highest multiple of the distance that is nowhere above `transfer`."""
        is_apart = self._distance > 0
        ratios = self.transfer[is_apart] / self._distance[is_apart]
        return float(ratios.min()) if len(ratios) else 0.0

    def highest(self) -> float:
        """More than this floor comes to for any design."""
        problem = self.problem
        link_cost = problem.stored_link_cost
        links = 0.0 if link_cost is None else link_cost[self._among_sites].sum()
        curves = np.abs(self.curves.below).max(1, initial=0).sum()
        transfer = problem.max_hubs * self.transfer.max() * self._outflow.sum()
        fixed = np.abs(self.hub_cost).sum() + links + curves
        return 2 * float(self._dearest_access().sum() + transfer + fixed) + ABOVE_ZERO

    def _dearest_access(self) -> Floats:
        """By node: its largest access cost, without its sign."""
        sites = self.problem.candidates
        dearest = np.zeros(self.problem.size)
        for some in batches(len(sites), self.problem.size):
            dearest = np.maximum(dearest, np.abs(self.access_costs(sites[some])).max(0))
        return dearest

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
        self._sending_price[sites] += by_load + by_throughput / 2
        self._receiving_price[sites] += by_throughput / 2
        self.transfer += (by_throughput[:, None] + by_throughput) / 2

    def _add_link_term(self, floor: Floor) -> Iterator[None]:
        """By its tangent at no flow. Each hub pays the constants of the links that it must have."""
        problem = self.problem
        spans = spans_of(problem, floor.term)
        place = places(problem.candidates, problem.size)
        fewest = problem.min_hubs - 1 if problem.complete else min(1, problem.min_hubs - 1)
        for items in possible_items(problem, floor.term):
            slopes = floor.tangent(items, spans, {"flow": 0.0}).slopes
            slope = slopes.get("flow", np.zeros(len(items["origin"]))).clip(0)
            self.transfer[place[items["origin"]], place[items["destination"]]] += slope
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
        shortest = {measure: ShortestTrips(problem, measure) for measure in floor.amounts}
        for trips in shortest.values():
            yield from trips.prepare()

        def spans_for(items: dict[str, np.ndarray]) -> dict[str, Span]:
            pairs = items["origin"], items["destination"]
            return {name: Span(low(*pairs), longest[name].high) for name, low in shortest.items()}

        prices = dict.fromkeys(floor.amounts, np.inf)
        for items in possible_items(problem, floor.term):
            slopes = floor.tangent(items, spans_for(items), dict.fromkeys(prices, 0.0)).slopes
            for name, slope in slopes.items():
                prices[name] = min(prices[name], max(0.0, (slope / items["flow"]).min()))
            yield
        prices = {name: price for name, price in prices.items() if 0 < price < np.inf}
        for items in possible_items(problem, floor.term):
            taken = {name: price * items["flow"] for name, price in prices.items()}
            constant = floor.least(items, spans_for(items), taken)
            self._node_cost += totals(items["origin"], constant, problem.size)
            yield
        for measure, price in prices.items():
            self._length_prices[measure] = self._length_prices.get(measure, 0.0) + price
            length = getattr(problem.term_tables.lengths, measure)
            self.transfer += price * length[self._among_sites]
        if "time" in prices:  # a trip is handled at its first hub, and at the end of each link
            handling = prices["time"] * problem.stop_times
            self._sending_price += handling
            self.transfer += handling[problem.candidates]

    def _load_curves(self, floors: list[Floor]) -> Generator[None, None, LoadCurves]:
        problem = self.problem
        sites = problem.candidates
        least_load = self._outflow[sites]
        most_load = np.minimum(problem.capacity[sites] * (1 + TOLERANCE), self._outflow.sum())
        spacing = (most_load - least_load).clip(0) / (_CURVE_POINTS - 1)
        values = np.zeros((len(sites), _CURVE_POINTS))
        for start in range(0, len(sites), _SITES_A_STEP):
            some = slice(start, start + _SITES_A_STEP)
            loads = least_load[some, None] + spacing[some, None] * np.arange(_CURVE_POINTS)
            items = {"hub": sites[some].repeat(_CURVE_POINTS), "load": loads.ravel()}
            for floor in floors:
                values[some] += floor.values(items).reshape(loads.shape)
            yield
        return curves_through(places(sites, problem.size), values, least_load, spacing)

"""What cost is traded against. Lower is better."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.design import Design
from hubmeta.core.hub_routes import HubRoutes
from hubmeta.core.pairs import joined, pairs_of
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.core.traffic import Traffic
from hubmeta.data.site_tables import from_sites, to_sites
from hubmeta.experiments.front import trip_kernels as kernels
from hubmeta.run.results.service import service_of
from hubmeta.support.arrays import Floats, Ints, places, totals
from hubmeta.support.errors import InputError, OperatorError, own_traceback, unknown
from hubmeta.support.source import place_of

Against = str | Callable[[Design], float]
_BUILT_IN = "longest-trip", "mean-trip", "hubs", "busiest-hub"
_MOST_WITHOUT_FLOWS = 2_000  # nodes whose trips are listed, where every two have one


class Moves(NamedTuple):
    """Nodes by the slots of a design's hubs: what moving that node to that hub leads to."""

    value: Floats
    excess: Floats  # the change in how far the design is over a limit


class Measure:
    """A call gives its value for a feasible design. One that is `by_nodes` has `moves` too."""

    def __init__(self, problem: Problem, against: Against) -> None:
        self.problem = problem
        self._function = against if callable(against) else None
        self.name = getattr(against, "__name__", "measure").strip("<>")
        self.is_own = callable(against)
        self.by_nodes = False
        if not callable(against):
            self.name = _meaningful(problem, str(against).replace("_", "-")).replace("-", "_")
            has_one_hub = "allocation" in problem.features and not problem.lists_routes
            has_few_trips = problem.given_data.has_flows or problem.size <= _MOST_WITHOUT_FLOWS
            self.by_nodes = has_one_hub and has_few_trips and self.name != "hubs"
        if self.by_nodes:
            self._pairs = joined(pairs_of(problem))
            self._sent = totals(self._pairs.origin, self._pairs.flow, problem.size)
            self._network: tuple[bytes, Floats] = b"", np.empty((0, 0))

    def __call__(self, design: Design) -> float:
        if self._function:
            return self._ask(self._function, design)
        if self.name == "hubs":
            return len(design.hubs)
        if not self.by_nodes:
            plan = design.plan()
            audit = self.problem.audit(plan)
            return service_of(Traffic(self.problem, plan, audit)).get(self.name, 0.0)
        if self.name == "busiest_hub":
            return float(totals(np.asarray(design.allocation), self._sent).max())
        return kernels.longest_and_mean(self._trips(design))[self.name == "mean_trip"]

    def moves(self, design: Design, limit: float) -> Moves:
        """With the routes between hubs kept as they are."""
        if self.name == "busiest_hub":
            return self._load_moves(design, limit)
        trips = self._trips(design)
        longest, over, spent = kernels.own_trips(trips, limit)
        now = np.arange(len(trips.slot))[:, None], trips.slot[:, None]
        if self.name == "longest_trip":
            others = kernels.longest_without(trips)[:, None]
            return Moves(np.maximum(longest, others), over - over[now])
        mean = kernels.longest_and_mean(trips)[1]
        value = mean + (spent - spent[now]) / (self._sent.sum() or 1)
        return Moves(value, np.maximum(value - limit, 0) - max(mean - limit, 0))

    def _load_moves(self, design: Design, limit: float) -> Moves:
        slot: Ints = places(design.hubs, self.problem.size)[np.asarray(design.allocation)]
        sent = self._sent
        load = totals(slot, sent, len(design.hubs))
        left = (load[slot] - sent)[:, None]  # at the node's own hub
        joined_load = load + sent[:, None]  # at each other one
        second, first = np.sort(np.append(load, 0.0))[-2:]
        of_others = np.where(load[slot, None] == first, second, first)
        busiest = np.maximum(np.maximum(left, of_others), joined_load)
        over = np.maximum(load - limit, 0)
        relief = np.maximum(left - limit, 0) - over[slot, None]
        excess = relief + np.maximum(joined_load - limit, 0) - over
        stays = np.arange(len(slot)), slot
        busiest[stays] = first
        excess[stays] = 0
        return Moves(busiest, excess)

    def _trips(self, design: Design) -> kernels.TripTimes:
        problem = self.problem
        hubs = design.hubs
        slot = places(hubs, problem.size)[np.asarray(design.allocation)]
        if "links" not in problem.features:
            routes = HubRoutes(problem, hubs, np.asarray(design.allocation))
            between = _hub_times(Traffic(problem, Plan(hubs), Audit(routes=routes)))
        else:  # only with modes do the routes between hubs depend on the allocation
            network = (
                hubs.tobytes()
                + (design.cells if "link_modes" in problem.features else design.links).tobytes()
            )
            if network != self._network[0]:
                plan = design.plan()
                own = _hub_times(Traffic(problem, plan, problem.audit(plan)))
                order = places(plan.hubs, problem.size)[hubs]
                self._network = network, own[np.ix_(order, order)]
            between = self._network[1]
        times = problem.stored_times()
        out = to_sites(times, hubs).T.copy()
        back = from_sites(times, hubs).T.copy()
        return kernels.TripTimes(self._pairs, out, between, back, slot)

    def _ask(self, function: Callable[[Design], float], design: Design) -> float:
        try:
            value = function(design.copy())
        except Exception as error:
            raise OperatorError(self.name, own_traceback(error), "measure") from None
        if not (isinstance(value, Real) and math.isfinite(value)):
            cause = f"{place_of(function)}: it must return a finite number, not {value!r}"
            raise OperatorError(self.name, cause, "measure")
        return float(value)


def _hub_times(traffic: Traffic) -> Floats:
    """p x p: from each hub to each, with the handling at both."""
    routes = traffic.audit.routes
    assert isinstance(routes, HubRoutes)
    return traffic.times(routes.between_hubs()).reshape(len(routes.hubs), -1)


def _meaningful(problem: Problem, name: str) -> str:
    if name not in _BUILT_IN:
        raise InputError(f"--against: {unknown('measure', name, _BUILT_IN)}")
    why = None
    if name == "hubs" and "free_hubs" not in problem.features:
        why = "its number of hubs is fixed; use fixed-cost, or sweep over --hubs"
    elif name in ("mean-trip", "busiest-hub") and not problem.given_data.has_flows:
        why = "the data has no flows"
    elif name == "longest-trip" and problem.model_traits.minimises_longest_trip:
        why = "the longest trip is what it minimises already"
    elif name.endswith("trip") and getattr(problem, "link_capacity", None) is not None:
        why = "with link capacities a pair's flow has no one route"
    if why:
        raise InputError(f"--against {name} has no meaning for {problem.name}: {why}")
    return name

"""A bound for `one-stop` on many candidates, by `smooth_facility`.

Each trip is a client. The capacities of a hub, and of the arcs into and out of it, are relaxed
within that hub's own problem, so a hub that is half open gets only half of them. An arc between
two hubs carries first legs and second legs together, and has one more multiplier for that.
"""

from collections.abc import Generator

import numpy as np

from hubmeta.core.precision import SUM_ERROR
from hubmeta.core.tree import Tree
from hubmeta.models.common import smooth_kernels as kernels
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.momentum import EVERY, MOMENTUM, momentum_step
from hubmeta.models.common.smooth_facility import Clients, SmoothFacility
from hubmeta.models.one_stop.problem import OneStopProblem
from hubmeta.support.arrays import Bools, Floats, Ints

_ROUNDS = (5e-2, 3e-3, 300), (1e-2, 5e-4, 1500)  # from which temperature, to which, in what steps
_EXACT_EVERY = 20
_STEP = 0.05  # of the smoothing, for a load of twice the capacity


class Limit:
    """Capacities, with a price on each."""

    def __init__(self, capacity: Floats) -> None:
        self.allowed = np.where(capacity < 1, capacity, 0)
        self._binds = capacity < 1
        self.price = np.zeros(capacity.shape)
        self._velocity = np.zeros(capacity.shape)

    def step(self, load: Floats, size: float | Floats) -> None:
        excess = (load - self.allowed) / np.maximum(np.maximum(load, self.allowed), SUM_ERROR)
        momentum_step(self.price, self._velocity, EVERY, size * excess * self._binds, MOMENTUM)
        self._velocity[self.price < 0] = self.price[self.price < 0] = 0


def sites_left(tree: Tree, problem: OneStopProblem) -> Generator[None, None, Bools]:
    """Raise the bound of `tree`, which has a design. Marks the candidates that may be hubs."""
    sites = problem.candidates
    p = problem.max_hubs
    unit = tree.best.cost
    total = problem.demand.sum()
    weight = np.zeros(problem.leg_cost.shape)
    length = problem.leg_cost * (total / unit)
    np.add.at(weight, tuple(problem.trips.T), problem.demand / total)
    arcs = np.where(np.eye(problem.size, dtype=bool), np.inf, problem.arc_capacity / total)
    hub = Limit(problem.capacity[sites] / total)
    shared = Limit(arcs[np.ix_(sites, sites)])
    into = Limit(arcs[:, sites])
    out_of = Limit(arcs[sites].T)
    trips = Clients(length.take(sites, 1), length[sites].T.copy(), weight)
    trips.start(np.isin(sites, tree.best.design.hubs if tree.best.design else sites))
    rules = HubRules(problem.is_forced[sites], p, p)
    facility = SmoothFacility([trips], np.zeros(len(sites)), rules, p)
    kept = np.ones(len(sites), bool)
    for step, temperature in enumerate(np.concatenate([np.geomspace(*r) for r in _ROUNDS])):
        trips.first[:] = length[:, sites] + into.price + hub.price
        trips.second[:] = length[sites].T + out_of.price
        trips.first[sites] += shared.price
        trips.second[sites] += shared.price.T
        earned = sum((limit.price * limit.allowed).sum(0) for limit in (into, out_of))
        facility.fixed = problem.hub_cost[sites] / unit - earned - hub.price * hub.allowed
        if step % _EXACT_EVERY == 0:
            value, by_site = yield from facility.evaluate()
            value -= (shared.price * shared.allowed).sum()
            tree.raise_to(min(value * unit, tree.ceiling))
            kept &= value + rules.regrets(by_site)[0] <= tree.cutoff / unit
        facility.step(temperature)
        first, second, size = _leg_loads(facility, trips)
        into.step(first, size)
        out_of.step(second, size)
        hub.step(first.sum(0), size)
        both = first[sites] * facility.hub + (second[sites] * facility.hub).T
        shared.step(both, _STEP * facility.smoothing)
        yield
    return kept


def _leg_loads(facility: SmoothFacility, trips: Clients) -> tuple[Floats, Floats, Floats]:
    """Nodes by sites, if the site were open; and each site's step, which is 0 if it sits out."""
    active: Ints = facility.active
    first = np.zeros(trips.first.shape)
    second = np.zeros(trips.first.shape)
    size = np.zeros(len(facility.hub))
    costs = facility.rough_costs(trips)
    loads = kernels.loads(*costs, trips.weight, trips.price, facility.smoothing)
    first[:, active], second[:, active] = loads
    size[active] = _STEP * facility.smoothing
    return first, second, size

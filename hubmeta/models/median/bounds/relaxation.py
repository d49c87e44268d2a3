"""A `Facility` over the sites that remain, for the bound of `median` and `fixed-cost`."""

import numpy as np

from hubmeta.core.bound import Bound
from hubmeta.core.instance import Exclusions
from hubmeta.data.site_tables import stored_arrays
from hubmeta.models.common.facility import Facility, HubRules, first_multipliers
from hubmeta.models.common.facility_kernels import Location
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Bools, Floats, Ints, frozen

ABOVE_ZERO = 1e-6  # keeps the highest cost above a design that costs nothing


def highest_cost(problem: TransportProblem) -> float:
    """More than any design costs."""
    legs = problem.collection + problem.distribution + problem.alpha * problem.max_hubs
    link_cost = problem.stored_link_cost
    links = 0.0 if link_cost is None else stored_arrays(link_cost)[0].sum()
    transport = legs * problem.outflow.sum() * problem.stored_distance.max()
    return 2 * float(transport + problem.hub_cost.sum() + links) + ABOVE_ZERO


class Relaxation:
    """`value` bounds the designs whose hubs are among `sites`, the columns of `facility`.

    That of the whole problem, the `root`, passes what it learns on to its `bound`.
    """

    facility: Facility

    def __init__(self, problem: TransportProblem, bound: Bound) -> None:
        self.problem = problem
        self.bound = bound
        self.sites = problem.candidates
        self.root = True
        self.value = 0.0
        self._link = problem.cheapest_link()
        self._suggested = set[frozenset[int]]()
        self._offset = self._link  # by which the facility's value is too high

    def set_up_facility(
        self, cost: Floats, weight: Floats, load: Floats, own: Ints, step_scale: Floats
    ) -> None:
        """Set up `facility`. Connected hubs need a link for each hub but one."""
        problem = self.problem
        sites = self.sites
        design = self.bound.best.design
        fixed = problem.hub_cost[sites] + self._link
        capacity = problem.tables.capacity[sites]
        location = Location(cost, weight, load, fixed, capacity, own)
        rules = HubRules(problem.is_forced[sites], problem.min_hubs, problem.max_hubs)
        hubs = len(design.hubs) if design else problem.min_hubs
        self.facility = self.new_facility(
            location, rules, step_scale, first_multipliers(cost, hubs)
        )

    def new_facility(
        self, location: Location, rules: HubRules, step_scale: Floats, multiplier: Floats
    ) -> Facility:
        return Facility(location, rules, step_scale, multiplier)

    def fix_network(self, link_cost: float) -> None:
        """All the sites are hubs, and their links cost this much."""
        everything = np.ones(len(self.sites), bool)
        self.facility.narrow(everything, everything)
        self._offset = self._link * len(self.sites) - link_cost

    @property
    def gap(self) -> float:
        """How much the facility's value may rise before it rules something out."""
        return min(self.bound.cutoff, self.bound.dearest) + self._offset - self.facility.value

    def step_multipliers(self) -> None:
        """One step of the facility's multipliers."""
        self.facility.step(self.bound.best.cost + self._offset)
        self.value = max(self.value, self.facility.value - self._offset)
        if self.root:
            self.bound.raise_to(self.value)

    def drop_sites(self, possible: Bools | bool = True) -> Bools:
        """Drop the sites that are too costly or not `possible`, and mark those that stay.

        If that leaves no design, `value` becomes infinite instead.
        """
        opening, closing = self.facility.regrets()
        rules = self.facility.rules
        kept = (opening <= self.gap) & possible
        forced = closing > self.gap
        if kept.sum() < rules.least or forced.sum() > rules.most or (forced & ~kept).any():
            self.value = np.inf
            return np.ones_like(kept)
        self.facility.narrow(kept, forced)
        self.sites = frozen(self.sites[kept])
        if self.root and not kept.all():
            self.bound.exclusions = Exclusions(np.setdiff1d(self.problem.candidates, self.sites))
        return kept

    def suggest_hubs(self) -> None:
        """Try the hubs that the facility opens, unless they have been tried."""
        hubs = self.sites[self.facility.opened].tolist()
        if frozenset(hubs) not in self._suggested:
            self._suggested.add(frozenset(hubs))
            self.bound.suggest(self.bound.problem.design(hubs))

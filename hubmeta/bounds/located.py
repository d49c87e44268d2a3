"""What the bounds of `median` and `fixed-cost` share: a `Facility` over the remaining sites."""

import numpy as np

from hubmeta.arrays import Bools, Floats, Ints
from hubmeta.bounds.bound import Bound
from hubmeta.bounds.facility import Facility, HubRules, first_bids
from hubmeta.bounds.kernels.facility import Market
from hubmeta.problems.problem import Exclusions
from hubmeta.problems.transport import TransportProblem


class FacilityBound(Bound):
    """`sites` are the candidates that are not ruled out, and the columns of the facility."""

    problem: TransportProblem
    facility: Facility

    def prepare(self) -> None:
        problem = self.problem
        self.sites: Ints = problem.candidates
        legs = problem.collection + problem.distribution + problem.alpha * problem.max_hubs
        links = 0.0 if problem.link_cost is None else problem.link_cost.sum()
        transport = legs * problem.outflow.sum() * problem.distance.max()
        self.dearest = 2 * float(transport + problem.hub_cost.sum() + links) + 1e-6

    def pose(self, cost: Floats, weight: Floats, load: Floats, own: Ints, reach: Floats) -> None:
        """Set up `facility`. Connected hubs need a link for each hub but one."""
        problem, sites = self.problem, self.sites
        self._link = 0.0
        if problem.link_cost is not None and len(sites) > 1:
            among = problem.link_cost[np.ix_(sites, sites)]
            self._link = float(among[~np.eye(len(sites), dtype=bool)].min())
        fixed, capacity = problem.hub_cost[sites] + self._link, problem.tables.capacity[sites]
        market = Market(cost, weight, load, fixed, capacity, own)
        rules = HubRules(problem.is_forced[sites], problem.min_hubs, problem.max_hubs)
        hubs = len(self.best.design.hubs) if self.best.design else problem.min_hubs
        self.facility = Facility(market, rules, reach, first_bids(cost, hubs))
        self._suggested: set[frozenset[int]] = set()

    @property
    def room(self) -> float:
        """How much the facility's value may rise before it rules something out."""
        return self.cutoff + self._link - self.facility.value

    def climb(self) -> None:
        """One step of the facility's bids."""
        self.facility.step(self.best.cost + self._link)
        self.raise_to(self.facility.value - self._link)

    def drop_sites(self, kept: Bools | None = None) -> Bools:
        """Drop the sites that are ruled out, or not `kept`; mark those that stay."""
        kept = self.facility.reduce(self.room, kept)
        if not kept.all():
            self.sites = self.sites[kept]
            self.exclusions = Exclusions(np.setdiff1d(self.problem.candidates, self.sites))
        return kept

    def suggest_hubs(self) -> None:
        """Try the hubs that the relaxation opens, unless they have been tried."""
        hubs = self.sites[self.facility.opened].tolist()
        if frozenset(hubs) not in self._suggested:
            self._suggested.add(frozenset(hubs))
            self.suggest(self.problem.design(hubs))

"""The bound of `median` and `fixed-cost` with terms: the model's own, on their `LinearFloor`.

What it rules out is dearer by the floor than the best design is in truth, and each design that is
left at the end of a branch is costed in full. So it can end with a proof, as without terms.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from hubmeta.core.bound import Bound
from hubmeta.core.precision import lowered
from hubmeta.core.tree import Branch
from hubmeta.models.common import flows
from hubmeta.models.common.facility import Facility, HubRules
from hubmeta.models.common.facility_kernels import Location
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median.bounds.allocations import Allocations
from hubmeta.models.median.bounds.large.smoothed import LinearCosts
from hubmeta.models.median.bounds.load_curves import NO_CURVES, CurvedFacility
from hubmeta.models.median.bounds.single import SingleAllocationBound
from hubmeta.models.median.terms.linear_floor import LinearFloor
from hubmeta.models.median.terms.problem import TermProblem
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import OperatorError

# Branching takes half of the time from the search. It pays only on a small problem or a small gap.
_FEW_NODES = 12
_SMALL_GAP = 0.03
_LEAST_TRAFFIC = 0.05  # of the mean, as a term may cost something at a node with no flow


class TermBound(SingleAllocationBound):
    """But for a large case, it bounds a network of chosen links as if it could have them all."""

    problem: TermProblem

    def prepare(self) -> None:
        self.value = -math.inf

    def root(self) -> Iterator[Branch | None]:
        problem = self.problem
        design = self.best.design or self.best.closest
        hubs = len(design.hubs) if design else problem.min_hubs
        floor = LinearFloor(problem, hubs, is_smoothed=self.has_no_matrices)
        try:
            yield from floor.add_terms()
        except OperatorError as error:
            problem.notes.append(f"there is no lower bound, which needs {error.details}")
            return
        if self.has_no_matrices:
            traffic = problem.traffic + _LEAST_TRAFFIC * (problem.traffic.mean() or 1.0)
            costs = LinearCosts(
                floor.access_costs, floor.hub_cost, floor.alpha(), traffic, floor.curves
            )
            yield from self.smoothly(costs)
            return
        self.whole = FloorAllocations(floor, self)
        yield from self.whole.with_potentials()
        yield from self.by_pairs()
        is_close = self.value >= lowered(self.best.cost, _SMALL_GAP)
        self.exhaustive &= is_close or problem.size <= _FEW_NODES
        if self.exhaustive:
            yield from self.halves(self.whole)


class FloorAllocations(Allocations):
    """Its `problem` is a copy that has the linear floor for its costs. They may be negative."""

    def __init__(self, floor: LinearFloor, bound: Bound) -> None:
        problem = copy.copy(floor.problem)
        # The potentials know only a multiple of the distance. The pairs take the whole table.
        problem.alpha = floor.alpha()
        problem.symmetric = problem.symmetric and np.array_equal(floor.transfer, floor.transfer.T)
        access = np.zeros((problem.size, problem.size))
        access[:, problem.candidates] = floor.access_costs(problem.candidates).T
        problem.rows = flows.rows_with(access, problem.flow, problem.symmetric)
        problem.hub_cost = frozen(floor.hub_cost)
        super().__init__(problem, bound)
        self.floor = floor
        self.value = -math.inf
        self._highest = floor.highest()

    def step_multipliers(self) -> None:
        """Where the capacities leave no design, the value would rise for ever."""
        if self.value < math.inf:
            super().step_multipliers()
        if self.value > self._highest:
            self.value = math.inf

    def new_facility(
        self, location: Location, rules: HubRules, step_scale: Floats, multiplier: Floats
    ) -> Facility:
        if self.floor.curves is NO_CURVES:
            return super().new_facility(location, rules, step_scale, multiplier)
        curves = self.floor.curves
        multiplier = multiplier + curves.typical_slope(rules.least) * location.load
        return CurvedFacility(location, rules, step_scale, multiplier, curves)

    def least_transfer(self) -> Floats:
        kept = self.problem.candidates.searchsorted(self.sites)
        direct = self.floor.transfer[np.ix_(kept, kept)]
        if self.problem.complete:
            return direct
        return over_links(direct, np.ones(direct.shape, np.int64))

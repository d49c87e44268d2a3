"""The lower bound of `line-haul`."""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.bound import Bound, Plateau
from hubmeta.models.line_haul.demand_prices import MOST_PRICES, DemandAscent
from hubmeta.models.line_haul.prices import PriceAscent
from hubmeta.models.line_haul.problem import LineHaulProblem

_STEPS = 600
_PLATEAU_STEPS = 200
_PLATEAU_SHARE = 0.01  # of the gap


class LanePricing(Bound):
    """The higher of two Lagrangian relaxations; see `prices` and `demand_kernels`.

    The first knows that a demand needs whole vehicles on its own lane, and has only one kind. The
    second knows that small demands share vehicles, and that hubs cost money.
    """

    problem: LineHaulProblem

    def steps(self) -> Iterator[None]:
        problem = self.problem
        fits = np.count_nonzero(problem.flow) * len(problem.candidates) <= MOST_PRICES
        is_enough = problem.suits_soft_costs and not problem.hub_choices().any()
        if len(problem.fleet.names) == 1 or not fits:
            yield from self._price_lanes()
        if fits and not is_enough and problem.flow.any():
            yield from self._price_demands()

    def _price_lanes(self) -> Iterator[None]:
        ascent = PriceAscent(self.problem, _STEPS)
        while not ascent.is_done:
            yield from ascent.step()
            self.raise_to(ascent.best.value)

    def _price_demands(self) -> Iterator[None]:
        ascent = DemandAscent(self.problem)
        plateau = Plateau(self.best, _PLATEAU_STEPS, _PLATEAU_SHARE)
        while not ascent.is_done:
            yield from ascent.step(self.best.cost)
            self.raise_to(ascent.value)
            if plateau.reached(ascent.value):
                return

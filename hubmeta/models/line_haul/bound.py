"""The lower bound of `line-haul`."""

from collections.abc import Iterator

from hubmeta.core.bound import Bound
from hubmeta.models.line_haul.prices import PriceAscent
from hubmeta.models.line_haul.problem import LineHaulProblem

_STEPS = 600


class LanePricing(Bound):
    """The Lagrangian relaxation of the lanes' and the hubs' capacities; see `prices`."""

    problem: LineHaulProblem

    def steps(self) -> Iterator[None]:
        ascent = PriceAscent(self.problem, _STEPS)
        while not ascent.is_done:
            yield from ascent.step()
            self.raise_to(ascent.best.value)

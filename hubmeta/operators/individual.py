"""A design with a DEAP fitness, as selections and algorithms see it."""

from typing import Any

from deap import base

from hubmeta.core.design import Design


class Cost(base.Fitness):
    """A subclass rather than a `deap.creator` class, which worker processes could not unpickle."""

    weights = (-1.0,)


class Individual:
    """`score` is the design's penalised cost, and `fitness` is the same for DEAP's tools."""

    def __init__(self, design: Design, score: float) -> None:
        self.design, self.fitness = design, Cost()
        self.set_score(score)

    def set_score(self, score: float) -> None:
        self.score, self.fitness.wvalues = score, (-score,)

    def same_score(self, other: "Individual") -> bool:
        """Whether the two differ by no more than rounding, which marks them as clones."""
        return abs(self.score - other.score) <= 1e-11 * abs(self.score)

    def __deepcopy__(self, _: Any) -> "Individual":
        return Individual(self.design.copy(), self.score)

"""A selection. It takes the place of the built-in tournament."""

from typing import Any

from numpy.random import Generator

import hubmeta


@hubmeta.operator("selection", pressure=hubmeta.Float(1, 4, default=1.7))
def by_rank(population: list[Any], count: int, rng: Generator, pressure: float) -> list[Any]:
    """Favour the better ranks, however close their scores are."""
    ranked = sorted(population, key=lambda individual: individual.score)
    return [ranked[int(len(ranked) * draw**pressure)] for draw in rng.random(count)]

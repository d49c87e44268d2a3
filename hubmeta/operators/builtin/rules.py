"""Selections for the GA, and the acceptance rule of annealing."""

import math
import random
from collections.abc import Sequence

import numpy as np
from deap import tools
from numpy.random import Generator

from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import operator
from hubmeta.support.deap_random import drawing_from
from hubmeta.support.parameters import Int


@operator("selection", size=Int(1, 8, default=2))
def tournament(
    population: Sequence[Individual], count: int, rng: Generator, size: int
) -> list[Individual]:
    """Take the best of `size` individuals drawn at random."""
    with drawing_from(random.Random(int(rng.integers(2**63)))):
        return tools.selTournament(population, count, size)


@operator("selection", weight=0)
def roulette(population: Sequence[Individual], count: int, rng: Generator) -> list[Individual]:
    """Draw in proportion to how much better than the worst each one is."""
    scores = np.array([individual.score for individual in population])  # selRoulette maximises
    merit = np.nan_to_num(scores[np.isfinite(scores)].max(initial=0) - scores, neginf=0)
    merit += 0.01 * merit.mean() or 1
    return [population[at] for at in rng.choice(len(merit), count, p=merit / merit.sum())]


@operator("acceptance")
def metropolis(current: float, candidate: float, temperature: float, rng: Generator) -> bool:
    """Accept what is worse by d with probability exp(-d / temperature)."""
    return candidate <= current - temperature * math.log(1 - rng.random())

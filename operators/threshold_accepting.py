"""An acceptance rule. It takes the place of the built-in Metropolis rule."""

from numpy.random import Generator

import hubmeta


@hubmeta.operator("acceptance")
def threshold(current: float, candidate: float, temperature: float, rng: Generator) -> bool:
    """Accept whatever is worse by no more than the temperature."""
    return candidate <= current + temperature

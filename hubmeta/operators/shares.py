"""Sharing work out among operators or islands: by weight, and by what they have lately gained."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import Generic, TypeVar

from numpy.random import Generator

Key = TypeVar("Key")
_MEMORY = 0.8  # the share of gain and effort that `fade` keeps
_LEAST_FACTOR = 0.15  # even the worst keeps this much of its weight, so that it can recover


def draw(weights: Sequence[float], rng: Generator) -> int:
    """A position in `weights`, with a chance in proportion to the weight there."""
    cumulative = list(accumulate(weights))
    return bisect_right(cumulative, rng.random() * cumulative[-1])


class RecentGains(Generic[Key]):
    """What each of several rivals has gained, and the effort that this took."""

    def __init__(self) -> None:
        self._gain: dict[Key, float] = defaultdict(float)
        self._effort: dict[Key, float] = defaultdict(float)

    def add(self, rival: Key, gain: float, effort: float) -> None:
        self._gain[rival] += gain
        self._effort[rival] += effort

    def fade(self) -> None:
        """Let all that was added so far count for less."""
        for rival in self._gain:
            self._gain[rival] *= _MEMORY
            self._effort[rival] *= _MEMORY

    def factors(self) -> dict[Key, float]:
        """A factor for each rival's weight, which is 1 for the best. Empty if none has gained."""
        rates = {key: self._gain[key] / effort for key, effort in self._effort.items() if effort}
        best = max(rates.values(), default=0.0)
        if not best > 0:
            return {}
        spread = 1 - _LEAST_FACTOR
        return {key: _LEAST_FACTOR + spread * rate / best for key, rate in rates.items()}

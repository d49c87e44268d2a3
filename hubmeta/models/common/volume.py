"""The step sizes of Barahona and Anbil's volume algorithm, a subgradient method with memory."""

import math

from hubmeta.core.precision import TINY

_LARGEST = 2.0  # Polyak's steps converge for factors below 2
# Barahona and Anbil's
_GROWTH = 1.1
_DECAY = 0.66
_LARGEST_RISE = 0.2  # a poor first design must not make the steps wild


class StepSize:
    """Polyak's step size. Its factor grows while trials beat the best multipliers so far,
    the centre, and shrinks otherwise.
    """

    def __init__(self, factor: float, patience: int = 8) -> None:
        self.factor = factor
        self.patience = patience
        self.centre = -math.inf
        self._failures = 0

    def step(self, upper_bound: float, squared_norm: float) -> float:
        """Polyak's step from the centre, towards `upper_bound` or at most 20% higher."""
        gap = min(upper_bound - self.centre, _LARGEST_RISE * abs(self.centre) or math.inf)
        return self.factor * (gap if gap < math.inf else 1.0) / max(squared_norm, TINY)

    def accepts(self, value: float) -> bool:
        """Whether a trial with this value becomes the centre."""
        if value > self.centre:
            self.centre = value
            self._failures = 0
            self.factor = min(_LARGEST, self.factor * _GROWTH)
            return True
        self._failures += 1
        if self._failures % self.patience == 0:
            self.factor *= _DECAY
        return False

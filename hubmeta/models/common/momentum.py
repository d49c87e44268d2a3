"""The gradient step with momentum, by which every smoothed Lagrangian raises its multipliers."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

MOMENTUM = 0.8
"""That of the multipliers by which each node or pair is served once."""
EVERY = slice(None)


@register_jitable(inline="always")
def momentum_step(
    multipliers: np.ndarray, velocity: np.ndarray, at: Any, gradient: Any, momentum: Any
) -> None:
    """Nesterov's step, in place. A kernel calls it for one multiplier, and Python for many.

    Args:
        multipliers: They are moved.
        velocity: One for each multiplier. It is brought up to date.
        at: The place of one multiplier, or `EVERY`.
        gradient: The gradient there, times the size of a step.
        momentum: The share of its velocity that a multiplier keeps.
    """
    speed = momentum * velocity[at] + gradient
    velocity[at] = speed
    multipliers[at] += momentum * speed + gradient

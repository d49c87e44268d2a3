"""`Surrogate`: a Gaussian process that foretells how well untried parameters would do."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from hubmeta.support.arrays import Floats

Point = Mapping[str, float | str]
"""By dimension: its place in its range, from 0 to 1, or else the name of its choice."""

_REACH = 0.5  # of a range; values that are further apart tell little of each other
_NOISE = 0.15  # the variance of a trial's normal score
_TOGETHER = 0.5  # the share of the variance that is not a sum over single dimensions
_OPTIMISM = 0.5  # standard deviations


class Surrogate:
    """It knows only the order of the scores, so a very poor trial weighs no more than a poor one.

    Args:
        ranked: The points of the trials so far. The best comes first.
    """

    def __init__(self, ranked: Sequence[Point]) -> None:
        self._known = ranked
        normal_scores = stats.norm.ppf((np.arange(len(ranked)) + 0.5) / len(ranked))
        self._inverse = np.linalg.inv(_likeness(ranked, ranked) + _NOISE * np.eye(len(ranked)))
        self._weights = self._inverse @ normal_scores

    def most_promising(self, points: Sequence[Point]) -> int:
        """The place of the point whose lower confidence bound is the lowest."""
        likeness = _likeness(points, self._known)
        explained = ((likeness @ self._inverse) * likeness).sum(1)
        deviation = np.sqrt(np.maximum(1 - explained, 0))
        return int((likeness @ self._weights - _OPTIMISM * deviation).argmin())


def _likeness(first: Sequence[Point], second: Sequence[Point]) -> Floats:
    """The covariance of each of the `first` points with each of the `second`, from 0 to 1."""
    shared = np.zeros((len(first), len(second)))
    for name in dict.fromkeys(name for point in first for name in point):
        own, other = ([point.get(name, np.nan) for point in side] for side in (first, second))
        if any(isinstance(value, str) for value in own):
            shared += np.array(own, object)[:, None] == np.array(other, object)
        else:
            apart = np.subtract.outer(own, other) / _REACH
            shared += np.nan_to_num(np.exp(-0.5 * apart**2))
    sizes = np.outer([len(point) for point in first], [len(point) for point in second])
    alike = shared / np.sqrt(np.maximum(sizes, 1))
    return (1 - _TOGETHER) * alike + _TOGETHER * alike**4

"""Whether paired differences are more than chance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from hubmeta.core.precision import SUM_ERROR

LEVEL = 0.05
"""Of all the tests of one comparison together."""
_POWER = 0.8
_DRAWS = 200


class Wilcoxon(NamedTuple):
    p: float
    effect: float  # the matched-pairs rank-biserial correlation, from -1 to 1


def wilcoxon(differences: Sequence[float]) -> Wilcoxon:
    """The two-sided signed-rank test, with ties at 0 left out."""
    unequal = np.array([difference for difference in differences if abs(difference) > SUM_ERROR])
    if not len(unequal):
        return Wilcoxon(1.0, 0.0)
    ranks = stats.rankdata(abs(unequal))
    return Wilcoxon(
        float(stats.wilcoxon(unequal).pvalue), float(ranks @ np.sign(unequal) / ranks.sum())
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p corrected for making all these tests at once."""
    order = np.argsort(p_values)
    corrected = np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(1, np.maximum.accumulate(scaled))
    return corrected.tolist()


def confidence_interval(differences: Sequence[float]) -> tuple[float, float]:
    """Student's 95% interval for the mean; it needs two differences."""
    mean = float(np.mean(differences))
    count = len(differences)
    reach = float(stats.t.ppf(0.975, count - 1) * np.std(differences, ddof=1) / count**0.5)
    return mean - reach, mean + reach


def pairs_needed(tests: int) -> int:
    """With fewer, not even a win in every pair is significant, among so many tests."""
    return math.floor(math.log2(2 * tests / LEVEL)) + 1


def detectable(differences: Sequence[float], tests: int) -> float:
    """The least shift of every difference that would get a verdict four times in five.

    The noise is that of `differences` about their median, with random signs. It is infinite if
    there are too few of them.
    """
    noise = abs(np.array(differences) - np.median(differences))
    n = len(differences)
    if n < pairs_needed(tests):
        return math.inf
    noise = noise * np.random.default_rng(0).choice((-1, 1), (_DRAWS, n))
    total = n * (n + 1) / 2
    spread = math.sqrt(n * (n + 1) * (2 * n + 1) / 24)
    enough = min(total, total / 2 + stats.norm.isf(LEVEL / tests / 2) * spread)
    low = 0.0
    high = 1.001 * float(abs(noise).max())
    for _ in range(25):
        middle = (low + high) / 2
        shifted = noise + middle
        wins = (stats.rankdata(abs(shifted), axis=1) * (shifted > 0)).sum(1)
        if np.mean(wins >= enough) >= _POWER:
            high = middle
        else:
            low = middle
    return high

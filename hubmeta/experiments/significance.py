"""Whether paired differences are more than chance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from hubmeta.core.precision import SUM_ERROR
from hubmeta.support.arrays import Floats

LEVEL = 0.05
"""Of all the tests of one comparison together."""
_POWER = 0.8
_DRAWS = 200
_MOST_EXACT = 50  # differences; the sum of more ranks is as good as normal
_SCORE_DECIMALS = 9  # scores that agree in these are tied


class Wilcoxon(NamedTuple):
    p: float
    effect: float  # the matched-pairs rank-biserial correlation, from -1 to 1


def wilcoxon(differences: Sequence[float]) -> Wilcoxon:
    """The two-sided signed-rank test, with ties at 0 left out."""
    unequal = _without_ties(differences)
    if not len(unequal):
        return Wilcoxon(1.0, 0.0)
    ranks = stats.rankdata(abs(unequal))
    return Wilcoxon(
        float(stats.wilcoxon(unequal).pvalue), float(ranks @ np.sign(unequal) / ranks.sum())
    )


def _without_ties(differences: Sequence[float]) -> Floats:
    return np.array([difference for difference in differences if abs(difference) > SUM_ERROR])


def chance_of_being_so_high(differences: Sequence[float]) -> float:
    """The one-sided signed-rank test: its p is low if the differences tend to be above 0.

    Differences of 0 take the lowest ranks, and count for neither side. With ties, SciPy would try
    every choice of signs, which can take longer than the runs that are compared.
    """
    values = np.array(differences)
    doubled_ranks = np.rint(2 * stats.rankdata(abs(values))).astype(int)  # ties give half ranks
    signed = doubled_ranks[values != 0]
    observed = doubled_ranks[values > 0].sum()
    if len(signed) > _MOST_EXACT:
        spread = np.linalg.norm(signed) / 2
        return float(stats.norm.sf((observed - signed.sum() / 2) / spread))
    chance_of_sum = np.zeros(signed.sum() + 1)
    chance_of_sum[0] = 1.0
    for rank in signed:
        chance_of_sum = (chance_of_sum + np.roll(chance_of_sum, rank)) / 2
    return float(chance_of_sum[observed:].sum())


class Friedman(NamedTuple):
    p: float
    mean_ranks: list[float]  # 1 is the lowest score


def friedman(scores: Sequence[Sequence[float]]) -> Friedman:
    """Whether the columns of `scores` differ in rank. Each row is an independent case.

    For two columns, Friedman's test is the sign test, whose p is exact.
    """
    ranks = stats.rankdata(np.round(scores, _SCORE_DECIMALS), axis=1)
    mean_ranks = ranks.mean(axis=0).tolist()
    decided = ranks[np.ptp(ranks, axis=1) > 0]
    if not len(decided):
        return Friedman(1.0, mean_ranks)
    if len(mean_ranks) == 2:
        wins = int((decided[:, 0] == 1).sum())
        return Friedman(float(stats.binomtest(wins, len(decided)).pvalue), mean_ranks)
    return Friedman(float(stats.friedmanchisquare(*ranks.T).pvalue), mean_ranks)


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
    """With fewer, not even a win in every pair is significant, given the number of tests."""
    return math.floor(math.log2(2 * tests / LEVEL)) + 1


def detectable(differences: Sequence[float], tests: int) -> float:
    """The least mean difference that would get a verdict four times in five.

    It is for `differences` that got none, and so is never below their own mean. Pairs that tie are
    taken to tie again. It is infinite if too few others are left.
    """
    unequal = _without_ties(differences)
    if len(unequal) < pairs_needed(tests):
        return math.inf
    least = _detectable_shift(unequal, tests) * len(unequal) / len(differences)
    return max(least, abs(float(np.mean(differences))))


def _detectable_shift(differences: Floats, tests: int) -> float:
    """Of each difference. The noise is their sizes, with random signs."""
    n = len(differences)
    noise = abs(differences)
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

"""Whether paired differences are more than chance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats


class Wilcoxon(NamedTuple):
    p: float
    effect: float  # the matched-pairs rank-biserial correlation, from -1 to 1


def wilcoxon(differences: Sequence[float]) -> Wilcoxon:
    """The two-sided signed-rank test, with ties at 0 left out."""
    unequal = np.array([difference for difference in differences if abs(difference) > 1e-12])
    if not len(unequal):
        return Wilcoxon(1.0, 0.0)
    ranks = stats.rankdata(abs(unequal))
    return Wilcoxon(
        float(stats.wilcoxon(unequal).pvalue), float(ranks @ np.sign(unequal) / ranks.sum())
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p corrected for making all these tests at once."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(1, np.maximum.accumulate(scaled))
    return corrected.tolist()


def confidence_interval(differences: Sequence[float]) -> tuple[float, float]:
    """Student's 95% interval for the mean; it needs two differences."""
    mean, count = float(np.mean(differences)), len(differences)
    reach = float(stats.t.ppf(0.975, count - 1) * np.std(differences, ddof=1) / count**0.5)
    return mean - reach, mean + reach

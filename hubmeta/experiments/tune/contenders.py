"""The trials that may win, and their retests on fresh seeds.

The best of many trials on the same seeds is partly the luckiest. So a campaign ends with trials
that only run the best parameters again, and the winner is chosen by all its runs.
"""

import math
from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

import optuna
from optuna.trial import FrozenTrial, TrialState

RETEST_OF = "retest_of"
"""The attribute of a retest that has the number of the first trial with its parameters."""

_RETESTS_A_PLACE = 3  # the retests that must be left for each contender that stays


class Contender(NamedTuple):
    """A `trial` that ran on every case, and its retests.

    Attributes:
        trial: The first with its parameters.
        scores: Its own, and those of its retests that have ended.
        retests: How many have begun.
    """

    trial: FrozenTrial
    scores: list[float]
    retests: int

    @property
    def score(self) -> float:
        return fmean(self.scores)


def is_retest(trial: FrozenTrial) -> bool:
    return RETEST_OF in trial.user_attrs


def leader(study: optuna.Study) -> FrozenTrial | None:
    """The best trial on the campaign's own seeds; the earliest, if several tie."""
    return min(_complete(study), key=lambda trial: trial.value or 0.0, default=None)


def contenders(study: optuna.Study) -> list[Contender]:
    """The best comes first. One whose retest has failed with an error is out."""
    retests = defaultdict(list)
    for trial in filter(is_retest, study.get_trials(False)):
        retests[trial.user_attrs[RETEST_OF]].append(trial)
    found = []
    for trial in _complete(study):
        own = retests[trial.number]
        if not any("error" in retest.user_attrs for retest in own):
            scores = [each.value for each in (trial, *own) if each.value is not None]
            begun = sum(retest.state != TrialState.FAIL for retest in own)
            found.append(Contender(trial, scores, begun))
    return sorted(found, key=lambda contender: contender.score)


def next_to_retest(study: optuna.Study, retests_left: float) -> Contender | None:
    """The least tested of the best few. They become fewer as the retests run out."""
    places = max(2, math.ceil(retests_left / _RETESTS_A_PLACE))
    best = contenders(study)[:places]
    return min(best, key=lambda contender: contender.retests) if len(best) > 1 else None


def winner(study: optuna.Study) -> Contender | None:
    """Once several have been retested, it is one of those."""
    every = contenders(study)
    retested = [contender for contender in every if len(contender.scores) > 1]
    return next(iter(retested if len(retested) > 1 else every), None)


def _complete(study: optuna.Study) -> list[FrozenTrial]:
    trials = study.get_trials(False, (TrialState.COMPLETE,))
    return [trial for trial in trials if not is_retest(trial)]

"""Asking a study for its next trials, and telling it how they went."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from statistics import fmean

import optuna
from optuna.trial import TrialState

from hubmeta.experiments.tune.campaign import Campaign
from hubmeta.experiments.tune.contenders import RETEST_OF, leader, next_to_retest
from hubmeta.experiments.tune.race import Course, RaceOutcome
from hubmeta.experiments.tune.sampler import EliteSampler
from hubmeta.experiments.tune.space import suggest
from hubmeta.experiments.tune.study import begun, trials_to_repeat
from hubmeta.experiments.tune.totals import RUN_SECONDS, Pace
from hubmeta.run.settings import Params


def ask(
    study: optuna.Study, plan: Campaign, course: Course, pace: Pace, owner: str, seed: int
) -> Iterator[tuple[optuna.Trial, Sequence[object]]]:
    """New trials, with the arguments of their races, as long as the next is sure to fit.

    The first is the defaults, and the last are retests. `seed` is the sampler's.
    """
    to_repeat = trials_to_repeat(study)
    while (left := pace.trials_left(so_far := begun(study))) >= 1:
        contender = next_to_retest(study, left) if pace.retests_are_due(so_far) else None
        study.sampler = EliteSampler([seed, len(so_far)], pace.random_trials(so_far), plan.space)
        trial = study.ask()
        trial.set_user_attr("owner", owner)
        earlier = sum(other.number < trial.number for other in begun(study))
        if earlier >= pace.totals.trials:  # another command took the last place just now
            study.tell(trial, state=TrialState.FAIL)
            return
        params: Params | None = None
        drawn: Params = {}
        seeds = plan.seeds
        rival = dict(best.intermediate_values) if (best := leader(study)) else {}
        if earlier < len(to_repeat):
            params = to_repeat[earlier]["params"]
            drawn = to_repeat[earlier]["drawn"]
        elif not earlier:
            params, drawn = plan.space.defaults()
        elif contender:
            trial.set_user_attr(RETEST_OF, contender.trial.number)
            params = contender.trial.user_attrs["params"]
            drawn = contender.trial.params
            seeds = plan.seeds_of_retest(contender.retests)
            rival = {}  # it runs to its end
        with _drawing(study, drawn):
            sampled = plan.space.point(partial(suggest, trial))
        params = sampled if params is None else params
        trial.set_user_attr("params", params)
        yield trial, (course, params, seeds, rival, trial.number)


@contextmanager
def _drawing(study: optuna.Study, fixed: Params) -> Iterator[None]:
    """Let the study draw these values. A queued trial could go to another command."""
    sampler = study.sampler
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        study.sampler = optuna.samplers.PartialFixedSampler(fixed, sampler) if fixed else sampler
    try:
        yield
    finally:
        study.sampler = sampler


def tell(study: optuna.Study, trial: optuna.Trial, outcome: RaceOutcome, legs: int) -> None:
    """End a trial with its `outcome`. It is complete if it has run all the `legs`."""
    trial.set_user_attr(RUN_SECONDS, round(outcome.seconds, 5))
    for leg, score in outcome.scores.items():
        trial.report(score, leg)
    if outcome.designs:
        trial.set_user_attr("designs", list(outcome.designs))
    if outcome.overruns:
        trial.set_user_attr("overruns", outcome.overruns)
    if outcome.error:
        trial.set_user_attr("error", outcome.error)
        study.tell(trial, state=TrialState.FAIL)
    elif len(outcome.scores) == legs:
        study.tell(trial, fmean(outcome.scores.values()))
    else:  # a pruned trial's value is that of its last step, so that holds an estimate
        best = leader(study)
        assert best is not None and best.value is not None
        behind = fmean(
            score - best.intermediate_values[leg] for leg, score in outcome.scores.items()
        )
        trial.report(best.value + behind, legs)
        study.tell(trial, state=TrialState.PRUNED)

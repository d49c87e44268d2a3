"""One trial: a race over cases and seeds against the leader, run whole on one worker."""

from collections.abc import Mapping, Sequence
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from hubmeta.core.problem import Problem
from hubmeta.experiments.runs import run_once
from hubmeta.experiments.significance import chance_of_being_so_high
from hubmeta.experiments.tune.campaign import Scoring
from hubmeta.experiments.tune.verification import StoredDesign
from hubmeta.run.plugins import Plugin
from hubmeta.support.clock import now

_P_THRESHOLD = 0.1


class Course:
    """What every trial runs. It is sent to each worker once."""

    def __init__(
        self,
        problems: Sequence[Problem],
        references: Sequence[float],
        scoring: Scoring,
        operators: Sequence[Plugin],
    ) -> None:
        self.problems = problems
        self.references = references
        self.scoring = scoring
        self.operators = operators


class RaceOutcome(NamedTuple):
    """How a trial went.

    Attributes:
        scores: By leg. Some are missing if the trial was pruned.
        error: Why it failed, if it did.
        designs: Those of its runs on a model from outside, with which to verify the scores later.
        overruns: How many of its runs ended clearly after their limit.
        seconds: The time of its runs, without any compilation.
    """

    scores: dict[int, float]
    error: str | None = None
    designs: Sequence[StoredDesign] = ()
    overruns: int = 0
    seconds: float = 0.0


def race(
    course: Course,
    params: Mapping[str, object],
    seeds: Sequence[int],
    leader: dict[int, float],
    order: int,
) -> RaceOutcome:
    """Run the legs in a random order, until the trial is significantly worse than the `leader`.

    A leg is a case with one of the `seeds`. `order` is the seed of the legs' order.
    """
    legs = list(product(range(len(course.problems)), seeds))
    start = now()
    scores = dict[int, float]()
    designs: list[StoredDesign] = []
    overruns = 0
    for leg in np.random.default_rng(order).permutation(len(legs)).tolist():
        case, seed = legs[leg]
        problem = course.problems[case]
        try:
            record = run_once(problem, course.scoring.params(params, seed), course.operators)
        except Exception as error:  # whatever a plug-in has broken, the campaign goes on
            return RaceOutcome(scores, repr(error))
        if record.error:
            return RaceOutcome(scores, record.error)
        scores[leg] = course.scoring.score(record, course.references[case])
        overruns += record.overran(course.scoring.limit)
        if problem.has_outside_code and record.design is not None:
            designs.append({"case": case, "cost": record.cost, "design": record.design})
        if leader and _is_beaten(scores, leader):
            break
    return RaceOutcome(scores, None, designs, overruns, now() - start)


def _is_beaten(scores: Mapping[int, float], leader: Mapping[int, float]) -> bool:
    """A trial goes on while its mean so far is as good as the leader's over all the legs."""
    if fmean(scores.values()) <= fmean(leader.values()):
        return False
    differences = [score - leader[leg] for leg, score in scores.items()]
    return chance_of_being_so_high(differences) < _P_THRESHOLD

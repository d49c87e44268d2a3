"""`EliteSampler`: draws each parameter near its values in the best trials so far.

It uses only the order of the scores, so a very poor trial weighs no more than a poor one. Each
parameter has its own elite, among the trials that drew it. So the parameters of an algorithm that
is behind are still improved, and that algorithm can catch up.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from hubmeta.experiments.tune.contenders import is_retest
from hubmeta.experiments.tune.space import Space, distribution_of
from hubmeta.experiments.tune.surrogate import Point, Surrogate

Range = FloatDistribution | IntDistribution

_PROPOSALS = 20
_MOST_KNOWN = 300  # trials that the surrogate is fitted to
_ELITE_SHARE = 0.15
_LEAST_ELITE = 3
_LEAST_OF_ALGORITHM = 10  # with fewer trials of its own, an algorithm learns from the others too
_LEAST_DEVIATION = 0.2  # of a parameter's range
_DOUBT = 0.08  # a variance, which is divided by the size of the elite
_NEXT_CHOICE = 0.4  # how likely a choice is, beside the next better one
_MOST_CHANGES = 15  # in a larger space, a trial keeps the best trial's other values


class EliteSampler(optuna.samplers.BaseSampler):
    """Until `random_trials` have ended, it draws evenly from the whole range.

    After that, if it knows the `space`, it draws several trials and takes the most promising.
    """

    def __init__(self, seed: Sequence[int], random_trials: int, space: Space | None = None) -> None:
        self._space = space
        self._proposal: dict[str, Any] | None = None
        self._rng = np.random.default_rng(seed)
        self._random_trials = random_trials
        self._ranked: list[FrozenTrial] = []

    def before_trial(self, study: optuna.Study, trial: FrozenTrial) -> None:
        """A pruned trial counts with its estimated score."""
        scored = study.get_trials(False, (TrialState.COMPLETE, TrialState.PRUNED))
        drawn = (trial for trial in scored if not is_retest(trial))
        self._ranked = sorted(drawn, key=lambda trial: trial.value or 0.0)
        self._proposal = None

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        if self._proposal is None:
            self._proposal = self._best_proposal()
        if param_name in self._proposal:
            return self._proposal[param_name]
        return self._draw(param_name, param_distribution, trial.params.get("algorithm"))

    def _best_proposal(self) -> dict[str, Any]:
        """The most promising of many draws, or while trials are random none."""
        space = self._space
        if space is None or len(self._ranked) < self._random_trials:
            return {}
        known = [_point(trial.params, trial.distributions) for trial in self._ranked[:_MOST_KNOWN]]
        allowed = {name: distribution_of(p) for name, p in space.dimensions.items()}
        first = self._draw_all(space, allowed, {})
        # All have one algorithm, or one that is behind would never get another trial.
        shared = {"algorithm": first["algorithm"]} if "algorithm" in first else {}
        proposals = [
            first,
            *(self._draw_all(space, allowed, shared) for _ in range(_PROPOSALS - 1)),
        ]
        points = [_point(proposal, allowed) for proposal in proposals]
        return proposals[Surrogate(known).most_promising(points)]

    def _draw_all(
        self, space: Space, allowed: Mapping[str, BaseDistribution], fixed: Mapping[str, Any]
    ) -> dict[str, Any]:
        drawn = dict(fixed)

        def draw(name: str, _: object) -> Any:
            if name not in drawn:
                drawn[name] = self._draw(name, allowed[name], drawn.get("algorithm"))
            return drawn[name]

        space.point(draw)
        return drawn

    def _draw(self, name: str, allowed: BaseDistribution, algorithm: object) -> Any:
        values = self._values_so_far(name, algorithm)
        is_random = len(self._ranked) < self._random_trials or len(values) <= _LEAST_ELITE
        is_kept = name != "algorithm" and self._keeps_best(name)
        if isinstance(allowed, CategoricalDistribution):
            choices = allowed.choices
            if is_kept and (best := self._ranked[0].params[name]) in choices:
                return best
            return (self._least_tried if is_random else self._good_choice)(choices, values)
        assert isinstance(allowed, Range)
        if is_kept:
            return _within(allowed, self._ranked[0].params[name])
        if is_random:
            return _value_at(allowed, self._rng.random())
        places = [_place_of(allowed, value) for value in values]
        return _value_at(allowed, self._near_elite(places))

    def _values_so_far(self, name: str, algorithm: object) -> list[Any]:
        """Those that trials have drawn for a parameter. The best trial's comes first."""
        trials = [trial for trial in self._ranked if name in trial.params]
        alike = [trial for trial in trials if trial.params.get("algorithm") == algorithm]
        chosen = alike if len(alike) >= _LEAST_OF_ALGORITHM else trials
        return [trial.params[name] for trial in chosen]

    def _keeps_best(self, name: str) -> bool:
        """A trial that changed a hundred parameters at once would nearly always spoil some."""
        best = self._ranked[0].params if self._ranked else {}
        return name in best and self._rng.random() * len(best) > _MOST_CHANGES

    def _least_tried(self, choices: Sequence[Any], values: list[Any]) -> Any:
        counts = [values.count(choice) for choice in choices]
        return choices[int(np.argmin(counts + self._rng.random(len(choices))))]

    def _good_choice(self, choices: Sequence[Any], values: list[Any]) -> Any:
        """The choices are ranked by their best trials, and one that is untried comes first."""
        ranked = sorted(
            choices, key=lambda choice: values.index(choice) if choice in values else -1
        )
        chances = _NEXT_CHOICE ** np.arange(len(ranked))
        return ranked[self._rng.choice(len(ranked), p=chances / chances.sum())]

    def _near_elite(self, places: list[float]) -> float:
        """A draw from a normal distribution that is fitted to the first few `places`."""
        size = max(_LEAST_ELITE, round(_ELITE_SHARE * len(places)))
        elite = np.array(places[:size])
        weights = np.log(size + 0.5) - np.log(np.arange(1, size + 1))  # as in CMA-ES
        mean = np.average(elite, weights=weights)
        spread = np.average((elite - mean) ** 2, weights=weights)
        deviation = math.sqrt(spread + _LEAST_DEVIATION**2 + _DOUBT / size)
        return float(self._rng.normal(mean, deviation))


def _point(values: Mapping[str, Any], allowed: Mapping[str, BaseDistribution]) -> Point:
    def place(value: Any, among: BaseDistribution) -> float | str:
        return _place_of(among, value) if isinstance(among, Range) else str(value)

    return {name: place(value, allowed[name]) for name, value in values.items()}


def _within(allowed: Range, value: float) -> float:
    return min(allowed.high, max(allowed.low, value))


def _ends(allowed: Range) -> tuple[float, float]:
    """On the range's scale. An integer range is widened, so that its ends are as likely as any."""
    margin = 0.5 if isinstance(allowed, IntDistribution) else 0.0
    low = allowed.low - margin
    high = allowed.high + margin
    return (math.log(low), math.log(high)) if allowed.log else (low, high)


def _place_of(allowed: Range, value: float) -> float:
    """From 0 at the low end of the range to 1 at its high end."""
    low, high = _ends(allowed)
    value = _within(allowed, value)
    return ((math.log(value) if allowed.log else value) - low) / (high - low)


def _value_at(allowed: Range, place: float) -> float:
    """The reverse of `_place_of`. A place beyond an end gives that end."""
    low, high = _ends(allowed)
    scaled = low + place * (high - low)
    value = _within(allowed, math.exp(scaled) if allowed.log else scaled)
    return round(value) if isinstance(allowed, IntDistribution) else value

"""Why the winner won: a path of single changes from the defaults to it.

This is Fawcett and Hoos' ablation, on a budget. Each step tries the few changes that the study
finds most important, and takes the best of them. The last step makes all the changes that are left.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from hubmeta.run.settings import Params, overlaid

_MOST_STEPS = 8
_MOST_TRIED = 4  # changes in one step
_MATTERS = 0.05  # of the whole gain


class PathStep(NamedTuple):
    """One step from the defaults towards the winner.

    Attributes:
        changes: The new values, by names such as "ga.population".
        score: On the training cases, after this step.
        matters: Whether it is a single change that makes a real part of the gain.
    """

    changes: dict[str, Any]
    score: float
    matters: bool = False


def path_to_winner(
    start: Params,
    changes: Mapping[str, Any],
    scores_of: Callable[[Sequence[Params]], list[float]],
    points: int,
) -> list[PathStep]:
    """The steps from `start`. The first has no changes, and so the score of the defaults.

    Args:
        start: The defaults.
        changes: All that lead to the winner, the most important first.
        scores_of: Runs and scores some parameters.
        points: How many parameter sets it may score, beside the defaults and the winner.
    """
    left = list(changes)
    made: dict[str, Any] = {}
    first_score, last_score = scores_of([start, changed(start, changes)])
    steps = [PathStep({}, first_score)]
    step_count = min(_MOST_STEPS, len(left) - 1, points)
    while len(steps) <= step_count:
        breadth = min(_MOST_TRIED, points // (step_count + 1 - len(steps)))
        # The other parameters count only once their algorithm runs.
        tried = ["algorithm"] if "algorithm" in left else left[:breadth]
        scores = scores_of([changed(start, made | {name: changes[name]}) for name in tried])
        score, name = min(zip(scores, tried, strict=True), key=lambda pair: pair[0])
        points -= len(tried)
        left.remove(name)
        made[name] = changes[name]
        steps.append(PathStep({name: changes[name]}, score))
    if left:
        steps.append(PathStep({name: changes[name] for name in left}, last_score))
    return _marked(steps)


def most_points(dimensions: int) -> int:
    """How many parameter sets a path can score between its two ends, in a space of this size."""
    steps = range(min(_MOST_STEPS, dimensions - 1))
    return sum(min(_MOST_TRIED, dimensions - step) for step in steps)


def changed(params: Mapping[str, Any], changes: Mapping[str, Any]) -> Params:
    """`params` with other values under names such as "ga.population"."""
    layers = []
    for name, value in changes.items():
        for key in reversed(name.split(".")):
            value = {key: value}
        layers.append(value)
    return overlaid(params, *layers)


def _marked(steps: list[PathStep]) -> list[PathStep]:
    """A change of algorithm may lose at first, and matters all the same if later steps gain."""
    whole_gain = steps[0].score - min(step.score for step in steps)
    marked = [steps[0]]
    for step in steps[1:]:
        gains = marked[-1].score - step.score >= _MATTERS * whole_gain
        matters = len(step.changes) == 1 and (gains or "algorithm" in step.changes)
        marked.append(step._replace(matters=matters and whole_gain > 0))
    return marked

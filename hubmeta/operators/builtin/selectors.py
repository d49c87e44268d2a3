"""Selectors, which choose the next operator. They are off until a run turns one on."""

import math
from collections import defaultdict

from numpy.random import Generator

from hubmeta.operators.operator import Names, SelectorOutcome, operator
from hubmeta.operators.shares import RecentGains, draw
from hubmeta.support.parameters import Float, Int

# What an operator earns in `roulette_wheel`. All are above 0, so that it is always drawn again.
_NEW_BEST = 20.0
_BETTER = 8.0
_NO_GAIN = 0.5
_FIRST_REWARD = 3.0


@operator("selector", weight=0)
def fixed_weights(names: Names, rng: Generator) -> str:
    """Draw each operator in proportion to its weight."""
    return names[draw(names.weights, rng)]


@operator("selector", name="adaptive_weights", weight=0, segment=Int(1, 10_000, default=100))
class AdaptiveWeights:
    """Give more weight to the operators that have lately gained most for their effort.

    The weights change after each `segment` of outcomes.
    """

    def __init__(self, segment: int) -> None:
        self.segment = segment
        self.gains = RecentGains[str]()
        self.factors: dict[str, float] = {}
        self.outcomes = 0

    def __call__(self, names: Names, rng: Generator) -> str:
        factors = (self.factors.get(name, 1.0) for name in names)
        weights = [weight * factor for weight, factor in zip(names.weights, factors, strict=True)]
        return names[draw(weights, rng)]

    def feedback(self, outcome: SelectorOutcome) -> None:
        self.gains.add(outcome.operator, -outcome.delta * outcome.improved, outcome.effort)
        self.outcomes += 1
        if self.outcomes % self.segment == 0:
            self.factors = self.gains.factors() or self.factors
            self.gains.fade()


@operator("selector", name="roulette_wheel", weight=0, reaction=Float(0, 1, default=0.05))
class RouletteWheel:
    """Ropke and Pisinger's rule: draw by the weight times the running mean of the rewards."""

    def __init__(self, reaction: float) -> None:
        self.reaction = reaction
        self.rewards: dict[str, float] = {}

    def __call__(self, names: Names, rng: Generator) -> str:
        rewards = (self.rewards.get(name, _FIRST_REWARD) for name in names)
        weights = [weight * reward for weight, reward in zip(names.weights, rewards, strict=True)]
        return names[draw(weights, rng)]

    def feedback(self, outcome: SelectorOutcome) -> None:
        reward = _NEW_BEST if outcome.new_best else _BETTER if outcome.improved else _NO_GAIN
        mean = self.rewards.get(outcome.operator, _FIRST_REWARD)
        self.rewards[outcome.operator] = mean + self.reaction * (reward - mean)


@operator(
    "selector",
    name="bandit",
    weight=0,
    exploration=Float(0.001, 10, default=0.2, log=True),
    discount=Float(0.9, 1, default=0.998),
)
class Bandit:
    """Discounted UCB: take the operator whose share of improving calls may be the highest.

    It ignores the weights. At each call, all earlier ones count for `discount` times as much.
    """

    def __init__(self, exploration: float, discount: float) -> None:
        self.exploration = exploration
        self.discount = discount
        self.calls: dict[str, float] = defaultdict(float)
        self.improvements: dict[str, float] = defaultdict(float)

    def __call__(self, names: Names, rng: Generator) -> str:
        untried = [name for name in names if not self.calls[name]]
        chosen = untried[0] if untried else max(names, key=self._upper_confidence)
        for name in names:
            self.calls[name] *= self.discount
            self.improvements[name] *= self.discount
        self.calls[chosen] += 1
        return chosen

    def feedback(self, outcome: SelectorOutcome) -> None:
        self.improvements[outcome.operator] += outcome.improved

    def _upper_confidence(self, name: str) -> float:
        calls = self.calls[name]
        doubt = math.sqrt(math.log1p(sum(self.calls.values())) / calls)
        return self.improvements[name] / calls + self.exploration * doubt

"""Adaptive large neighbourhood search, after Ropke and Pisinger."""

from collections.abc import Mapping
from typing import ClassVar

from numpy.random import Generator

from hubmeta.algorithms.elitist import Trajectory
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.operators.individual import Individual
from hubmeta.support.parameters import Choice, Float, Int, flag

# What an operator earns for each outcome. All are above 0, so that it is always drawn again.
_NEW_BEST = 20.0
_BETTER = 8.0
_ACCEPTED = 3.0
_REJECTED = 0.5
_END_RATIO = 0.02  # of the first temperature, at the end of a cycle


class Roulette:
    """Draws operators by their weights times the running means of their rewards."""

    def __init__(self, weights: Mapping[str, float], reaction: float) -> None:
        self.weights = weights
        self.reaction = reaction
        self.rewards = dict.fromkeys(weights, _ACCEPTED)

    def draw(self, rng: Generator) -> str:
        chances = {name: weight * self.rewards[name] for name, weight in self.weights.items()}
        left = rng.random() * sum(chances.values())
        for name, chance in chances.items():
            left -= chance
            if left < 0:
                return name
        return name

    def reward(self, name: str, reward: float) -> None:
        self.rewards[name] += self.reaction * (reward - self.rewards[name])


class Alns(Trajectory):
    """An iteration destroys part of the current design, rebuilds it, and accepts it or not.

    The temperature starts at `start_share` of the elite's score, and falls over `length`
    iterations. Then the walk returns to the elite, or after `cycles` without a gain starts afresh.
    `acceptance` is "annealing" (the acceptance operator), "record-to-record" (within the
    temperature of the elite), "threshold" (within that of the current design) or "improving".
    """

    name = "alns"
    parameters: ClassVar = {
        "acceptance": Choice(
            ("annealing", "record-to-record", "threshold", "improving"), default="annealing"
        ),
        "start_share": Float(1e-5, 0.2, default=0.003, log=True),
        "length": Int(10, 100_000, default=300, log=True),
        "cycles": Int(1, 50, default=3),
        "reaction": Float(0, 1, default=0.05),
        "local_search": flag(True),
    }
    needs = ("construction", "destroy", "rebuild", "acceptance")
    uses = (*needs, "repair", "neighbourhood")

    acceptance: str
    start_share: float
    length: int
    cycles: int
    reaction: float

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        self.destroys = Roulette(toolbox.weights("destroy"), self.reaction)
        self.rebuilds = Roulette(toolbox.weights("rebuild"), self.reaction)
        self.age = self.futile_cycles = 0
        super().start(toolbox, rng)

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        destroy = self.destroys.draw(rng)
        rebuild = self.rebuilds.draw(rng)
        candidate = toolbox.clone(self.current)
        removed = toolbox.destroy(candidate, destroy)
        toolbox.rebuild(candidate, removed, rebuild)
        self.scored(toolbox, candidate)
        reward = self._decide(toolbox, candidate)
        self.destroys.reward(destroy, reward)
        self.rebuilds.reward(rebuild, reward)
        self.age += 1
        if self.age >= self.length:
            self.age = 0
            self.futile_cycles += 1
            self.current = toolbox.clone(self.elite[0])
            if self.futile_cycles > self.cycles:
                self.futile_cycles = 0
                self.restart(toolbox)

    @property
    def temperature(self) -> float:
        size = abs(self.elite[0].design.cost)
        return self.start_share * size * _END_RATIO ** (self.age / self.length)

    def _decide(self, toolbox: Toolbox, candidate: Individual) -> float:
        """Move to `candidate` or not, and return what its operators have earned."""
        current = self.current
        if self.record(candidate):
            self.current = candidate
            self.futile_cycles = 0
            return _NEW_BEST
        if candidate.same_score(current) or not self._accepts(toolbox, candidate):
            return _REJECTED
        self.current = candidate
        return _BETTER if candidate.score < current.score else _ACCEPTED

    def _accepts(self, toolbox: Toolbox, candidate: Individual) -> bool:
        if self.acceptance == "annealing":
            return toolbox.accept(self.current, candidate, self.temperature)
        rival = self.elite[0] if self.acceptance == "record-to-record" else self.current
        allowance = 0.0 if self.acceptance == "improving" else self.temperature
        return candidate.score < max(self.current.score, rival.score + allowance)

"""Adaptive large neighbourhood search, after Ropke and Pisinger."""

from typing import ClassVar, cast

from numpy.random import Generator

from hubmeta.algorithms.elitist import Trajectory
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.operators.builtin.selectors import RouletteWheel
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import Operator
from hubmeta.support.parameters import Choice, Float, Int, flag

_END_RATIO = 0.02  # of the first temperature, at the end of a cycle


class Alns(Trajectory):
    """An iteration destroys part of the current design, rebuilds it, and accepts it or not.

    The temperature starts at `start_share` of the elite's score, and falls over `length`
    iterations. Then the walk returns to the elite, or after `cycles` without a gain starts afresh.
    `acceptance` is "annealing" (the acceptance operator), "record-to-record" (within the
    temperature of the elite), "threshold" (within that of the current design) or "improving".
    Its own selector is `roulette_wheel`, with this `reaction`.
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
        toolbox.prefer_selector(cast(Operator, RouletteWheel), reaction=self.reaction)
        self.age = self.futile_cycles = 0
        super().start(toolbox, rng)

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        candidate = toolbox.clone(self.current)
        removed = toolbox.destroy(candidate)
        toolbox.rebuild(candidate, removed)
        self.scored(toolbox, candidate)
        self._decide(toolbox, candidate)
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

    def _decide(self, toolbox: Toolbox, candidate: Individual) -> None:
        """Move to `candidate` or not."""
        if self.record(candidate):
            self.current = candidate
            self.futile_cycles = 0
        elif not candidate.same_score(self.current) and self._accepts(toolbox, candidate):
            self.current = candidate

    def _accepts(self, toolbox: Toolbox, candidate: Individual) -> bool:
        if self.acceptance == "annealing":
            return toolbox.accept(self.current, candidate, self.temperature)
        rival = self.elite[0] if self.acceptance == "record-to-record" else self.current
        allowance = 0.0 if self.acceptance == "improving" else self.temperature
        return candidate.score < max(self.current.score, rival.score + allowance)

"""Simulated annealing."""

import math
import statistics
from collections.abc import Callable
from typing import ClassVar

from numpy.random import Generator

from hubmeta.algorithms.elitist import Trajectory
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.support.parameters import Choice, Float, Int, flag

COOLING: dict[str, Callable[[float, float], float]] = {
    "geometric": lambda done, end: end**done,
    "linear": lambda done, end: 1 - done * (1 - end),
    "lundy-mees": lambda done, end: 1 / (1 + done * (1 / end - 1)),
}
"""Each gives the temperature as a share of the start temperature.

`done` is the share of the schedule that has passed, and `end` is the value at its end.
"""
_CALIBRATION = 20  # worsening moves; fewer give no useful quartile
_GROWTH = 1.3  # each reheat makes the schedule longer by this factor


class Annealing(Trajectory):
    """An iteration is `trials` moves at one temperature.

    The walk first only descends, and notes the sizes of the worsening moves. The start temperature
    accepts a small one of them (the lower quartile) with probability `start_acceptance`. It falls
    to `end_ratio` of that over `length` iterations. Then the walk is reheated from the elite, with
    a longer schedule, and after `reheats` of them without a gain it starts afresh.
    """

    name = "annealing"
    parameters: ClassVar = {
        "trials": Int(1, 1000, default=20, log=True),
        "start_acceptance": Float(0.001, 0.95, default=0.2, log=True),
        "cooling": Choice(tuple(COOLING), default="geometric"),
        "end_ratio": Float(0.001, 1, default=0.1, log=True),
        "length": Int(2, 5000, default=15, log=True),
        "reheats": Int(0, 50, default=4),
        "local_search": flag(True),
    }
    needs = ("construction", "mutation", "acceptance")
    uses = (*needs, "repair", "neighbourhood")

    trials: int
    start_acceptance: float
    cooling: str
    end_ratio: float
    length: int
    reheats: int

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        self.worsenings: list[float] = []
        self.start_temperature = 0.0
        self.horizon = float(self.length)
        self.age = self.futile_reheats = 0
        super().start(toolbox, rng)

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        temperature = self.temperature
        for _ in range(self.trials):
            candidate = self.neighbour(toolbox)
            delta = candidate.score - self.current.score
            if candidate.same_score(self.current):
                if not any(candidate.design.changes_from(self.current.design)):
                    candidate = self.current  # the same design, with its caches already filled
            elif 0 < delta < math.inf:
                self.worsenings.append(delta)
            if toolbox.accept(self.current, candidate, temperature):
                self.current = candidate
                if delta < 0 and self.record(candidate):
                    self.futile_reheats = 0
            if toolbox.should_pause():
                break
        self.age += 1
        if not self.start_temperature:
            self._calibrate()
        if self.age >= self.horizon:
            self._reheat(toolbox)

    @property
    def temperature(self) -> float:
        cooled = COOLING[self.cooling](self.age / self.horizon, self.end_ratio)
        return self.start_temperature * cooled

    def _calibrate(self) -> None:
        if len(self.worsenings) >= _CALIBRATION:
            recent = self.worsenings[-10 * _CALIBRATION :]
            lower_quartile = statistics.quantiles(recent, n=4)[0]
            self.start_temperature = -lower_quartile / math.log(self.start_acceptance)
            self.worsenings = []
            self.age = 0

    def _reheat(self, toolbox: Toolbox) -> None:
        self._calibrate()
        self.age = 0
        self.horizon *= _GROWTH
        self.futile_reheats += 1
        self.current = toolbox.clone(self.elite[0])
        if self.futile_reheats > self.reheats:
            self.futile_reheats = 0
            self.horizon = self.length
            self.restart(toolbox)

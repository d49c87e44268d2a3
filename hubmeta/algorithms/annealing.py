"""Simulated annealing."""

import math
import statistics
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from deap import base
from numpy.random import Generator

from hubmeta.algorithms.algorithm import Trajectory
from hubmeta.support.parameters import Choice, Float, Int, flag

COOLING: dict[str, Callable[[float, float], float]] = {
    "geometric": lambda done, end: end**done,
    "linear": lambda done, end: 1 - done * (1 - end),
    "lundy-mees": lambda done, end: 1 / (1 + done * (1 / end - 1)),
}
"""The temperature as a share of the first, when the share `done` of the way to `end` is gone."""
_CALIBRATION = 20
_GROWTH = 1.3


class Annealing(Trajectory):
    """An iteration is `trials` moves at one temperature.

    The walk first only descends, and notes the sizes of the worsening moves. The start temperature
    accepts a small one of them (the lower quartile) with probability `start_acceptance`. It falls
    to `end_ratio` of that over `length` iterations. Then the walk is reheated from the elite, with
    a longer schedule, and after `reheats` of them without a gain it starts afresh.
    """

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

    def __init__(self, toolbox: base.Toolbox, rng: Generator, values: Mapping[str, Any]) -> None:
        super().__init__(toolbox, rng, values)
        self.worsenings: list[float] = []
        self.start_temperature = 0.0
        self.length = float(values["length"])
        self.age = self.futile_reheats = 0

    @property
    def temperature(self) -> float:
        cooling = COOLING[self.values["cooling"]]
        return self.start_temperature * cooling(self.age / self.length, self.values["end_ratio"])

    def iterate(self) -> None:
        current, temperature = self._begin_iteration(), self.temperature
        for _ in range(self.values["trials"]):
            candidate = self.toolbox.neighbour(current, self.improve)
            worsening = candidate.score - current.score
            if candidate.same_score(current):
                if not any(candidate.design.changes_from(current.design)):
                    candidate = current  # which has its swaps ranked already
            elif 0 < worsening < math.inf:
                self.worsenings.append(worsening)
            if self.toolbox.accept(current, candidate, temperature):
                current = self.current = candidate
                if worsening < 0 and self._record(current):
                    self.futile_reheats = 0
            if self.toolbox.should_pause():
                break
        self.age += 1
        if not self.start_temperature:
            self._calibrate()
        if self.age >= self.length:
            self._reheat()

    def _calibrate(self) -> None:
        if len(self.worsenings) >= _CALIBRATION:
            small = statistics.quantiles(self.worsenings[-10 * _CALIBRATION :], n=4)[0]
            self.start_temperature = -small / math.log(self.values["start_acceptance"])
            self.worsenings, self.age = [], 0

    def _reheat(self) -> None:
        self._calibrate()
        self.age, self.length = 0, self.length * _GROWTH
        self.futile_reheats += 1
        self.current = self.toolbox.clone(self.elite[0])
        if self.futile_reheats > self.values["reheats"]:
            self.current, self.futile_reheats, self.length = None, 0, self.values["length"]

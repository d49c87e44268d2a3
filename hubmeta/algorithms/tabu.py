"""Tabu search on the cells of the matrix."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar

from deap import base
from numpy.random import Generator

from hubmeta.algorithms.algorithm import Trajectory
from hubmeta.operators.individual import Individual
from hubmeta.support.parameters import Float, Int, flag

_LONGEST_TENURE = 100


class Tabu(Trajectory):
    """An iteration takes the best admissible of `breadth` neighbours, even if it is worse.

    A move's attributes are the cells that it switches on and off. It is tabu if it undoes a switch
    of the last `tenure` iterations, unless it beats the elite (aspiration). A `reactive` tenure
    grows when the walk returns to a design, and otherwise shrinks back. Frequency memory makes a
    worsening move dearer by how often its cells were switched on before. After `patience`
    iterations without a gain the walk goes back to the elite, and every fourth time starts afresh.
    """

    parameters: ClassVar = {
        "breadth": Int(2, 200, default=16, log=True),
        "sample": Int(1, 200, default=16, log=True),
        "tenure": Int(1, 50, default=5, log=True),
        "reactive": flag(True),
        "aspiration": flag(True),
        "frequency_weight": Float(0, 10, default=1.0),
        "patience": Int(5, 5000, default=40, log=True),
        "local_search": flag(True),
    }
    needs = ("construction", "mutation")

    def __init__(self, toolbox: base.Toolbox, rng: Generator, values: Mapping[str, Any]) -> None:
        super().__init__(toolbox, rng, values)
        self.tenure = float(values["tenure"])
        self.switched_at: dict[int, int] = {}
        self.frequency: Counter[int] = Counter()
        self.visited: set[str] = set()
        self.clock = self.stalled = 0

    def iterate(self) -> None:
        current = self._begin_iteration()
        self.clock += 1
        if step := self._best_admissible(current):
            self.current, switched_on, switched_off = step
            self.switched_at.update(dict.fromkeys(switched_on | switched_off, self.clock))
            self.frequency.update(switched_on)
            self._react(self.current)
        self.stalled = 0 if step and self._record(step[0]) else self.stalled + 1
        if self.stalled and self.stalled % self.values["patience"] == 0:
            self.visited.clear()
            self.current = self.toolbox.clone(self.elite[0])
            if self.stalled >= 4 * self.values["patience"]:
                self.current, self.stalled = None, 0

    def is_tabu(self, switched_on: set[int], switched_off: set[int]) -> bool:
        """What has just been closed may not reopen; a move that opens nothing may not close."""
        since = self.clock - self.tenure
        return any(
            self.switched_at.get(c, -self.tenure) >= since for c in switched_on or switched_off
        )

    def _best_admissible(self, current: Individual) -> tuple[Individual, set[int], set[int]] | None:
        best, least = None, float("inf")
        for _ in range(self.values["breadth"]):
            candidate = self.toolbox.neighbour(current, self.improve, self.values["sample"])
            if candidate.score < least and not candidate.same_score(current):
                on, off = candidate.design.changes_from(current.design)
                aspires = self.values["aspiration"] and self._beats_elite(candidate)
                rank = candidate.score + self._frequency_cost(candidate.score - current.score, on)
                if rank < least and (aspires or not self.is_tabu(on, off)):
                    best, least = (candidate, on, off), rank
            if self.toolbox.should_pause():
                break
        return best

    def _frequency_cost(self, worsening: float, switched_on: set[int]) -> float:
        uses = max((self.frequency[cell] for cell in switched_on), default=0)
        if worsening <= 0 or not uses:
            return 0.0
        return self.values["frequency_weight"] * worsening * uses / max(self.frequency.values())

    def _react(self, reached: Individual) -> None:
        if self.values["reactive"]:
            key = f"{reached.score:.10g}"
            grown = self.tenure * 1.2 + 1 if key in self.visited else self.tenure * 0.95
            self.tenure = min(max(grown, self.values["tenure"]), _LONGEST_TENURE)
            self.visited.add(key)

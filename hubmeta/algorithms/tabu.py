"""Tabu search on the cells of the matrix."""

from collections import Counter
from typing import ClassVar

from numpy.random import Generator

from hubmeta.algorithms.elitist import Trajectory
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.operators.individual import Individual
from hubmeta.support.parameters import Float, Int, flag

_LONGEST_TENURE = 100  # with more, nearly every move is tabu
# A reactive tenure changes by these factors. It must grow fast to break a cycle.
_GROWTH = 1.2
_DECAY = 0.95
_RETURNS = 4  # times that the search goes back to the elite before it starts afresh


class Tabu(Trajectory):
    """An iteration takes the best admissible of `breadth` neighbours, even if it is worse.

    A move's attributes are the cells that it switches on and off. It is tabu if it undoes a switch
    of the last `tenure` iterations, unless it beats the elite (aspiration). A `reactive` tenure
    grows when the walk returns to a design, and otherwise shrinks back. Frequency memory makes a
    worsening move costlier by how often its cells were switched on before. After `patience`
    iterations without a gain the walk goes back to the elite, and every fourth time starts afresh.
    """

    name = "tabu"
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
    uses = (*needs, "repair", "neighbourhood")

    breadth: int
    sample: int
    tenure: int
    reactive: bool
    aspiration: bool
    frequency_weight: float
    patience: int

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        self.tabu_time = float(self.tenure)
        self.switched_at: dict[int, int] = {}
        self.frequency: Counter[int] = Counter()
        self.visited: set[str] = set()
        self.clock = self.stalled = 0
        super().start(toolbox, rng)

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        self.clock += 1
        move = self._best_admissible(toolbox)
        if move:
            self.current, switched_on, switched_off = move
            self.switched_at.update(dict.fromkeys(switched_on | switched_off, self.clock))
            self.frequency.update(switched_on)
            self._react(self.current)
        has_gained = move is not None and self.record(self.current)
        self.stalled = 0 if has_gained else self.stalled + 1
        if self.stalled and self.stalled % self.patience == 0:
            self.visited.clear()
            self.current = toolbox.clone(self.elite[0])
            if self.stalled >= _RETURNS * self.patience:
                self.stalled = 0
                self.restart(toolbox)

    def is_tabu(self, switched_on: set[int], switched_off: set[int]) -> bool:
        """Whether a move switches on a cell that was lately switched off.

        A move that switches nothing on is tabu if it switches off a cell that was lately set.
        """
        cells = switched_on or switched_off
        since = self.clock - self.tabu_time
        return any(self.switched_at.get(cell, -self.tabu_time) >= since for cell in cells)

    def _best_admissible(self, toolbox: Toolbox) -> tuple[Individual, set[int], set[int]] | None:
        current = self.current
        best = None
        least = float("inf")
        for _ in range(self.breadth):
            candidate = self.neighbour(toolbox, self.sample)
            if candidate.score < least and not candidate.same_score(current):
                on, off = candidate.design.changes_from(current.design)
                aspires = self.aspiration and self.beats_elite(candidate)
                rank = candidate.score + self._frequency_cost(candidate.score - current.score, on)
                if rank < least and (aspires or not self.is_tabu(on, off)):
                    best = (candidate, on, off)
                    least = rank
            if toolbox.should_pause():
                break
        return best

    def _frequency_cost(self, worsening: float, switched_on: set[int]) -> float:
        uses = max((self.frequency[cell] for cell in switched_on), default=0)
        if worsening <= 0 or not uses:
            return 0.0
        return self.frequency_weight * worsening * uses / max(self.frequency.values())

    def _react(self, reached: Individual) -> None:
        if self.reactive:
            key = f"{reached.score:.10g}"
            if key in self.visited:
                wanted = self.tabu_time * _GROWTH + 1
            else:
                wanted = self.tabu_time * _DECAY
            self.tabu_time = min(max(wanted, self.tenure), _LONGEST_TENURE)
            self.visited.add(key)

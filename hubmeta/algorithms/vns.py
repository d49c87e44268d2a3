"""General variable neighbourhood search, after Hansen and Mladenović."""

from typing import ClassVar

from numpy.random import Generator

from hubmeta.algorithms.elitist import Trajectory
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.support.parameters import Int


class Vns(Trajectory):
    """An iteration shakes the current design by k moves, and descends through the neighbourhoods.

    After a gain k is 1 again, and otherwise it grows, up to `largest` and round again. After
    `patience` iterations without a gain the search starts afresh.
    """

    name = "vns"
    parameters: ClassVar = {
        "largest": Int(1, 20, default=4),
        "patience": Int(10, 100_000, default=600, log=True),
    }
    needs = ("construction", "mutation")
    uses = (*needs, "repair", "neighbourhood")

    largest: int
    patience: int

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        self.k = 1
        self.stalled = 0
        super().start(toolbox, rng)

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        candidate = toolbox.clone(self.current)
        for _ in range(self.k):
            toolbox.mutate(candidate)
        if self.record(toolbox.improve(candidate)):
            self.current = candidate
            self.k = 1
            self.stalled = 0
        else:
            self.k = self.k % self.largest + 1
            self.stalled += 1
        if self.stalled >= self.patience:
            self.stalled = 0
            self.restart(toolbox)

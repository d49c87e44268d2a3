"""An algorithm. Run it with `--plugin operators/basic_vns.py --algorithm basic-vns`."""

from typing import ClassVar

from numpy.random import Generator

import hubmeta


class BasicVns(hubmeta.Algorithm):
    """Shake the best design by k moves and descend. Shake harder until that finds a better one."""

    name = "basic-vns"
    parameters: ClassVar = {"largest": hubmeta.Int(1, 10, default=4)}
    largest: int

    def start(self, toolbox: hubmeta.Toolbox, rng: Generator) -> None:
        self.current, self.k = toolbox.improve(toolbox.individual()), 1

    def step(self, toolbox: hubmeta.Toolbox, rng: Generator) -> None:
        shaken = toolbox.clone(self.current)
        for _ in range(self.k):
            toolbox.mutate(shaken)
        self.k = self.k % self.largest + 1
        self.receive(toolbox, toolbox.improve(shaken))

    def receive(self, toolbox: hubmeta.Toolbox, migrant: hubmeta.Individual) -> None:
        if migrant.fitness > self.current.fitness:
            self.current, self.k = migrant, 1

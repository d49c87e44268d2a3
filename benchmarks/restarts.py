"""The plainest use of local search, as a rival for the default."""

from numpy.random import Generator

import hubmeta


class Restarts(hubmeta.Algorithm):
    """Descend from a new design each time."""

    name = "restarts"

    def step(self, toolbox: hubmeta.Toolbox, rng: Generator) -> None:
        toolbox.improve(toolbox.individual())

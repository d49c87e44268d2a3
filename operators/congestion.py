"""A variant. Run it with `--plugin operators/congestion.py --problem congestion`."""

from typing import ClassVar

import numpy as np

import hubmeta


class Congestion(hubmeta.Median):
    """`median` in which a hub also costs `beta` times the square of its load."""

    name = "congestion"
    options: ClassVar = {**hubmeta.Median.options, "beta": hubmeta.Float(-1, 1, default=0.03)}
    samples = ({"hubs": 3}, {"hubs": 4, "links": 4})

    def setup(self) -> None:
        super().setup()
        if "allocation" not in self.features:
            raise hubmeta.InputError("congestion needs single allocation")
        self.beta, self.sent = self.option("beta"), self.data.flows().sum(1)

    def extra_cost(self, design: hubmeta.Design) -> float:
        return self.beta * (np.bincount(np.asarray(design.allocation), self.sent) ** 2).sum()

    def extra_cost_floor(self) -> float:
        """Equal loads cost least. With a rebate, it is all flow at one hub that does."""
        return self.beta * self.sent.sum() ** 2 / (self.max_hubs if self.beta > 0 else 1)

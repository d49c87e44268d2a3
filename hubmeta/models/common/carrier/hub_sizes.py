"""`HubSizes`: each open hub takes the cheapest size that holds what it handles."""

from collections.abc import Mapping

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.support.arrays import Floats, Ints, frozen


def size_cost(holds: Floats, costs: Floats, handled: float) -> float:
    """The cost of the first size that `holds` what is `handled`, or else that of the last."""
    for size in range(len(holds) - 1):
        if handled <= holds[size]:
            return costs[size]
    return costs[len(holds) - 1]


class HubSizes:
    """Only those that no larger one is as cheap as. The smallest comes first.

    Args:
        sizes: The columns of the table of sizes.

    Attributes:
        holds: Each one's `capacity`, with what rounding may add to a flow.
    """

    def __init__(self, sizes: Mapping[str, np.ndarray]) -> None:
        largest_first = np.lexsort([sizes["cost"], -sizes["capacity"]])
        cost = sizes["cost"][largest_first]
        is_useful = cost < np.minimum.accumulate(np.append(np.inf, cost[:-1]))
        kept = largest_first[is_useful][::-1]
        self.names: list[str] = sizes["name"][kept].tolist()
        self.capacity = frozen(sizes["capacity"][kept])
        self.cost = frozen(sizes["cost"][kept])
        self.holds = frozen(self.capacity * (1 + TOLERANCE))

    @property
    def largest(self) -> float:
        return float(self.capacity[-1])

    def taken(self, handled: Floats) -> Ints:
        """The size of each hub. One that is over the largest has that."""
        return self.holds.searchsorted(handled).clip(max=len(self.names) - 1)

    def line_below(self) -> tuple[float, float]:
        """The intercept and the slope of the steepest line that meets the largest size's cost.

        No hub that fits costs less than that line.
        """
        flows = np.append(0.0, self.holds[:-1])
        costs = np.append(self.cost[0], self.cost[:-1])
        slope = float(((self.cost[-1] - costs) / (self.holds[-1] - flows)).max())
        return float(self.cost[-1] - slope * self.holds[-1]), slope

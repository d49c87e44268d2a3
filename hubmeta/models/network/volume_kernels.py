"""The Lagrangian of `network`: each demand pays its own price for each hub and link that it uses.

Matrices that are n x n have the links above the diagonal and the hubs on it.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.network.pricing_kernels import (
    RouteWork,
    SiteNetwork,
    cheapest_route,
    item_nodes,
)
from hubmeta.models.network.routing_kernels import NetworkTables
from hubmeta.support.arrays import Floats, Ints, Singles
from hubmeta.support.compiled import inner, kernel

_LEAST_USE = 1e-4  # a smaller running mean is taken as 0


class Step(NamedTuple):
    """From `centre` to `trial`, along how much more each demand uses an item than it is open."""

    centre: Singles  # demands x items
    trial: Singles
    used: Singles  # the same shape: a running mean over the trials
    opened: Floats  # n x n: a running mean too
    step_scale: Floats  # n x n: scales the steps
    size: float
    memory: float


@inner
def set_cells(t: NetworkTables, s: SiteNetwork, demand: int, cells: Ints, everything: bool) -> None:
    """Find each item's flat position in an n x n matrix.

    Args:
        cells: By item: gets the position, or -1 if the item cannot be used.
        everything: Whether to set the items that are the same for all demands too.
    """
    m = len(s.nodes)
    n = len(s.usable)
    first = 0 if everything else m
    end = len(cells) if everything else 3 * m + 1
    for item in range(first, end):
        a, b = item_nodes(t, s, demand, item)
        cells[item] = min(a, b) * n + max(a, b) if item < m or s.usable[a, b] else -1


@kernel
def try_step(
    t: NetworkTables, s: SiteNetwork, step: Step, demands: Ints, w: RouteWork, paid: Floats
) -> tuple[float, float]:
    """Set the trial prices of `demands`, route them, and add what they pay to the flat `paid`.

    Returns the sum of their lengths, and the squared norm of the direction. O(items) a demand.

    Args:
        demands: The numbers of the demands in this batch.
        paid: An n x n matrix, flattened: what each hub and link is paid.
    """
    cells = np.empty(len(w.price), np.int64)
    total = 0.0
    norm = 0.0
    for demand in demands:
        set_cells(t, s, demand, cells, demand == demands[0])
        centre = step.centre[demand]
        trial = step.trial[demand]
        used = step.used[demand]
        for item, cell in enumerate(cells):
            price = 0.0
            if cell >= 0 and (centre[item] > 0 or used[item] > 0):
                excess = used[item] - step.opened[cell]
                trial[item] = max(0.0, centre[item] + step.size * step.step_scale[cell] * excess)
                price = trial[item]
                paid[cell] += price
                norm += step.step_scale[cell] * excess * excess * (centre[item] > 0 or excess > 0)
                used[item] = used[item] * step.memory if used[item] > _LEAST_USE else 0.0
            w.price[item] = trial[item] = price
        length, count = cheapest_route(t, s, demand, w.price, w, t.limited)
        total += length
        for item in w.items[:count]:
            used[item] += 1 - step.memory
    return total, norm

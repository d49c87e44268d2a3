"""The rounds of `price_kernels`, from the prices that the design had before."""

import numpy as np

from hubmeta.models.common.channels import ACCESS
from hubmeta.models.common.cluster_kernels import catch_up_access
from hubmeta.models.median.capacities.price_kernels import reallocate_at_prices
from hubmeta.models.median.search.single_kernels import TransportTables
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left

_FIRST_STEEPNESS = 1.0  # the mean access costs that a hub with twice its load pays more
_GROWTH = 1.25  # of the steepness, in a round
_MOST_ROUNDS = 50
_MARGIN = 1.0  # mean loads
_WASTE = 4  # margins, that a hub with a price may have to spare
_LEAST_ACCESS = 1e-3  # of the mean cost between hubs; it gives the scale where spokes are free


def settle_prices(
    t: TransportTables, hubs: Ints, slot: Ints, sums: Floats, between: Floats, price: Floats
) -> None:
    """Move nodes and change `price`, which is by slot, until the hubs with a price are just full.

    It aims a little below each capacity, as the nodes are not all of one size.
    """
    total = t.outflow.sum()
    slack = (t.capacity[hubs].sum() - total) / len(hubs)
    if not (slack > 0 and total > 0 and np.isfinite(between).all()):
        return
    margin = min(_MARGIN * total / len(slot), slack / 2)
    access = sums[np.arange(len(hubs)), ACCESS, hubs].sum() / total + _LEAST_ACCESS * between.mean()
    steepness = _FIRST_STEEPNESS * (access if access > 0 else 1.0) * len(hubs) / total
    before = slot.copy()
    for _ in range(_MOST_ROUNDS):
        overload, waste = reallocate_at_prices(
            t, hubs, slot, sums, between, price, steepness, margin
        )
        if (overload == 0 and waste <= _WASTE * margin) or not seconds_left():
            break
        steepness *= _GROWTH
    catch_up_access(t.rows, before, slot, sums)

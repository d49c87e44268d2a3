"""The channels of `rows`, which is n x channels x n, and of its `sums` over each cluster.

`rows[i, ACCESS, c]` is what it costs to attach node i to a hub at c. `rows[j, INBOUND, i]` is the
flow from i to j, and `rows[j, OUTBOUND, i]` the flow from j to i.

Where distances are symmetric, the direction of a flow does not matter. `INBOUND` then holds the sum
of both directions, and there is no `OUTBOUND`.
"""

from hubmeta.support.arrays import Floats
from hubmeta.support.compiled import inlined

ACCESS, INBOUND, OUTBOUND = range(3)


@inlined
def is_asymmetric(rows: Floats) -> bool:
    """Whether `rows`, or their sums, keep the two directions of flow apart.

    Args:
        rows: Nodes or slots x channels x n.
    """
    return rows.shape[1] > OUTBOUND

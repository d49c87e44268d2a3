"""How far apart designs are.

The distance of two designs is the share of their matrices' non-zero cells that only one of them
has. It is 0 for the same hubs, links and allocation, and 1 if they have nothing in common.
"""

from collections.abc import Sequence

import numpy as np

from hubmeta.core.design import Design
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place


def distances(designs: Sequence[Design]) -> Floats:
    """The distance of each of these designs from each."""
    codes = [design.cell_codes() for design in designs]
    starts = np.cumsum([0, *map(len, codes)])
    distance = np.zeros((len(designs), len(designs)))
    _set_distances(np.concatenate(codes), starts, distance)
    return distance


@in_place
def _set_distances(codes: Ints, starts: Ints, distance: Floats) -> None:
    """Fill in `distance`, by merging the codes of each two designs. O(designs x codes).

    Args:
        codes: Those of one design after another, each in increasing order.
        starts: Where those of each design start, and where the last ones end.
        distance: Designs x designs, and all 0.
    """
    for first in range(len(distance)):
        for second in range(first):
            i = starts[first]
            j = starts[second]
            shared = 0
            while i < starts[first + 1] and j < starts[second + 1]:
                own = codes[i]
                other = codes[j]
                shared += own == other
                i += own <= other
                j += other <= own
            total = starts[first + 1] - starts[first] + starts[second + 1] - starts[second]
            distance[first, second] = distance[second, first] = (total - 2 * shared) / max(1, total)

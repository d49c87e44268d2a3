"""Flows as whole numbers of a small unit, so that their sums have no rounding.

In floating point, 0.1 + 0.2 is above 0.3, and a flow that is added and taken away again leaves
1e-13 behind. A term such as ceil(flow / size) would make a whole vehicle of that. Sums of whole
numbers are exact in any order, so the search and the audit give a term the very same flow. The unit
is a power of ten, so decimal data adds up as it does on paper.
"""

import math

import numpy as np

from hubmeta.support.arrays import Floats

_DIGITS = 15  # of all flow together; a double holds every whole number below 9e15
_MOST_DECIMALS = 300


def units_per_flow(total: float) -> float:
    """How many units make a flow of 1, where all flows add up to `total`."""
    if not total:
        return 1.0
    return 10.0 ** min(_MOST_DECIMALS, _DIGITS - math.ceil(math.log10(total)))


def in_units(flow: Floats, scale: float) -> Floats:
    """Each flow at `scale` units per flow. One that is not 0 is at least one unit."""
    return np.maximum(np.rint(flow * scale), flow > 0)

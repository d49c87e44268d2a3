"""Flows as whole numbers of a small unit, so that their sums have no rounding.

In floating point, 0.1 + 0.2 is above 0.3, and a flow that is added and taken away again leaves
1e-13 behind. A term such as ceil(flow / size) would make a whole vehicle of that. Sums of whole
numbers are exact in any order, so the search and the audit give a term the very same flow.

The unit is a power of ten, divided by the denominators that the flows have. So decimals and
fractions such as 2/3 add up as they do on paper. Any other flow is rounded down, so that a sum is
never over a vehicle or a limit that the flows themselves fit.
"""

import math
from fractions import Fraction

import numpy as np

from hubmeta.support.arrays import Floats

_DIGITS = 15  # of all flow together; a double holds every whole number below 9e15
_MOST_DECIMALS = 300
_NOISE = 1e-15  # the share by which a few operations in floating point may have moved a flow
_TRIED_FLOWS = 200  # whose denominators are looked for
_SIMPLE = 1e10  # numerator times denominator; any number at all is near a larger fraction


def units_per_flow(flows: Floats) -> float:
    """How many units make a flow of 1, in a case with these `flows`."""
    positive = flows[flows > 0]
    if not len(positive):
        return 1.0
    total = float(positive.sum())
    sample = _varied_sample(positive)
    denominator = 1
    for own in sorted(set(map(_odd_denominator, sample.tolist()))):
        both = math.lcm(denominator, own)
        whole_before = _whole_count(sample, _scale(denominator, total))
        if _whole_count(sample, _scale(both, total)) >= whole_before:
            denominator = both
    return _scale(denominator, total)


def in_units(flow: Floats, scale: float) -> Floats:
    """Each flow at `scale` units per flow. One that is not 0 is at least one unit."""
    units = flow * scale
    nearest = np.rint(units)
    return np.maximum(nearest - (nearest > units * (1 + _NOISE)), flow > 0)


def _varied_sample(flows: Floats) -> Floats:
    """Some different flows, with those first that are repeated most often."""
    values, counts = np.unique(flows[:: 1 + len(flows) // 100_000], return_counts=True)
    return values[np.argsort(-counts, kind="stable")[:_TRIED_FLOWS]]


def _scale(denominator: int, total: float) -> float:
    decimals = _DIGITS - math.ceil(math.log10(total * denominator))
    return denominator * 10.0 ** min(_MOST_DECIMALS, decimals)


def _whole_count(flows: Floats, scale: float) -> int:
    return int(np.count_nonzero(np.rint(flows * scale) / scale == flows))


def _odd_denominator(flow: float) -> int:
    """That of a simple fraction, without its factors 2 and 5. It is 1 for any other number."""
    largest = int(math.sqrt(_SIMPLE / max(flow, 1 / _SIMPLE)))
    fraction = Fraction(flow).limit_denominator(max(1, largest))
    if abs(fraction - flow) > _NOISE * flow:
        return 1
    return fraction.denominator // math.gcd(fraction.denominator, 10**64)

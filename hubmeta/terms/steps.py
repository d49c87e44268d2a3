"""Finding out whether a term rises in even steps, as the cost of whole vehicles does."""

import numpy as np

from hubmeta.support.errors import OperatorError
from hubmeta.terms.applied import AppliedTerm, Items

_POINTS = 4_000
_SMALLEST_STEP = 1e-6  # of the most
_JUMP = 20  # the least height of a jump, over that of the rise beside it
_BISECTIONS = 40
_BEFORE = 1 - 1e-12  # so that each multiple of the step is still before its jump
_NEAR = 1e-6  # of the step


def step_length(applied: AppliedTerm, item: Items, amount: str, most: float) -> float:
    """The amount at whose multiples the value of one `item` jumps up, or 0 if there is none.

    It only guides a search, so it may be wrong for other items.
    """

    def rises(amounts: list[float] | np.ndarray) -> np.ndarray:
        return np.diff(applied.values({**item, amount: np.asarray(amounts)}))

    if not most:
        return 0.0
    try:
        points = np.geomspace(_SMALLEST_STEP * most, most, _POINTS)
        rise = rises(points)
        is_jump = rise[1:-1] > _JUMP * np.maximum(abs(rise[:-2]), abs(rise[2:]))
        if not is_jump.any():
            return 0.0
        first = int(is_jump.argmax()) + 1
        low = float(points[first])
        high = float(points[first + 1])
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            before, after = rises([low, middle, high])
            if before > after:
                high = middle
            else:
                low = middle
        (second_jump,) = rises([2 * low * (1 - _NEAR), 2 * low * (1 + _NEAR)])
    except OperatorError:  # it has no value at an amount that perhaps no design has
        return 0.0
    return low * _BEFORE if second_jump > rise[first] / _JUMP else 0.0

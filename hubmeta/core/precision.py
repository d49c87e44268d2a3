"""How close two costs must be to count as the same. A cost may have either sign."""

TINY = 1e-300
"""Keeps a divisor or a tolerance above 0, and changes no other number."""
NEGLIGIBLE = 1e-100
"""The same, for a number that is then squared or inverted."""
SUM_ERROR = 1e-12
"""The share of a long sum that rounding may add to it."""
ROUNDING = 1e-11
"""A smaller relative gain is no improvement: costs that are kept incrementally drift so far."""
TIE = 1e-9
"""Two figures that are closer than this share count as equal. So do a load and its limit."""
AGREEMENT = 1e-7
"""Two ways of working out one cost differ by less, even where one is a linear program."""
PROOF = 1e-6
"""The relative gap at which a design is called optimal."""
LARGEST_OPTIMAL_GAP = PROOF * (1 + 1e-3)
"""The same for a result, whose cost is worked out afresh and so is rounded in another way."""


def lowered(cost: float, share: float = ROUNDING) -> float:
    """`cost` less a `share` of its size. What is below that is really lower."""
    return cost * (1 - share if cost > 0 else 1 + share)


def relative_gap(cost: float, bound: float) -> float | None:
    """None if a cost of 0 is above its bound, as it can be only where costs may be negative."""
    return (cost - bound) / abs(cost) if cost else None if bound < 0 else 0.0

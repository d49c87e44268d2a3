"""How close two costs must be to count as the same. A cost may have either sign."""

ROUNDING = 1e-11
"""A smaller relative gain is no improvement: costs that are kept incrementally drift so far."""
AGREEMENT = 1e-7
"""Two ways of working out one cost differ by less, even where one is a linear program."""
PROOF = 1e-6
"""The relative gap at which a design is called optimal."""


def lowered(cost: float, share: float = ROUNDING) -> float:
    """`cost` less a `share` of its size. What is below that is really lower."""
    return cost * (1 - share if cost > 0 else 1 + share)


def relative_gap(cost: float, bound: float) -> float | None:
    """None if a cost of 0 is above its bound, as it can be only where costs may be negative."""
    return (cost - bound) / abs(cost) if cost else None if bound < 0 else 0.0

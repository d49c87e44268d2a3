"""Shares in percent, for a reader."""

import math

_ROUNDING = 1e-9


def shown_share(share: float, decimals: int) -> float:
    """A share for percent with these `decimals`. One below 1 is never rounded up to 100%."""
    highest = 1 - 0.1 ** (decimals + 2)
    is_short = share < 1 and not math.isclose(share, 1, rel_tol=_ROUNDING)
    return min(share, highest) if is_short else share


def share_text(share: float, decimals: int = 1) -> str:
    return f"{shown_share(share, decimals):.{decimals}%}"

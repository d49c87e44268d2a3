"""A stopping rule. Its weight is 0, so it is off until `--operator small_gap=1` turns it on."""

import hubmeta


@hubmeta.operator("stopping", weight=0, gap=hubmeta.Float(0, 1, default=0.01))
def small_gap(progress: hubmeta.Progress, gap: float) -> bool:
    """Stop once the certified gap is this small."""
    if progress.cost is None or progress.lower_bound is None:
        return False
    return progress.cost - progress.lower_bound <= gap * abs(progress.cost)

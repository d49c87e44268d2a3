"""The price of breaking a capacity or a time limit."""

_WINDOW = 30  # designs; with fewer, their share that is feasible is mostly noise
# While the share of feasible designs is between these two, the penalty stays as it is.
_FEW_FEASIBLE = 0.3
_MANY_FEASIBLE = 0.7
# The limits of the penalty, as multiples of the model's first price.
_LOWEST = 1e-4
_HIGHEST = 1e6
# The penalty rises faster than it falls, because only feasible designs count in the end.
_RISE = 1.3
_FALL = 0.85
_RISE_IF_NONE = 2.0  # when no design at all was feasible


class Penalty:
    """Rises while few designs come out feasible, and falls while most do.

    The search then stays near the edge of the feasible region, where the best designs are.
    """

    def __init__(self, start: float) -> None:
        self.start = self.value = start
        self._seen = self._feasible = 0
        self.ever_broken = False

    def record(self, feasible: bool) -> None:
        self._seen += 1
        self._feasible += feasible
        self.ever_broken |= not feasible

    def adapt(self) -> None:
        if self._seen < _WINDOW or not self.ever_broken:
            return
        share = self._feasible / self._seen
        self._seen = 0
        self._feasible = 0
        if share < _FEW_FEASIBLE:
            rise = _RISE if share else _RISE_IF_NONE
            self.value = min(self.value * rise, self.start * _HIGHEST)
        elif share > _MANY_FEASIBLE:
            self.value = max(self.value * _FALL, self.start * _LOWEST)

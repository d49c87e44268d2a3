"""The best design so far, which the search, the bounds and the exact models all offer theirs to."""

import math
from collections.abc import Callable, Iterable, Sequence

from hubmeta.core.design import Design
from hubmeta.core.precision import lowered
from hubmeta.support.clock import now


class Incumbent:
    """`design` is the best feasible one. Until there is one, `closest` is the least infeasible.

    `trace` has the (seconds, cost) of each improvement, on a clock that read 0 at `origin`.
    If `news` is set to a list, that gets the (seconds, design) of each too. `rival` is a cost that
    is known elsewhere: an estimate above it is not worth making exact.
    """

    def __init__(self, origin: float = 0.0) -> None:
        self.origin = origin
        self.design: Design | None = None
        self.closest: Design | None = None
        self.cost = self.rival = math.inf
        self.trace: list[tuple[float, float]] = []
        self.news: list[tuple[float, Design]] | None = None

    def offer(self, design: Design) -> bool:
        """Keep a copy of a design if it is the best so far, and say whether it is.

        Args:
            design: A design that has been repaired.
        """
        if design.is_estimate and not design.violation:
            limit = min(self.cost, self.rival)
            if design.cost < lowered(limit):
                design.make_exact(limit)
            if design.is_estimate:
                return False
        if design.violation:
            if not self.design and (not self.closest or design.violation < self.closest.violation):
                self.closest = design.copy()
            return False
        if design.cost >= lowered(self.cost):
            return False
        self.design = design.copy()
        self.cost = design.cost
        self.closest = None
        self.trace.append((now() - self.origin, self.cost))
        if self.news is not None:
            self.news.append((self.trace[-1][0], self.design))
        return True

    def design_test(self) -> Callable[[], bool]:
        """For `ending_in`: a function that says whether the run has a design to report.

        A run that has only an infeasible design now has had its extra time, and gets no more.
        """
        had_one = self.closest is not None or self.rival < math.inf
        return lambda: had_one or self.design is not None

    def continue_trace(self, earlier: Sequence[tuple[float, float]]) -> None:
        """Take the trace of the run in which `design` was found, as far as it leads there."""
        if earlier and self.design:
            higher = [(seconds, cost) for seconds, cost in earlier[:-1] if cost > self.cost]
            self.trace = [*higher, (earlier[-1][0], self.cost)]

    def merge(self, other: "Incumbent") -> None:
        """Take what `other` found, with the times at which it did, and clear its trace."""
        events = [*self.trace, *other.trace]
        other.trace = []
        news = self.news
        self.news = None
        found = other.design or other.closest
        if found:
            self.offer(found)
        if news is not None:
            self.news = [*news, *(other.news or ())]
            other.news = []
        self.trace = improvements(events)


def improvements(events: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Those of the (moment, cost) pairs that are cheaper than all earlier ones, in order."""
    trace = []
    least = math.inf
    for moment, cost in sorted(events):
        if cost < lowered(least):
            trace.append((moment, cost))
            least = cost
    return trace

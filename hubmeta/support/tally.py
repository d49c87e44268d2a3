"""Counting a run's evaluations, wherever in the search they are made."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Tally:
    """The evaluations of one island.

    Attributes:
        count: Its own.
        elsewhere: Those of the run's other islands.
        limit: The most that all islands together may make.
        bests: The run's total of evaluations at each of the island's new bests, and that cost.
    """

    def __init__(self, limit: float = math.inf) -> None:
        self.count = 0
        self.elsewhere = 0
        self.limit = limit
        self.bests: list[tuple[int, float]] = []

    @property
    def is_at_limit(self) -> bool:
        return self.count + self.elsewhere >= self.limit

    def note_best(self, cost: float) -> None:
        """Keep the cost of the island's best design, if that is new."""
        _, last_cost = self.bests[-1] if self.bests else (0, math.inf)
        if cost < last_cost:
            self.bests.append((self.count + self.elsewhere, cost))


_current: ContextVar[Tally | None] = ContextVar("tally", default=None)


@contextmanager
def counting_in(tally: Tally) -> Iterator[None]:
    """The evaluations of this block go to `tally`."""
    token = _current.set(tally)
    try:
        yield
    finally:
        _current.reset(token)


def count_evaluation() -> None:
    if (tally := _current.get()) is not None:
        tally.count += 1


def evaluations_are_used_up() -> bool:
    tally = _current.get()
    return tally is not None and tally.is_at_limit

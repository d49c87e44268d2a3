"""`Schedule`: the run's clock, and how its time is shared out."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from hubmeta.run.settings import Settings
from hubmeta.support.clock import now

LONGEST_EPOCH = 0.3
"""Seconds. So often, at least, a run shows its progress and answers Ctrl-C."""

_FIRST_EPOCH = 0.008  # seconds: enough for an easy case's first few designs
_GROWTH = 0.4  # an epoch lasts this share of the time so far
_LONGEST_SHARED_EPOCH = 1.0  # long beside the time that islands take to reach a worker and return
_CELLS_A_SECOND = 2e7  # with a larger table of spokes, an epoch needs longer to make any design
_WORK_A_TRAVEL = 8  # the least length of an epoch, over the time of the islands' travel
_LONGEST_FOR_TRAVEL = 20.0  # seconds
_MOST_ITERATIONS = 20  # in one epoch
_HEAD_START = 0.05  # of the time limit, which the search has to itself unless it stalls
_BEFORE_EXACT = 0.25  # of the time limit, at most


def is_worth_sending(left: float, travel: float) -> bool:
    """Whether the islands could still work in a worker, in the seconds that are `left`."""
    return left >= 2 * travel


class Epoch(NamedTuple):
    """What the islands do between two migrations: `iterations` each, or else `seconds` in all."""

    starts_at: float  # on the run's clock
    seconds: float
    iterations: int | None
    left: float  # until the run ends
    stepwise: bool = False  # one iteration only, of the island that is furthest behind its share

    def after(self, seconds: float) -> "Epoch":
        """What remains of it so much later."""
        return self._replace(
            starts_at=self.starts_at + seconds,
            seconds=self.seconds - seconds,
            left=self.left - seconds,
        )


class Schedule:
    """The clock starts at the `spent` seconds of a checkpoint, and leaves out compilation."""

    def __init__(self, settings: Settings, cells: int, spent: float) -> None:
        self.settings = settings
        self._cells = cells
        self._spent = spent
        self.origin = now() - spent

    def elapsed(self) -> float:
        return now() - self.origin

    def left(self) -> float:
        limit = self.settings.time_limit
        return math.inf if limit is None else limit - self.elapsed()

    @property
    def has_long_steps(self) -> bool:
        """Whether the case is so large that one step of a search may outlast an epoch."""
        return self._cells / _CELLS_A_SECOND > LONGEST_EPOCH

    def next_epoch(
        self, iterations: int, jobs: int, travel: float, is_alone: bool = False
    ) -> Epoch:
        """Short at first, so that early finds spread quickly and easy cases end early.

        Args:
            iterations: Those done so far.
            jobs: How many processes work.
            travel: The seconds that islands take to reach a worker and return.
            is_alone: Whether one island works with no bound, and so need not pause for any news.
        """
        elapsed = self.elapsed()
        left = self.left()
        if self.settings.is_counted:
            count = min(max(1, iterations // 2), _MOST_ITERATIONS)
            if self.settings.iterations is not None:
                count = min(count, self.settings.iterations - iterations)
            return Epoch(elapsed, left, max(1, count), left)
        longest = LONGEST_EPOCH if jobs == 1 else _LONGEST_SHARED_EPOCH
        longest = max(longest, self._cells / _CELLS_A_SECOND)
        shortest = longest if is_alone else _FIRST_EPOCH
        seconds = min(max(shortest, _GROWTH * (elapsed - self._spent)), longest)
        seconds = max(seconds, min(_WORK_A_TRAVEL * travel, _LONGEST_FOR_TRAVEL))
        usable = left - travel if is_worth_sending(left, travel) else left
        return Epoch(elapsed, min(seconds, usable), None, left)

    def single_iterations(self, epoch: Epoch) -> Iterator[Epoch]:
        """`epoch` in parts of one iteration, so that a stopping rule can be asked after each."""
        for done in itertools.count():
            rest = epoch.after(self.elapsed() - epoch.starts_at)
            if done and (done == epoch.iterations or rest.seconds <= 0):
                return
            yield rest._replace(iterations=1) if epoch.iterations else rest._replace(stepwise=True)

    def head_start_is_over(self) -> bool:
        """Whether the search must now share its time with the bound."""
        limit = self.settings.time_limit or 0
        return self.settings.is_counted or self.elapsed() > _HEAD_START * limit

    def exact_is_due(self, iterations: int) -> bool:
        """Whether the search has had its part of an `exact` run."""
        if self.settings.iterations:
            return iterations >= self.settings.iterations
        return self.elapsed() >= _BEFORE_EXACT * (self.settings.time_limit or 0)

"""Coolings of a walk over flows. In a `FlowCooling` the costs go from soft to true.

Its numbers are in units of a typical vehicle's price and load. They were tuned together, on small
cases that need nearly every vehicle full and on large ones in which hub capacity is scarce.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from hubmeta.models.line_haul.flow_walk import FlowWalk
from hubmeta.models.line_haul.rerouting.walk import RouteWalk
from hubmeta.models.line_haul.soft_kernels import Stage
from hubmeta.support.deadline import seconds_left

# Each goes from its first value to its second while the costs are soft.
_TEMPERATURE = 0.004, 0.002
_BARRIER = 0.035, 0.8
_UNCREDITED = 0.014, 0.2
_HUB_SLACK = 0.2, 0.03  # how far a hub's flow strays from its capacity
_OPENING_FLOW = 2.0, 0.05
_CREDIT_SHARE = 0.7
_HUB_CHOICE = 0.6  # the part of that time in which hub costs are shared out

_SOFT_PART = 0.92  # of a cooling; in the rest the costs harden
_COLDER = 0.05  # the factor on the temperature by the end of that
_STEEPER = 300.0  # and on the slopes
_OVERLOAD_PRICE = 3.0, 3000.0

_UNHURRIED = 0.5  # of its time; only after that does a cooling skip rounds to end in time
_LAST_PART = 0.1  # of its time
_LONGEST_LAST_PART = 5.0  # seconds
_STAGES = 200  # at most; each is one call of the kernel
_MOVES_A_CALL = 100_000  # at most, unless one round has more
_MOVES_A_PART = 300_000
_STEPS_A_PART = 1_000


class CoolingStart(NamedTuple):
    """How a cooling starts.

    Attributes:
        skipped: The share of the soft part that it leaves out. With 0 it forgets the design.
        heat: Times the usual temperature.
        opening_share: The more of the hub costs it charges to the flow, the fewer hubs stay open.
    """

    skipped: float = 0.0
    heat: float = 1.0
    opening_share: float = 0.7


class Cooling(ABC):
    """One cooling, which is done a part at a time.

    Args:
        rounds: Its length. If that is infinite, it takes all the time that it may.
        spare_seconds: It hurries, so as to end while the run has these left.
    """

    walk: FlowWalk | RouteWalk

    def __init__(self, rounds: float, spare_seconds: float) -> None:
        self.rounds = rounds
        self.rounds_done = 0
        self._first_seconds_left = seconds_left()
        self._seconds = self._first_seconds_left - spare_seconds

    @property
    def seconds_taken(self) -> float:
        """0 in a run that has no time limit."""
        return self._first_seconds_left - seconds_left() if self._seconds < math.inf else 0.0

    @property
    def progress(self) -> float:
        """From 0 to 1. While there is plenty of time, it does not depend on the clock."""
        by_clock = self.seconds_taken / self._seconds if self._seconds > 0 else 1.0
        if self.rounds < math.inf:
            by_clock = (by_clock - _UNHURRIED) / (1 - _UNHURRIED)
        return min(1.0, max(self.rounds_done / self.rounds, by_clock))

    @property
    def is_pressed_for_time(self) -> bool:
        """Whether other work could now use up the run's time, and so lose the whole cooling."""
        last_part = min(_LAST_PART * self._seconds, _LONGEST_LAST_PART)
        return self._seconds - self.seconds_taken < last_part

    @abstractmethod
    def advance(self) -> None:
        """Go on for some hundredths of a second, or to the end."""


class RouteCooling(Cooling):
    """A walk by true costs, whose temperature falls from the first of `temperatures` to the last.

    A round is one step for each node.
    """

    walk: RouteWalk

    def __init__(
        self,
        walk: RouteWalk,
        temperatures: tuple[float, float],
        rounds: float,
        spare_seconds: float,
    ) -> None:
        super().__init__(rounds, spare_seconds)
        self.walk = walk
        self._temperatures = temperatures

    def advance(self) -> None:
        steps_a_round = len(self.walk.hubs)
        rounds = max(1, int(min(self.rounds / _STAGES, _STEPS_A_PART / steps_a_round)))
        for _ in range(max(1, _STEPS_A_PART // (rounds * steps_a_round))):
            if (progress := self.progress) < 1:
                self.walk.run(rounds * steps_a_round, _between(self._temperatures, progress))
                self.rounds_done += rounds


class FlowCooling(Cooling):
    """A walk by soft costs, which begins as its `start` says."""

    walk: FlowWalk

    def __init__(
        self, walk: FlowWalk, start: CoolingStart, rounds: float, spare_seconds: float
    ) -> None:
        super().__init__(rounds, spare_seconds)
        self.walk = walk
        self._start = start

    def advance(self) -> None:
        moves = _MOVES_A_PART
        moves_a_round = self.walk.moves_a_round
        rounds = max(1, int(min(self.rounds / _STAGES, _MOVES_A_CALL / moves_a_round)))
        while moves > 0 and (progress := self.progress) < 1:
            if progress < _SOFT_PART:
                skipped = self._start.skipped
                stage = _soft(skipped + (1 - skipped) * progress / _SOFT_PART, self._start)
            else:
                stage = _hardening((progress - _SOFT_PART) / (1 - _SOFT_PART))
            self.walk.run(stage, rounds)
            self.rounds_done += rounds
            moves -= rounds * moves_a_round


def _between(ends: tuple[float, float], share: float) -> float:
    first, last = ends
    return first * math.pow(last / first, share)


def _soft(share: float, start: CoolingStart) -> Stage:
    temperature = _between(_TEMPERATURE, share)
    return Stage(
        temperature=temperature * start.heat ** (1 - share),
        barrier=_between(_BARRIER, share),
        credit_share=_CREDIT_SHARE,
        uncredited=_between(_UNCREDITED, share),
        learning=share,
        stiffness=temperature / _between(_HUB_SLACK, share) ** 2,
        overload_price=0.0,
        toll_share=1.0,
        keeps_capacities=False,
        opening_share=start.opening_share * max(0.0, 1 - share / _HUB_CHOICE),
        opening_flow=_between(_OPENING_FLOW, share),
    )


def _hardening(share: float) -> Stage:
    """The credits fade in the first half, and the tolls in the second."""
    last = _soft(1.0, CoolingStart())
    return last._replace(
        temperature=last.temperature * _COLDER**share,
        barrier=(1 + last.barrier) * _STEEPER**share - 1,
        credit_share=_CREDIT_SHARE * max(0.0, 1 - 2 * share),
        overload_price=_between(_OVERLOAD_PRICE, share),
        toll_share=min(1.0, 2 - 2 * share) ** 4,
    )

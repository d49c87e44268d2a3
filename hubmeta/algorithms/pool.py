"""Operators at work: guarded, counted, and competing to be drawn."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from numpy.random import Generator

from hubmeta.operators.configuration import Entry
from hubmeta.operators.operator import Outcome
from hubmeta.support.errors import OperatorError, SolverError, own_traceback
from hubmeta.support.source import place_of

_MEMORY = 0.8  # the share of gain and effort that is kept at each update of the weights
_FLOOR = 0.15  # the share of its weight that even the worst operator keeps, so that it can recover


@dataclass
class Counters:
    """`seconds` includes the repair and local search that follow the operator.

    A neighbourhood that runs in one kernel with others has no time of its own there. The time of
    that whole kernel is in the `fused_seconds` of each.
    """

    calls: int = 0
    improvements: int = 0
    new_bests: int = 0
    seconds: float = 0.0
    fused_seconds: float = 0.0


class ActiveOperator:
    """One operator on one island. Its effort is its time if it is `timed`, and else its calls."""

    def __init__(self, entry: Entry, timed: bool = True) -> None:
        self.operator = entry.operator
        self.weight = entry.weight
        self.counters = Counters()
        self.timed = timed
        self.is_built_in = entry.operator.is_built_in
        self.gain = self.effort = 0.0
        self.function = self._guarded(entry.operator.bind, entry.values)
        self.feedback = getattr(self.function, "feedback", None)

    def __call__(self, *arguments: object) -> Any:
        self.counters.calls += 1
        return self._guarded(self.function, *arguments)

    def spend(self, seconds: float) -> None:
        self.counters.seconds += seconds
        if self.timed:
            self.effort += seconds

    def credit(self, outcome: Outcome, seconds: float) -> None:
        """Count how a call turned out, and tell the operator if it listens."""
        self.spend(seconds)
        self.counters.improvements += outcome.improved
        self.counters.new_bests += outcome.new_best
        if outcome.improved:
            self.gain -= outcome.delta
        if not self.timed:
            self.effort += 1
        self.tell(outcome)

    def tell(self, outcome: Outcome) -> None:
        if self.feedback:
            self._guarded(self.feedback, outcome)

    def failure(self, cause: str) -> OperatorError:
        return OperatorError(self.operator.name, f"{place_of(self.operator.function)}: {cause}")

    def _guarded(self, function: Callable[..., object], *arguments: object) -> Any:
        try:
            return function(*arguments)
        except (OperatorError, SolverError):
            raise
        except Exception as error:
            raise OperatorError(self.operator.name, own_traceback(error)) from None


class OperatorPool:
    """Draws by weight. After `adapt`, the weights lean towards recent gain per effort."""

    def __init__(self, entries: Sequence[Entry], timed: bool) -> None:
        self.members = [ActiveOperator(entry, timed) for entry in entries]
        self._cumulative_weights = list(accumulate(member.weight for member in self.members))

    def __bool__(self) -> bool:
        return bool(self.members)

    def draw(self, rng: Generator) -> ActiveOperator:
        if len(self.members) == 1:
            return self.members[0]
        return self.members[
            bisect_right(self._cumulative_weights, rng.random() * self._cumulative_weights[-1])
        ]

    def adapt(self) -> None:
        rates = [member.gain / member.effort if member.effort else 0.0 for member in self.members]
        best = max(rates, default=0.0)
        if best > 0:
            shares = (_FLOOR + (1 - _FLOOR) * rate / best for rate in rates)
            pairs = zip(self.members, shares, strict=True)
            self._cumulative_weights = list(
                accumulate(member.weight * share for member, share in pairs)
            )
        for member in self.members:
            member.gain *= _MEMORY
            member.effort *= _MEMORY

"""Operators that compete to be drawn, and the record of how each has done."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from numpy.random import Generator

from hubmeta.operators.configuration import Entry
from hubmeta.support.errors import OperatorError, own_traceback

_MEMORY = 0.8
_FLOOR = 0.15


@dataclass
class Tally:
    """`seconds` includes the repair and local search that follow the operator."""

    calls: int = 0
    improvements: int = 0
    new_bests: int = 0
    seconds: float = 0.0


class Member:
    """One operator on one island."""

    def __init__(self, entry: Entry) -> None:
        self.operator, self.weight, self.tally = entry.operator, entry.weight, Tally()
        self.gain = self.effort = 0.0
        self.function = self._guarded(entry.operator.bind, (entry.values,))

    def __call__(self, *arguments: Any) -> Any:
        self.tally.calls += 1
        return self._guarded(self.function, arguments)

    def failure(self, cause: str) -> OperatorError:
        return OperatorError(self.operator.name, cause)

    def _guarded(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise self.failure(own_traceback(error)) from None


class Pool:
    """Draws by weight. After `adapt`, the weights lean towards recent gain per effort."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.members = [Member(entry) for entry in entries]
        self._steps = list(accumulate(member.weight for member in self.members))

    def __bool__(self) -> bool:
        return bool(self.members)

    def draw(self, rng: Generator) -> Member:
        if len(self.members) == 1:
            return self.members[0]
        return self.members[bisect_right(self._steps, rng.random() * self._steps[-1])]

    def adapt(self) -> None:
        rates = [member.gain / member.effort if member.effort else 0.0 for member in self.members]
        if (best := max(rates, default=0.0)) > 0:
            shares = (_FLOOR + (1 - _FLOOR) * rate / best for rate in rates)
            pairs = zip(self.members, shares, strict=True)
            self._steps = list(accumulate(member.weight * share for member, share in pairs))
        for member in self.members:
            member.gain *= _MEMORY
            member.effort *= _MEMORY

"""Operators at work: guarded, counted, and competing to be drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from hubmeta.operators.configuration import Entry
from hubmeta.operators.operator import Names, Outcome, SelectorOutcome
from hubmeta.operators.shares import draw
from hubmeta.support.errors import InputError, OperatorError, SolverError, own_traceback, unknown
from hubmeta.support.source import place_of


@dataclass
class Counters:
    """`seconds` includes the repair and local search that follow the operator.

    `own_seconds` leaves that local search out.

    A neighbourhood that runs in one kernel with others has no time of its own there. The time of
    that whole kernel is in the `fused_seconds` of each.
    """

    calls: int = 0
    improvements: int = 0
    new_bests: int = 0
    seconds: float = 0.0
    own_seconds: float = 0.0
    fused_seconds: float = 0.0


class ActiveOperator:
    """One operator on one island."""

    def __init__(self, entry: Entry) -> None:
        self.operator = entry.operator
        self.weight = entry.weight
        self.counters = Counters()
        self.is_built_in = entry.operator.is_built_in
        self.function = self._guarded(entry.operator.bind, entry.values)
        self.feedback = getattr(self.function, "feedback", None)

    def __call__(self, *arguments: object) -> Any:
        self.counters.calls += 1
        return self._guarded(self.function, *arguments)

    def spend(self, seconds: float) -> None:
        self.counters.seconds += seconds
        self.counters.own_seconds += seconds

    def credit(self, outcome: Outcome, seconds: float) -> None:
        """Count how a call turned out, after a local search of these `seconds`."""
        self.counters.seconds += seconds
        self.counters.improvements += outcome.improved
        self.counters.new_bests += outcome.new_best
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


@dataclass
class PendingChoice:
    """A selector's choice of an operator, while it waits for the outcome.

    Attributes:
        seconds: Those of the operator's call.
        timed: Whether the effort is measured in seconds. Otherwise each call counts as 1.
    """

    selector: ActiveOperator
    name: str
    seconds: float
    timed: bool

    def credit(self, outcome: Outcome, seconds: float) -> None:
        effort = self.seconds + seconds if self.timed else 1.0
        self.selector.credit(SelectorOutcome.of(outcome, self.name, effort), 0.0)


class OperatorPool:
    """The operators of one kind. Its `selector` chooses among them, or else their weights do."""

    def __init__(self, kind: str, entries: Sequence[Entry]) -> None:
        self.members = [ActiveOperator(entry) for entry in entries]
        self.names = Names.of(kind, {entry.operator.name: entry.weight for entry in entries})
        self.selector: ActiveOperator | None = None

    def __bool__(self) -> bool:
        return bool(self.members)

    def named(self, name: str) -> ActiveOperator:
        if name not in self.names:
            hint = "an operator must apply to the problem, and have a weight above 0"
            raise InputError(f"{unknown(f'{self.names.kind} operator', name, self.names)} ({hint})")
        return self.members[self.names.index(name)]

    def choose(self, rng: Generator) -> ActiveOperator:
        if self.selector is None:
            return self.members[draw(self.names.weights, rng) if len(self.members) > 1 else 0]
        name = self.selector(self.names, rng)
        if not isinstance(name, str) or name not in self.names:
            raise self.selector.failure(f"a selector must return one of its names, not {name!r}")
        return self.members[self.names.index(name)]

"""A design with a DEAP fitness, as selections and algorithms see it."""

import math
from typing import Protocol

import numpy as np
from deap import base

from hubmeta.core.design import Design
from hubmeta.core.precision import ROUNDING
from hubmeta.operators.operator import Outcome


class Price(Protocol):
    """The price of a unit of violation, which may change."""

    value: float


class AppliedOperator(Protocol):
    """An operator that waits to hear how its design turned out."""

    def credit(self, outcome: Outcome, seconds: float) -> None: ...


class Cost(base.Fitness):
    """A fitness to minimise. That of an infeasible design follows the penalty as it adapts."""

    weights = (-1.0,)
    _fixed: tuple[float, ...] = ()
    _broken: tuple[float, float, Price] | None = None

    @property
    def wvalues(self) -> tuple[float, ...]:
        if self._broken is None:
            return self._fixed
        cost, violation, penalty = self._broken
        return (-cost - penalty.value * violation,)

    @wvalues.setter
    def wvalues(self, values: tuple[float, ...]) -> None:
        if values != self.wvalues:
            self._fixed = values
            self._broken = None

    def set(self, design: Design, penalty: Price) -> None:
        violation = design.violation
        if violation:
            cost = design.score(0.0) if violation < math.inf else math.inf
            self._broken = (cost, violation, penalty)
        else:
            self._fixed = (-design.score(),)
            self._broken = None

    def __deepcopy__(self, _: object) -> "Cost":
        twin = Cost.__new__(type(self))
        twin._fixed = self._fixed
        twin._broken = self._broken
        return twin


class Individual:
    """What DEAP's algorithms work on. Two are equal if their designs make the same decisions.

    Attributes:
        design: The `Design`.
        fitness: DEAP's fitness. It is valid from an evaluation until the next operator, and the
            greater of two is the better.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self.fitness = Cost()
        # The operators that have been applied since the last evaluation.
        self.applied_operators: tuple[AppliedOperator, ...] = ()
        self.parent_score = math.inf

    @property
    def score(self) -> float:
        """The penalised cost. Lower is better."""
        values = self.fitness.wvalues
        return -values[0] if values else self.design.score()

    def same_score(self, other: "Individual") -> bool:
        """Whether the two differ by no more than rounding, which marks them as clones."""
        score = self.score
        return abs(score - other.score) <= ROUNDING * abs(score)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Individual):
            return NotImplemented
        if other is self:
            return True
        if not self.same_score(other):
            return False
        mine = np.unique(self.design.cells, axis=0)
        theirs = np.unique(other.design.cells, axis=0)
        own = self.design.own_decisions()
        others = other.design.own_decisions()
        are_alike = all(np.array_equal(own[name], others.get(name, ())) for name in own)
        return are_alike and np.array_equal(mine, theirs)

    __hash__ = object.__hash__  # it can be edited, so a set holds it by identity

    def __deepcopy__(self, _: object) -> "Individual":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), design=self.design.copy())
        twin.fitness = self.fitness.__deepcopy__(None)
        return twin

    def __repr__(self) -> str:
        return (
            f"<Individual with hubs {sorted(self.design.hubs.tolist())}, score {self.score:.10g}>"
        )

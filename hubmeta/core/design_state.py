"""`DesignState`: a design's decisions and its cost. The rest of `Design` builds on it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from hubmeta.core.design_cache import DesignCache, Value
from hubmeta.core.instance import Instance
from hubmeta.core.plan import Plan, no_links, no_nodes
from hubmeta.support.arrays import Ints
from hubmeta.support.tally import count_evaluation

_WITHOUT_HUBS = Value(cost=np.inf, violation=np.inf)


class DesignState(ABC):
    """The hubs of a design, what it costs, and how it is copied."""

    _cache_type: ClassVar[type[DesignCache]] = DesignCache
    _plain_edits = 0  # counts all but those of the `try_` methods, which are known to be gains

    def __init__(self, problem: Instance) -> None:
        self.problem = problem
        self.penalty = float(problem.penalty)
        self._hubs = no_nodes()
        self._known = self._cache_type()

    @property
    def hubs(self) -> Ints:
        """A new array of the open hubs, in no particular order."""
        return self._hubs.copy()

    @property
    def links(self) -> Ints:
        """A new array of the open links, as rows of two nodes."""
        return no_links()

    @property
    def allocation(self) -> Ints | None:
        """Each node's hub, or None with no single allocation. It is read-only: use `reallocate`."""
        return None

    @property
    def cost(self) -> float:
        """The objective."""
        return self._value().cost

    @property
    def violation(self) -> float:
        """How far the design is over its capacities or time limits; 0 if it is feasible."""
        return self._value().violation

    @property
    def cost_beyond_kernels(self) -> float:
        """The part of `cost` that the model's kernels do not know, such as a variant's."""
        self._value()
        return self._known.extra_cost

    def score(self, penalty: float | None = None) -> float:
        """What the search minimises: the cost, any tie-break, and a price for the violation.

        Args:
            penalty: The price of a unit of violation. By default the design's own `penalty`.
        """
        cost, violation, tie_break = self._value()
        if not violation:
            return cost + tie_break
        price = self.penalty if penalty is None else penalty
        return cost + tie_break + price * violation

    def scores_below(self, limit: float) -> bool:
        """Whether `score()` is below `limit`. A model may know that it is not, with less work.

        Args:
            limit: The score to beat.
        """
        return self.score() < limit

    def plan(self) -> Plan:
        """The decisions as plain arrays."""
        return self._with_own_decisions(self._genes())

    def genes(self) -> Plan:
        """`plan` without what follows from the matrix, such as routes, and so always quick."""
        return self._with_own_decisions(self._genes())

    def own_decisions(self) -> Mapping[str, np.ndarray]:
        """Arrays of numbers or flags that a `Plan` has no field for, by name.

        They become its `decisions`, and are stored with it. The model's `adopt` takes them back.
        """
        return {}

    @abstractmethod
    def adopt(self, plan: Plan) -> None:
        """Take over the decisions of `plan`, as far as the model has them.

        Args:
            plan: The hubs, and any links and allocation. Call `repair` if it is not complete.
        """

    def copy(self) -> Self:
        """A design that can be edited without changing this one."""
        state = {
            name: value.copy() if type(value) in (np.ndarray, dict) else value
            for name, value in self.__dict__.items()
        }
        twin = object.__new__(type(self))
        twin.__dict__.update(state)
        twin._known = self._known.copy()
        return twin

    def take_state_of(self, trial: Self) -> None:
        """Become the same as `trial`, without copying anything.

        Args:
            trial: An edited copy of this design. It must not be used afterwards.
        """
        self.__dict__.update(trial.__dict__)

    @contextmanager
    def not_counted(self) -> Iterator[None]:
        """In this block, reading the cost that it has now is no evaluation. An edited one's is."""
        known = self._known
        was_counted = known.is_counted
        known.is_counted = True
        try:
            yield
        finally:
            known.is_counted = was_counted

    def shrink(self) -> None:
        """Free large caches, as a design does before it waits in a population."""
        return

    def __repr__(self) -> str:
        return f"<Design with hubs {sorted(self._hubs.tolist())}, cost {self.cost:.10g}>"

    # For models

    @abstractmethod
    def _evaluate(self) -> tuple[float, float, float]:
        """The cost, the violation and the tie-break, as a `Value` has them."""

    def _genes(self) -> Plan:
        """What the matrix shows of `plan`."""
        allocation = self.allocation
        return Plan(
            np.sort(self._hubs), self.links, None if allocation is None else allocation.copy()
        )

    def _with_own_decisions(self, plan: Plan) -> Plan:
        decisions = {name: np.array(values) for name, values in self.own_decisions().items()}
        for name, values in decisions.items():
            if values.dtype.kind not in "biuf":
                raise TypeError(f"the decision {name} must be an array of numbers or of flags")
        return replace(plan, decisions=decisions) if decisions else plan

    def _changed(self) -> None:
        """Forget all that was worked out. Every edit must end with this."""
        self._plain_edits += 1
        self._known = self._cache_type()

    def _changed_by_a_gain(self) -> None:
        """`_changed`, for a `try_` method whose edit has lowered the score and broken no rule."""
        was_repaired = self._known.is_repaired
        self._known = self._cache_type()
        self._known.is_repaired = was_repaired

    def _changed_to(self, value: Value) -> None:
        """`_changed`, for an edit that has worked out the new value on its way."""
        self._changed()
        self._known.own_value = value

    def _moved(self, moved: bool) -> bool:
        """For the answer of a kernel that has edited the arrays if it `moved` anything."""
        if moved:
            self._changed()
        return moved

    def _value(self) -> Value:
        """`_own_value` with what no kernel knows. The first call after an edit is counted."""
        if not self._known.is_counted:
            self._known.is_counted = True
            count_evaluation()
        if not self.problem.needs_full_costing:
            return self._own_value()
        if self._known.value is None:
            own = self._own_value()
            # A variant that reads `cost` while it works out its extra cost gets its parent's.
            self._known.value = own
            if own.cost < np.inf:
                extra_cost, extra_violation = self.problem.extra_cost_and_violation(self)
                self._known.extra_cost = extra_cost
                cost = own.cost + extra_cost
                violation = own.violation + extra_violation
                self._known.value = Value(cost, violation, own.tie_break)
        return self._known.value

    def _own_value(self) -> Value:
        value = self._known.own_value
        if value is None:
            lacks_hubs = not len(self._hubs) and self.problem.min_hubs
            value = _WITHOUT_HUBS if lacks_hubs else Value(*self._evaluate())
            self._known.own_value = value
        return value

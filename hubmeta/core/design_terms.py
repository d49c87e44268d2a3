"""Terms over a whole design: each part of the cost, and each limit, that no kernel knows.

A design works them out in full after each edit. That is the one way in which a problem's objective
differs from that of its model's kernels.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real

from hubmeta.core import inheritance, term_costs, term_floors
from hubmeta.core.audit import Audit
from hubmeta.core.design import Design
from hubmeta.core.instance import Instance
from hubmeta.support.errors import OperatorError, own_traceback
from hubmeta.support.source import place_of

VARIANT_METHODS = "extra_cost", "extra_violation"


class DesignTerm(ABC):
    """Its methods are given the problem, as the solver works on copies of that."""

    @abstractmethod
    def cost_and_violation(self, problem: Instance, design: Design) -> tuple[float, float]:
        """What it adds to those of a design."""

    @abstractmethod
    def least_cost(self, problem: Instance) -> float | None:
        """A number that its cost is never below, if one is known."""


class VariantTerm(DesignTerm):
    """The `extra_cost` and the `extra_violation` of a subclass of a model."""

    def __init__(self, has_cost: bool) -> None:
        self.has_cost = has_cost

    def cost_and_violation(self, problem: Instance, design: Design) -> tuple[float, float]:
        cost, violation = (_value_of(problem, method, design) for method in VARIANT_METHODS)
        return cost, max(0.0, violation)

    def least_cost(self, problem: Instance) -> float | None:
        if not self.has_cost:
            return 0.0
        if "extra_cost" in inheritance.overridden_since(problem, "extra_cost_floor"):
            return None  # it was declared for another cost
        declared = getattr(problem, "extra_cost_floor", None)  # a method, or just a number
        floor = declared() if callable(declared) else declared
        return None if floor is None or not math.isfinite(floor) else float(floor)

    def add_to(self, audit: Audit, problem: Instance, design: Design) -> None:
        """Put it into the audit of a design of the parent model."""
        cost, violation = self.cost_and_violation(problem, design)
        if self.has_cost:
            audit.costs["extra"] = cost
        if violation:
            audit.broken.append(f"the limit of {problem.name} is broken by {violation:g}")


class SummedTerms(DesignTerm):
    """The terms over hubs, links, spokes and trips, in a model that has no kernels for them."""

    def __init__(self) -> None:
        self._is_least_known = False
        self._least: float | None = None

    def cost_and_violation(self, problem: Instance, design: Design) -> tuple[float, float]:
        plan = design.genes()
        audit = Audit()
        if term_costs.need_the_audit(problem):
            plan = design.plan()
            audit = Instance.audit(problem, plan)
            if not audit.costs:  # it breaks a rule of the model itself, so its flow has no routes
                return 0.0, 0.0
        own_cost = audit.objective
        violation = term_costs.add_terms(problem, plan, audit, plainly=False)
        return audit.objective - own_cost, violation

    def least_cost(self, problem: Instance) -> float | None:
        if not (self._is_least_known or term_floors.why_no_floor(problem)):
            self._least = term_floors.least_term_cost(problem)
        self._is_least_known = True
        return self._least


def _value_of(problem: Instance, name: str, design: Design) -> float:
    method: Callable[[Design], object] = getattr(problem, name)
    try:
        value = method(design)
    except Exception as error:
        cause = own_traceback(error)
    else:
        value = value.item() if getattr(value, "ndim", None) == 0 else value  # type: ignore[attr-defined]
        if isinstance(value, Real) and math.isfinite(value):
            return float(value)
        cause = f"{place_of(method)}: it must return a finite number, not {value!r}"
    raise OperatorError(f"{problem.name}.{name}", cause, "method")

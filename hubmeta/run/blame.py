"""Naming the model when code from outside fails in it."""

from collections.abc import Iterator
from contextlib import contextmanager

from hubmeta.core.audit import Audit
from hubmeta.core.design import Design
from hubmeta.core.inheritance import is_built_in
from hubmeta.core.plan import Plan
from hubmeta.core.precision import PROOF
from hubmeta.core.problem import Problem
from hubmeta.core.term_costs import compiled_disagreement
from hubmeta.support.errors import HubmetaError, OperatorError, own_traceback
from hubmeta.support.source import place_of


@contextmanager
def blaming_the_model(problem: Problem) -> Iterator[None]:
    """Turn an error in a plug-in's model into an `OperatorError`, with its file and line."""
    try:
        yield
    except (HubmetaError, MemoryError):
        raise
    except Exception as error:
        if not problem.has_outside_code:
            raise
        raise OperatorError(problem.name, own_traceback(error), "model") from None


def costs_agree(searched: float, audit: Audit, drift: float = 0.0) -> bool:
    """Whether the search's cost is the audited one. Rounding may have added a `drift`."""
    size = sum(map(abs, audit.costs.values()))
    return not audit.broken and abs(searched - audit.objective) <= PROOF * size + drift


def is_only_rounding(problem: Problem, design: Design, audit: Audit) -> bool:
    """Whether a design's cost differs from its `audit` only because it was kept incrementally.

    That can happen to a built-in design, if the data has both huge and tiny numbers.
    """
    if not problem.has_outside_code:
        return True
    if not is_built_in(type(design)):
        return False
    fresh = problem.empty()
    fresh.adopt(design.genes())
    fresh.make_exact()
    return costs_agree(fresh.cost, audit)


def disagreement(problem: Problem, searched: float, plan: Plan, audit: Audit) -> HubmetaError:
    """The error for a design that the search took to be feasible, at another cost than it has."""
    if of_a_term := compiled_disagreement(problem, plan, audit):
        return of_a_term
    measured = f"breaks a rule: {audit.broken[0]}" if audit.broken else None
    cause = (
        f"the search found a feasible design that costs {searched:.10g}, "
        f"and measure says that it {measured or f'costs {audit.objective:.10g}'}"
    )
    if not problem.has_outside_code:
        return HubmetaError(f"{problem.name}: {cause}")
    advice = (
        "The design and measure must state the same cost. A decision that a Plan has no field "
        "for belongs in own_decisions, and a change to the cost in a cost term or in extra_cost."
    )
    place = place_of(type(problem).measure)
    return OperatorError(problem.name, f"{place}: {cause}. {advice}", "model")

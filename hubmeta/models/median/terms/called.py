"""`CalledTerms`: the hub, link and trip terms of a problem, in the form that kernels call."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hubmeta.core.term_samples import possible_items
from hubmeta.models.median.problem import TransportProblem
from hubmeta.models.median.terms.calls import TermCalls
from hubmeta.support.arrays import frozen
from hubmeta.support.deadline import seconds_left
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.batches import BatchFunction, address_of
from hubmeta.terms.steps import step_length
from hubmeta.terms.term import AMOUNTS, TERM_KINDS

CALLED_KINDS = "hub", "link", "trip"  # in the order of `calls`
# Items between two looks at the clock: a few milliseconds.
_COMPILED_WORK = 3e5
_PYTHON_WORK = 3e3


@BatchFunction
def _clock(arguments: Any, stride: int, count: int, constants: Any, values: Any) -> None:
    values[0] = 0.0  # if Ctrl-C strikes in here, the kernel stops
    values[0] = seconds_left()


class _Step(NamedTuple):
    length: float = 0.0
    row: int = 0  # of the argument that it is a length of


def _step_of(problem: TransportProblem, applied: AppliedTerm) -> _Step:
    """The step of a hub or link cost, in the first of its amounts that has one."""
    items = next(possible_items(problem, applied), None)
    if items is None or applied.kind == "trip" or applied.term.is_limit:
        return _Step()
    total = problem.flow_in_all
    longest = int(items["distance"].argmax()) if "distance" in items else 0
    item = {name: values[longest] for name, values in items.items()}
    item |= dict.fromkeys(AMOUNTS[applied.kind], total / problem.max_hubs)
    for amount in AMOUNTS[applied.kind]:
        length = step_length(applied, item, amount, total) if amount in applied.asked else 0.0
        if length:
            return _Step(length, TERM_KINDS[applied.kind].index(amount))
    return _Step()


class CalledTerms:
    """The terms that kernels call. Their addresses are worked out afresh in each process."""

    def __init__(self, problem: TransportProblem) -> None:
        self.terms = [applied for applied in problem.applied_terms if applied.kind != "spoke"]
        self.steps = [_step_of(problem, applied) for applied in self.terms]
        self.has_steps = any(step.length for step in self.steps)

    @cached_property
    def calls(self) -> TermCalls:
        terms = self.terms
        constants = np.zeros((len(terms), max((len(t.constants) for t in terms), default=0)))
        for row, applied in zip(constants, terms, strict=True):
            row[: len(applied.constants)] = applied.constants
        runs_in_python = any(applied.why_not_compiled for applied in terms)
        return TermCalls(
            address=frozen([applied.address for applied in terms], np.int64),
            kind=frozen([CALLED_KINDS.index(applied.kind) for applied in terms], np.int64),
            is_limit=frozen([applied.term.is_limit for applied in terms], bool),
            allows_some=frozen([applied.allowance > 0 for applied in terms], bool),
            step=frozen([step.length for step in self.steps], float),
            step_row=frozen([step.row for step in self.steps], np.int64),
            constants=frozen(constants),
            clock=address_of(_clock),
            work_a_look=_PYTHON_WORK if runs_in_python else _COMPILED_WORK,
        )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "calls"}

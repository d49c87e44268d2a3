"""Variable neighbourhood descent over the neighbourhoods that a run has turned on."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from hubmeta.algorithms.pool import ActiveOperator
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.operator import Outcome
from hubmeta.support.clock import now
from hubmeta.support.deadline import seconds_left


class LocalSearch:
    """Tries the neighbourhoods in order, and goes back to the first after each improvement.

    Some models also have all their neighbourhoods fused into one kernel, behind `Design.improve`.
    That is used in their place if the run has left them all on, and in the model's own order.
    """

    def __init__(self, problem: Problem, members: Sequence[ActiveOperator], rng: Generator) -> None:
        self.members = members
        self.rng = rng
        own = [step for step in problem.neighbourhoods if step.applies_to(problem)]
        first = members[: len(own)]
        self._may_fuse = [member.operator for member in first] == own
        self._fused = {member.operator.name: member.counters for member in first}
        self._after_fused = members[len(own) :]

    def __call__(self, design: Design, penalty: float, names: Sequence[str] | None = None) -> None:
        """Descend from a repaired design, through all neighbourhoods or through those named."""
        design.penalty = penalty
        fused = names is None and self._may_fuse and design.is_fused
        members = self._after_fused if fused else self.members
        if names is not None:
            by_name = {member.operator.name: member for member in members}
            members = [by_name[name] for name in names]
        while True:
            if fused:
                self._run_fused(design)
            if not any(seconds_left() and self._step(member, design) for member in members):
                return

    def _run_fused(self, design: Design) -> None:
        """One kernel cannot be timed in parts, so each neighbourhood gets the time of them all."""
        start = now()
        design.search_and_verify(_improve)
        seconds = now() - start
        for name, (calls, improvements) in design.fused_counts().items():
            if calls and (counters := self._fused.get(name)):
                counters.calls += calls
                counters.improvements += improvements
                counters.fused_seconds += seconds

    def _step(self, member: ActiveOperator, design: Design) -> bool:
        start = now()
        before = _uncounted_score(design) if member.feedback else 0.0
        if member.is_built_in:
            improved = bool(member(design, self.rng))
        elif member.operator.edits_in_place:
            improved = self._in_place(member, design)
        else:
            # A plug-in may claim a gain that is none, which would make this search loop for ever.
            # So it edits a copy, and the copy is kept only if its score is lower.
            with design.not_counted():
                improved = design.try_change(lambda trial: self._checked(member, trial))
        member.counters.improvements += improved
        member.spend(now() - start)
        if member.feedback:
            member.tell(Outcome(_uncounted_score(design) - before, improved, False))
        return improved

    def _in_place(self, member: ActiveOperator, design: Design) -> bool:
        improved = design.search_in_place(lambda same: member(same, self.rng), self.rng)
        if improved is None:
            cause = "with edits_in_place it may edit only by try_ methods, and must break no rule"
            raise member.failure(cause)
        return improved

    def _checked(self, member: ActiveOperator, design: Design) -> bool:
        answer = member(design, self.rng)
        if not isinstance(answer, bool | np.bool_):
            raise member.failure(f"a neighbourhood must return True or False, not {answer!r}")
        if not answer:
            return False
        fault = design.structural_fault()
        if fault:
            raise member.failure(f"it broke the design: {fault}")
        design.repair(self.rng)
        return True


def _uncounted_score(design: Design) -> float:
    with design.not_counted():
        return design.score()


def _improve(design: Design) -> bool:
    design.improve(design.penalty)
    return True

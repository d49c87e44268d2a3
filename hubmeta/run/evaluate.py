"""`evaluate`: the audited result of a design that the user made."""

from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.run.outcome import audited_result
from hubmeta.run.result import Result
from hubmeta.support.errors import InputError


def evaluate(problem: Problem, design: Design) -> Result:
    """Cost a design by the model's plain formula."""
    if design.problem.size != problem.size:
        raise InputError(f"the design has {design.problem.size} nodes, and the data {problem.size}")
    plan = design.plan()
    return audited_result(problem, plan, problem.audit(plan))

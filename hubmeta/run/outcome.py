"""The `Result` of a finished run. Its cost is worked out afresh from the design."""

import platform
from typing import Any

import numba
import numpy as np

from hubmeta.core.bound import PROOF
from hubmeta.run import fields as describe
from hubmeta.run.loop import Run
from hubmeta.run.result import Result
from hubmeta.support.version import __version__


def result_of(run: Run) -> Result:
    problem, bound = run.problem, run.lower_bound
    fields: dict[str, Any] = {"status": "infeasible", "message": run.infeasible}
    if run.best.design is not None:
        plan = run.best.design.plan()
        audit = problem.audit(plan)
        if audit.broken:
            raise AssertionError(f"a design passed as feasible, and is not: {audit.broken[0]}")
        cost = audit.objective
        bound = None if bound is None else min(bound, cost)
        gap = None if bound is None else (cost - bound) / cost if cost else 0.0
        fields = {
            "status": "optimal" if gap is not None and gap <= PROOF * (1 + 1e-3) else "feasible",
            "objective": cost,
            "lower_bound": bound,
            "gap": gap,
            "seconds_to_best": round(run.best.trace[-1][0], 5),
            "costs": audit.costs,
            "flows": describe.flow_fields(problem, audit),
            **describe.plan_fields(problem, plan),
        }
    elif not run.infeasible:
        fields = {"status": "unknown", "message": _nearest_miss(run), "lower_bound": bound}
    bound_trace = list(run.bound.trace) if run.bound else []
    if bound and run.best.design:
        bound_trace = [*((t, v) for t, v in bound_trace if v < bound), (run.seconds, bound)]
    return Result(
        problem=problem.name,
        seconds=round(run.seconds, 5),
        stopped_by=run.stopped_by,
        iterations=run.iterations,
        evaluations=run.search.evaluations if run.search else 0,
        trace=[[round(seconds, 5), cost] for seconds, cost in run.best.trace],
        bound_trace=[[round(seconds, 5), value] for seconds, value in bound_trace],
        operators=_operators(run),
        options=dict(problem.given),
        params=run.settings.as_params(),
        data={**problem.read_from, "name": problem.data.source},
        nodes=describe.node_fields(problem),
        notes=[*problem.notes, *run.notes],
        versions={
            "hubmeta": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "numba": numba.__version__,
        },
        **fields,
    )


def _nearest_miss(run: Run) -> str:
    message = "no feasible design was found, though there may be one"
    if run.best.closest and (broken := run.problem.audit(run.best.closest.plan()).broken):
        return f"{message}; in the closest, {broken[0]}"
    return message


def _operators(run: Run) -> dict[str, dict[str, Any]]:
    statistics = run.search.operator_statistics() if run.search else {}
    rules = {rule.operator.name: {"kind": "stopping", **vars(rule.tally)} for rule in run.rules}
    return statistics | rules

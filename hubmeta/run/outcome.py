"""The `Result` of a finished run. Its cost is worked out afresh from the design."""

import platform
from typing import Any

import numba
import numpy as np

from hubmeta.core.precision import PROOF, ROUNDING, lowered, relative_gap
from hubmeta.run import fields as describe
from hubmeta.run.loop import Run
from hubmeta.run.result import Result
from hubmeta.support.errors import HubmetaError
from hubmeta.support.version import __version__


def result_of(run: Run) -> Result:
    problem, prover = run.problem, run.prover
    fields: dict[str, Any] = {"status": "infeasible", "message": prover.infeasible}
    if run.best.design is not None:
        plan = run.best.design.plan()
        audit = problem.audit(plan)
        if audit.broken:
            raise HubmetaError(
                f"{problem.name}: a design passed as feasible, and is not: {audit.broken[0]}"
            )
        cost, believed = audit.objective, run.best.cost
        prover.hold_against(cost)
        if prover.lower_bound is not None and believed > lowered(cost, -PROOF) + _drift(run):
            prover.withdraw(f"a design costs {cost:.10g}, and was taken to cost {believed:.10g}")
        bound = None if prover.lower_bound is None else min(prover.lower_bound, cost)  # rounding
        gap = None if bound is None else relative_gap(cost, bound)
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
    elif not prover.infeasible:
        fields = {
            "status": "unknown",
            "message": _nearest_miss(run),
            "lower_bound": prover.lower_bound,
        }
    bound_trace = list(prover.bound.trace) if prover.bound else []
    if run.best.design and (bound := fields["lower_bound"]):
        bound_trace = [*((t, v) for t, v in bound_trace if v < bound), (run.seconds, bound)]
    return Result(
        problem=problem.name,
        seconds=round(run.seconds, 5),
        stopped_by=run.stopped_by,
        iterations=run.iterations,
        evaluations=run.search.evaluations,
        trace=[[round(seconds, 5), cost] for seconds, cost in run.best.trace],
        bound_trace=[[round(seconds, 5), value] for seconds, value in bound_trace],
        operators=_operators(run),
        options=dict(problem.given),
        params=run.settings.as_params(),
        data={**problem.read_from, "name": problem.data.source},
        nodes=describe.node_fields(problem),
        notes=[*problem.notes, *run.search.workers.notes, *prover.notes],
        versions={
            "hubmeta": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "numba": numba.__version__,
        },
        **fields,
    )


def _drift(run: Run) -> float:
    """How far from 0 a cost that is kept incrementally may be, when the true one is 0."""
    return ROUNDING * abs(run.best.trace[0][1])


def _nearest_miss(run: Run) -> str:
    message = "no feasible design was found, though there may be one"
    if run.best.closest and (broken := run.problem.audit(run.best.closest.plan()).broken):
        return f"{message}; in the closest, {broken[0]}"
    return message


def _operators(run: Run) -> dict[str, dict[str, Any]]:
    statistics = run.search.operator_statistics()
    rules = {
        rule.operator.name: {"kind": "stopping", **vars(rule.tally)} for rule in run.stopping.rules
    }
    return statistics | rules

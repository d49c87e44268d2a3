"""The `Result` of a finished run, or of a single design. Its cost is worked out afresh."""

import platform
from collections.abc import Iterable
from dataclasses import asdict, replace

import numba
import numpy as np

from hubmeta.algorithms.pool import ActiveOperator
from hubmeta.core.audit import Audit
from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.core.precision import PROOF, ROUNDING, lowered, relative_gap
from hubmeta.core.problem import Problem
from hubmeta.run import fields
from hubmeta.run.loop import Run
from hubmeta.run.result import Result
from hubmeta.run.service import service_of
from hubmeta.support.errors import HubmetaError
from hubmeta.support.garbage import collection_paused
from hubmeta.support.version import __version__


@collection_paused()
def result_of(run: Run) -> Result:
    prover = run.prover
    if run.best.design is not None:
        result = _with_design(run, run.best.design)
    elif prover.infeasible:
        result = replace(blank_result(run.problem, "infeasible"), message=prover.infeasible)
    else:
        result = replace(_without_design(run), lower_bound=prover.lower_bound)
    bound_trace = list(prover.bound.trace) if prover.bound else []
    if run.best.design and (bound := result.lower_bound):
        bound_trace = [*((t, v) for t, v in bound_trace if v < bound), (run.seconds, bound)]
    return replace(
        result,
        seconds=round(run.seconds, 5),
        stopped_by=run.stopped_by,
        iterations=run.iterations,
        evaluations=run.search.evaluations,
        trace=[[round(seconds, 5), cost] for seconds, cost in run.best.trace],
        bound_trace=[[round(seconds, 5), value] for seconds, value in bound_trace],
        operators=_counters([*run.search.operators(), *run.stopping.rules]),
        statistics=run.statistics.columns(),
        params=run.settings.as_params(),
        notes=[*result.notes, *run.search.workers.notes, *prover.notes],
    )


def blank_result(problem: Problem, status: str) -> Result:
    """With what the problem alone says."""
    return Result(
        problem.name,
        status,
        options=dict(problem.given),
        data={**problem.read_from, "name": problem.data.source},
        nodes=fields.node_fields(problem),
        notes=list(problem.notes),
        versions={
            "hubmeta": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "numba": numba.__version__,
        },
    )


def audited_result(problem: Problem, plan: Plan, audit: Audit) -> Result:
    """The result of one plan. If that breaks a rule, its status is infeasible."""
    costed = bool(audit.costs) and bool(np.isfinite(audit.objective))
    return replace(
        blank_result(problem, "infeasible" if audit.broken else "feasible"),
        objective=audit.objective if costed or not audit.broken else None,
        costs=audit.costs if costed else {},
        flows=fields.flow_fields(problem, audit),
        broken=list(audit.broken),
        service=service_of(problem, plan, audit) if costed else {},
        message="; ".join(audit.broken[:3]) or None,
        **fields.plan_fields(problem, plan),
    )


def _with_design(run: Run, design: Design) -> Result:
    problem, prover, plan = run.problem, run.prover, design.plan()
    if (audit := problem.audit(plan)).broken:
        fault = f"{problem.name}: a design passed as feasible, and is not: {audit.broken[0]}"
        raise run.failure or HubmetaError(fault)
    cost, drift = audit.objective, ROUNDING * abs(run.best.trace[0][1])
    prover.hold_against(cost)
    if prover.lower_bound is not None and design.cost > lowered(cost, -PROOF) + drift:
        prover.withdraw(f"a design costs {cost:.10g}, and was taken to cost {design.cost:.10g}")
    # What is left above the cost now is rounding.
    bound = None if prover.lower_bound is None else min(prover.lower_bound, cost)
    gap = None if bound is None else relative_gap(cost, bound)
    return replace(
        audited_result(problem, plan, audit),
        status="optimal" if gap is not None and gap <= PROOF * (1 + 1e-3) else "feasible",
        lower_bound=bound,
        gap=gap,
        seconds_to_best=round(run.best.trace[-1][0], 5),
    )


def _without_design(run: Run) -> Result:
    message, closest = "no feasible design was found, though there may be one", run.best.closest
    if closest and not run.failure and (broken := run.problem.audit(closest.plan()).broken):
        message += f"; in the closest, {broken[0]}"
    return replace(blank_result(run.problem, "unknown"), message=message)


def _counters(members: Iterable[ActiveOperator]) -> dict[str, dict[str, object]]:
    """Each operator's counters, added up over the islands."""
    kinds, sums = dict[str, str](), dict[str, dict[str, float]]()
    for member in members:
        kinds[member.operator.name] = member.operator.kind
        total = sums.setdefault(member.operator.name, {})
        for key, count in asdict(member.counters).items():
            total[key] = total.get(key, 0) + count
    return {name: {"kind": kind, **sums[name]} for name, kind in kinds.items()}

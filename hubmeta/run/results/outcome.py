"""The `Result` of a finished run, or of a single design. Its cost is worked out afresh."""

import platform
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numba
import numpy as np

from hubmeta.algorithms.pool import ActiveOperator
from hubmeta.core.audit import Audit
from hubmeta.core.design import Design
from hubmeta.core.incumbent import improvements
from hubmeta.core.plan import Plan
from hubmeta.core.precision import LARGEST_OPTIMAL_GAP, ROUNDING, relative_gap
from hubmeta.core.problem import Problem
from hubmeta.core.term_costs import compiled_disagreement
from hubmeta.core.traffic import Traffic
from hubmeta.run import fields
from hubmeta.run.blame import costs_agree, disagreement, is_only_rounding
from hubmeta.run.loop import operator_trace
from hubmeta.run.loop.run import Run
from hubmeta.run.results.accounts import stored_accounts
from hubmeta.run.results.result import Result
from hubmeta.run.results.service import service_of
from hubmeta.run.stored.identity import data_digest
from hubmeta.support.garbage import collection_paused
from hubmeta.support.version import __version__


@collection_paused()
def result_of(run: Run) -> Result:
    """If the model fails now, that becomes the run's `failure`, and the design has no cost."""
    prover = run.prover
    design = run.best.design
    result = None
    with run.noting_failure():
        result = _without_design(run) if design is None else _with_design(run, design)
    if result is None:
        result = _without_cost(run)
    checkpoint_notes = run.checkpoint.notes if run.checkpoint else []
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
        evaluation_trace=_evaluation_trace(run) if run.settings.evaluations else None,
        bound_trace=[[round(seconds, 5), value] for seconds, value in bound_trace],
        operators=_counters([*run.search.operators(), *run.stopping.rules]),
        operator_trace=_operator_trace(run),
        statistics=run.statistics.columns(),
        params=run.settings.as_params(),
        notes=[*result.notes, *run.search.workers.notes, *prover.notes, *checkpoint_notes],
    )


def blank_result(problem: Problem, status: str) -> Result:
    """With what the problem alone says."""
    return Result(
        problem.name,
        status,
        options=problem.stored_options(),
        data={**problem.read_from, "name": problem.data.source, "digest": data_digest(problem)},
        nodes=fields.node_fields(problem),
        captions=captions_of(problem),
        notes=problem.notes_with(),
        versions={
            "hubmeta": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "numba": numba.__version__,
        },
    )


def captions_of(problem: Problem) -> dict[str, str]:
    """Flows that add up to 1 have no unit. With no times, trips are measured by their distance."""
    captions = dict(problem.report_captions)
    data = problem.given_data
    if problem.given.get("normalize_flow"):
        captions.pop("flow_unit", None)
    uses_edges = data.edges is not None and "edges" not in problem.unused_tables()
    is_by_distance = data.time is None and data.has_distances and not uses_edges
    if is_by_distance and "distance_unit" in captions:
        captions["time_unit"] = captions["distance_unit"]
    return captions


def audited_result(problem: Problem, plan: Plan, audit: Audit) -> Result:
    """The result of one plan. If that breaks a rule, its status is infeasible."""
    costed = bool(audit.costs) and bool(np.isfinite(audit.objective))
    traffic = Traffic(problem, plan, audit)
    return replace(
        blank_result(problem, "infeasible" if audit.broken else "feasible"),
        objective=audit.objective if costed or not audit.broken else None,
        costs=audit.costs if costed else {},
        flows=fields.flow_fields(problem, audit),
        broken=list(audit.broken),
        service=service_of(traffic) if costed else {},
        accounts=stored_accounts(problem, traffic) if costed else None,
        message="; ".join(audit.broken[:3]) or None,
        **fields.plan_fields(problem, plan),
    )


def _with_design(run: Run, design: Design) -> Result:
    problem = run.problem
    prover = run.prover
    plan = design.plan()
    audit = problem.audit(plan)
    of_a_term = compiled_disagreement(problem, plan, audit)
    if audit.broken:
        raise disagreement(problem, design.cost, plan, audit)
    cost = audit.objective
    if of_a_term:
        run.fail(of_a_term)
        if prover.lower_bound is not None:
            prover.withdraw(f"the compiled {of_a_term.operator} differs from its Python")
    prover.hold_against(cost)
    _, first_cost = run.best.trace[0]
    if not (of_a_term or costs_agree(design.cost, audit, drift=ROUNDING * abs(first_cost))):
        if prover.lower_bound is not None:
            prover.withdraw(f"a design costs {cost:.10g}, and was taken to cost {design.cost:.10g}")
        error = disagreement(problem, design.cost, plan, audit)
        if is_only_rounding(problem, design, audit):
            prover.notes.append(f"rounding misled the search: {error}")
        else:
            run.fail(error)
    # What is left above the cost now is rounding.
    bound = None if prover.lower_bound is None else min(prover.lower_bound, cost)
    gap = None if bound is None else relative_gap(cost, bound)
    return replace(
        audited_result(problem, plan, audit),
        status="optimal" if gap is not None and gap <= LARGEST_OPTIMAL_GAP else "feasible",
        lower_bound=bound,
        gap=gap,
        seconds_to_best=round(run.best.trace[-1][0], 5),
    )


def _without_cost(run: Run) -> Result:
    """What is left of a run whose model has failed: the decisions of its best design, if any."""
    result = replace(blank_result(run.problem, "unknown"), message="the model failed")
    with run.noting_failure():
        if run.best.design is not None:
            result = replace(result, **fields.plan_fields(run.problem, run.best.design.genes()))
    return result


def _without_design(run: Run) -> Result:
    prover = run.prover
    if prover.infeasible:
        return replace(blank_result(run.problem, "infeasible"), message=prover.infeasible)
    message = "no feasible design was found, though there may be one"
    closest = run.best.closest
    if closest and not run.failure and (broken := run.problem.audit(closest.plan()).broken):
        message += f"; in the closest, {broken[0]}"
    result = blank_result(run.problem, "unknown")
    return replace(result, message=message, lower_bound=prover.lower_bound)


def _evaluation_trace(run: Run) -> list[list[float]]:
    """A design of the bound's counts from when an island has taken it in, or else from the end."""
    events = [best for island in run.search.islands for best in island.tally.bests]
    events.append((run.search.evaluations, run.best.cost))
    return [[evaluations, cost] for evaluations, cost in improvements(events)]


def _operator_trace(run: Run) -> dict[str, Any]:
    end = run.search.evaluations if run.settings.evaluations else run.seconds
    return operator_trace.summed([island.operator_trace for island in run.search.islands], end)


def _counters(members: Iterable[ActiveOperator]) -> dict[str, dict[str, object]]:
    """Each operator's counters, added up over the islands."""
    kinds = dict[str, str]()
    sums = dict[str, dict[str, float]]()
    for member in members:
        kinds[member.operator.name] = member.operator.kind
        total = sums.setdefault(member.operator.name, {})
        for key, count in asdict(member.counters).items():
            if count or key != "fused_seconds":
                total[key] = total.get(key, 0) + count
    return {name: {"kind": kind, **sums[name]} for name, kind in kinds.items()}

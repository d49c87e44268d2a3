"""`check`: every claim of a result, held against its data."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from hubmeta.core.audit import Audit
from hubmeta.core.precision import (
    AGREEMENT,
    LARGEST_OPTIMAL_GAP,
    PROOF,
    ROUNDING,
    lowered,
    relative_gap,
)
from hubmeta.core.problem import Problem
from hubmeta.core.traffic import Traffic
from hubmeta.run.blame import blaming_the_model
from hubmeta.run.case import Source
from hubmeta.run.fields import flow_fields, read_plan
from hubmeta.run.results.accounts import stored_accounts
from hubmeta.run.results.reloading import options_left_out, problem_of
from hubmeta.run.results.result import Result
from hubmeta.run.results.service import service_of
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike

_MOST_ALWAYS_TIMED = 2_500  # nodes; with more, releases up to f6dd4b8 did not time the trips
_GAP_ERROR = 1e-9
_FLOW_ERROR = 1e-6  # relative; flows may come from a linear program


class Faults(list[str]):
    """What is wrong with a result. `unverified` names the claims that the data cannot settle."""

    def __init__(self, faults: Iterable[str] = (), unverified: Iterable[str] = ()) -> None:
        super().__init__(faults)
        self.unverified = list(unverified)


def check(
    result: Result | PathLike,
    source: "Source | None" = None,
    problem: str | None = None,
    **options: Any,
) -> Faults:
    """Recompute a result from its data: its rules, cost, cost breakdown, flows, gap and status.

    Args:
        result: A `Result`, or the path of its file.
        source: Its data, as `load` takes it. By default that which the result records.
        problem: The model. By default the result's own.
        **options: Options in place of those that the result records.

    Returns:
        A list of what is wrong, which is empty for a valid result. Its `unverified` names the
        claims that only a new run could confirm, such as the lower bound itself.
    """
    stored = result if isinstance(result, Result) else Result.load(result)
    if not stored.has_design:
        return Faults([f"the result has no design: it is {stored.status}"])
    loaded = problem_of(stored, source, problem, options)
    try:
        plan = read_plan(loaded, vars(stored))
        with blaming_the_model(loaded):
            audit = loaded.audit(plan)
    except InputError as error:
        return Faults([str(error)])
    faults = audit.broken or [*_false_costs(stored, audit)]
    faults = faults or [*_false_proof(stored), *_false_flows(stored, loaded, audit)]
    unverified = [*_unverified(stored, audit)]
    if left_out := options_left_out(stored, loaded):
        unverified.append(f"{left_out}, which it was solved with and is not checked with")
    if not faults:
        faults = [*_false_traffic(stored, loaded, Traffic(loaded, plan, audit))]
        if faults and _is_timed_without_handling(stored, loaded, Traffic(loaded, plan, audit)):
            faults = []
            unverified.append("the times of its trips, which leave out the hubs' handling_time")
    return Faults(faults, unverified)


def _false_traffic(stored: Result, problem: Problem, traffic: Traffic) -> Iterator[str]:
    """The accounts and the service. An earlier release may have left out a figure of those."""
    if stored.accounts is not None and traffic.audit.link_capacity is None:
        leeway = AGREEMENT * min(1.0, abs(traffic.audit.objective))
        given_accounts = _with_vias_in_trips(stored.accounts)
        true_accounts = _with_vias_in_trips(stored_accounts(problem, traffic))
        if not _same(given_accounts, true_accounts, leeway, _FLOW_ERROR):
            yield "the accounts are not those of the design"
            return
    for name, true in service_of(traffic).items() if stored.service else ():
        given = stored.service.get(name)
        may_be_absent = problem.size > _MOST_ALWAYS_TIMED or "hub_load" not in stored.flows
        may_be_absent |= name == "on_time"
        if not (_same(given, true, 0, _FLOW_ERROR) or (given is None and may_be_absent)):
            yield f"the {name} is given as {given!r}, and is {true:.10g}"


def _is_timed_without_handling(stored: Result, problem: Problem, traffic: Traffic) -> bool:
    """Releases up to f972a3f timed the trips so."""
    traffic.handling_time = None
    return not any(_false_traffic(stored, problem, traffic))


def _with_vias_in_trips(accounts: Any) -> Any:
    """The order of the `vias` means nothing, so each trip gets its stops in place of a number."""
    with suppress(LookupError, TypeError):  # malformed accounts then agree with none
        stops = [accounts["vias"][via] for via in accounts["trips"]["via"]]
        return {**accounts, "vias": None, "trips": {**accounts["trips"], "via": stops}}
    return accounts


def with_service(stored: Result) -> Result:
    """An older result has no `service`. Work it out, if the data is where the result says."""
    with suppress(InputError):
        if stored.has_design and not stored.service:
            problem = problem_of(stored, None, None, {})
            plan = read_plan(problem, vars(stored))
            audit = problem.audit(plan)
            if not audit.broken and not any(_false_costs(stored, audit)):
                return replace(stored, service=service_of(Traffic(problem, plan, audit)))
    return stored


def _false_costs(stored: Result, audit: Audit) -> Iterator[str]:
    error = AGREEMENT * sum(map(abs, audit.costs.values()))
    claimed = stored.objective
    if not _same(claimed, audit.objective, error):
        cost = audit.objective
        yield f"the objective is given as {claimed:.10g}, and the design costs {cost:.10g}"
        return
    for part in dict.fromkeys([*stored.costs, *audit.costs]) if stored.costs else ():
        given = stored.costs.get(part, 0.0)
        true = audit.costs.get(part, 0.0)
        if not _same(given, true, error):
            yield f"the cost of {part} is given as {given!r}, and is {true:.10g}"


def _false_proof(stored: Result) -> Iterator[str]:
    """The bound, the gap, the status and the traces must agree with the cost and each other."""
    cost = stored.objective or 0.0
    bound = stored.lower_bound
    if stored.status not in ("optimal", "feasible"):
        yield f"the status is {stored.status}, and there is a feasible design"
    if bound is not None and not math.isfinite(bound):
        yield f"the lower bound is {bound}, which is not a finite number"
        return
    if bound is not None and bound > lowered(cost, -AGREEMENT):
        yield f"the lower bound {bound:.10g} is above the cost {cost:.10g}"
        return
    gap = None if bound is None else relative_gap(cost, bound)
    if stored.status == "optimal" and (gap is None or gap > LARGEST_OPTIMAL_GAP):
        yield "the status is optimal, and the lower bound does not prove it"
    if stored.gap is not None and not _same(stored.gap, gap, _GAP_ERROR):
        yield f"the gap is given as {stored.gap:.6g}, and the cost and the bound make it {gap}"
    costs = _values(stored.trace)
    bounds = _values(stored.bound_trace)
    drift = max(PROOF * abs(cost), ROUNDING * abs(costs[0])) if costs else 0.0
    if costs and not (all(a >= b for a, b in pairwise(costs)) and _same(costs[-1], cost, drift)):
        yield "the trace of the cost does not fall to the objective"
    if bounds and bound and not _same(bounds[-1], bound, AGREEMENT * abs(bound)):
        yield f"the lower bound is given as {bound:.10g}, and its trace ends at {bounds[-1]:.10g}"


def _false_flows(stored: Result, problem: Problem, audit: Audit) -> Iterator[str]:
    true = flow_fields(problem, audit)
    for name, given in stored.flows.items():
        is_a_choice = name in ("link_flow", "hub_throughput") and audit.link_capacity is not None
        if not (is_a_choice or _same(given, true.get(name), 0.0, _FLOW_ERROR)):
            yield f"the flows' {name} are not those of the design"
    if stored.nodes.get("ids", list(problem.data.ids)) != list(problem.data.ids):
        yield "the nodes are not those of the data"


def _unverified(stored: Result, audit: Audit) -> Iterator[str]:
    if stored.lower_bound is not None:
        proof = ", and so that this one is optimal" if stored.status == "optimal" else ""
        yield f"that no design costs less than the lower bound{proof}"
    if audit.link_capacity is not None:
        yield "the flow on each link, as several routings may cost the same"
    yield "the times and counts of the run"


def _values(trace: list[list[float]]) -> list[float]:
    """NaN, which agrees with nothing, stands for a point that is malformed."""
    return [
        p[1] if isinstance(p, list) and len(p) == 2 and _is_number(p[1]) else math.nan
        for p in trace
    ]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _same(given: Any, true: Any, error: float, share: float = 0.0) -> bool:
    """For numbers, texts, and lists and tables of them."""
    if _is_number(given) and _is_number(true):
        return abs(given - true) <= error + share * abs(true)
    if isinstance(given, dict) and isinstance(true, dict) and given.keys() == true.keys():
        return all(_same(given[key], true[key], error, share) for key in true)
    if isinstance(given, list) and isinstance(true, list) and len(given) == len(true):
        return given == true or all(
            _same(*two, error, share) for two in zip(given, true, strict=True)
        )
    return given == true

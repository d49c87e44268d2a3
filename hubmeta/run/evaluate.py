"""`evaluate`: the audited result of the user's own network."""

from dataclasses import replace

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.run.blame import blaming_the_model, costs_agree, disagreement, is_only_rounding
from hubmeta.run.completion import Part
from hubmeta.run.fields import read_plan
from hubmeta.run.given import Given, Rows
from hubmeta.run.outcome import audited_result
from hubmeta.run.result import Result
from hubmeta.support.arrays import Ints
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Float, checked


def evaluate(
    problem: Problem,
    design: Design | Result | None = None,
    *,
    hubs: "Given | None" = None,
    allocation: "Given | None" = None,
    links: "Given | None" = None,
    air_links: "Given | None" = None,
    time_limit: float = 3.0,
) -> Result:
    """Cost a network of your own. What is left out is completed as well as possible.

    If it breaks a limit, `broken` says which and by how much. Its status is then "infeasible",
    or "unknown" if it is not proven that every other completion breaks one too.
    Nodes are given by id or name. Each argument may also be a DataFrame or the path of a table.

    Args:
        problem: What `load` gives.
        design: A whole `Design`, or a `Result` whose design it is, in place of the rest.
        hubs: The hubs. By default those that the `allocation` names.
        allocation: The hub of some or all nodes, as a mapping.
        links: All the links, as pairs of nodes.
        air_links: For `multimodal`, those that go by air.
        time_limit: The most seconds for completing it, and again for such a proof.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"evaluate needs a Problem from hubmeta.load, not {problem!r}")
    if design is not None and any(p is not None for p in (hubs, allocation, links, air_links)):
        raise InputError("give either a whole design or its hubs, allocation and links")
    seconds = checked("time_limit", Float(0), time_limit)
    with blaming_the_model(problem):
        if design is not None:
            return _of_whole_design(problem, design)
        return _of_part(problem, read_part(problem, hubs, allocation, links, air_links), seconds)


def _of_whole_design(problem: Problem, design: Design | Result) -> Result:
    plan = _plan_of(problem, design)
    audit = problem.audit(plan)
    result = audited_result(problem, plan, audit)
    if isinstance(design, Design) and design.problem is problem and not audit.broken:
        agrees = design.violation or costs_agree(design.cost, audit)
        if not (agrees or is_only_rounding(problem, design, audit)):
            error = disagreement(problem, design.cost, audit)
            error.result = result
            raise error
    return result


def _of_part(problem: Problem, part: Part, seconds: float) -> Result:
    fitted = part.fitted(problem)
    plan, is_settled = part.completed(fitted, seconds)
    audit = problem.audit(plan)
    if not audit.costs:  # another number of hubs, say, should not hide the cost
        broken = audit.broken
        audit = fitted.audit(plan)
        is_settled |= not set(broken) <= set(audit.broken)  # no completion could mend that
        audit.broken = list(dict.fromkeys([*broken, *audit.broken]))
    result = audited_result(problem, plan, audit)
    notes = list(result.notes)
    if decisions := part.open_decisions(fitted):
        notes.append(f"not given, and so chosen here: {' and '.join(decisions)}")
    if audit.broken and not is_settled:
        doubt = "no feasible completion was found, though there may be one; this is the closest"
        return replace(result, status="unknown", message=doubt, notes=[*notes, doubt])
    return replace(result, notes=notes)


def read_part(
    problem: Problem,
    hubs: "Given | None",
    allocation: "Given | None",
    links: "Given | None",
    air_links: "Given | None",
) -> Part:
    data, served, air = problem.data, None, None
    if allocation is not None:
        if "allocation" not in problem.features:
            raise InputError(f"allocation: in {problem!r} a node has no one hub; leave it out")
        node, hub = Rows("allocation", allocation, data).nodes().T
        served = np.full(problem.size, -1)
        served[node] = hub
        for twice in node[served[node] != hub]:
            raise InputError(f"allocation: {data.label(twice)} has two hubs")
    if hubs is None and served is None:
        raise InputError("evaluate needs the hubs")
    opened = np.unique(hub if hubs is None else Rows("hubs", hubs, data).nodes())
    if not len(opened) and problem.min_hubs:
        raise InputError(f"hubs: {problem.name} needs at least one")
    if air_links is not None and not problem.has_air and len(list(air_links)):  # type: ignore[arg-type]
        raise InputError(f"air_links: {problem.name} has none")
    if air_links is not None and problem.has_air:
        air = _pairs(Rows("air_links", air_links, data).nodes())
    if links is None:
        return Part(opened, served, None, air)
    rows, lineage = Rows("links", links, data), problem.lineage()
    # An exported table has the spokes too, and only `network` counts those among its links.
    chosen = (
        rows.nodes(kind="hub") if rows.has("kind") and "network" not in lineage else rows.nodes()
    )
    if problem.has_air and air is None and rows.has("mode"):
        air = _pairs(rows.nodes(mode="air"))
    every = _pairs(chosen if air is None else np.vstack([chosen, air]))
    return Part(opened, served, None if "one-stop" in lineage else every, air)


def _pairs(links: Ints) -> Ints:
    return np.unique(np.sort(links), axis=0)


def _plan_of(problem: Problem, design: Design | Result) -> Plan:
    if isinstance(design, Result):
        return read_plan(problem, vars(design))
    if not isinstance(design, Design):
        raise InputError(f"{design!r} is not a Design or a Result; give hubs as hubs=[...]")
    if design.problem.size != problem.size:
        raise InputError(f"the design has {design.problem.size} nodes, and the data {problem.size}")
    return design.plan()

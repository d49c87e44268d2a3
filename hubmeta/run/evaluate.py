"""`evaluate`: the audited result of the user's own network."""

from dataclasses import replace

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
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

    If it breaks a limit, its status is "infeasible", and `broken` says which and by how much.
    Nodes are given by id or name. Each argument may also be a DataFrame or the path of a table.

    Args:
        problem: What `load` gives.
        design: A whole `Design`, or a `Result` whose design it is, in place of the rest.
        hubs: The hubs. By default those that the `allocation` names.
        allocation: The hub of some or all nodes, as a mapping.
        links: All the links, as pairs of nodes.
        air_links: For `multimodal`, those that go by air.
        time_limit: The most seconds for completing it.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"evaluate needs a Problem from hubmeta.load, not {problem!r}")
    if design is not None:
        if any(part is not None for part in (hubs, allocation, links, air_links)):
            raise InputError("give either a whole design or its hubs, allocation and links")
        plan = _plan_of(problem, design)
        return audited_result(problem, plan, problem.audit(plan))
    part = read_part(problem, hubs, allocation, links, air_links)
    fitted = part.fitted(problem)
    plan = part.completed(fitted, checked("time_limit", Float(0), time_limit))
    audit = problem.audit(plan)
    if not audit.costs:  # another number of hubs, say, should not hide the cost
        broken, audit = audit.broken, fitted.audit(plan)
        audit.broken = list(dict.fromkeys([*broken, *audit.broken]))
    result = audited_result(problem, plan, audit)
    return replace(result, notes=[*result.notes, *_completed(part, fitted)])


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


def _completed(part: Part, fitted: Problem) -> list[str]:
    left = fitted.size - len(part.hubs)
    if part.allocation is not None:
        left = int((np.delete(part.allocation, part.hubs) < 0).sum())
    chosen = [f"the hubs of {left} nodes"] * ("allocation" in fitted.features and left > 0)
    chosen += ["the links"] * ("links" in fitted.features and part.links is None)
    chosen += ["the air links"] * (fitted.has_air and part.air_links is None)
    return [f"not given, and so chosen here: {' and '.join(chosen)}"] * bool(chosen)

"""`evaluate`: the audited result of the user's own network."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.data.tables.choices import Reading
from hubmeta.data.unused import UNUSED
from hubmeta.run.blame import blaming_the_model, costs_agree, disagreement, is_only_rounding
from hubmeta.run.fields import plan_of_result
from hubmeta.run.given.completion import Part
from hubmeta.run.plugins import Plugin
from hubmeta.run.results.outcome import audited_result
from hubmeta.run.results.reloading import notes_on_options
from hubmeta.run.results.result import Result
from hubmeta.run.settings import LIMITS, Params, Settings, overlaid
from hubmeta.run.user_tables.routes import plan_with_routes
from hubmeta.run.user_tables.tables import Given, Rows
from hubmeta.run.user_tables.workbook import parts_in_report, require_report
from hubmeta.support.arrays import Ints
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about

_SECONDS = 3.0


def evaluate(
    problem: Problem,
    design: Design | Result | PathLike | None = None,
    *,
    hubs: "Given | None" = None,
    allocation: "Given | None" = None,
    links: "Given | None" = None,
    air_links: "Given | None" = None,
    routes: "Given | None" = None,
    time_limit: float | None = None,
    iterations: int | None = None,
) -> Result:
    """Cost a network of your own. What is left out is completed as well as possible.

    If it breaks a limit, `broken` says which and by how much. Its status is then "infeasible",
    or "unknown" if it is not proven that every other completion breaks one too.
    Nodes are given by id or name. Each argument may also be a DataFrame or the path of a table.

    Args:
        problem: What `load` gives.
        design: In place of the rest: a whole `Design`, a `Result` or its file, or the workbook of
            a result, which may have been edited.
        hubs: The hubs. By default those that the `allocation` names.
        allocation: The hub of some or all nodes, as a mapping.
        links: All the links, as pairs of nodes.
        air_links: For `multimodal`, those that go by air.
        routes: For `line-haul`: a table of origin, destination, via and flow, or a list of
            `{"path": [...], "flow": ...}`. Flow that is not listed goes direct.
        time_limit: The most seconds for completing it, and again for such a proof. By default
            3, unless there are `iterations`.
        iterations: The budget as a count, by which it is completed the same way each time.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"evaluate needs a Problem from hubmeta.load, not {problem!r}")
    parts = hubs, allocation, links, air_links, routes
    if design is not None and any(part is not None for part in parts):
        raise InputError("give either a whole design or its hubs, allocation and links")
    budget = completion_budget({"time_limit": time_limit, "iterations": iterations})
    if isinstance(design, str | os.PathLike):
        return _of_file(problem, Path(design), budget)
    with blaming_the_model(problem):
        if design is not None:
            return _of_whole_design(problem, design)
        given = {"hubs": hubs, "allocation": allocation, "links": links, "air_links": air_links}
        if problem.model_traits.decides_paths and links is not None:
            raise InputError(f"links: in {problem.name} they follow from the routes; give those")
        if routes is not None:
            return _of_routes(problem, routes, given)
        part, readings = read_part(problem, given)
        return result_of_part(problem, part, budget, readings=readings)


def completion_budget(params: Params) -> Params:
    """The checked `params` of a search that completes a design. By default it is a short one."""
    given = overlaid(params)
    if given.keys().isdisjoint(LIMITS):
        given["time_limit"] = _SECONDS
    Settings.from_params(given)
    return given


def costed_as_it_is(problem: Problem, stored: Result, what: str) -> tuple[Problem, Result]:
    """`problem` with as many hubs and links as a `stored` design has, and its result there.

    Args:
        problem: The design may break its limits.
        stored: It has a design.
        what: How a warning calls that.
    """
    plan = plan_of_result(problem, stored)
    recounted = Part(plan.hubs, None, plan.links, plan.air_links).recounted(problem)
    for note in notes_on_options(stored, problem, what):
        warnings.warn(note, stacklevel=5)
    result = evaluate(recounted, stored)
    if result.objective is None:
        raise InputError(f"it has no cost in this case: {result.message}")
    return recounted, result


def _of_file(problem: Problem, path: Path, budget: Params) -> Result:
    if path.suffix.lower() == ".json":
        stored = Result.load(path)
        with about(path):
            return evaluate(problem, stored)
    require_report(path)
    parts, notes = parts_in_report(problem, path)
    arguments: dict[str, Any] = budget | parts
    result = evaluate(problem, **arguments)
    # Of a report's own columns, there is no need to say which were read.
    of_columns = re.compile(rf"{re.escape(path.name)}, sheet \w+: (read '|{UNUSED})")
    kept = [note for note in result.notes if not of_columns.search(note)]
    return replace(result, notes=[*kept, *notes])


def _of_whole_design(problem: Problem, design: Design | Result) -> Result:
    plan = _plan_of(problem, design)
    audit = problem.audit(plan)
    result = audited_result(problem, plan, audit)
    if isinstance(design, Design) and design.problem is problem and not audit.broken:
        agrees = design.violation or costs_agree(design.cost, audit)
        if not (agrees or is_only_rounding(problem, design, audit)):
            error = disagreement(problem, design.cost, plan, audit)
            error.result = result
            raise error
    if isinstance(design, Result):
        result.notes.extend(notes_on_options(design, problem, "the design"))
    return result


def _of_routes(problem: Problem, routes: Given, given: Mapping[str, "Given | None"]) -> Result:
    if not problem.model_traits.decides_paths:
        raise InputError(f"routes: in {problem.name} they follow from the rest; leave them out")
    hubs = None
    readings: list[Reading] = []
    if any(table is not None for table in given.values()):
        part, readings = read_part(problem, given)
        hubs = part.hubs
    plan, reading = plan_with_routes(problem, routes, hubs)
    result = audited_result(problem, plan, problem.audit(plan))
    return replace(result, notes=problem.notes_with([*readings, reading]))


def result_of_part(
    problem: Problem,
    part: Part,
    params: Params,
    operators: Sequence[Plugin] = (),
    readings: Sequence[Reading] = (),
) -> Result:
    """Complete `part` by a search with these `params`. The `readings` are of its tables."""
    fitted = part.fitted(problem)
    plan, is_settled = part.completed(fitted, params, operators)
    audit = problem.audit(plan)
    if not audit.costs:  # another number of hubs, say, should not hide the cost
        broken = audit.broken
        audit = fitted.audit(plan)
        is_settled |= not set(broken) <= set(audit.broken)  # no completion could mend that
        audit.broken = list(dict.fromkeys([*broken, *audit.broken]))
    result = audited_result(problem, plan, audit)
    notes = problem.notes_with(readings)
    decisions = part.open_decisions(fitted)
    if decisions:
        notes.append(f"not given, and so chosen here: {' and '.join(decisions)}")
    if audit.broken and not is_settled:
        doubt = "no feasible completion was found, though there may be one; this is the closest"
        return replace(result, status="unknown", message=doubt, notes=[*notes, doubt])
    return replace(result, notes=notes)


def read_part(problem: Problem, given: Mapping[str, "Given | None"]) -> tuple[Part, list[Reading]]:
    """The part of a design that is `given`, by the name of each argument, and how it was read."""
    data = problem.data
    if given["allocation"] is not None and "allocation" not in problem.features:
        raise InputError(f"allocation: in {problem!r} a node has no one hub; leave it out")
    tables = {name: Rows(name, table, data) for name, table in given.items() if table is not None}
    allocation = None
    if "allocation" in tables:
        node, hub = tables["allocation"].nodes().T
        allocation = np.full(problem.size, -1)
        allocation[node] = hub
        for twice in node[allocation[node] != hub]:
            raise InputError(f"allocation: {data.label(twice)} has two hubs")
    elif "hubs" not in tables:
        raise InputError("evaluate needs the hubs")
    hubs = np.unique(tables["hubs"].nodes() if "hubs" in tables else hub)
    if not len(hubs) and problem.min_hubs:
        raise InputError(f"hubs: {problem.name} needs at least one")
    readings = [table.reading for table in tables.values()]
    return Part(hubs, allocation, *_read_links(problem, tables)), readings


def _read_links(problem: Problem, tables: Mapping[str, Rows]) -> tuple[Ints | None, Ints | None]:
    """All the links and the air links; None for those that are not given."""
    air = _pairs(tables["air_links"].nodes()) if "air_links" in tables else None
    if "link_modes" not in problem.features:
        if air is not None and len(air):
            raise InputError(f"air_links: {problem.name} has none")
        air = None
    if "links" not in tables:
        return None, air
    rows = tables["links"]
    traits = problem.model_traits
    has_spokes = rows.has("kind") and not traits.links_include_spokes  # as an exported table does
    links = rows.nodes(kind="hub") if has_spokes else rows.nodes()
    if "link_modes" in problem.features and air is None and rows.has("mode"):
        air = _pairs(rows.nodes(mode="air"))
    every = _pairs(links if air is None else np.vstack([links, air]))
    return every if traits.has_links else None, air


def _pairs(links: Ints) -> Ints:
    return np.unique(np.sort(links), axis=0)


def _plan_of(problem: Problem, design: Design | Result) -> Plan:
    if isinstance(design, Result):
        return plan_of_result(problem, design)
    if not isinstance(design, Design):
        raise InputError(f"{design!r} is not a Design or a Result; give hubs as hubs=[...]")
    if design.problem.size != problem.size:
        raise InputError(f"the design has {design.problem.size} nodes, and the data {problem.size}")
    return design.plan()

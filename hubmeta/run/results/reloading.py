"""Loading a result's case again, for what its file does not hold."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace

from hubmeta.core.precision import AGREEMENT
from hubmeta.core.problem import Problem
from hubmeta.core.traffic import Traffic
from hubmeta.data.reading.formats import READER_OPTIONS
from hubmeta.models.catalogue import Model
from hubmeta.report.record import AnyResult, ResultFields
from hubmeta.run.case import Case, Source, is_problem_file
from hubmeta.run.fields import flow_fields, read_plan
from hubmeta.run.results.accounts import accounts_of
from hubmeta.run.stored.identity import data_digest
from hubmeta.support.errors import InputError
from hubmeta.support.flags import shown_option
from hubmeta.terms.options import TERM_OPTIONS


def problem_of(
    stored: ResultFields,
    source: "Source | None",
    problem: Model | None,
    options: Mapping[str, object],
) -> Problem:
    """The case that a result was solved on, with what is given in place of its own."""
    if source is not None and (isinstance(source, Problem) or is_problem_file(source)):
        return Case.of(source, problem, options).load()
    source = stored.data.get("path", stored.data.get("recipe")) if source is None else source
    if source is None:
        raise InputError("the result was not solved from a file; give its data")
    is_file = isinstance(source, str | os.PathLike | dict)
    reader = {key: stored.data[key] for key in READER_OPTIONS if is_file and key in stored.data}
    given = {**reader, **stored.options, **options}
    return Case.of(source, problem or stored.problem, given).load()


def problem_as_solved(
    stored: ResultFields, source: "Source | None", options: Mapping[str, object]
) -> Problem:
    """As `problem_of`. The result's options override a problem file's, as they did in its run."""
    if is_problem_file(source):
        return Case.of(source, stored.problem, {**stored.options, **options}).load()
    return problem_of(stored, source, None, options)


def options_left_out(stored: ResultFields, problem: Problem) -> str:
    """The options of a result that `problem` has no value for, as flags with their values."""
    own = problem.stored_options()
    counts = "hubs", "links", "air_links"  # the design itself shows those
    lacking = (
        name
        for name, value in stored.options.items()
        if name not in own and name not in counts and value is not False and value != []
    )
    flags = [shown_option(name, stored.options[name]) for name in lacking]
    for name in own.keys() & stored.options.keys() & TERM_OPTIONS.keys():
        if terms := [term for term in stored.options[name] if term not in own[name]]:
            flags.append(shown_option(name, terms))
    return ", ".join(flags)


def notes_on_options(stored: ResultFields, problem: Problem, what: str) -> list[str]:
    """For a run that takes a design from a result, and its options from the user alone."""
    left_out = options_left_out(stored, problem)
    return [f"{what} was solved with {left_out}, which this run does not have"] if left_out else []


def with_accounts(stored: AnyResult, source: "Source | None" = None) -> AnyResult:
    """The result with its accounts. If it lacks them, they are worked out from its data.

    Their columns are then arrays, so that copy is for reports and cannot be saved.
    """
    if stored.accounts is not None:
        return stored
    if stored.objective is None:
        raise InputError(f"the result has no design: it is {stored.status}")
    problem = problem_as_solved(stored, source, {})
    plan = read_plan(problem, vars(stored))
    audit = problem.audit(plan)
    is_same_cost = math.isclose(audit.objective, stored.objective, rel_tol=AGREEMENT)
    is_same_data = stored.data.get("digest") in (None, data_digest(problem))
    has_same_nodes = stored.nodes.get("ids") == list(problem.data.ids)
    if not (audit.costs and is_same_cost and is_same_data and has_same_nodes):
        raise InputError(f"{problem.data.source} is not the data that the result was solved on")
    flows = flow_fields(problem, audit)
    return replace(
        stored, flows=flows, accounts=accounts_of(problem, Traffic(problem, plan, audit))
    )

"""Loading a result's case again, for what its file does not hold."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace

from hubmeta.core.precision import AGREEMENT
from hubmeta.core.problem import Problem
from hubmeta.data.reading.formats import READER_OPTIONS
from hubmeta.report.record import AnyResult, ResultFields
from hubmeta.run.accounts import accounts_of
from hubmeta.run.case import Case, Source, is_problem_file
from hubmeta.run.fields import flow_fields, read_plan
from hubmeta.run.identity import data_digest
from hubmeta.support.errors import InputError


def problem_of(
    stored: ResultFields,
    source: "Source | None",
    problem: str | None,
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


def with_accounts(stored: AnyResult, source: "Source | None" = None) -> AnyResult:
    """The result with its accounts. If it lacks them, they are worked out from its data.

    Their columns are then arrays, so that copy is for reports and cannot be saved.
    """
    if stored.accounts is not None:
        return stored
    if stored.objective is None:
        raise InputError(f"the result has no design: it is {stored.status}")
    problem = problem_of(stored, source, None, {})
    plan = read_plan(problem, vars(stored))
    audit = problem.audit(plan)
    is_same_cost = math.isclose(audit.objective, stored.objective, rel_tol=AGREEMENT)
    is_same_data = stored.data.get("digest") in (None, data_digest(problem))
    has_same_nodes = stored.nodes.get("ids") == list(problem.data.ids)
    if not (audit.costs and is_same_cost and is_same_data and has_same_nodes):
        raise InputError(f"{problem.data.source} is not the data that the result was solved on")
    flows = flow_fields(problem, audit)
    return replace(stored, flows=flows, accounts=accounts_of(problem, plan, audit))

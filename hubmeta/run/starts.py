"""The designs that a run starts from: the user's own, or that of a simpler model."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.data.reading.workbook import SUFFIXES
from hubmeta.run.fields import plan_of_result
from hubmeta.run.results.accounts import without_accounts
from hubmeta.run.results.reloading import notes_on_options
from hubmeta.run.results.result import Result
from hubmeta.run.settings import Settings
from hubmeta.run.stored.checkpoint import State
from hubmeta.run.user_tables.routes import plan_with_routes
from hubmeta.run.user_tables.tables import Rows
from hubmeta.run.user_tables.workbook import parts_in_report, require_report
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about

_SIMPLER_SHARE = 0.2  # of the time limit, for each simpler case
_SIMPLER_ITERATIONS = 10  # at most


def given_start(start: Result | PathLike, problem: Problem) -> tuple[Plan, list[str]]:
    """The plan of a result, of its file or of its workbook, and the notes on it."""
    if not isinstance(start, Result) and Path(start).suffix.lower() in SUFFIXES:
        return _plan_in_workbook(Path(start), problem), []
    with about("the start" if isinstance(start, Result) else start):
        earlier = start if isinstance(start, Result) else Result.load(start)
        if not (earlier.has_design or earlier.hubs):
            raise InputError("it has no design to start from")
        return plan_of_result(problem, earlier), notes_on_options(earlier, problem, "the start")


def start_from_a_simpler_case(
    problem: Problem, settings: Settings, state: State, solve: Callable[..., Result]
) -> None:
    """Give a run's `state` a design of one of the problem's `simpler_cases`, and count its time."""
    wants_one = settings.simpler_start and settings.searches() and not settings.evaluations
    if not wants_one:
        return
    limits = {
        "time_limit": settings.time_limit and _SIMPLER_SHARE * settings.time_limit,
        "iterations": settings.iterations and min(settings.iterations, _SIMPLER_ITERATIONS),
        "clock": settings.clock,
    }
    for model, data, options in problem.simpler_cases():
        with without_accounts():
            found = solve(data, model, params=limits, seed=settings.seed, bound=False, **options)
        state.seconds += found.seconds
        if found.has_design and len(found.hubs) <= problem.max_hubs:
            state.plans.append(plan_of_result(problem, found))
        if state.plans or found.stopped_by == "interrupt":
            return


def _plan_in_workbook(path: Path, problem: Problem) -> Plan:
    """What the workbook leaves open, the run's repair chooses."""
    require_report(path)
    data = problem.given_data
    hubs = np.unique(Rows("hubs", path, data).nodes())
    parts, _ = parts_in_report(problem, path)
    if "routes" in parts:
        return plan_with_routes(problem, path, hubs)[0]
    allocation = None
    if "allocation" in parts:
        node, hub = Rows("allocation", parts["allocation"], data).nodes().T
        allocation = np.full(problem.size, -1)
        allocation[node] = hub
    links = Rows("links", path, data).nodes() if "links" in parts else np.empty((0, 2), np.int64)
    return Plan(hubs, np.unique(np.sort(links), axis=0), allocation)

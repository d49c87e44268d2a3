"""The functions that programs call: `load`, `solve`, `lower_bound` and `check`."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from hubmeta.core.bound import bound_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.data.reading.formats import READER_OPTIONS
from hubmeta.operators import configuration as roster
from hubmeta.operators.operator import Operator, Progress
from hubmeta.run.case import Case, extra_operators, is_problem_file, read_params
from hubmeta.run.checkpoint import Checkpoint, State
from hubmeta.run.fields import read_plan
from hubmeta.run.loop import Run
from hubmeta.run.outcome import result_of
from hubmeta.run.result import Result
from hubmeta.run.settings import Settings, overlaid
from hubmeta.support.deadline import ending_in
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about
from hubmeta.support.interrupt import stop_requests


def load(source: Any, problem: str | None = None, **options: Any) -> Problem:
    """The model `problem` with its `options`, such as `hubs=5`, on some data.

    `source` is the path of a data set or a problem file, a `Data`, or a NetworkX graph.
    """
    return Case.of(source, problem, options).load()


def solve(
    source: Any,
    problem: str | None = None,
    *,
    algorithm: str | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    bound: bool | None = None,
    params: PathLike | Mapping[str, Any] | None = None,
    operators: Iterable[Operator] = (),
    plugins: PathLike | Iterable[PathLike] = (),
    start: Result | PathLike | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Find a design and a lower bound. `source` is a `Problem`, or what `load` takes.

    - `algorithm`: "portfolio" (the default), "ga", "tabu", "annealing", "dual-ascent" or "exact".
    - It stops at `time_limit` seconds, after `iterations`, at a cost of `target` or less, or on a
      proof. With neither limit it takes 10 s. With `iterations`, a `seed` always gives the same
      design, whatever `jobs` is. `bound=False` gives all the time to the search.
    - `params` is a parameter file or its content. The arguments above override it.
    - `operators`, and those in the `plugins` files or folders, join the built-in ones.
    - `start` is an earlier result to start from. `checkpoint` is a file to save to and resume from.
    - `jobs` processes share the search, on the Dask `scheduler` if there is one.
    - `progress` is called a few times a second.

    Ctrl-C ends the run early, with `stopped_by` "interrupt". Bad input raises `InputError`, and an
    operator that raises gives `OperatorError`; either has the best design so far as its `result`.
    """
    available = roster.available(extra_operators(operators, plugins))
    case = Case.of(source, problem, options)
    arguments = {
        "algorithm": algorithm, "time_limit": time_limit, "iterations": iterations,
        "target": target, "seed": seed, "jobs": jobs, "bound": bound,
    }  # fmt: skip
    settings = Settings.from_params(overlaid(case.params or {}, read_params(params), arguments))
    entries = roster.configure(available, settings.only, settings.operators)
    loaded = case.load()
    store = None if checkpoint is None else Checkpoint(checkpoint, loaded)
    state = store.load() if store else State()
    if start is not None:
        state.plans.append(_plan_of(start, loaded))
    run = Run(loaded, settings, roster.in_use(entries, loaded), state, scheduler)
    with stop_requests():
        run.execute(store, progress)
        result = result_of(run)
    if run.failure:
        run.failure.result = result
        raise run.failure
    return result


def lower_bound(
    source: Any, problem: str | None = None, *, time_limit: float = 10.0, **options: Any
) -> float:
    """A cost that no design can beat, with no search; infinite if there is provably no design."""
    seconds = Settings.from_params({"time_limit": time_limit}).time_limit or 0.0
    loaded = load(source, problem, **options)
    bound = bound_for(loaded, Incumbent(), seed=0)
    if bound is None:
        raise InputError(f"{loaded.name} has no lower bound")
    if loaded.why_infeasible():
        return float("inf")
    with ending_in(seconds):
        bound.advance(seconds)
    return float("inf") if bound.infeasible else min(bound.value, bound.best.cost)


def check(
    result: Result | PathLike, source: Any = None, problem: str | None = None, **options: Any
) -> list[str]:
    """What is wrong with a result, if anything: broken rules, or a cost that is not its design's.

    The data and options are those that the result records, unless others are given.
    """
    stored = result if isinstance(result, Result) else Result.load(result)
    if not stored.has_design:
        return [f"the result has no design: it is {stored.status}"]
    if not isinstance(source, Problem) and not is_problem_file(source):
        reader = {key: stored.data[key] for key in READER_OPTIONS if key in stored.data}
        source = stored.data.get("path", stored.data.get("recipe")) if source is None else source
        if source is None:
            raise InputError("the result was not solved from a file; give its data")
        if not isinstance(source, str | os.PathLike):
            reader = {}
        problem, options = problem or stored.problem, {**reader, **stored.options, **options}
    loaded = load(source, problem, **options)
    try:
        audit = loaded.audit(read_plan(loaded, vars(stored)))
    except InputError as error:
        return [str(error)]
    cost, claimed, bound = audit.objective, stored.objective or 0.0, stored.lower_bound
    faults = audit.broken
    if not faults and not abs(cost - claimed) <= 1e-7 * cost:
        faults.append(f"the objective is given as {claimed:.10g}, and the design costs {cost:.10g}")
    if not faults and bound is not None and bound > cost * (1 + 1e-7):
        faults.append(f"the lower bound {bound:.10g} is above the cost {cost:.10g}")
    if not faults and stored.status == "optimal" and (bound or 0.0) < cost * (1 - 1e-5):
        faults.append("the status is optimal, and the lower bound does not prove it")
    return faults


def _plan_of(start: Result | PathLike, problem: Problem) -> Plan:
    with about("the start" if isinstance(start, Result) else start):
        earlier = start if isinstance(start, Result) else Result.load(start)
        if not earlier.has_design:
            raise InputError("it has no design to start from")
        return read_plan(problem, vars(earlier))

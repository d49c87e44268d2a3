"""The functions that programs call: `load`, `solve` and `lower_bound`."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from hubmeta.core.incumbent import Incumbent
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.operators import configuration
from hubmeta.operators.operator import Operator, Progress
from hubmeta.run.case import Case, Source, extra_operators, read_params
from hubmeta.run.checkpoint import Checkpoint, State
from hubmeta.run.fields import read_plan
from hubmeta.run.loop import Run
from hubmeta.run.outcome import result_of
from hubmeta.run.prover import Prover
from hubmeta.run.result import Result
from hubmeta.run.settings import Settings, overlaid
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about
from hubmeta.support.interrupt import stop_requests


def load(source: Source, problem: str | None = None, **options: Any) -> Problem:
    """The model `problem` with its `options`, such as `hubs=5`, on some data.

    `source` is the path of a data set or a problem file, a `Data`, or a NetworkX graph.
    """
    return Case.of(source, problem, options).load()


def solve(
    source: Source,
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
    available = configuration.available(extra_operators(operators, plugins))
    case = Case.of(source, problem, options)
    arguments = {
        "algorithm": algorithm, "time_limit": time_limit, "iterations": iterations,
        "target": target, "seed": seed, "jobs": jobs, "bound": bound,
    }  # fmt: skip
    settings = Settings.from_params(overlaid(case.params or {}, read_params(params), arguments))
    entries = configuration.configure(available, settings.only, settings.operators)
    loaded = case.load()
    store = None if checkpoint is None else Checkpoint(checkpoint, loaded)
    state = store.load() if store else State()
    if start is not None:
        state.plans.append(_plan_of(start, loaded))
    entries = configuration.in_use(entries, loaded)
    run = Run(
        loaded, settings, entries, state, scheduler=scheduler, checkpoint=store, watch=progress
    )
    with stop_requests():
        run.execute()
        result = result_of(run)
    if run.failure:
        run.failure.result = result
        raise run.failure
    return result


def lower_bound(
    source: Source, problem: str | None = None, *, time_limit: float = 10.0, **options: Any
) -> float:
    """A cost that no design can beat, with no search; infinite if there is provably no design."""
    settings, loaded = (
        Settings.from_params({"time_limit": time_limit}),
        load(source, problem, **options),
    )
    prover = Prover(loaded, settings, Incumbent())
    if prover.bound is None:
        raise InputError(loaded.why_without("bound"))
    if not prover.infeasible:
        prover.advance(time_limit, time_limit)
    prover.has_proof()
    if prover.withdrawn:
        raise InputError(prover.notes[-1])
    return math.inf if prover.infeasible else min(prover.bound.value, prover.best.cost)


def _plan_of(start: Result | PathLike, problem: Problem) -> Plan:
    with about("the start" if isinstance(start, Result) else start):
        earlier = start if isinstance(start, Result) else Result.load(start)
        if not earlier.has_design:
            raise InputError("it has no design to start from")
        return read_plan(problem, vars(earlier))

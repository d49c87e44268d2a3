"""The functions that programs call: `load`, `solve`, `lower_bound` and `toolbox`."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.problem import Problem
from hubmeta.models.catalogue import Model
from hubmeta.operators import configuration
from hubmeta.operators.operator import Operator, Progress
from hubmeta.run.blame import blaming_the_model
from hubmeta.run.case import Case, Source, read_params
from hubmeta.run.loop.compile_helpers import compile_helpers
from hubmeta.run.loop.prover import Prover
from hubmeta.run.loop.run import Run
from hubmeta.run.loop.statistics import Iteration
from hubmeta.run.loop.watchers import Watchers
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.run.results.outcome import result_of
from hubmeta.run.results.result import Result
from hubmeta.run.settings import Settings, overlaid
from hubmeta.run.starts import given_start, start_from_a_simpler_case
from hubmeta.run.stored.checkpoint import Checkpoint, State
from hubmeta.support.clock import timed_by
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike
from hubmeta.support.interrupt import stop_requests

_FIXED_PENALTY = 1000  # times the first price of one that adapts


def load(source: Source, problem: Model | None = None, **options: Any) -> Problem:
    """Put a model on some data. The `Problem` can be solved many times.

    Args:
        source: The path of a data set or a problem file, a `Data`, or a NetworkX graph.
        problem: The model's name, such as "median", or its class. A problem file may name it.
        **options: The model's options, such as `hubs=5`, and those of `read`.
    """
    return Case.of(source, problem, options).load()


def solve(
    source: Source,
    problem: Model | None = None,
    *,
    algorithm: str | type[Algorithm] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    bound: bool | None = None,
    params: PathLike | Mapping[str, object] | None = None,
    operators: Iterable[Plugin] = (),
    plugins: Paths = (),
    start: Result | PathLike | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
    on_best: Callable[[Design, Progress], object] | None = None,
    on_iteration: Callable[[Iteration], object] | None = None,
    **options: Any,
) -> Result:
    """Find a design and a lower bound.

    It stops at the first of its limits, or on a proof. With no limit on its time, iterations or
    evaluations it takes 10 s. Ctrl-C ends it early, with `stopped_by` "interrupt".
    SIGTERM saves any checkpoint, and then does what it would have done without hubmeta.

    Args:
        source: A `Problem`, or what `load` takes.
        problem: The model, as for `load`.
        algorithm: "portfolio" (the default), "ga", "tabu", "annealing", "vns", "alns",
            "dual-ascent", "exact", or a subclass of `Algorithm` or its name.
        time_limit: Seconds for search and bound.
        iterations: With these, a `seed` always gives the same design, whatever `jobs` is.
        target: Stop at this cost or less.
        seed: By default 0.
        jobs: How many processes share the search; -1 is one a core.
        bound: False gives all the time to the search.
        params: A parameter file, or its content. The arguments above override it.
        operators: Operators to add to the built-in ones, and algorithms that `params` names.
        plugins: Python files, or folders of them, with operators, algorithms or models.
        start: An earlier result, its file or its workbook, to start from.
        checkpoint: A file to save to every second, and to resume from.
        scheduler: The address of a Dask scheduler whose workers to use.
        progress: Is called with a `Progress` a few times a second.
        on_best: Is called with each new best `Design`, and a `Progress`.
        on_iteration: Is called with an `Iteration` for each iteration of each island.
        **options: The model's options, as for `load`.

    Raises:
        InputError: For bad input.
        OperatorError: If a plug-in fails, or a model's `measure` disagrees with its search. Its
            `result` has the best design so far.
    """
    extra = gather(operators, plugins)
    if isinstance(algorithm, type):
        algorithm = gather(algorithm)[0].name
    case = Case.of(source, problem, options)
    arguments = {
        "algorithm": algorithm, "time_limit": time_limit, "iterations": iterations,
        "target": target, "seed": seed, "jobs": jobs, "bound": bound,
    }  # fmt: skip
    given = overlaid(case.params or {}, read_params(params), arguments)
    Settings.from_params(given).entries(extra)  # bad parameters show before the data is read
    loaded = case.load()
    settings = Settings.for_problem(loaded, given)
    if scheduler is not None:
        settings.require_one_process("a scheduler")
    if checkpoint is not None and settings.evaluations is not None:
        raise InputError("a checkpoint does not keep evaluations; limit the run by iterations")
    store = None if checkpoint is None else Checkpoint(checkpoint, loaded)
    state = store.load() if store else State()
    notes: list[str] = []
    if start is not None:
        plan, notes = given_start(start, loaded)
        state.plans.append(plan)
    with timed_by(settings.clock or "wall"), stop_requests():
        if not state.plans:
            start_from_a_simpler_case(loaded, settings, state, solve)
        with blaming_the_model(loaded):
            run = Run(
                loaded,
                settings,
                configuration.in_use(settings.entries(extra), loaded),
                state,
                scheduler=scheduler,
                checkpoint=store,
                watchers=Watchers(progress, on_best, on_iteration),
            )
        with compile_helpers(loaded):
            run.execute()
            result = result_of(run)
    result.notes.extend(notes)
    if run.failure:
        vars(run.failure)["result"] = result  # a MemoryError, say, gets one too
        raise run.failure
    return result


def lower_bound(
    source: Source, problem: Model | None = None, *, time_limit: float = 10.0, **options: Any
) -> float:
    """A cost that no design can beat, with no search; infinite if there is provably no design.

    Args:
        source: A `Problem`, or what `load` takes.
        problem: The model, as for `load`.
        time_limit: In seconds.
        **options: The model's options, as for `load`.
    """
    settings = Settings.from_params({"time_limit": time_limit})
    loaded = load(source, problem, **options)
    prover = Prover(loaded, settings, Incumbent())
    if prover.bound is None:
        raise InputError(loaded.why_without("bound"))
    prover.try_quick_proof(time_limit)
    if not prover.infeasible:
        prover.advance(time_limit, time_limit)
    prover.has_proof()
    if prover.withdrawn:
        raise InputError(prover.notes[-1])
    return math.inf if prover.infeasible else min(prover.bound.value, prover.best.cost)


def toolbox(
    problem: Problem,
    *,
    seed: int = 0,
    params: PathLike | Mapping[str, object] | None = None,
    operators: Iterable[Operator] = (),
    plugins: Paths = (),
) -> Toolbox:
    """A DEAP toolbox over a problem, for DEAP's own algorithms or a loop of yours.

    An infeasible design pays a fixed, high penalty, so fitnesses stay comparable.

    Args:
        problem: What `load` gives.
        seed: Of the operators' generator. DEAP's own loops also draw from the module `random`.
        params: A parameter file or its content, for the operators' weights and parameters.
        operators: Operators to add to the built-in ones.
        plugins: Python files, or folders of them, with more.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"a toolbox needs a Problem from hubmeta.load, not {problem!r}")
    extra = gather(operators, plugins)
    settings = Settings.for_problem(problem, {**read_params(params), "seed": seed})
    entries = configuration.in_use(settings.entries(extra), problem)
    made = Toolbox(problem, entries, np.random.default_rng(settings.seed))
    made.evaluator.penalty.value *= _FIXED_PENALTY
    return made

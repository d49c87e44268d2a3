"""Filling the cache of compiled kernels, by solving small cases of each variant of a model."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, product, zip_longest
from typing import Any

import numpy as np

from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.core.problem import Problem
from hubmeta.data.dataset import Data
from hubmeta.data.generate import mixed
from hubmeta.models import catalogue
from hubmeta.run.api import solve, toolbox
from hubmeta.support.compile_progress import compilations
from hubmeta.support.errors import HubmetaError
from hubmeta.support.workers import WorkerPool

_NODES = 25
_LARGE_NODES = 1_000  # enough for the storage and the methods of a large case
_LARGE_SITES = 12
# They are counted, so that a busy machine gets as far as an idle one.
_ITERATIONS = {"portfolio": 4, "dual-ascent": 80}


def compile_models(
    names: Sequence[str], jobs: int, progress: Callable[[int, int], None] = lambda *_: None
) -> None:
    """Compile the kernels of these models, or with no names of all, in `jobs` processes."""
    models = list(map(catalogue.model, names)) or list(catalogue.models().values())
    by_model = [list(_variants(model)) for model in models]
    # Variants of one model share kernels, so they are not worked on side by side if others can be.
    variants = list(filter(None, chain.from_iterable(zip_longest(*by_model))))
    tasks = [(model.name, (model, *form)) for model, *form in variants]
    with closing(WorkerPool(jobs, None, models)) as pool, warnings.catch_warnings():
        # Numba keeps what it has compiled. The pool takes that for a leak, and renews the worker.
        warnings.filterwarnings("ignore", "A worker stopped")
        progress(0, len(variants))
        for done, (name, is_done) in enumerate(pool.each(_compile, tasks), 1):
            if not is_done:
                raise HubmetaError(f"a process died while it compiled {name}; try fewer --jobs")
            progress(done, len(variants))


def sample_data(nodes: int, lengths: str) -> Data:
    """A generated case whose `lengths` come from "xy" or from a "table"."""
    data = mixed(nodes)
    return data if lengths == "xy" else replace(data, distance=data.distances())


def use_every_operator(box: Toolbox, kinds: Sequence[str]) -> None:
    """Make a design by each construction, and edit one by each operator of these `kinds`."""
    problem = box.problem
    for construction in box.pools["construction"].members:
        design = construction(problem, box.rng)
    first = box.improve(box.adopt(design))
    arguments: dict[str, list[object]] = {
        "crossover": [first.design],  # the other parent
        "rebuild": [first.design.hubs[:1]],  # the hubs that were removed
    }
    for kind in kinds:
        others = arguments.get(kind, [])
        for member in box.pools[kind].members:
            trial = box.clone(first)
            sample = [2] if member.operator.is_batched else []
            member(trial.design, *others, box.rng, *sample)
            box.evaluate(trial)


_Variant = tuple[type[Problem], Mapping[str, Any], str, bool]


def _variants(model: type[Problem]) -> Iterator[_Variant]:
    """The model with each set of its sample options, kind of lengths, and size."""
    for options, lengths in product(model.samples, ("xy", "table")):
        yield model, options, lengths, False
        yield model, options, lengths, True
    for options in model.compiled_samples:
        yield model, options, "xy", False
        yield model, options, "xy", True


def _compile(
    model: type[Problem], options: Mapping[str, Any], lengths: str, is_large: bool
) -> bool:
    compilations.is_quiet = True
    problem = model(sample_data(_NODES, lengths), **options)
    if is_large:
        if not problem.may_be_sparse:
            return True
        problem = model(_large_data(lengths), **options)
    use_every_operator(toolbox(problem), ("mutation", "crossover", "destroy", "rebuild"))
    for algorithm, iterations in _ITERATIONS.items():
        if algorithm == "portfolio" or problem.valid_part("bound"):
            solve(problem, algorithm=algorithm, iterations=iterations)
    return True


def _large_data(lengths: str) -> Data:
    data = sample_data(_LARGE_NODES, lengths)
    nodes = np.arange(_LARGE_NODES)
    flow = data.flow * (abs(nodes[:, None] - nodes) < 3)
    capacity = np.full(_LARGE_NODES, 0.4 * flow.sum())
    hub_cost = data.hub_cost * flow.sum() / data.flow.sum()
    candidate = nodes < _LARGE_SITES
    return replace(data, flow=flow, candidate=candidate, capacity=capacity, hub_cost=hub_cost)

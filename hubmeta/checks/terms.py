"""The checks that only a term needs: its declarations, and the deltas that kernels take from it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from hubmeta.checks.trials import Failed, random_design
from hubmeta.core.design import Design
from hubmeta.core.precision import AGREEMENT
from hubmeta.core.problem import Problem
from hubmeta.core.term_floors import false_claim
from hubmeta.data.dataset import Data
from hubmeta.data.generate import mixed
from hubmeta.models.catalogue import models
from hubmeta.support.arrays import Floats, Ints
from hubmeta.terms.term import Term

_DESIGNS = 3
_MOST_MOVES = 20  # of each kind, on each design


def models_for_terms() -> Iterator[tuple[type[Problem], dict[str, object]]]:
    """Each model whose kernels price terms, with each of its `term_samples`."""
    for model in models().values():
        for sample in vars(model).get("term_samples", ()):
            yield model, dict(sample)


def data_for(term: Term, nodes: int, seed: int) -> Data:
    """A generated case, with random numbers for any column that only this term knows."""
    data = mixed(nodes, seed=seed)
    rng = np.random.default_rng(seed)
    floor = term.floor_term
    names = [*term.column_names, *(floor.column_names if floor else ())]
    return replace(data, columns={name: rng.uniform(1, 10, nodes) for name in names})


def check_declarations(problem: Problem) -> None:
    for applied in problem.applied_terms:
        claim = None if applied.term.is_limit else false_claim(problem, applied)
        if claim:
            raise Failed("wrong declaration", claim)


def check_deltas(problem: Problem, rng: Generator) -> None:
    """Hold the price of each move against the audits before and after it."""
    for _ in range(_DESIGNS):
        design = random_design(problem, rng)
        hubs = design.hubs
        own_hub = np.asarray(design.allocation)
        spokes = np.setdiff1d(np.arange(problem.size), hubs)
        pairs = [(i, j) for i in spokes for j in spokes if own_hub[i] != own_hub[j]]
        reallocations = [(node, hub) for node in spokes for hub in hubs]
        relocations = [(own_hub[node], node) for node in spokes if problem.is_site[node]]
        for name, moves, price, make in (
            ("reallocation", reallocations, design.price_reallocations, type(design).reallocate),
            ("relocation", relocations, design.price_relocations, type(design).relocate_hub),
            ("exchange", pairs, design.price_exchanges, _exchange),
        ):
            some = rng.permutation(np.array(moves, np.int64).reshape(-1, 2))[:_MOST_MOVES]
            _compare(problem, design, name, some, price(some), make)


def _exchange(design: Design, node: int, partner: int) -> None:
    hub, partners_hub = np.asarray(design.allocation)[[node, partner]]
    design.reallocate(node, partners_hub)
    design.reallocate(partner, hub)


def _compare(
    problem: Problem,
    design: Design,
    name: str,
    moves: Ints,
    deltas: Floats | None,
    make: Callable[[Design, int, int], None],
) -> None:
    if deltas is None:
        return
    before = problem.audit(design.plan())
    for move, delta in zip(moves.tolist(), deltas.tolist(), strict=True):
        trial = design.copy()
        make(trial, *move)
        after = problem.audit(trial.plan())
        if not (before.costs and after.costs):  # such as a forced hub that has moved
            continue
        true = after.objective - before.objective
        size = sum(map(abs, [*before.costs.values(), *after.costs.values()]))
        if not math.isclose(delta, true, abs_tol=AGREEMENT * size):
            change = f"changes the cost by {true:.10g}, not {delta:.10g}"
            raise Failed("wrong delta", f"the {name} {move} {change}")

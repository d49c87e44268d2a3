"""bound <= brute force = exact <= heuristic, for every model and variant."""

import functools
import os

import brute
import numpy as np
import pytest
from cases import SHAPES, VARIANTS, small_problem
from mips import solve_mip
from pytest import approx

import hubmeta
from hubmeta.core.bound import bound_for
from hubmeta.core.incumbent import Incumbent

SEEDS = range(int(os.environ.get("HUBMETA_TEST_SEEDS", len(SHAPES))))
pytestmark = pytest.mark.parametrize("variant", VARIANTS)


@functools.cache
def solved(variant):
    problems = (small_problem(variant, seed) for seed in SEEDS)
    return [(problem, brute.optimum(problem)) for problem in problems]


def close_to(value):
    return approx(value, rel=2e-6, abs=1e-6)


def test_some_cases_are_feasible(variant):
    assert sum(optimum < np.inf for _, optimum in solved(variant)) >= 2


def test_the_bound_is_valid(variant):
    for problem, optimum in solved(variant):
        assert hubmeta.lower_bound(problem, time_limit=5) <= optimum * (1 + 1e-9) + 1e-9


def test_the_bound_is_valid_with_no_design_to_cap_it(variant):
    for problem, optimum in solved(variant):
        best = Incumbent()
        best.offer = lambda design: False
        bound = bound_for(problem, best, seed=0)
        while (
            not (bound.done or bound.exhaustive or problem.why_infeasible())
            and bound.steps_taken < 600
        ):
            assert bound.value <= optimum * (1 + 1e-9) + 1e-9
            bound.advance(np.inf, 1)  # a tree would drop the leaves that it offers


def test_a_tree_ends_at_the_optimum_with_no_local_search(variant):
    for problem, optimum in solved(variant):
        bound = bound_for(problem, Incumbent(), seed=0)
        bound.suggest = functools.partial(offer_as_it_is, bound)
        bound.advance(0 if problem.why_infeasible() else np.inf)
        assert bound.value <= optimum * (1 + 1e-9) + 1e-9
        assert bound.infeasible is None or optimum == np.inf
        if bound.exhaustive and bound.steps_taken:
            assert bound.infeasible if optimum == np.inf else bound.value == close_to(optimum)


def offer_as_it_is(bound, design):
    design.repair(bound.rng)
    bound.best.offer(design)


def test_the_whole_mip_has_the_optimum(variant):
    for problem, optimum in solved(variant):
        cost, plan = solve_mip(problem)
        assert cost == close_to(optimum)
        if plan:
            design = problem.empty()
            design.adopt(plan)
            assert (design.cost, design.violation) == (close_to(optimum), 0)


def test_exact_proves_the_optimum_or_that_there_is_none(variant):
    for problem, optimum in solved(variant):
        result = hubmeta.solve(problem, algorithm="exact", iterations=3)
        if optimum == np.inf:
            assert result.status == "infeasible" and result.message
        else:
            assert (result.status, result.objective) == ("optimal", close_to(optimum))
            assert hubmeta.check(result, problem) == []


@pytest.mark.parametrize("algorithm", ["ga", "tabu", "annealing", "vns", "alns", "portfolio"])
def test_each_search_finds_the_optimum_alone(variant, algorithm):
    for problem, optimum in solved(variant):
        target = optimum * (1 + 1e-7) if optimum < np.inf else None
        iterations = 3000 if optimum < np.inf else 3
        result = hubmeta.solve(
            problem, algorithm=algorithm, iterations=iterations, target=target, bound=False
        )
        if optimum == np.inf:
            assert not result.has_design and result.message
        else:
            assert result.objective == close_to(optimum)
            assert hubmeta.check(result, problem) == []

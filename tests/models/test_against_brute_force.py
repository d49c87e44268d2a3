"""bound <= brute force = exact <= heuristic, for every model and variant."""

import functools
import os
from itertools import product, starmap
from typing import NamedTuple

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
SEARCHES = "ga", "tabu", "annealing", "vns", "alns", "portfolio"
pytestmark = pytest.mark.usefixtures("mips_in_this_process")


class Case(NamedTuple):
    variant: str
    seed: int

    def __str__(self):
        return f"{self.variant}-{self.seed}"

    @property
    def turn(self):
        """Counts up with the seed, from another start for each variant."""
        return self.seed + list(VARIANTS).index(self.variant)


CASES = [
    pytest.param(case, marks=pytest.mark.slow if case.turn % len(SEEDS) else ())
    for case in starmap(Case, product(VARIANTS, SEEDS))
]
"""`make test` takes one seed of each variant."""


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    return request.param


@pytest.fixture(scope="module")
def problem(case):
    return small_problem(*case)


@pytest.fixture(scope="module")
def optimum(problem):
    return brute.optimum(problem)


def close_to(value):
    return approx(value, rel=2e-6, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_some_cases_are_feasible(variant):
    problems = (small_problem(variant, seed) for seed in SEEDS)
    results = (hubmeta.solve(each, iterations=1, bound=False) for each in problems)
    feasible = (result for result in results if result.has_design)
    assert next(feasible) and next(feasible)


def test_the_bound_is_valid(problem, optimum):
    assert hubmeta.lower_bound(problem, time_limit=5) <= optimum * (1 + 1e-9) + 1e-9


def test_the_bound_is_valid_with_no_design_to_cap_it(problem, optimum):
    best = Incumbent()
    best.offer = lambda design: False
    bound = bound_for(problem, best, seed=0)
    while (
        not (bound.done or bound.exhaustive or problem.why_infeasible()) and bound.steps_taken < 600
    ):
        assert bound.value <= optimum * (1 + 1e-9) + 1e-9
        bound.advance(np.inf, 1)  # a tree would drop the leaves that it offers


def test_a_tree_ends_at_the_optimum_with_no_local_search(problem, optimum):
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


def test_the_whole_mip_has_the_optimum(problem, optimum):
    cost, plan = solve_mip(problem)
    assert cost == close_to(optimum)
    if plan:
        design = problem.empty()
        design.adopt(plan)
        assert (design.cost, design.violation) == (close_to(optimum), 0)


def test_exact_proves_the_optimum_or_that_there_is_none(problem, optimum):
    result = hubmeta.solve(problem, algorithm="exact", iterations=1)
    if optimum == np.inf:
        assert result.status == "infeasible" and result.message
    else:
        assert (result.status, result.objective) == ("optimal", close_to(optimum))
        assert hubmeta.check(result, problem) == []


def test_the_operators_reach_the_optimum(case, problem, optimum):
    """The searches take turns. `test_search_quality.py` tests how well each of them steers."""
    algorithm = SEARCHES[case.turn % len(SEARCHES)]
    if optimum == np.inf:
        result = hubmeta.solve(problem, algorithm=algorithm, iterations=3, bound=False)
        assert not result.has_design and result.message
    else:
        budget = {"iterations": 3000, "target": optimum * (1 + 1e-7)}
        result = hubmeta.solve(problem, algorithm=algorithm, bound=False, **budget)
        assert result.objective == close_to(optimum)
        assert hubmeta.check(result, problem) == []

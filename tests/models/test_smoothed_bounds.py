"""The bounds that only large cases reach, on cases that a MIP or brute force can solve."""

import itertools

import brute
import numpy as np
import pytest
from cases import VARIANTS, small_data, small_problem
from mips import solve_mip
from pytest import approx

import hubmeta
from hubmeta.core.bound import bound_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.models.covering.bound_kernels import least_cover
from hubmeta.models.link_pricing import relaxation
from hubmeta.models.median.bounds import allocations
from hubmeta.models.multimodal.air_bound import air_premiums

pytestmark = pytest.mark.slow


def beside_a_poor_design(problem, optimum, steps=400):
    """The bound after so many steps, with a best design that stays 2% above the optimum."""
    best, design = Incumbent(), problem.design(problem.candidates[: problem.min_hubs or 1])
    best.design, best.cost, best.offer = design, 1.02 * optimum, lambda design: False
    bound = bound_for(problem, best, seed=0)
    while not (bound.done or bound.steps_taken == steps):
        assert bound.value <= optimum * (1 + 1e-9)
        bound.advance(np.inf, 1)
        if isinstance(getattr(bound, "whole", None), allocations.Allocations) and bound.exhaustive:
            break
    return bound


NETWORKS = [
    ("median", {"hubs": 4, "links": 3, "alpha": 0.8}),
    ("median", {"hubs": 4, "links": 5, "alpha": 0.5, "capacitated": True}),
    ("fixed-cost", {"alpha": 0.3}),
]


@pytest.mark.parametrize(("model", "options"), NETWORKS)
@pytest.mark.parametrize("shape", ["plane", "wild", "sparse"])
def test_link_pricing_keeps_the_optimum_and_branching_finds_it(model, options, shape):
    problem = hubmeta.load(small_data(1, 8, shape), model, **options)
    optimum, plan = solve_mip(problem)
    bound = beside_a_poor_design(problem, optimum)
    assert bound.value > 0.8 * optimum and not np.isin(plan.hubs, bound.exclusions.hubs).any()
    barred = set(map(frozenset, bound.exclusions.links.tolist()))
    assert not barred & set(map(frozenset, plan.links.tolist()))

    bound = bound_for(problem, Incumbent(), seed=0)
    bound.suggest = lambda design: (design.repair(bound.rng), bound.best.offer(design))
    bound.advance(np.inf)
    assert bound.closed and bound.value == approx(optimum, rel=2e-6)


@pytest.mark.parametrize("variant", ["median", "median-tree"])
def test_a_bound_on_the_heaviest_pairs_alone_is_valid(monkeypatch, variant):
    monkeypatch.setattr(relaxation, "_MOST_POTENTIALS", 8 * 20)
    monkeypatch.setattr(allocations, "MOST_MESSAGES", 300)
    for seed in range(3):
        problem = small_problem(variant, seed, nodes=8)
        assert beside_a_poor_design(problem, solve_mip(problem)[0]).value > 0


@pytest.mark.parametrize(
    ("variant", "module"), [("multimodal", "multimodal"), ("one-stop", "one_stop")]
)
def test_the_bounds_for_many_candidates(monkeypatch, variant, module):
    monkeypatch.setattr(f"hubmeta.models.{module}.bound._FEW_HUB_SETS", 0)
    tried = 0
    for seed in range(14):
        problem = small_problem(variant, seed)
        if 0 < (optimum := brute.optimum(problem)) < np.inf:
            tried += beside_a_poor_design(problem, optimum, steps=12).value > 0
            result = hubmeta.solve(problem, algorithm="exact", iterations=1)
            assert (result.status, result.objective) == ("optimal", approx(optimum, rel=2e-6))
    assert tried >= 4


def test_the_air_premium_is_never_more_than_a_design_pays():
    rises = 0
    for seed in range(14):
        options = VARIANTS["multimodal"][1] | {"hubs": 4, "tight_time": 70}
        problem = hubmeta.load(small_data(seed, 9, "plane"), "multimodal", **options)
        result = hubmeta.solve(problem, iterations=2, bound=False)
        if result.has_design:
            place, t = problem.data.ids.index, problem.tables
            paid = sum(t.hub_cost[place(hub)] for hub in result.air_hubs)
            paid += sum(t.link_cost[place(a), place(b)] for a, b in result.air_links)
            premiums = list(air_premiums(problem))
            assert max(premiums) <= (t.factor - 1) * paid * (1 + 1e-9)
            rises += premiums[-1] > premiums[0]
    assert rises


@pytest.mark.parametrize("seed", range(10))
def test_the_cover_bound_against_every_set(seed):
    rng = np.random.default_rng(seed)
    covers, price = (rng.random((9, 7)) < 0.3) | np.eye(9, 7, dtype=bool)[::-1], rng.random(7) + 1
    covers = covers[covers.any(1)]
    sets = map(np.array, itertools.product([False, True], repeat=7))
    least = min(price[s].sum() for s in sets if covers[:, s].any(1).all())
    starts, sites = np.append(0, covers.sum(1).cumsum()), covers.nonzero()[1].astype(np.int32)
    assert 0.7 * least < least_cover(starts, sites, price, 1.1 * least) <= least

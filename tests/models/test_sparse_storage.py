"""Sparse storage, and the methods of large cases, against dense storage and brute force."""

import functools
from dataclasses import replace

import brute
import numpy as np
import pytest
from cases import SHAPES, SPARSE_VARIANTS, small_data, small_problem, stored_sparsely
from pytest import approx

import hubmeta
from hubmeta.checks.trials import random_design
from hubmeta.core.bound import FloorBound, bound_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.data import site_tables
from hubmeta.models.common.cluster_kernels import add_up
from hubmeta.models.covering import samples
from hubmeta.models.covering.radius_caps import CapTree
from hubmeta.models.median.bounds import single as median_bound
from hubmeta.models.median.bounds.large.by_links import LinkRelaxation
from hubmeta.models.median.bounds.large.by_pairs import PairRelaxation
from hubmeta.models.median.bounds.large.smoothed import LinearCosts

pytestmark = pytest.mark.slow

TRANSPORT = [name for name in SPARSE_VARIANTS if name.startswith(("median", "fixed-cost"))]


@functools.cache
def both_ways(variant):
    """For each shape of data: the problem with dense storage, with sparse, and its optimum."""
    found = []
    for seed in range(len(SHAPES)):
        dense = small_problem(variant, seed, nodes=6)
        with stored_sparsely():
            sparse = small_problem(variant, seed, nodes=6)
        assert sparse.has_sparse_storage and not dense.has_sparse_storage
        found.append((dense, sparse, brute.optimum(dense)))
    return found


@pytest.mark.parametrize("variant", SPARSE_VARIANTS)
def test_a_design_costs_the_same_in_both(variant):
    rng = np.random.default_rng(0)
    for dense, sparse, _ in both_ways(variant):
        for _ in range(5):
            design = random_design(sparse, rng)
            design.swap_hub(design.hubs[0], rng.choice(sparse.candidates))
            design.repair(rng)
            design.improve(sparse.penalty)
            twin = dense.empty()
            twin.adopt(design.plan())
            assert (design.cost, design.violation) == approx((twin.cost, twin.violation))
            results = [hubmeta.evaluate(sparse, design), hubmeta.evaluate(dense, twin)]
            assert results[0].costs == approx(results[1].costs)
            assert results[0].service == approx(results[1].service)
            assert results[0].broken == results[1].broken
            for name in ("hub_load", "link_flow", "routes_by_stops"):
                assert sorted(results[0].flows[name]) == approx(sorted(results[1].flows[name]))
        assert not {"distance", "flow", "rows"} & set(vars(sparse)), "a full matrix was made"


@pytest.mark.parametrize("variant", TRANSPORT)
def test_each_move_has_the_same_price_in_both(variant):
    rng = np.random.default_rng(1)
    for dense, sparse, _ in both_ways(variant):
        design = random_design(sparse, rng)
        twin = dense.empty()
        twin.adopt(design.plan())
        spokes = np.setdiff1d(np.arange(sparse.size), design.hubs)
        for name, moves in (
            ("price_reallocations", [(node, hub) for node in spokes for hub in design.hubs]),
            ("price_exchanges", [(i, j) for i in spokes for j in spokes if i < j]),
            ("price_relocations", [(design.allocation[k], k) for k in design.closed_hubs()]),
        ):
            assert getattr(design, name)(moves) == approx(getattr(twin, name)(moves), abs=1e-6)


@pytest.mark.parametrize("variant", SPARSE_VARIANTS)
def test_exact_proves_the_same_optimum(variant, monkeypatch):
    monkeypatch.setattr(median_bound, "LEAST_COOLED_NODES", 0)
    for _, sparse, optimum in both_ways(variant):
        result = hubmeta.solve(sparse, algorithm="exact", iterations=2)
        if optimum == np.inf:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.objective) == ("optimal", approx(optimum, rel=2e-6))
            assert hubmeta.check(result, sparse) == []


@pytest.mark.parametrize("variant", TRANSPORT)
def test_the_cooled_bound_is_valid_and_keeps_the_optimal_hubs(variant):
    for dense, sparse, optimum in both_ways(variant):
        for problem in (dense, sparse) if optimum < np.inf else ():
            bound = FloorBound(problem, Incumbent())
            relaxation = PairRelaxation(problem, bound, LinearCosts.of(problem), problem.candidates)
            for _, _ in zip(range(700), relaxation.steps(), strict=False):
                assert bound.value <= optimum * (1 + 1e-9) + 1e-9
            excluded = [problem.data.ids[hub] for hub in bound.exclusions.hubs]
            if excluded:
                options = dense.given | {"force_closed": excluded}
                assert brute.optimum(type(dense)(dense.data, **options)) == approx(optimum)


def with_best(problem, kind=FloorBound):
    """A bound that knows a good design."""
    bound = kind(problem, Incumbent())
    bound.suggest(random_design(problem, np.random.default_rng(0)))
    return bound


@pytest.mark.parametrize("variant", ["median-tree", "fixed-cost-links"])
def test_the_bound_by_links_is_valid_and_sees_the_detours(variant):
    shares = []
    for _, sparse, optimum in both_ways(variant):
        bound = with_best(sparse)
        list(LinkRelaxation(sparse, bound, LinearCosts.of(sparse), sparse.candidates).steps())
        assert bound.value <= optimum * (1 + 1e-9) + 1e-9
        shares.append(bound.value / optimum if optimum else 1)
    assert np.median(shares) > 0.9


def test_on_a_large_case_the_bound_with_links_is_above_the_optimum_without():
    data = hubmeta.generate.national(2_100, candidates=40, seed=1)
    settings = {"hubs": 8, "alpha": 0.6, "algorithm": "dual-ascent"}
    complete = hubmeta.solve(data, "median", iterations=200, **settings)
    linked = hubmeta.solve(data, "median", links=9, iterations=300, **settings)
    assert 1.01 * complete.objective < linked.lower_bound <= linked.objective


@pytest.mark.parametrize("variant", ["covering", "three-stop"])
def test_caps_on_the_radii_give_a_valid_bound(variant):
    for _, sparse, optimum in both_ways(variant):
        bound = CapTree(sparse, Incumbent())
        bound.advance(np.inf)
        assert bound.value <= optimum * (1 + 1e-9)
        assert bound.infeasible is None or optimum == np.inf


@pytest.mark.parametrize("seed", range(4))
def test_caps_on_the_radii_find_the_fewest_hubs_where_links_are_free(seed):
    shape = "wild" if seed == 3 else "plane"
    data = replace(small_data(seed, 40, shape), candidate=np.arange(40) < 14)
    options = {"max_time": 120, "alpha": 0.5, "hub_cost": 10, "link_cost": 0}
    expected = hubmeta.solve(data, "covering", algorithm="exact", iterations=1, **options)
    with stored_sparsely():
        bound = CapTree(hubmeta.load(data, "covering", **options), Incumbent())
    bound.advance(np.inf)
    assert expected.status == "optimal" and bound.value <= expected.objective
    assert shape == "wild" or bound.value == approx(expected.objective)


@pytest.mark.parametrize("is_symmetric", [True, False])
def test_no_reallocation_helps_after_a_screened_descent(is_symmetric):
    data = hubmeta.generate.national(1_100, candidates=30, seed=2)
    if not is_symmetric:
        uphill = np.random.default_rng(0).uniform(1, 1.3, (1_100, 1_100))
        data = replace(data, xy=None, distance=data.distances() * uphill)
    problem = hubmeta.load(data, "median", hubs=6, links=6, alpha=0.8)
    design = random_design(problem, np.random.default_rng(0))
    design.improve(problem.penalty)
    spokes = np.setdiff1d(np.arange(problem.size), design.hubs)
    deltas = design.price_reallocations([(node, hub) for node in spokes for hub in design.hubs])
    assert problem.has_sparse_storage and deltas.min() > -1e-9 * design.cost


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("model", "options"), [("center", {"hubs": 3}), ("covering", {"max_time": 105})]
)
def test_a_sample_grows_until_it_proves_the_optimum(model, options, seed, monkeypatch):
    monkeypatch.setattr(samples, "remote_nodes", lambda problem: problem.candidates)
    data = replace(small_data(seed, 40), candidate=np.arange(40) < 7)
    expected = hubmeta.solve(data, model, alpha=0.5, algorithm="exact", iterations=1, **options)
    with stored_sparsely():
        problem = hubmeta.load(data, model, alpha=0.5, **options)
    bound = bound_for(problem, Incumbent(), seed=0)
    bound.advance(np.inf)
    if expected.status == "infeasible":
        assert bound.infeasible
    else:
        assert (bound.value, bound.best.cost) == approx((expected.objective,) * 2, rel=2e-6)


@pytest.mark.parametrize(
    ("model", "options"),
    [("median", {"hubs": 3}), ("fixed-cost", {}), ("covering", {"max_time": 200})],
)
@pytest.mark.parametrize("shape", ["table", "wild"])
def test_tables_of_the_candidates_give_the_optimum_of_the_full_ones(
    model, options, shape, monkeypatch
):
    monkeypatch.setattr(site_tables, "MOST_COMPLETED", 0)
    full = small_data(3, 6, shape)
    sites = np.flatnonzero(full.candidate)
    spokes = site_tables.SiteTable.part_of(full.distance, sites)
    data = replace(full, distance=spokes, link_cost=full.link_cost[np.ix_(sites, sites)])
    optimum = brute.optimum(hubmeta.load(full, model, **options))
    with stored_sparsely():
        sparse = hubmeta.load(data, model, **options)
    for problem in (sparse, hubmeta.load(data, model, **options)):
        result = hubmeta.solve(problem, algorithm="exact", iterations=2)
        assert (result.status, result.objective) == ("optimal", approx(optimum))


def test_the_storage_follows_the_data():
    def has_sparse_storage(data, **options):
        return hubmeta.load(data, "median", hubs=3, **options).has_sparse_storage

    data = hubmeta.generate.national(1_000, candidates=20)
    assert has_sparse_storage(data) and not has_sparse_storage(data, allocation="multiple")
    assert not has_sparse_storage(hubmeta.generate.national(300, candidates=20))
    assert not has_sparse_storage(replace(data, demand=None, flow=np.ones((1_000, 1_000))))


def test_released_attributes_still_give_full_matrices():
    data = hubmeta.generate.national(1_000, candidates=20)
    problem = hubmeta.load(data, "fixed-cost", link_cost=7, distance_scale=2, normalize_flow=True)
    assert problem.has_sparse_storage and np.array_equal(problem.distance, data.distances(2))
    assert np.allclose(problem.flow, data.flows() / data.flows().sum())
    assert problem.link_cost[tuple(problem.candidates[:2])] == 7
    assert problem.design(problem.candidates[:3]).matrix.shape == (1_000, 1_000)
    assert problem.valid_part("bound"), "reading them is no change of the model"


@pytest.mark.parametrize("lengths", ["xy", "latlon", "table"])
def test_the_gap_of_a_large_case_is_small(lengths):
    data = hubmeta.generate.national(1_200, candidates=60, seed=1)
    if lengths == "latlon":
        data = replace(data, xy=None, latlon=data.xy / 111 + (45, 5))
    if lengths == "table":
        data = replace(data, xy=None, distance=data.distances()[:, data.candidate])
    result = hubmeta.solve(
        data, "median", hubs=8, alpha=0.6, algorithm="dual-ascent", iterations=60
    )
    assert result.gap < 0.01


def test_prices_fill_tight_hubs():
    data = hubmeta.generate.national(2_500, candidates=60, seed=2)
    capacity = 1.05 * data.demand[:, 2].sum() / 10
    options = {"hubs": 10, "alpha": 0.6, "hub_capacity": capacity}
    problem = hubmeta.load(data, "median", **options)
    design = problem.design(problem.candidates[:10])
    assert design.violation > capacity
    design.improve(problem.penalty)
    assert design.violation == 0 and design.cost == approx(problem.audit(design.plan()).objective)
    _, slot, rows, sums, *_ = design.clusters
    assert np.allclose(sums, add_up(rows, slot.copy(), 10), atol=1e-3)
    settings = {"algorithm": "dual-ascent", "iterations": 60}
    unlimited = hubmeta.solve(data, "median", hubs=10, alpha=0.6, **settings)
    assert hubmeta.solve(problem, **settings).lower_bound > unlimited.objective

"""The kernels and their caches against each model's plain formula."""

import pickle

import numpy as np
import pytest
from cases import VARIANTS, small_data, small_problem
from pytest import approx

import hubmeta
from hubmeta.checks.trials import random_design
from hubmeta.core import ranking
from hubmeta.data.geometry import has_shortcuts
from hubmeta.models.common import link_kernels as links
from hubmeta.models.common.hub_network import shortest_paths
from hubmeta.models.median.constructions import interchanged_hubs
from hubmeta.operators.discovery import built_in


def assert_true_to_the_formula(design):
    audit = design.problem.audit(design.plan())
    assert bool(audit.broken) == bool(design.violation), audit.broken
    assert audit.broken or design.cost == approx(audit.objective, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("variant", VARIANTS)
def test_random_walks_keep_cost_and_feasibility_true(variant):
    for seed in range(5):
        problem, rng = small_problem(variant, seed, nodes=9), np.random.default_rng(seed)
        edits = [
            op for op in built_in() if op.kind in ("move", "mutation") and op.applies_to(problem)
        ]
        design = random_design(problem, rng)
        for step in range(30):
            edits[rng.integers(len(edits))](design, rng)
            design.repair(rng)
            assert_true_to_the_formula(design)
            if step % 3 == 0:
                before = design.score(problem.penalty)
                design.improve(problem.penalty)
                assert design.score(problem.penalty) <= before * (1 + 1e-9) + 1e-9
                assert_true_to_the_formula(design)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_matrix_holds_the_whole_design_and_any_matrix_is_repaired(variant):
    problem, rng = small_problem(variant, 1, nodes=9), np.random.default_rng(0)
    design, other = random_design(problem, rng), random_design(problem, rng)
    other.matrix = design.matrix
    assert (other.matrix == design.matrix).all() and other.cost == approx(design.cost)
    for density in (0, 0.1, 0.5, 1):
        other.matrix = (rng.random((9, 9)) < density) * rng.integers(1, 3, (9, 9))
        other.repair(rng)
        assert_true_to_the_formula(other)


def test_a_design_at_rest_is_far_smaller_than_its_matrix():
    problem = hubmeta.load(hubmeta.generate.planar(1500), "median", hubs=50)
    design = random_design(problem, np.random.default_rng(0))
    design.shrink()
    design.problem = None
    assert len(pickle.dumps(design)) < 1500**2 / 50


def test_edits_name_what_is_wrong():
    design = small_problem("median", 0).design([])
    with pytest.raises(ValueError, match="not an open hub"):
        design.close_hub(0)
    with pytest.raises(TypeError, match="needs='links'"):
        design.add_link(0, 1)


def test_shortest_paths_over_links():
    rng = np.random.default_rng(0)
    length, is_open = rng.random((7, 7)), (rng.random((7, 7)) < 0.3).astype(np.int64)
    assert links.over_links(length, is_open) == approx(shortest_paths(length, is_open)[0])


def test_swaps_are_ranked_as_the_p_median_formula_ranks_them():
    rng, hubs = np.random.default_rng(0), np.array([1, 4, 7])
    service, everywhere = rng.random((12, 12)).astype(np.float32), np.ones(12, bool)
    table = ranking.ServiceTable(service, *ranking.every_node(12))
    ranked = ranking.swaps(table, np.zeros(12), everywhere, ~everywhere, hubs)

    def cost(hub, site):
        return service[:, [*hubs[hubs != hub], site]].min(1).sum()

    best = sorted(cost(hub, site) for hub in hubs for site in set(range(12)) - set(hubs))
    assert [cost(*swap) for swap in ranked] == approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_the_interchange_starts_from_hubs_that_no_swap_improves_in_its_estimate(seed):
    data = hubmeta.generate.planar(40, seed=seed)
    problem = hubmeta.load(data, "median", hubs=5, force_open=[data.ids[3]])
    hubs = interchanged_hubs(problem, np.random.default_rng(seed)).hubs

    def cost(sites):
        return problem.service_cost[:, sites].min(1).sum(dtype=float)

    others = [[*hubs[hubs != hub], site] for hub in hubs[hubs != 3] for site in range(40)]
    assert 3 in hubs and min(map(cost, others)) == approx(cost(hubs), rel=1e-5)


def test_the_interchange_finds_how_many_hubs_pay():
    problem = hubmeta.load(
        hubmeta.generate.regional(80), "fixed-cost", hub_cost=2e4, link_cost=0, alpha=0.3
    )
    best = hubmeta.solve(problem, iterations=5, bound=False)
    start = interchanged_hubs(problem, np.random.default_rng(0))
    assert len(best.hubs) > 20 and abs(len(start.hubs) - len(best.hubs)) <= 3


@pytest.mark.parametrize(("shape", "expected"), [("plane", False), ("wild", True)])
def test_shortcuts_are_told_from_a_metric(shape, expected):
    assert has_shortcuts(small_data(0, 70, shape).distances(1.0)) == expected

"""Random terms on small cases, against every design and an independent formula."""

import os
from dataclasses import replace

import numpy as np
import pytest
from brute import optimum
from cases import VARIANTS, small_data, small_problem
from term_samples import TERMS, drawn, plain_cost, random_problem

import hubmeta
from hubmeta.checks.enumeration import feasible_plans
from hubmeta.checks.terms import check_deltas
from hubmeta.checks.trials import random_design
from hubmeta.core.bound import bound_for
from hubmeta.core.incumbent import Incumbent

CASES = int(os.environ.get("HUBMETA_TEST_SEEDS", 2)) * len(TERMS)


def require_true_claims(result, best):
    tolerance = 1e-7 * abs(best) + 1e-7
    assert not any("withdrawn" in note or "misled" in note for note in result.notes)
    assert result.lower_bound is None or result.lower_bound <= best + tolerance
    if best == np.inf:
        assert not result.has_design
    else:
        assert result.objective == pytest.approx(best, abs=20 * tolerance)


@pytest.mark.parametrize("seed", range(CASES))
def test_the_search_finds_the_optimum_and_the_bound_is_below_it(seed):
    problem = random_problem(seed)
    plans = list(feasible_plans(problem))
    for plan, audit in plans[:: len(plans) // 25 + 1]:
        assert audit.objective == pytest.approx(plain_cost(problem, plan), rel=1e-9, abs=1e-6)
    best = min((audit.objective for _, audit in plans), default=np.inf)
    require_true_claims(hubmeta.solve(problem, iterations=6, seed=seed, bound=False), best)
    bound = bound_for(problem, Incumbent(), seed)
    bound.advance(np.inf, 3000)
    assert min(bound.value, best) == pytest.approx(bound.value, rel=1e-7, abs=1e-7)
    assert bound.infeasible is None or best == np.inf
    if problem.complete and best < np.inf:
        assert bound.closed and bound.best.cost == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("seed", range(1000, 1000 + CASES))
def test_deltas_and_kept_costs_are_true_on_larger_cases(seed):
    problem = random_problem(seed, nodes=14)
    rng = np.random.default_rng(seed)
    check_deltas(problem, rng)
    design = random_design(problem, rng)
    before = design.score()
    design.improve(design.penalty)
    audit = problem.audit(design.plan())
    assert design.score() <= before + 1e-9 * abs(before)
    assert design.cost == pytest.approx(audit.objective, rel=1e-9, abs=1e-6)
    assert bool(design.violation) == bool(audit.broken)
    if not problem.tables.capacitated:
        assert bool(design.violation) == (plain_cost(problem, design.plan()) == np.inf)


@pytest.mark.parametrize("seed", range(2000, 2000 + CASES // 2))
def test_the_floor_of_the_root_alone_is_below_the_best_design(seed):
    """On a small case branching hides a floor that is too high, since it costs each leaf."""
    problem = random_problem(seed, nodes=13)
    found = hubmeta.solve(problem, iterations=2, seed=seed, bound=False)
    bound = bound_for(problem, Incumbent(), seed)
    bound.advance(np.inf, 200)
    assert bound.value > -np.inf
    assert not found.has_design or bound.value <= found.objective + 1e-7 * abs(found.objective)


BRIEF = {"algorithm": "annealing", "iterations": 1, "params": {"annealing": {"trials": 3}}}
IN_FULL = [
    "median-link-capacity", "median-multiple", "fixed-cost-multiple", "center-tree", "covering",
    "three-stop", "multimodal", "network", "network-time",
]  # fmt: skip


@pytest.mark.parametrize("variant", IN_FULL)
@pytest.mark.parametrize("kind", ["hub", "link", "spoke", "trip"])
def test_other_models_cost_a_term_in_full_or_refuse_it(variant, kind):
    seed = 7 * len(variant)
    rng = np.random.default_rng(seed)
    plain = small_problem(variant, seed, nodes=4)
    of_kind = [term for term in TERMS if term.kind == kind]
    for at in rng.permutation(len(of_kind)):
        options = plain.given | drawn([of_kind[at]], rng)
        try:
            problem = hubmeta.load(plain.data, VARIANTS[variant][0], **options)
        except hubmeta.InputError as error:
            assert "has no meaning" in str(error) or "column" in str(error)
            continue
        result = hubmeta.solve(problem, seed=seed, **BRIEF)
        best = optimum(problem)
        assert result.lower_bound is None or result.lower_bound <= best + 1e-7 * abs(best)
        if result.has_design:
            assert result.objective >= best - 1e-7 * abs(best)
            assert not hubmeta.check(result, problem)
        return


@hubmeta.cost("trip", replaces=True)
def ton_miles(flow, distance):
    return flow * distance


@hubmeta.cost("link")
def link_ton_miles(flow, distance):
    return flow * distance


@hubmeta.cost("hub")
def passing(throughput):
    return throughput


@pytest.mark.parametrize(
    "model, options",
    [
        ("median", {"hubs": 3, "links": 2, "allocation": "multiple"}),
        ("network", {}),
        ("one-stop", {"hubs": 2}),
    ],
)
def test_terms_that_restate_a_models_own_cost_come_to_that_cost(model, options):
    data = replace(small_data(0, 6, "plane"), capacity=None, arc_capacity=None)
    plain = hubmeta.solve(data, model, iterations=3, **options)
    links = [] if model == "one-stop" else [link_ton_miles]
    problem = hubmeta.load(data, model, costs=[ton_miles, passing, *links], **options)
    restated = hubmeta.evaluate(problem, plain)
    stops = np.dot(plain.flows["flow_by_stops"], range(len(plain.flows["flow_by_stops"])))
    assert restated.costs["passing"] == pytest.approx(stops)
    added = restated.costs["passing"] + restated.costs.get("link_ton_miles", 0)
    assert restated.objective - added == pytest.approx(plain.objective)
    if links:
        own = plain.costs.get("transfer", plain.costs.get("transport"))
        assert restated.costs["link_ton_miles"] == pytest.approx(own)
    assert not hubmeta.check(hubmeta.solve(problem, **BRIEF), problem)

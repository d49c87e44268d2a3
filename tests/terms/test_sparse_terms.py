"""Cost terms on sparse storage, against dense storage and brute force."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from cases import SHAPES, small_data, small_problem, stored_sparsely
from pytest import approx
from term_samples import (
    TERMS,
    congestion,
    drawn,
    jams,
    loyalty,
    plain_cost,
    random_problem,
    waiting,
)

import hubmeta
from hubmeta.checks.terms import check_deltas
from hubmeta.checks.trials import random_design
from hubmeta.core.bound import bound_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.traffic import Traffic
from hubmeta.models.median.bounds import single
from hubmeta.models.median.constructions import interchanged_hubs
from hubmeta.models.median.terms.shortest_trips import ShortestTrips

pytestmark = pytest.mark.slow


@hubmeta.cost("trip")
def timed(flow, time):
    return flow * time


@pytest.fixture
def as_if_large(monkeypatch):
    """Let a small case with sparse storage take the search and the bound of a large one."""
    monkeypatch.setattr(single, "_MOST_NODES", 0)
    monkeypatch.setattr("hubmeta.models.median.problem._MOST_THOROUGH_NODES", 0)


def both_ways(make, *arguments):
    with stored_sparsely():
        sparse = make(*arguments)
    assert sparse.has_sparse_storage
    return make(*arguments), sparse


def require_equal_designs(dense, sparse, rng):
    for _ in range(3):
        design = random_design(sparse, rng)
        before = design.score()
        design.improve(design.penalty)
        assert design.score() <= before + 1e-9 * abs(before)
        twin = dense.empty()
        twin.adopt(design.plan())
        assert (design.cost, design.violation) == approx((twin.cost, twin.violation), abs=1e-6)
        audits = sparse.audit(design.plan()), dense.audit(design.plan())
        assert audits[0].costs == approx(audits[1].costs)
        assert audits[0].broken == audits[1].broken
        assert design.cost == approx(audits[0].objective, abs=1e-6)
    assert not {"distance", "flow", "rows"} & set(vars(sparse)), "a full matrix was made"


@pytest.mark.parametrize("seed", range(3000, 3000 + 2 * len(TERMS)))
def test_random_terms_cost_the_same_in_both(seed):
    dense, sparse = both_ways(random_problem, seed, 12)
    rng = np.random.default_rng(seed)
    require_equal_designs(dense, sparse, rng)
    check_deltas(sparse, rng)
    plan = random_design(sparse, rng).plan()
    if not sparse.audit(plan).broken:
        assert sparse.audit(plan).objective == approx(plain_cost(dense, plan), abs=1e-6)


@pytest.mark.parametrize("seed", range(4000, 4000 + 2 * len(TERMS)))
def test_the_bound_of_a_large_case_is_below_the_optimum(seed, as_if_large):
    dense, sparse = both_ways(random_problem, seed)
    optimum = brute.optimum(dense)
    bound = bound_for(sparse, Incumbent(), seed)
    bound.advance(np.inf, 900)
    assert -np.inf < bound.value <= optimum + 1e-7 * abs(optimum) + 1e-7
    assert bound.infeasible is None or optimum == np.inf
    assert "flow" not in vars(sparse)


@pytest.mark.parametrize("variant", ["median-carrier", "fixed-cost-carrier"])
@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_a_carriers_case_has_the_same_optimum(variant, seed):
    dense, sparse = both_ways(small_problem, variant, seed)
    require_equal_designs(dense, sparse, np.random.default_rng(seed))
    optimum = brute.optimum(dense)
    result = hubmeta.solve(sparse, iterations=6)
    assert (result.objective or np.inf) == approx(optimum)
    assert (result.lower_bound or 0) <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("links", [None, 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_descent_keeps_count_of_the_late_flow(seed, links):
    """With a wrong count, it would end where a move still helps, or take one that harms."""
    options = {"hubs": 4, "links": links, "max_time": 85, "on_time": 0.8}
    problem = hubmeta.load(small_data(seed, 10, "plane"), "median", **options)
    design = random_design(problem, np.random.default_rng(seed))
    design.improve(30.0)
    assert design.is_always_thorough
    for node in design.closed_hubs():
        for move in (
            *(lambda trial, hub=hub, node=node: trial.reallocate(node, hub) for hub in design.hubs),
            lambda trial, node=node: trial.relocate_hub(trial.allocation[node], node),
        ):
            assert not design.try_change(move)


@pytest.mark.parametrize("term", [congestion, jams, loyalty, waiting])
def test_covering_costs_a_term_in_full(term):
    data = small_data(1, 6)
    data = replace(data, time=data.distance * 0.9)
    options = {"max_time": 110, "alpha": 0.5, **drawn([term], np.random.default_rng(0))}
    dense, sparse = both_ways(lambda: hubmeta.load(data, "covering", **options))
    require_equal_designs(dense, sparse, np.random.default_rng(0))
    assert sparse.least_extra_cost() == approx(dense.least_extra_cost())


@pytest.mark.parametrize("shape", ["plane", "globe", "table", "wild"])
def test_no_trip_is_shorter_than_it_is_said_to_be(shape):
    data = replace(small_data(2, 12, shape), handling_time=None, candidate=np.arange(12) < 7)
    _, problem = both_ways(lambda: hubmeta.load(data, "median", hubs=4, links=3))
    shortest = ShortestTrips(problem, "time")
    list(shortest.prepare())
    rng = np.random.default_rng(0)
    for _ in range(20):
        plan = random_design(problem, rng).plan()
        traffic = Traffic(problem, plan, problem.audit(plan))
        (trips,) = traffic.batches()
        least = shortest(trips.origin, trips.destination)
        assert (least <= traffic.times(trips)).all() and least.sum() > 0


@pytest.mark.parametrize("is_table", [False, True])
def test_a_promise_that_no_design_can_keep_is_refused_at_once(is_table):
    data = hubmeta.generate.national(1_200, candidates=30)
    if is_table:
        data = replace(data, xy=None, distance=data.distances()[:, data.candidate])
    result = hubmeta.solve(data, "median", hubs=5, max_time=200, on_time=0.95, iterations=1)
    assert result.status == "infeasible" and not result.iterations
    assert "of the flow arrives within --max-time 200" in result.message


@pytest.mark.parametrize("limit", ["sizes", "promise"])
def test_the_first_design_on_thousands_of_nodes_gets_the_hubs_that_its_limits_need(limit):
    data = hubmeta.generate.national(3_200, candidates=80, partners=10, seed=1)
    free = hubmeta.load(data, "fixed-cost", hub_cost=2e6)
    cheapest = hubmeta.solve(free, iterations=1, algorithm="annealing", bound=False)
    if limit == "sizes":
        largest = 0.6 * max(cheapest.flows["hub_throughput"])
        options = {"hub_sizes": [["name", "capacity", "cost"], ["only", largest, 1]]}
    else:
        all_open = hubmeta.evaluate(free, free.design(free.candidates))
        shares = [result.share_within(700, source=free) for result in (cheapest, all_open)]
        options = {"max_time": 700, "on_time": 0.6 * shares[0] + 0.4 * shares[1]}
    problem = hubmeta.load(data, "fixed-cost", hub_cost=2e6, **options)
    design = interchanged_hubs(problem, np.random.default_rng(0))
    design.improve(problem.penalty)
    assert not design.violation and len(design.hubs) > len(cheapest.hubs)


def test_the_bound_on_thousands_of_nodes_knows_that_uneven_loads_cost_more():
    data = hubmeta.generate.national(2_100, candidates=40, seed=1)
    settings = {"hubs": 8, "algorithm": "dual-ascent", "iterations": 200}
    plain = hubmeta.solve(data, "median", **settings)
    result = hubmeta.solve(data, "median", costs=[congestion], beta=0.002, **settings)
    with_even_loads = 8 * 0.002 * (data.demand[:, 2].sum() / 8) ** 2
    assert plain.lower_bound + 1.05 * with_even_loads < result.lower_bound <= result.objective


def test_a_variant_with_times_of_its_own_keeps_full_matrices_for_its_terms():
    class Slow(hubmeta.Median):
        def travel_times(self):
            return 2 * self.distance

    data = replace(small_data(0, 6), handling_time=None)
    with stored_sparsely():
        plain, slow = (model(data, hubs=2, costs=[timed]) for model in (hubmeta.Median, Slow))
    plan = plain.design(plain.candidates[:2]).plan()
    assert slow.audit(plan).costs["timed"] == approx(2 * plain.audit(plan).costs["timed"])


def test_the_gap_with_whole_vehicles_on_thousands_of_nodes():
    data = hubmeta.generate.national(3_200, candidates=40, seed=1)
    vehicles = {"vehicle_capacity": 40, "vehicle_cost": 20, "spoke_vehicle_cost": 40}
    result = hubmeta.solve(data, "median", hubs=6, iterations=30, **vehicles)
    assert result.gap < 0.02

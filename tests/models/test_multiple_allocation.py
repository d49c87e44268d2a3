"""The routes of multiple allocation, and the interchange that is priced from them."""

import itertools

import numpy as np
import pytest
from cases import small_data
from pytest import approx

import hubmeta
from hubmeta.models.median.search.multiple_routes import CheapestRoutes


def multiple(data, **options):
    return hubmeta.load(data, "median", allocation="multiple", alpha=0.5, **options)


def routes_over(problem, hubs):
    between = problem.alpha * problem.distance[np.ix_(hubs, hubs)]
    return CheapestRoutes(problem.pair_tables, np.array(hubs), between)


@pytest.mark.parametrize("shape", ["table", "wild", "sparse"])
def test_each_pair_takes_its_cheapest_two_hubs(shape):
    problem, hubs = multiple(small_data(1, 14, shape), hubs=4, collection=2), [1, 5, 6, 12]
    d, flow = problem.distance, problem.flow
    legs = 2 * d[:, None, hubs, None] + 0.5 * d[np.ix_(hubs, hubs)] + d[hubs].T[:, None]
    legs, routes = legs.reshape(14, 14, 16), routes_over(problem, hubs)
    assert routes.cost == approx((flow * legs.min(2)).sum())
    transfers = np.bincount(legs.argmin(2).ravel(), flow.ravel(), 16).reshape(4, 4)
    assert routes.transfers() == approx(transfers)
    spokes = routes.spoke_costs(np.array(hubs)[:, None]).sum()
    assert spokes + (transfers * 0.5 * d[np.ix_(hubs, hubs)]).sum() == approx(routes.cost)


@pytest.mark.parametrize("collection", [1, 3])
def test_the_estimate_of_a_swap_follows_its_true_cost(collection):
    problem = multiple(hubmeta.generate.planar(50, seed=2), hubs=8, collection=collection)
    hubs, sites = list(range(8)), range(8, 50)
    routes = routes_over(problem, hubs)
    swapped = [[routes_over(problem, [*hubs[:k], s, *hubs[k + 1 :]]) for s in sites] for k in hubs]
    true = np.array([[other.cost - routes.cost for other in row] for row in swapped])
    estimate = routes.swap_deltas(0.5)[:, 8:]
    assert np.corrcoef(true.ravel(), estimate.ravel())[0, 1] > 0.98
    assert true.flat[estimate.argmin()] < 0.9 * true.min()


def test_the_interchange_descends_and_keeps_forced_hubs():
    data = hubmeta.generate.planar(60, seed=4)
    problem = multiple(data, hubs=6, force_open=[data.ids[0]])
    design = problem.design(range(6))
    before = design.cost
    design.improve(problem.penalty)
    assert design.cost < before and 0 in design.hubs
    best = hubmeta.solve(problem, iterations=3, bound=False)
    assert best.operators["route_interchange"]["improvements"]
    for hub, site in itertools.product(set(design.hubs) - {0}, design.closed_hubs()):
        (trial := design.copy()).swap_hub(hub, site)
        assert trial.cost > 0.99 * design.cost

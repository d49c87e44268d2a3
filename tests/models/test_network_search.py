"""The local search of `network`, against costing each move in full."""

from itertools import pairwise, permutations

import numba
import numpy as np
import pytest
from pytest import approx

import hubmeta
from hubmeta.models.network import pricing_kernels as pricing


def tables(seed, **options):
    """Unit costs that differ by direction, some demands without flow, and mixed hop limits."""
    rng, n = np.random.default_rng(seed), 12
    trips = np.argwhere((rng.random((n, n)) < 0.5) & ~np.eye(n, dtype=bool))
    limits = rng.integers(0, 6, len(trips)), rng.choice([2, 3, 4, np.inf], len(trips))
    price = rng.uniform(20, 150, (n, n))
    data = hubmeta.Data(
        distance=rng.uniform(5, 50, (n, n)) * (1 - np.eye(n)),
        link_cost=price + price.T,
        demand=np.column_stack([trips, *limits]),
    )
    return hubmeta.load(data, "network", no_direct=True, **options)


@pytest.mark.parametrize("options", [{}, {"alpha": 0.5}, {"max_time": 1000}])
@pytest.mark.parametrize("seed", range(3))
def test_no_single_spoke_improves_on_the_chosen_ones(seed, options):
    design = tables(seed, **options).design([0, 1, 2])
    design.relink()
    assert not design.violation
    for node, hub in np.ndindex(9, 3):
        (trial := design.copy()).flip_link(3 + node, hub)
        assert trial.score() >= design.score() * (1 - 1e-9)


def test_repair_opens_no_hub_where_links_are_enough():
    problem, rng = (
        hubmeta.load(hubmeta.generate.network(20, 6), "network"),
        np.random.default_rng(0),
    )
    hubs = hubmeta.solve(problem, iterations=1, bound=False).hubs
    design = problem.design(problem.data.ids.index(hub) for hub in hubs)
    for link in design.links:
        design.drop_link(*link)
    design.repair(rng)
    assert not design.violation and len(design.hubs) == len(hubs)


def test_a_trunk_is_bypassed_where_dropping_it_alone_would_strand_flow():
    """A hop limit of 3 keeps the one trunk, until its lone node takes a spoke to the other hub."""
    edges = [(0, 1, 10, 100), (2, 0, 1, 1), (3, 1, 1, 1), (3, 0, 12, 5)]
    demand = [(2, 3, 1, 3), (2, 0, 1, 3)]
    data = hubmeta.Data(candidate=[True, True, False, False], edges=edges, demand=demand)
    design = hubmeta.load(data, "network").design([0, 1])
    design.relink()
    design.add_link(0, 1)
    design.drop_link(3, 0)
    design.add_link(3, 1)
    assert design.cost == 115 and not design.flip_trunks()
    assert design.doubtful_trunks()[0].tolist() == [[0, 1]]
    design.bypass_trunk(0, 1)
    assert design.cost == 20 and not design.violation


@pytest.mark.parametrize("seed", range(40))
def test_the_cheapest_route_within_limits_is_that_of_enumeration(seed):
    rng, n = np.random.default_rng(seed), 6
    distance, time = rng.integers(0, 30, (2, n, n)) * (1 - np.eye(n))
    data = hubmeta.Data(
        distance=distance,
        time=time,
        flow=rng.integers(1, 4, (n, n)),
        handling_time=rng.integers(0, 4, n),
        loss_rate=rng.uniform(0, 0.1, n),
    )
    limits = {"max_time": rng.integers(15, 60), "max_loss": 0.15, "max_hops": rng.integers(2, 7)}
    problem = hubmeta.load(data, "network", **limits)
    t, sites = problem.tables, problem.sites
    work = pricing.workspace(sites)
    price = rng.uniform(0, 20, len(work.price)) * (rng.random(len(work.price)) < 0.5)

    def length(path, flow):
        stops = list(path[1:-1])
        if not stops:
            return flow * distance[path] + price[3 * n]
        trunks = [3 * n + 1 + sites.trunk_between[leg] for leg in pairwise(stops)]
        items = [*stops, n + stops[0], 2 * n + stops[-1], *trunks]
        return flow * sum(distance[leg] for leg in pairwise(path)) + price[items].sum()

    def is_allowed(path):
        stops = list(path[1:-1])
        taken = sum(time[leg] for leg in pairwise(path)) + t.handling[stops].sum()
        in_time = taken <= t.max_time and t.loss[stops].sum() <= t.max_loss
        return in_time and len(path) - 1 <= limits["max_hops"]

    for demand, (origin, destination) in enumerate(t.ends.tolist()):
        others = set(range(n)) - {origin, destination}
        paths = ((origin, *via, destination) for k in range(5) for via in permutations(others, k))
        least = min((length(p, t.flow[demand]) for p in paths if is_allowed(p)), default=np.inf)
        assert cheapest_length(t, sites, demand, price, work) == approx(least)


@numba.njit
def cheapest_length(t, sites, demand, price, work):
    return pricing.cheapest_route(t, sites, demand, price, work, t.limited)[0]

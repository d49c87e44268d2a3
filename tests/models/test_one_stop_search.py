"""What stands in for the linear program of a large `one-stop` case."""

import itertools

import numpy as np
import pytest
from brute import one_stop_cost
from cases import small_data
from pytest import approx

import hubmeta
from hubmeta.models.one_stop import columns, routing, search_kernels
from hubmeta.models.one_stop import problem as problem_module
from hubmeta.models.one_stop.swap_kernels import swap_deltas
from hubmeta.support import deadline


def tight(seed, room):
    """Legs that take `room` times a node's mean flow, or up to twice that."""
    data, rng = small_data(seed, 9, "table"), np.random.default_rng(seed)
    arcs = data.flow.sum() / 9 * room * rng.uniform(1, 2, (9, 9))
    fields = {name: getattr(data, name) for name in ("flow", "distance", "hub_cost", "capacity")}
    return hubmeta.load(hubmeta.Data(**fields, arc_capacity=arcs), "one-stop", hubs=3)


@pytest.mark.parametrize("start", ["nearly the cheapest", "the cheapest alone"])
def test_routing_by_columns_gives_the_whole_program_s_answer(monkeypatch, start):
    monkeypatch.setattr(problem_module, "_MOST_LP_COLUMNS", 0)
    if start == "the cheapest alone":
        monkeypatch.setattr(columns, "_bulk", lambda *_: 0.0)
        monkeypatch.setattr(routing, "_STEPS_BEFORE_LP", 1)
    answers = set()
    for seed, room in itertools.product(range(6), (0.3, 0.36, 0.6)):
        problem, hubs = tight(seed, room), np.array([0, 3, 7])
        true, routed = one_stop_cost(problem, hubs), routing.Router().route(problem, hubs)
        assert bool(routed.unserved) == (true == np.inf)
        assert routed.unserved or routed.cost == approx(true)
        assert routing.Router().relaxed(problem, hubs)[0] <= true
        answers.add(true == np.inf)
    assert answers == {True, False}


def test_an_estimate_in_batches_is_the_same_and_ends_with_the_time(monkeypatch):
    problem, hubs = tight(0, 0.4), np.array([0, 3, 7])
    at_once = routing.Router().relaxed(problem, hubs)[0]
    monkeypatch.setattr(search_kernels, "_ROUTES_A_BATCH", 1)
    estimates = [routing.Router().relaxed(problem, hubs)[0]]
    monkeypatch.setattr(deadline, "_GRACE", 0.0)
    with deadline.ending_in(0):
        estimates.append(routing.Router().relaxed(problem, hubs)[0])
    assert estimates == [at_once]


def test_with_room_to_spare_a_swap_is_priced_exactly():
    data = small_data(0, 9, "wild")
    plain = hubmeta.Data(flow=data.flow, distance=data.distance, hub_cost=data.hub_cost)
    problem, hubs = hubmeta.load(plain, "one-stop", hubs=3), np.array([0, 1, 2])
    u = routing.Router().relaxed(problem, hubs)[1]
    bounds, deltas = swap_deltas(problem.tables, problem.ways, hubs, u)
    for slot, site in itertools.product(range(3), range(3, 9)):
        (trial := problem.design(hubs)).swap_hub(slot, site)
        change = trial.cost - problem.design(hubs).cost
        assert bounds[slot, site] == deltas[slot, site] == approx(change, abs=0.1)


def test_a_swap_s_estimate_allows_for_the_new_hub_s_legs():
    problem, hubs = tight(0, 0.4), np.array([0, 3, 7])
    u = routing.Router().relaxed(problem, hubs)[1]
    bounds, deltas = swap_deltas(problem.tables, problem.ways, hubs, u)
    assert (deltas >= bounds).all() and (deltas > bounds + 1).any()

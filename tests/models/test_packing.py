"""Filling full hubs."""

import itertools

import numpy as np
import pytest
from cases import small_data
from pytest import approx

import hubmeta
from hubmeta.models.median.capacities.packing import Packing


def tight_packing(seed):
    """Eight nodes that all fit into the first of three hubs, which is the dearest."""
    rng = np.random.default_rng(seed)
    load, delta = rng.integers(1, 20, 8).astype(float), -rng.random((8, 3)) * (0, 10, 10)
    room = np.array([np.inf, load.sum() / 4, load.sum() / 3])
    return Packing(delta, load, room, np.zeros(8, np.int64), 16, np.inf), room


def cost_of(packing, room, slot):
    fits = (np.bincount(slot, packing.load, 3) <= room).all()
    return packing.delta[np.arange(8), slot].sum() if fits else np.inf


@pytest.mark.parametrize("seed", range(4))
def test_the_core_s_best_packing_is_found_and_bounded(seed):
    packing, room = tight_packing(seed)
    best = min(cost_of(packing, room, slot) for slot in itertools.product(range(3), repeat=8))
    assert cost_of(packing, room, packing.solved()) == approx(best)
    rng = np.random.default_rng(seed)
    assert min(cost_of(packing, room, packing.annealed(rng)) for _ in range(10)) == approx(best)
    price = packing.multipliers
    relaxed = (packing.delta + packing.load[:, None] * price).min(1).sum() - price[1:] @ room[1:]
    assert packing.delta.min(1).sum() < relaxed <= best + 1e-9


def test_bulky_nodes_stay_out_of_the_core():
    packing, room = tight_packing(0)
    core = Packing(packing.delta, packing.load, room, packing.slot, 16, bulky=10)
    assert set(core.moves[:, 0]) == set(np.flatnonzero(packing.load <= 10))


@pytest.mark.slow
def test_the_integer_program_runs_in_a_solve_and_keeps_it_repeatable():
    problem = hubmeta.load(small_data(0, 30), "median", hubs=4, hub_capacity=1060)
    params = {"operators": {"core_packing": {"period": 10, "margin": 0.1, "breadth": 40}}}
    first, second = (
        hubmeta.solve(problem, iterations=2, bound=False, params=params) for _ in range(2)
    )
    assert first.operators["core_packing"]["improvements"]
    assert first.allocation == second.allocation and first.status == "feasible"


def test_a_feasible_design_is_kept_though_the_descent_overfills_it():
    problem = hubmeta.load(small_data(0, 30), "median", hubs=4, hub_capacity=1060)
    toolbox = hubmeta.toolbox(problem)
    best = min(map(toolbox.improve, toolbox.population(20)), key=lambda one: one.score).design
    other = hubmeta.toolbox(problem, seed=1)
    other.best.design, other.best.cost = best, 2 * best.cost
    other.evaluator.penalty.value, other.evaluator.penalty.ever_broken = 1e-9, True
    assert other.improve(other.adopt(best)).design.violation
    assert other.best.cost <= best.cost

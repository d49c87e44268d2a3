"""Each algorithm reaches the best known cost by its own steering, and not once that is broken.

It starts from random hubs, and no local search moves a hub for it.
"""

import numpy as np
import pytest

import hubmeta
from hubmeta.algorithms.alns import Alns
from hubmeta.algorithms.elitist import Elitist, Trajectory
from hubmeta.algorithms.ga import Genetic
from hubmeta.algorithms.tabu import Tabu
from hubmeta.algorithms.toolbox import Toolbox

ITERATIONS = {"ga": 150, "tabu": 100, "annealing": 100, "vns": 100, "alns": 1500}
STRONG_OPERATORS = "spread_hubs", "interchanged_hubs", "hub_relocation", "reinsert_hub"
NEAR = 0.003  # the mean excess over the best known cost that counts as reaching it


@pytest.fixture(scope="module")
def problem():
    return hubmeta.load(hubmeta.generate.planar(80, seed=3), "median", hubs=14, alpha=0.5)


@pytest.fixture(scope="module")
def best_known(problem):
    """That of the default search, with all its operators."""
    return hubmeta.solve(problem, iterations=10, bound=False).objective


def mean_cost(problem, algorithm):
    params = {"operators": {name: {"weight": 0} for name in STRONG_OPERATORS}}
    if algorithm != "vns":
        params[algorithm] = {"local_search": False}
    if algorithm == "annealing":  # a return to the elite would make up for any acceptance
        params[algorithm] |= {"length": ITERATIONS[algorithm], "start_acceptance": 0.02}
    run = {"algorithm": algorithm, "iterations": ITERATIONS[algorithm], "params": params}
    results = [hubmeta.solve(problem, seed=seed, bound=False, **run) for seed in range(3)]
    return np.mean([result.objective for result in results])


def any_neighbour(tabu, toolbox):
    return tabu.neighbour(toolbox), set(), set()


def always_a_gain(algorithm, individual):
    algorithm.elite.update([individual])
    return True


def never_a_gain(algorithm, individual):
    if not algorithm.elite:
        algorithm.elite.update([individual])
    return False


def worst_first(individuals):
    return sorted(individuals, key=lambda individual: -individual.score)


FAULTS = {
    "the GA keeps the worst": ("ga", Genetic, "_distinct", staticmethod(worst_first)),
    "the GA has no children": ("ga", Genetic, "_breed", lambda *_: []),
    "tabu search takes any neighbour": ("tabu", Tabu, "_best_admissible", any_neighbour),
    "tabu search forbids every move": ("tabu", Tabu, "_best_admissible", lambda *_: None),
    "annealing accepts everything": ("annealing", Toolbox, "accept", lambda *_: True),
    "annealing accepts nothing": ("annealing", Toolbox, "accept", lambda *_: False),
    "VNS always moves": ("vns", Trajectory, "record", always_a_gain),
    "VNS never moves": ("vns", Elitist, "record", never_a_gain),
    "ALNS never moves": ("alns", Alns, "_decide", lambda *_: 1.0),
}


@pytest.mark.parametrize("algorithm", ITERATIONS)
def test_an_algorithm_comes_near_the_best_known_cost(problem, best_known, algorithm):
    assert mean_cost(problem, algorithm) <= (1 + NEAR) * best_known


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_one_does_not(problem, best_known, fault, monkeypatch):
    algorithm, *patch = FAULTS[fault]
    monkeypatch.setattr(*patch)
    assert mean_cost(problem, algorithm) > (1 + 2 * NEAR) * best_known

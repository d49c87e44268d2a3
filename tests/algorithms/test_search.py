import itertools
import math
import random

import numpy as np
import pytest
from conftest import ROOT

import hubmeta
from hubmeta.algorithms.algorithm import ALGORITHMS
from hubmeta.algorithms.annealing import COOLING
from hubmeta.algorithms.penalty import Penalty
from hubmeta.operators import configuration
from hubmeta.run.loop.island import Island
from hubmeta.run.settings import Settings

DATA = hubmeta.generate.planar(120, seed=3)
HARD = {"problem": "median", "hubs": 14, "links": 18}


def island(name, **values):
    problem, settings = hubmeta.load(DATA, "median", hubs=12), Settings.from_params({name: values})
    entries = configuration.in_use(
        configuration.configure(configuration.available(), ("spread_hubs",), {}), problem
    )
    return Island(problem, ALGORITHMS[name], 0, entries, settings)


def decisions(result):
    return result.objective, result.hubs, result.links, result.allocation, result.evaluations


@pytest.mark.parametrize("params", [{}, {"adaptive": True, "algorithm": "ga", "islands": 2}])
def test_a_seed_gives_one_design_whatever_the_jobs(warm_workers, params):
    alone = hubmeta.solve(DATA, **HARD, iterations=12, seed=5, params=params)
    assert not warm_workers
    together = hubmeta.solve(DATA, **HARD, iterations=12, seed=5, params=params, jobs=2)
    assert decisions(together) == decisions(alone) and warm_workers


def test_seeds_differ_and_global_generators_are_left_alone():
    before = random.getstate()
    first, second = (hubmeta.solve(DATA, **HARD, iterations=1, seed=seed) for seed in (1, 2))
    assert decisions(first) != decisions(second) and random.getstate() == before


def test_a_result_s_parameters_run_it_again():
    first = hubmeta.solve(DATA, **HARD, iterations=3, seed=9, params={"tabu": {"tenure": 9}})
    assert decisions(hubmeta.solve(DATA, **HARD, params=first.params)) == decisions(first)


def test_han_s_parameters():
    data = hubmeta.generate.network(10, 4)
    result = hubmeta.solve(data, "network", params=ROOT / "tuning/han.toml", iterations=10)
    calls = {name: tally["calls"] for name, tally in result.operators.items()}
    assert (calls["random_hubs"], calls["roulette"]) == (200, 10)
    assert 0.25 < calls["block"] / 2000 < 0.35 and 0.01 < calls["flip_cell"] / 2000 < 0.03


def test_elitism_keeps_the_best_of_a_plain_ga():
    ga, scores = island("ga", local_search=False, diversity="none", mutation_rate=1.0), []
    for _ in range(15):
        ga.run(math.inf, 1)
        scores.append(min(member.score for member in ga.algorithm.members))
    assert scores == sorted(scores, reverse=True) and scores[-1] < scores[0]


def test_diversity_control_drops_clones():
    (ga := island("ga")).run(math.inf, 8)
    scores = [round(member.score, 3) for member in ga.algorithm.members]
    assert len(set(scores)) == len(scores) > 10


def test_a_closed_hub_is_tabu_for_its_tenure():
    (walk := island("tabu", tenure=3, reactive=False)).run(math.inf, 1)
    tabu = walk.algorithm
    cell = next(iter(tabu.switched_at))
    verdicts = []
    for tabu.clock in range(2, 7):
        verdicts.append(tabu.is_tabu({cell}, set()))
    assert verdicts == [True, True, True, False, False]


def test_a_reactive_tenure_grows_when_the_walk_returns():
    (walk := island("tabu", tenure=2)).run(math.inf, 1)
    walk.algorithm._react(walk.algorithm.current)
    assert walk.algorithm.tabu_time > 2


@pytest.mark.parametrize("cooling", COOLING)
def test_annealing_calibrates_cools_and_reheats(cooling):
    walk, heat = island("annealing", cooling=cooling, length=6, end_ratio=0.1), []
    for _ in range(20):
        walk.run(math.inf, 1)
        heat.append(walk.algorithm.temperature)
    steps = np.diff([t for t in heat if t])
    assert (steps[:5] < 0).all() and steps[5] > 0
    assert (COOLING[cooling](0, 0.1), COOLING[cooling](1, 0.1)) == pytest.approx((1, 0.1))


def test_the_penalty_follows_the_share_of_feasible_designs():
    penalty, values = Penalty(1.0), []
    for feasible in (False, True):
        for _ in range(50):
            penalty.record(feasible)
        penalty.adapt()
        values.append(penalty.value)
    assert 1 < values[0] > values[1]


def test_a_target_stops_the_search():
    result = hubmeta.solve(DATA, **HARD, time_limit=600, target=1e12)
    assert (result.stopped_by, result.iterations) == ("target", 1)


@pytest.mark.parametrize("rule", ["annealing", "record-to-record", "threshold", "improving"])
def test_alns_walks_uphill_unless_it_only_improves(rule):
    (walk := island("alns", acceptance=rule, start_share=0.1, length=500)).run(math.inf, 60)
    assert (np.diff([row.current for row in walk.rows]) > 1e-6).any() == (rule != "improving")
    assert len(set(walk.toolbox.pools["destroy"].selector.function.rewards.values())) > 1


def test_vns_shakes_harder_until_it_gains():
    walk, seen = island("vns", largest=3), []
    for _ in range(40):
        walk.run(math.inf, 1)
        seen.append((walk.algorithm.current.score, walk.algorithm.k))
    for (before, k), (after, following) in itertools.pairwise(seen):
        assert following == (1 if after < before else k % 3 + 1)

"""The doors for research on operators: selectors, calls by name, logs, and the design's arrays."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, write
from pytest import approx

import hubmeta
from hubmeta.algorithms.diversity import distances
from hubmeta.operators.discovery import built_in
from hubmeta.run.loop.portfolio import Portfolio
from hubmeta.run.loop.schedule import Epoch
from hubmeta.run.settings import Settings

DATA = hubmeta.generate.planar(30, seed=1)
CASE = {"source": DATA, "problem": "median", "hubs": 5, "bound": False}
VEHICLES = {"vehicle_capacity": 100, "vehicle_cost": 50}
EXAMPLE = ROOT / "operators/compiled_reallocation.py"


def calls(result, *kinds):
    counts = result.operators.items()
    return {name: c["calls"] for name, c in counts if c["kind"] in kinds and c["calls"]}


def new_design(seed, data=DATA, **options):
    problem = hubmeta.load(data, "median", hubs=5, **options)
    rng = np.random.default_rng(seed)
    design = problem.design(rng.permutation(problem.candidates)[:5])
    design.repair(rng)
    spokes = np.setdiff1d(np.arange(problem.size), design.hubs)
    return design, spokes, rng.choice(design.hubs, len(spokes))


@pytest.mark.parametrize("algorithm", ["annealing", "ga", "tabu", "vns", "alns"])
def test_a_selector_chooses_in_any_algorithm_and_hears_of_each_choice(algorithm):
    heard = []

    @hubmeta.operator("selector")
    class Last:
        def __call__(self, names, rng):
            self.chosen = names[-1]
            assert len(names.weights) == len(names)
            return self.chosen

        def feedback(self, outcome):
            _, _, _ = outcome
            heard.append((outcome.operator == self.chosen, outcome.effort))

    result = hubmeta.solve(**CASE, algorithm=algorithm, iterations=3, operators=[Last])
    used = calls(result, "move", "mutation", "crossover", "destroy", "rebuild")
    assert len(used) == (2 if algorithm in ("ga", "alns") else 1)
    assert heard == [(True, 1.0)] * sum(used.values())
    assert list(calls(result, "selector")) == ["Last"]


@pytest.mark.parametrize("name", ["adaptive_weights", "bandit", "roulette_wheel"])
def test_a_learning_selector_prefers_what_gains(name):
    (selector,) = (op.bind(op.defaults) for op in built_in() if op.name == name)
    names = hubmeta.Names.of("mutation", {"idle": 1.0, "good": 1.0})
    rng = np.random.default_rng(0)
    chosen = []
    for _ in range(1000):
        chosen.append(selector(names, rng))
        gains = chosen[-1] == "good"
        outcome = hubmeta.Outcome(-1.0 if gains else 1.0, gains, False)
        selector.feedback(hubmeta.SelectorOutcome.of(outcome, chosen[-1], 1.0))
    assert 0 < chosen.count("idle") < 250


def test_a_wrong_selector_is_named():
    wrong = hubmeta.operator("selector", name="wrong")(lambda names, rng: 0)
    with pytest.raises(hubmeta.OperatorError, match="one of its names"):
        hubmeta.solve(**CASE, iterations=1, operators=[wrong])
    assert [fault.kind for fault in hubmeta.check_operator(wrong)] == ["wrong result"]
    with pytest.raises(hubmeta.InputError, match="wrong and adaptive_weights"):
        hubmeta.solve(**CASE, iterations=1, operators=[wrong], params={"adaptive": True})


def test_an_algorithm_calls_operators_by_name_and_logs_figures():
    class Named(hubmeta.Algorithm):
        name = "named"
        count = 0

        def step(self, toolbox, rng):
            first, second = toolbox.mate(*toolbox.population(2), name="cluster")
            toolbox.improve(*toolbox.mutate(first, name="swap_hub"))
            self.count += 1
            toolbox.log(temperature=2.5, arm="left")
            if self.count == 2:
                toolbox.log(hubs=np.int64(len(second.design.hubs)))

    hubmeta.solve(**CASE, algorithm=Named, iterations=3).save("r.json")
    result = hubmeta.Result.load("r.json")
    assert calls(result, "move", "mutation", "crossover") == {"swap_hub": 3, "cluster": 6}
    assert result.operator_trace["calls"]["swap_hub"][-1] == 3
    logged = [result.statistics[name] for name in ("temperature", "arm", "hubs")]
    assert logged == [[2.5] * 3, ["left"] * 3, [None, 5, None]]
    assert result.statistics_arrays()["arm"].tolist() == ["left"] * 3


def test_a_wrong_name_or_figure_is_refused():
    toolbox = hubmeta.toolbox(hubmeta.load(DATA, "median", hubs=5))
    with pytest.raises(hubmeta.InputError, match="swap_hub"):
        toolbox.mutate(toolbox.individual(), name="swap_hubs")
    with pytest.raises(hubmeta.InputError, match="column best"):
        toolbox.log(best=1)
    with pytest.raises(hubmeta.InputError, match="a number or a text"):
        toolbox.log(arms=[1, 2])


def test_a_mutation_that_is_a_search_has_an_algorithm_of_its_name():
    result = hubmeta.solve(**CASE, **VEHICLES, algorithm="vehicle_walk", iterations=2)
    assert calls(result, "move", "mutation") == {"vehicle_walk": 2}
    line_haul = {"problem": "line-haul", **VEHICLES, "bound": False, "iterations": 2}
    result = hubmeta.solve(hubmeta.generate.planar(6), **line_haul, algorithm="anneal_flows")
    assert calls(result, "move", "mutation") == {"anneal_flows": 2}
    with pytest.raises(hubmeta.InputError, match="needs the mutation"):
        hubmeta.solve(**CASE, algorithm="vehicle_walk", iterations=1)


def test_diversity_is_the_share_of_the_cells_that_differ():
    designs = [new_design(seed)[0] for seed in (0, 0, 1, 2)]
    cells = [set(map(tuple, design.cells.tolist())) for design in designs]
    expected = [len(a ^ b) / (len(a) + len(b)) for a, b in itertools.product(cells, cells)]
    assert distances(designs).ravel() == approx(expected) and expected[1] == 0 < expected[2]
    diversity = hubmeta.solve(**CASE, algorithm="ga", iterations=8).statistics["diversity"]
    assert 0 < min(diversity) < max(diversity) < 1


@pytest.mark.parametrize("adapts", [True, False])
def test_the_portfolio_gives_its_time_to_the_island_that_gains(monkeypatch, adapts):
    def run_in_turn(islands, epoch):
        for island in islands:
            island.seconds += 1
            island.toolbox.best.rival = 100.0
            island.toolbox.best.cost = 90.0 if island.name == "tabu" else 100.0

    monkeypatch.setattr("hubmeta.run.loop.portfolio.run_in_turn", run_in_turn)
    problem = hubmeta.load(DATA, "median", hubs=5)
    settings = Settings.from_params({"portfolio": {"adapts": adapts}})
    entries = [entry for entry in settings.entries() if entry.weight]
    portfolio = Portfolio(problem, entries, settings)
    for _ in range(2):
        portfolio.run(Epoch(0.0, 1.0, None, math.inf), None)
    assert max(portfolio.islands, key=lambda i: i.share).name == ("tabu" if adapts else "annealing")


@pytest.mark.parametrize("options", [{}, {"links": 6}, {"hub_capacity": 1e3}, VEHICLES], ids=str)
def test_many_nodes_are_reallocated_or_tried_at_once(options):
    design, spokes, hubs = new_design(3, **options)
    at_once, one_by_one, tried = design.copy(), design.copy(), design.copy()
    at_once.reallocate(spokes, hubs)
    for node, hub in zip(spokes, hubs, strict=True):
        one_by_one.reallocate(node, hub)
    assert (at_once.allocation == one_by_one.allocation).all()
    assert at_once.cost == approx(one_by_one.cost)

    moves = np.column_stack([spokes, design.allocation[spokes]])
    tried.reallocate(spokes, hubs)
    for node, hub in moves:
        one_by_one.try_change(lambda trial, node=node, hub=hub: trial.reallocate(node, hub))
    assert tried.try_reallocations(moves) and tried.score() == approx(one_by_one.score())
    for bad in ([spokes[0], spokes[1]], [design.hubs[0], design.hubs[1]], [30, design.hubs[0]]):
        with pytest.raises(ValueError, match="node"):
            tried.try_reallocations(np.array([bad]))


def test_the_arrays_of_the_clusters_give_the_cost_and_cannot_be_written():
    design, _, _ = new_design(4, alpha=0.4)
    hubs, cluster_of, _, sums, between, _ = design.clusters
    access = sums[np.arange(len(hubs)), 0, hubs].sum()
    assert access + (sums[:, 1] * between[:, cluster_of]).sum() / 2 == approx(design.cost)
    assert not any(array.flags.writeable for array in design.clusters)


@pytest.mark.slow
def test_the_compiled_example_can_take_the_place_of_ours():
    params = {"neighbourhoods": ["compiled_reallocation", "hub_relocation"]}
    result = hubmeta.solve(**CASE, iterations=5, plugins=EXAMPLE, params=params)
    assert result.operators["compiled_reallocation"]["improvements"] > 0
    assert result.objective == approx(hubmeta.solve(**CASE, iterations=5).objective)


def test_a_neighbourhood_that_edits_in_place_must_try_its_edits():
    @hubmeta.operator("neighbourhood", edits_in_place=True)
    def careless(design, rng):
        design.swap_hub(design.hubs[0], design.closed_hubs()[0])
        return True

    @hubmeta.operator("neighbourhood", edits_in_place=True)
    def boastful(design, rng):
        return True

    with pytest.raises(hubmeta.OperatorError, match="only by try_ methods"):
        hubmeta.solve(**CASE, iterations=1, operators=[careless])
    counts = hubmeta.solve(**CASE, iterations=1, operators=[boastful]).operators["boastful"]
    assert counts["calls"] > counts["improvements"] == 0


@pytest.mark.slow
def test_bench_shows_the_searches_and_warns_of_ties_and_of_one_busy_operator():
    @hubmeta.operator("mutation", weight=1000)
    def busy(design, rng):
        np.sort(np.sin(np.arange(200_000)))

    class Logging(hubmeta.Algorithm):
        name = "logging"

        def step(self, toolbox, rng):
            toolbox.improve(*toolbox.mutate(toolbox.individual()))
            toolbox.log(arm=3)

    suite = """
        seeds = 2
        iterations = 60
        params = { bound = false }
        configurations = { vns = { algorithm = "vns" }, logging = { algorithm = "logging" } }
        [[cases]]
        name = "tiny"
        data = { generate = "planar", nodes = 6 }
        problem = "median"
        hubs = 2
    """
    found = hubmeta.bench(write("suite.toml", suite), "out", operators=[busy, Logging])
    notes = "\n".join(found.notes)
    assert "2 of the 2 pairs tie" in notes
    assert "busy took most of every configuration's time on tiny" in notes
    assert [row["arm"] for row in found.statistics if "arm" in row] == [3] * 2 * 50
    assert {row["operator"] for row in found.operators} >= {"busy", "fixed_weights"}
    assert {"operators.png", "statistics.pdf"} <= {file.name for file in Path("out").iterdir()}

"""A case with more nodes than any full matrix may have, from its files to its report."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT
from pytest import approx

import hubmeta
from hubmeta.run.loop.schedule import Schedule
from hubmeta.run.settings import Settings
from hubmeta.support import machine

pytestmark = pytest.mark.slow

NODES = 21_000
MEDIAN = {"hubs": 3, "alpha": 0.6}


@pytest.fixture(scope="module")
def data():
    return hubmeta.generate.national(NODES, candidates=12, partners=4)


@pytest.fixture(scope="module")
def result(data):
    return hubmeta.solve(data, "median", algorithm="dual-ascent", iterations=10, **MEDIAN)


def test_the_cost_and_the_service_by_the_plain_formula(data, result):
    origin, destination = data.demand[:, :2].astype(int).T
    hub = np.array([int(result.allocation[node]) - 1 for node in data.ids])
    spoke = np.hypot(*(data.xy - data.xy[hub]).T)
    transfer = np.hypot(*(data.xy[hub[origin]] - data.xy[hub[destination]]).T)
    spokes = spoke[origin] + spoke[destination]
    flow = data.demand[:, 2]
    assert result.objective == approx(flow @ (spokes + 0.6 * transfer))
    assert result.service["longest_trip"] == approx((spokes + transfer).max())
    assert result.service["mean_trip"] == approx(np.average(spokes + transfer, weights=flow))
    assert 0 < result.lower_bound <= result.objective


def test_from_the_files_to_the_report(data, run):
    hubmeta.write(data, "case")
    solve = "solve", "case", "--problem", "median", "--hubs", 3, "--checkpoint", "run.json"
    solve += "--algorithm", "annealing", "--output", "r.json"
    assert run(*solve, "--iterations", 1).code == 0
    first = hubmeta.Result.load("r.json")
    assert run(*solve, "--iterations", 2).code == run("check", "r.json").code == 0
    assert hubmeta.Result.load("r.json").objective <= first.objective
    assert json.loads(Path("run.json").read_text())["iterations"] == 2
    reported = run("report", "r.json", "--csv", "tables")
    assert (reported.code, reported.err) == (0, "")
    assert Path("tables/routes.csv").read_text().count("\n") == len(data.demand) + 1
    assert Path("tables/allocation.csv").read_text().count("\n") == NODES + 1
    assert Path("r.html").read_text().count("<path") < 1_000
    Path("case").rename("moved")
    assert "routes.csv is not written" in run("report", "r.json", "--csv", "others").err


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("median", {"hubs": 4, "links": 4, "hub_capacity": 150_000}),
        ("fixed-cost", {"link_cost": 1e5}),
        ("fixed-cost", {"vehicle_capacity": 400, "vehicle_cost": 200, "handling_cost": 2}),
        ("median", {"hubs": 3, "links": 2, "max_time": 1_500, "on_time": 0.9}),
        ("center", {"hubs": 3}),
        ("covering", {"max_time": 1_600, "link_cost": 1e4}),
    ],
)
def test_each_model_with_each_operator(data, model, options):
    problem = hubmeta.load(data, model, **options)
    params = {"annealing": {"trials": 12}}
    for algorithm, iterations in (("annealing", 1), ("alns", 4)):
        found = hubmeta.solve(problem, algorithm=algorithm, iterations=iterations, params=params)
        assert hubmeta.check(found, problem) == []
    assert hubmeta.evaluate(problem, found).objective == found.objective


def test_workers_and_the_example_operators(data, warm_workers):
    names = "border_nodes", "greedy_start", "pair_moves", "path_relinking"
    plugins = [ROOT / "operators" / f"{name}.py" for name in names]
    params = {"ga": {"population": 4}, "tabu": {"breadth": 4}, "annealing": {"trials": 4}}
    settings = {"iterations": 2, "bound": False, "plugins": plugins, "params": params}
    results = [hubmeta.solve(data, "median", jobs=jobs, **settings, **MEDIAN) for jobs in (1, 2)]
    assert results[0].allocation == results[1].allocation and warm_workers


def test_the_longest_trip_with_no_flows_and_a_map_with_no_coordinates(data):
    spokes = np.hypot(*(data.xy[:, None] - data.xy[data.candidate]).T).T
    bare = replace(data, demand=None, xy=None, time=spokes)
    found = hubmeta.solve(bare, "center", hubs=3, algorithm="annealing", iterations=1, bound=False)
    assert found.service["longest_trip"] == approx(found.objective, rel=0.01)
    points = np.array(found.nodes["points"])
    assert np.hypot(*(points[0] - points[-1])) == approx(np.hypot(*(data.xy[0] - data.xy[-1])))


def test_a_full_matrix_is_refused_with_its_size_and_what_to_use(data):
    problem = hubmeta.load(data, "median", **MEDIAN)
    design = problem.design(problem.candidates[:3])
    for ask, words in (
        (data.distances, "3.5 GB.*stored_distance"),
        (data.flows, "3.5 GB.*flow_batches"),
        (lambda: problem.distance, "stored_distance"),
        (lambda: problem.flow, "flow_batches"),
        (lambda: design.matrix, "design.cells"),
    ):
        with pytest.raises(hubmeta.InputError, match=f"21,000 x 21,000.*would not fit.*{words}"):
            ask()


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("median", {"hubs": 3, "allocation": "multiple"}, "multiple allocation needs full"),
        ("multimodal", {"hubs": 3, "air_links": 0}, "multimodal needs full"),
        ("network", {}, "merge nodes"),
        ("one-stop", {"hubs": 3}, "merge nodes"),
        ("line-haul", {"vehicle_capacity": 9, "vehicle_cost": 1}, "merge nodes"),
    ],
)
def test_a_model_that_needs_full_matrices_is_refused(data, model, options, cause, monkeypatch):
    with pytest.raises(hubmeta.InputError, match=f"GB of memory.*20,000 nodes; {cause}"):
        hubmeta.load(data, model, **options)
    monkeypatch.setattr(machine, "memory_limit", lambda: 5e8)
    with pytest.raises(hubmeta.InputError, match=f"this machine has 0.5 GB; {cause}"):
        hubmeta.load(hubmeta.generate.national(4_000, partners=1), model, **options)


def test_too_many_candidates_are_refused(data, monkeypatch):
    monkeypatch.setattr(machine, "memory_limit", lambda: 8e9)
    words = "21,000 candidates.*would not fit.*GB.*mark fewer nodes as candidates"
    with pytest.raises(hubmeta.InputError, match=words):
        hubmeta.load(replace(data, candidate=None), "median", **MEDIAN)


def test_the_refusal_foresees_the_hubs_and_the_tables_of_terms(monkeypatch):
    data = hubmeta.generate.national(6_000, candidates=600, partners=2)
    monkeypatch.setattr(machine, "memory_limit", lambda: 5e8)
    assert hubmeta.load(data, "fixed-cost", hub_cost=1e9).has_sparse_storage
    with pytest.raises(hubmeta.InputError, match=r"with about \d{3} hubs, would not fit"):
        hubmeta.load(data, "fixed-cost", hub_cost=1)
    monkeypatch.setattr(machine, "memory_limit", lambda: 4.4e8)
    assert hubmeta.load(data, "median", hubs=50).has_sparse_storage
    with pytest.raises(hubmeta.InputError, match="would not fit"):
        hubmeta.load(data, "median", hubs=50, vehicle_capacity=40, vehicle_cost=1)


@pytest.mark.parametrize("against", ["longest-trip", "mean-trip", "busiest-hub"])
def test_a_front(data, against, monkeypatch):
    monkeypatch.setattr("hubmeta.experiments.front.fronts._GENERATIONS", 1)
    monkeypatch.setattr("hubmeta.experiments.front.nsga._POPULATION", 8)
    problem = hubmeta.load(data, "median", **MEDIAN)
    found = hubmeta.front(problem, against=against, iterations=1, points=3)
    costs, values = zip(*found.points, strict=True)
    assert len(costs) > 1 and min(np.diff(costs)) > 0 > max(np.diff(values))
    assert values[-1] == found.results[-1].service[against.replace("-", "_")]
    assert hubmeta.check(found.results[-1], problem) == []


def test_an_exact_model_that_would_not_fit_is_refused(data, monkeypatch):
    monkeypatch.setattr("hubmeta.core.formulation.memory_limit", lambda: 1e9)
    with pytest.raises(hubmeta.InputError, match="variables and would need about"):
        hubmeta.write_model(hubmeta.load(data, "median", **MEDIAN), "model.lp")


def test_a_released_result_of_a_large_case_has_no_figures_of_its_trips(data, result):
    released = replace(result, service={"busiest_hub": result.service["busiest_hub"]})
    assert hubmeta.check(released, data) == []


def test_an_epoch_is_long_beside_the_travel_of_large_islands():
    def epoch(limit, travel):
        schedule = Schedule(Settings.from_params({"time_limit": limit}), cells=0, spent=0.0)
        schedule.elapsed = lambda: 0.0
        return schedule.next_epoch(0, 2, travel).seconds

    assert epoch(100, travel=0) < 0.1
    assert epoch(100, travel=2) == 16
    assert epoch(10, travel=2) == 8  # they are back by the limit
    assert epoch(3, travel=2) == 3  # they stay in this process


def test_only_a_large_result_may_lack_the_figures_of_its_trips():
    for nodes, is_valid in ((30, False), (2_501, True)):
        data = hubmeta.generate.national(nodes, candidates=5, partners=3)
        problem = hubmeta.load(data, "median", hubs=2)
        result = hubmeta.solve(problem, iterations=1, bound=False)
        del result.service["longest_trip"]
        assert (not hubmeta.check(result, problem)) == is_valid

"""Whole vehicles on any lane: the cost, the moves, the readers and the reports."""

import csv
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import brute
import numpy as np
import pytest
from cases import small_data
from conftest import ROOT, write
from pytest import approx

import hubmeta
from hubmeta.models.line_haul.prices import PriceAscent

# A and B each send 4 to C, which is far from both. One truck takes 10.
PRICES = [[0, 10, 100], [10, 0, 90], [100, 90, 0]]
TOWNS = hubmeta.Data(
    ids=["A", "B", "C"],
    vehicle_cost=PRICES,
    demand=[[0, 2, 4], [1, 2, 4]],
    columns={"handling_cost": [1, 2, 3]},
)
CASE = hubmeta.generate.line_haul(9, seed=3)


def solved(data=TOWNS, **options):
    options = {"vehicle_capacity": 10, "algorithm": "exact", "iterations": 5} | options
    result = hubmeta.solve(data, "line-haul", **options)
    assert hubmeta.check(result, data) == []
    return result


def test_two_part_loads_share_a_truck():
    result = solved()
    assert (result.status, result.hubs) == ("optimal", ["B"])
    assert result.costs == approx({"vehicles": 100, "handling": 8, "hubs": 0})
    assert result.routes == [
        {"origin": "A", "destination": "C", "path": ["A", "B", "C"], "flow": 4},
        {"origin": "B", "destination": "C", "path": ["B", "C"], "flow": 4},
    ]
    assert result.flows["lanes"] == [["A", "B", 1, 4], ["B", "C", 1, 8]]
    assert result.route("A", "C") == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("options", "cost", "hubs"),
    [
        ({"max_hops": 1}, 190, []),
        ({"force_closed": "B"}, 114, ["A"]),
        ({"force_open": "C", "hub_cost": 5}, 118, ["B", "C"]),
        ({"hub_cost": 90}, 190, []),
        ({"hub_capacity": 3.9}, 190, []),
        ({"handling_cost": 0}, 100, ["B"]),
        ({"vehicle_capacity": 4}, 190, []),
        ({"vehicle_capacity": 8 / (1 + 5e-7)}, 108, ["B"]),  # a lane may be over by a millionth
    ],
)
def test_each_option_counts(options, cost, hubs):
    result = solved(**options)
    assert (result.status, result.objective, result.hubs) == ("optimal", approx(cost), hubs)


def test_a_demand_s_own_hop_limit():
    assert solved(replace(TOWNS, demand=[[0, 2, 4, 1], [1, 2, 4, 2]])).hubs == ["A"]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"vehicle_capacity": None}, "needs --vehicle-capacity"),
        ({}, {"vehicle_capacity": 1e-12}, "in the unit of the flows"),
        ({}, {"vehicle_cost": 2}, "leave one out"),
        ({"vehicle_cost": None}, {}, "give --vehicle-cost"),
        ({"columns": {"handling_cost": [1, np.nan, 1]}}, {}, "handling_cost of B is missing"),
        ({"columns": {"handling_cost": [1, -1, 1]}}, {}, "handling_cost of B must be"),
        ({"demand": [[0, 2, 4, 1], [0, 2, 4, 2]]}, {}, "two values of max_hops"),
    ],
)
def test_bad_input_is_named(changes, options, words):
    with pytest.raises(hubmeta.InputError, match=words):
        solved(replace(TOWNS, **changes), **options)


@pytest.mark.parametrize("seed", range(12))
def test_the_prices_never_give_a_false_bound(seed):
    rng = np.random.default_rng(seed)
    data = replace(small_data(seed), columns={"handling_cost": rng.uniform(0, 15, 5)})
    options = {"hub_capacity": rng.choice([2, 6, 1e9]), "hub_cost": rng.choice([0.0, 0.0, 150.0])}
    size = rng.choice([3.0, 10.0, 40.0])
    problem = hubmeta.load(
        data, "line-haul", vehicle_capacity=size, vehicle_cost=5, max_hops=2 + seed % 3, **options
    )
    ascent = PriceAscent(problem, 200)
    while not ascent.is_done:
        list(ascent.step())
    optimum = brute.optimum(problem)
    assert 0.3 * optimum - 0.01 <= ascent.best.value <= optimum


@pytest.mark.slow
def test_the_bound_charges_whole_vehicles_where_hubs_are_scarce():
    problem = hubmeta.load(CASE, "line-haul", vehicle_capacity=50, hub_capacity=10)
    plain = (problem.flow / 50 * problem.vehicle_cost).sum()
    result = hubmeta.solve(problem, iterations=60)
    assert 1.3 * plain < result.lower_bound <= result.objective and result.gap < 0.08


def test_vehicles_are_added_and_dropped_through_the_matrix():
    design = hubmeta.load(TOWNS, "line-haul", vehicle_capacity=10).design([1])
    assert design.matrix.tolist() == [[0, 0, 1], [0, 1, 1], [0, 0, 0]]
    design.drop_vehicle(0, 2)  # no other vehicle leaves A, so it comes back
    assert design.cost == 190
    design.matrix = [[0, 1, 0], [0, 1, 1], [0, 0, 0]]
    assert (design.cost, design.hub_traffic().tolist()) == (108, [4])
    design.add_vehicle(0, 2)
    assert design.cost == 190


def test_a_start_is_fitted_to_other_demands_and_capacities():
    first = hubmeta.solve(CASE, "line-haul", vehicle_capacity=50, iterations=5)
    flow = CASE.flow * np.random.default_rng(0).choice([0, 0.5, 1, 2], CASE.flow.shape)
    options = {"vehicle_capacity": 40, "hub_capacity": 7, "max_hops": 2, "force_closed": "1"}
    problem = hubmeta.load(replace(CASE, flow=flow), "line-haul", **options)
    result = hubmeta.solve(problem, start=first, iterations=1, target=1e99)
    assert result.hubs and hubmeta.check(result, problem) == []


@pytest.mark.slow
def test_a_seed_gives_one_design_on_any_number_of_jobs():
    options = {"vehicle_capacity": 50, "iterations": 8, "params": {"islands": 2}}
    one, two = (hubmeta.solve(CASE, "line-haul", jobs=jobs, **options) for jobs in (1, 2))
    assert one.routes == two.routes
    assert hubmeta.solve(CASE, "line-haul", time_limit=1e6, **options).routes == one.routes


def test_a_checkpoint_resumes_and_belongs_to_its_vehicle_costs():
    options = {"vehicle_capacity": 50, "iterations": 5, "checkpoint": "c.json"}
    first, again = (hubmeta.solve(CASE, "line-haul", **options) for _ in range(2))
    assert again.objective == approx(first.objective)
    with pytest.raises(hubmeta.InputError, match="another table vehicle_cost"):
        hubmeta.solve(replace(CASE, vehicle_cost=2 * CASE.vehicle_cost), "line-haul", **options)


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ({"flow": 3}, "is 4, and its routes carry 3"),
        ({"flow": -4}, "negative"),
        ({"path": ["A", "B", "A", "C"]}, "passes a node twice"),
        ({"path": ["A", "B"]}, "does not go from A to C"),
        ({"path": ["A", "C"]}, "links are not those"),
    ],
)
def test_check_finds_a_false_route(route, words):
    result = solved()
    edited = replace(result, routes=[result.routes[0] | route, result.routes[1]])
    assert words in " ".join(hubmeta.check(edited, TOWNS))


def test_a_planner_s_own_routes_are_costed_and_compared(run):
    hubmeta.write(TOWNS, "towns")
    model = "towns", "--problem", "line-haul", "--vehicle-capacity", 10
    write("mine.csv", "origin,destination,via,flow\nB,C,A,3\n")
    said = run("evaluate", *model, "--routes", "mine.csv", "--output", "mine.json").out
    assert "sent direct: flow of 2 pairs" in said and "3 vehicles, 36.7% full" in said
    assert hubmeta.Result.load("mine.json").objective == 203
    over = run("evaluate", *model, "--routes", "mine.csv", "--hub-capacity", 2).out
    assert "A handles 3, over its capacity of 2" in over
    write("bad.csv", "origin,destination,via,flow\nB,C,Z,3\n")
    assert run("evaluate", *model, "--routes", "bad.csv").refused("bad.csv, row 2", "'Z'")
    assert run("evaluate", *model, "--hubs", "A", "--links", "A=B").refused("follow from")
    assert "114" in run("evaluate", *model, "--hubs", "A", "--iterations", 2).out
    assert run("solve", *model, "--iterations", 5, "--output", "best.json").code == 0
    said = run("compare", "mine.json", "best.json").out
    assert "Lanes changed: 3" in said and "1 vehicle, 70% full" in said


@pytest.mark.slow
def test_reports_and_sweeps_show_the_vehicles_and_their_fill():
    result = solved(replace(TOWNS, latlon=[[50, 8], [50, 9], [45, 9]]))
    result.to_csv("out")
    lines = Path("out/lanes.csv").read_text().splitlines()
    assert [",".join(line.split(",")[:5]) for line in lines] == [
        "from,to,vehicles,flow,fill",
        "A,B,1,4.0,0.4",
        "B,C,1,8.0,0.8",
    ]
    for name in ("page.html", "map.geojson"):
        result.write_report(name)
    assert "to C 1 vehicle, 80% full" in Path("page.html").read_text(encoding="utf-8")
    *_, last_line = json.loads(Path("map.geojson").read_text())["features"]
    assert last_line["properties"]["vehicles"] == 1
    vary = {"vehicle_capacity": [4, 10]}
    hubmeta.sweep(TOWNS, "line-haul", vary=vary, output="sweep", iterations=5, vehicle_capacity=10)
    rows = csv.DictReader(Path("sweep/scenarios.csv").read_text().splitlines())
    assert [(row["vehicles"], row["fill %"]) for row in rows] == [("2", "100.0"), ("2", "60.0")]


def test_a_cost_term_is_costed_along_the_paths():
    @hubmeta.cost("hub")
    def sorting(throughput):
        return 30 * throughput

    problem = hubmeta.load(TOWNS, "line-haul", vehicle_capacity=10, costs=[sorting])
    assert hubmeta.solve(problem, iterations=20).objective == 190
    assert hubmeta.evaluate(problem, solved()).costs["sorting"] == 120


def test_the_model_passes_its_own_checks():
    assert hubmeta.check_model(hubmeta.LineHaul) == []


OFFICES = {
    "offices.csv": "office_id,transfer_price,transfer_max\n0,1,9\n1,2,9\n2,3,9\n",
    "reqs.csv": "src,dst,volume\n0,2,4\n1,2,4\n",
    "distance_matrix.csv": "src,dst,price\n"
    + "".join(f"{a},{b},{PRICES[a][b]}\n" for a, b in np.ndindex(3, 3) if a != b),
    "pos_pop.csv": "x,y,population\n0,0,5\n1,0,6\n9,0,7\n",
    "data.txt": "vehicle_capacity = 20\n",
}


def test_the_benchmark_s_folders_are_read_as_they_are_and_from_its_archive():
    with zipfile.ZipFile("all.zip", "w") as archive:
        for name, text in OFFICES.items():
            write(f"case/{name}", text)
            archive.writestr(f"set/one/{name}", text)
            archive.writestr(f"set/one more/{name}", text)
    for source in ("case", "all.zip/set/one"):
        data = hubmeta.read(source)
        assert data.distance is None and data.xy[2].tolist() == [9, 0]
        result = solved(data)
        assert (result.objective, result.hubs) == (approx(108), ["1"])
        assert len(result.notes) == 1 and "vehicle_capacity is not taken" in result.notes[0]
    with pytest.raises(hubmeta.InputError, match=r"2 cases; name one, such as all\.zip/set/one"):
        hubmeta.read("all.zip")
    write("case/pos_pop.csv", "x,y,population\n0,0,5\n")
    with pytest.raises(hubmeta.InputError, match="1 places for 3 offices"):
        hubmeta.read("case")


@pytest.mark.parametrize("name", ["towns", "towns.npz"])
def test_written_data_is_read_back(name):
    hubmeta.write(TOWNS, name)
    assert solved(hubmeta.read(name)).objective == approx(108)


def test_a_list_of_kinds_of_vehicle_stops_no_other_model():
    hubmeta.write(hubmeta.generate.mixed(5), "towns")
    fingerprint = hubmeta.read("towns").fingerprint()
    write("towns/vehicle_costs.csv", "kind,per km\nvan,0.6\ntruck,1.4\n")
    assert hubmeta.read("towns").fingerprint() == fingerprint
    with pytest.raises(hubmeta.InputError, match=r"needs vehicle_cost.*vehicle_costs"):
        hubmeta.load("towns", "line-haul", vehicle_capacity=10)


def test_the_problem_file_is_exported_as_a_mip(run):
    assert run("export", ROOT / "problems/line-haul.toml", "--output", "m.lp").code == 0
    assert "vehicles_0_1" in Path("m.lp").read_text()

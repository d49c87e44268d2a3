"""Whatever a user gives counts, or is refused by name, or gets a true note."""

import csv
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from cases import VARIANTS, small_problem
from conftest import write

import hubmeta
from hubmeta.checks.trials import random_design
from hubmeta.support.flags import MODEL_FLAGS

NODES = "id,x,y,handling_cost,wage\nA,0,0,3,1\nB,4,0,3,1\nC,9,0,3,1\n"
DEMAND = "origin,destination,flow\nA,C,1\n"


@hubmeta.cost("trip", floor=0)
def hours(flow, time):
    return flow * time


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_hub_adds_its_handling_time_to_the_trips_that_it_handles(variant):
    problems = (small_problem(variant, seed, nodes=6) for seed in range(7))
    rng = np.random.default_rng(0)
    results = ((each, hubmeta.evaluate(each, random_design(each, rng))) for each in problems)
    problem, result = next((each, result) for each, result in results if result.accounts)
    accounts = result.accounts
    trips = accounts["trips"]
    lanes = accounts["lanes"]
    leg_time = dict(zip(zip(lanes["from"], lanes["to"], strict=True), lanes["time"], strict=True))
    times = []
    for origin, via, destination in zip(
        *map(trips.get, ["origin", "via", "destination"]), strict=True
    ):
        stops = accounts["vias"][via]
        legs = (leg for leg in pairwise([origin, *stops, destination]) if leg[0] != leg[1])
        times.append(sum(map(leg_time.get, legs)) + problem.data.handling_time[stops].sum())
    if "link_capacities" in problem.features:
        return
    assert trips["time"] == pytest.approx(times)
    assert result.service["longest_trip"] == pytest.approx(max(times))
    timed = problem.changed(costs=[hours])
    assert hubmeta.evaluate(timed, result).costs["hours"] == pytest.approx(
        np.dot(trips["flow"], times)
    )


def test_a_promise_counts_the_handling():
    data = hubmeta.Data(xy=[[0, 0], [4, 0], [9, 0]], demand=[(0, 2, 1)], handling_time=[10, 2, 10])
    assert hubmeta.solve(data, "median", hubs=1, max_time=11, iterations=2).hubs == ["2"]
    assert not hubmeta.solve(data, "median", hubs=1, max_time=10.9, iterations=2).has_design
    thesis = hubmeta.solve(data, "covering", hub_cost=1, max_time=10.9, iterations=2)
    assert thesis.hubs == ["2"] and "leaves the hubs' handling_time out" in thesis.notes[0]
    assert "leaves out the handling" in thesis.summary()


def test_a_released_result_without_handling_in_its_times_is_valid_and_says_so():
    problem = small_problem("median", 0)
    plain = problem.changed(replace(problem.data, handling_time=None))
    faults = hubmeta.check(hubmeta.solve(plain, iterations=1), problem)
    assert faults == [] and "handling_time" in faults.unverified[-1]


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_transport_cost_prices_transport_and_changes_no_distance_or_time(variant):
    problem = small_problem(variant, 0)
    if "transport_cost" not in problem.options:
        with pytest.raises(hubmeta.InputError, match="does not use --transport-cost"):
            problem.changed(transport_cost=0.15)
        return
    problems = (small_problem(variant, seed) for seed in range(7))
    results = ((each, hubmeta.solve(each, algorithm="vns", iterations=3)) for each in problems)
    problem, plain = next((each, result) for each, result in results if result.has_design)
    priced = hubmeta.evaluate(problem.changed(transport_cost=0.15), plain)
    for part, cost in plain.costs.items():
        assert priced.costs[part] == pytest.approx(
            cost * (1 if part in ("hubs", "links") else 0.15)
        )
    for column in ("distance", "time"):
        assert priced.accounts["lanes"][column] == pytest.approx(
            plain.accounts["lanes"][column], nan_ok=True
        )


def unused(result):
    return " ".join(note for note in result.notes if "not use" in note)


@pytest.fixture
def towns():
    write("towns/nodes.csv", NODES)
    write("towns/demand.csv", DEMAND)
    write("towns/rents.csv", "id,hub_cost,remark\nA,1,a\nB,2,b\nC,3,c\n")
    return {"hubs": 1, "iterations": 1}


def test_a_column_that_an_option_reads_is_not_called_unused(towns):
    said = unused(hubmeta.solve("towns", "median", handling_cost="towns/nodes.csv", **towns))
    assert re.findall(r"'([\w.]+)'", said) == ["rents.csv", "wage"]


def test_a_file_that_an_option_reads_is_not_called_unused(towns):
    said = unused(hubmeta.solve("towns", "fixed-cost", hub_cost="towns/rents.csv", iterations=1))
    assert re.findall(r"'([\w.]+)'", said) == ["handling_cost", "wage", "remark"]


def test_a_column_that_a_variant_reads_is_not_called_unused(towns):
    class Staffed(hubmeta.Median):
        def extra_cost(self, design):
            return self.data.columns["wage"][design.hubs].sum()

    data = hubmeta.read("towns")
    assert "wage" not in unused(hubmeta.solve(data, Staffed, **towns))
    assert "wage" in unused(hubmeta.solve(data, "median", **towns))


def test_a_table_that_evaluate_reads_is_not_called_unused(towns):
    write("towns/nodes.csv", "id,x,y,is_hub\nA,0,0,0\nB,4,0,1\nC,9,0,0\n")
    result = hubmeta.evaluate(hubmeta.load("towns", "median", hubs=1), hubs="towns/nodes.csv")
    assert result.hubs == ["B"] and re.findall(r"'([\w.]+)'", unused(result)) == ["rents.csv"]


def test_a_limit_in_the_data_that_the_model_ignores_gets_a_note(towns):
    write("towns/nodes.csv", "id,x,y,capacity\nA,0,0,5\nB,4,0,5\nC,9,0,5\n")
    write("towns/demand.csv", "origin,destination,flow,max_hops\nA,C,1,1\n")
    assert "data's capacity, max_hops" in unused(hubmeta.solve("towns", "median", **towns))
    assert "data's max_hops" in unused(hubmeta.solve("towns", "median", capacitated=True, **towns))


def test_a_write_to_the_allocation_is_refused():
    design = small_problem("median", 0).design([])
    with pytest.raises(ValueError, match="read-only"):
        design.allocation[0] = 1


@pytest.mark.parametrize("model", ["median", "network", "line-haul"])
def test_a_message_offers_only_flags_that_exist(model):
    with pytest.raises(hubmeta.InputError) as refusal:
        hubmeta.load(hubmeta.generate.planar(5), model, tight_time=1)
    offered = re.findall(r"--([a-z-]+)", str(refusal.value))
    assert "cost" in offered and {name.replace("-", "_") for name in offered} <= set(MODEL_FLAGS)


# Each limit arrives in every run that is derived from another.

PLUGIN = """
import hubmeta

@hubmeta.limit("hub", most=hubmeta.Float(0, default=100))
def dock(load, most):
    return load - most
"""
LIMITS = {
    "hub capacity": ("--hub-capacity 7", {"hub_capacity": 7}),
    "capacitated": ("--capacitated", {"capacitated": True}),
    "max time": ("--max-time 100", {"max_time": 100}),
    "term": ("--limit dock --option most=7", {"limits": ["dock"], "most": 7}),
}
"""On the data below, each allows a hub in each of the two pairs of towns, and no single hub."""


@pytest.fixture(params=LIMITS)
def limited(request, run):
    """The flags and the options of a limit. With it, base.toml has given r.json."""
    flow = 1 - np.eye(4)
    xy = [[0, 0], [5, 0], [90, 0], [95, 0]]
    hubmeta.write(hubmeta.Data(xy=xy, flow=flow, capacity=[7] * 4, hub_cost=[1e4] * 4), "towns")
    write("dock.py", PLUGIN)
    write("base.toml", 'data = "towns"\nproblem = "fixed-cost"\nalpha = 0.5\n')
    flags, options = LIMITS[request.param]
    flags = [*flags.split(), "--plugin", "dock.py"]
    assert run("solve", "base.toml", *flags, "--iterations", 3, "--output", "r.json").code == 0
    assert len(hubmeta.Result.load("r.json").hubs) == 2
    return flags, options


def column(file, name):
    with Path(file).open(encoding="utf-8-sig") as table:
        return [row[name] for row in csv.DictReader(table)]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["towns", "base.toml", "loose.toml"])
def test_a_limit_arrives_in_the_failures(run, limited, source):
    looser = "hub_capacity = 99\n" if "hub_capacity" in limited[1] else "max_time = 999\n"
    write("loose.toml", Path("base.toml").read_text() + looser)
    words = "--fail-hubs", "r.json", "--plugin", "dock.py", "--iterations", 2, "--output", "out"
    ran = run("sweep", source, *words)
    assert ran.code == 0 and column("out/failures.csv", "status") == ["infeasible"] * 2


def test_a_limit_arrives_in_each_scenario_and_in_its_regret(limited):
    write("flows.csv", Path("towns/flow.csv").read_text())
    named = {"other": {"demand": "flows.csv"}, "dear": {"hub_cost_scale": 2}}
    named["free"] = {"hub_cost": 0, "force_open": ["1"]}
    swept = hubmeta.sweep("base.toml", scenarios=named, iterations=3, **limited[1])
    assert all(len(result.hubs) >= 2 for result in swept.results)
    assert all(row["worst regret %"] >= 0 for row in swept.regret)


def test_a_limit_arrives_in_evaluate_and_in_a_front(limited):
    problem = hubmeta.load("base.toml", **limited[1])
    assert hubmeta.evaluate(problem, hubs=["2"], iterations=2).status == "infeasible"
    assert hubmeta.evaluate(problem, hubs=["2"], allocation={"1": "2"}).status == "infeasible"
    assert min(hubmeta.front(problem, against="hubs", iterations=1).values) == 2


def test_a_limit_arrives_in_check_and_in_a_report(limited):
    one_hub = hubmeta.evaluate(hubmeta.load("base.toml"), hubs=["2"])
    claimed = replace(one_hub, options=hubmeta.Result.load("r.json").options)
    assert hubmeta.check(claimed) and not hubmeta.check(one_hub)
    assert limited[0][0] in hubmeta.check(claimed, "base.toml").unverified[-1]
    without_accounts = replace(hubmeta.Result.load("r.json"), accounts=None)
    hub_capacity = without_accounts.to_pandas("hubs", source="base.toml")["capacity"]
    assert hub_capacity.notna().all() == ("hub_capacity" in without_accounts.flows)


@pytest.mark.slow
def test_a_limit_arrives_in_a_benchmark(run, limited):
    options = "".join(f"{name} = {str(value).lower()}\n" for name, value in limited[1].items())
    write(
        "suite.toml",
        f"seeds = 1\niterations = 2\n[[cases]]\n{Path('base.toml').read_text()}{options}",
    )
    (only,) = hubmeta.bench("suite.toml", "bench", plugins="dock.py").runs[:1]
    assert only["cost"] == pytest.approx(hubmeta.Result.load("r.json").objective)


def test_a_run_that_takes_only_a_design_names_the_limit_that_it_lacks(limited):
    problem = hubmeta.load("base.toml")
    flag = limited[0][0]
    assert flag in hubmeta.evaluate(problem, "r.json").notes[-1]
    assert flag in hubmeta.solve(problem, start="r.json", iterations=1).notes[-1]
    with pytest.warns(UserWarning, match=flag):
        hubmeta.front(problem, against="hubs", today="r.json", iterations=1)
    with pytest.warns(UserWarning, match=flag):
        hubmeta.sweep(problem, fail_hubs="r.json", iterations=1)


@pytest.mark.parametrize("model", ["line-haul", "network"])
@pytest.mark.parametrize(
    "table",
    ["origin,destination,flow\nA,C,4\nB,C,4\nB,A,1\n", "id,A,B,C\nA,0,0,4\nB,1,0,4\nC,0,0,0\n"],
)
def test_a_scenario_s_demand_keeps_the_hop_limits(model, table):
    data = hubmeta.Data(
        ids="ABC", xy=[[0, 0], [10, 0], [100, 0]], demand=[(0, 2, 4, 1), (1, 2, 4, 1)]
    )
    options = (
        {"link_cost": 1000} if model == "network" else {"vehicle_capacity": 10, "vehicle_cost": 1}
    )
    named = {"other": {"demand": write("flows.csv", table)}}
    (result,) = hubmeta.sweep(data, model, scenarios=named, iterations=3, **options).results
    assert result.flows["routes_by_stops"] == [3]
    assert "1 pairs are not in the data's demand" in " ".join(result.notes)


@pytest.mark.parametrize("hub", ["N>S", "N > S", '"N"', "N >", "=N"])
def test_a_hub_with_any_id_survives_its_own_tables(hub):
    xy = [[0, 0], [10, 0], [100, 0], [500, 0], [600, 0]]
    data = hubmeta.Data(ids=["A", hub, "C", "N", "S"], xy=xy, demand=[(0, 2, 4), (1, 2, 4)])
    problem = hubmeta.load(data, "line-haul", vehicle_capacity=10, vehicle_cost=1)
    result = hubmeta.evaluate(problem, routes=[{"path": ["A", hub, "C"], "flow": 4}])
    result.write_report("plan.xlsx")
    result.to_csv("tables")
    assert result.objective == hubmeta.evaluate(problem, "plan.xlsx").objective == 100
    assert hubmeta.evaluate(problem, routes="tables/routes.csv").objective == 100


def test_written_data_has_no_formula_in_any_locale_and_reads_back():
    names = ["=1+1", "x;=2+2", "a,@b", "'=3", 'y;"+4', "-5", "'plain", "a\t-b"]
    data = hubmeta.Data(
        ids=[f"={at}" for at in range(8)], names=names, xy=-np.eye(8, 2), flow=np.eye(8)
    )
    hubmeta.write(data, "tables")
    for file in Path("tables").iterdir():
        for delimiter in ",;\t":
            rows = csv.reader(file.read_text().splitlines(), delimiter=delimiter)
            cells = [cell.lstrip('" ') for row in rows for cell in row]
            assert not [cell for cell in cells if re.match(r"[=+@]|-[^\d]", cell)]
    again = hubmeta.read("tables")
    assert (again.ids, again.names) == (data.ids, data.names)

"""Named scenarios, and the failure of each hub."""

import csv
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
from conftest import write
from pytest import approx

import hubmeta

DATA = hubmeta.generate.mixed(10, seed=1)
SCENARIOS = """
[scenarios.base]
[scenarios."no 3"]
force-closed = ["3"]
force_open = ["1"]
[scenarios.growth]
demand = "next.csv"
hubs = 2
[scenarios.double]
demand_scale = 2
"""


def rows(file):
    return list(csv.DictReader(Path(file).read_text(encoding="utf-8-sig").splitlines()))


def optimum(data=DATA, **options):
    return hubmeta.solve(data, "median", **{"hubs": 3, "alpha": 0.5} | options).objective


@pytest.fixture
def growth():
    """Writes the data, and other flows beside the scenarios. Returns the data with those."""
    hubmeta.write(DATA, "data")
    Path("plans").mkdir()
    flow = DATA.flow.T + 5
    trips = "".join(f"{i + 1},{j + 1},{flow[i, j]}\n" for i, j in product(range(10), repeat=2))
    write("plans/next.csv", "from,to,tonnes\n" + trips)
    return replace(DATA, flow=flow)


@pytest.mark.parametrize("in_problem_file", [True, False])
def test_each_scenario_has_its_own_options_sites_or_demand(run, growth, in_problem_file):
    case = 'data = "../data"\nproblem = "median"\nhubs = 3\nalpha = 0.5\n'
    source = [write("plans/case.toml", case + SCENARIOS)]
    if not in_problem_file:
        flags = "--problem", "median", "--hubs", 3, "--alpha", 0.5
        source = ["data", *flags, "--scenarios", write("plans/case.toml", SCENARIOS)]
    ran = run("sweep", *source, "--currency", "EUR", "--output", "out")
    costs = {row["name"]: float(row["cost"]) for row in rows("out/scenarios.csv")}
    assert costs == approx(
        {
            "base": optimum(),
            "no 3": optimum(force_closed=["3"], force_open=["1"]),
            "growth": optimum(growth, hubs=2),
            "double": 2 * optimum(),
        }
    )
    assert "cost (EUR)" in ran.out and Path("out/curve.png").exists()
    assert hubmeta.Result.load("out/scenario-3.json").captions["title"] == "growth"


def test_scenarios_combine_with_a_grid_and_keep_their_closed_sites():
    base = hubmeta.solve(DATA, "median", hubs=2)
    named = {"base": {}, "closed": {"force_closed": base.hubs[:1]}}
    found = hubmeta.sweep(DATA, "median", scenarios=named, vary={"hubs": [2, 3]}, output="out")
    assert [(row["name"], row["hubs"]) for row in found.scenarios] == list(product(named, (2, 3)))
    assert all(base.hubs[0] not in result.hubs for result in found.results[2:])
    regret = next(row for row in found.regret if row["hub set"] == " ".join(base.hubs))
    assert regret["tried in"] == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[scenarios.a]\nalfa = 1", ["scenario a", "did you mean 'alpha'"]),
        ("[scenarios.a]\nforce_closed = ['99']", ["scenario a", "no node '99'"]),
        ("[scenarios.a]\ndemand = 'gone.csv'", ["gone.csv", "no such file"]),
        ("[scenarios.a]\ndemand = 'odd.csv'", ["odd.csv", "'99'"]),
        ("[scenarios]\na = 5", ["s.toml", "must be a table"]),
        ("[a]\nhubs = 2", ["s.toml", "[scenarios.NAME]"]),
    ],
)
def test_bad_scenarios(run, growth, text, words):
    write("odd.csv", "origin,destination,flow\n1,99,5\n")
    command = "sweep", "data", "--problem", "median", "--hubs", 2, "--scenarios"
    assert run(*command, write("s.toml", text)).refused(*words)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--problem median --alpha 0.5",
        "--problem median --alpha 0.5 --allocation multiple",
        "--problem fixed-cost --alpha 0.2 --link-cost 0 --hub-cost 300",
        "--problem center --alpha 0.5",
        "--problem one-stop",
        "--problem network --alpha 0.5 --hub-cost 200 --link-cost 400",
    ],
)
def test_failures_agree_with_evaluate_on_the_remaining_hubs(run, flags):
    hubmeta.write(DATA, "data")
    case = ["data", *flags.split()]
    count = [] if "--hub-cost" in flags else ["--hubs", 4]
    run("solve", *case, *count, "--iterations", 3, "--output", "r.json")
    result = hubmeta.Result.load("r.json")
    case += ["--iterations", 2]
    assert run("sweep", *case, "--fail-hubs", "r.json", "--output", "out").code == 0
    failures = rows("out/failures.csv")
    assert list(failures[0])[:2] == ["hub", "cost"] and len(result.hubs) > 1
    assert sorted(row["hub"] for row in failures) == sorted(result.hubs)
    for row in failures:
        left = [hub for hub in result.hubs if hub != row["hub"]]
        run("evaluate", *case, "--hubs", ",".join(left), "--output", "e.json")
        again = hubmeta.Result.load("e.json")
        assert (float(row["cost"]), row["status"]) == (approx(again.objective), again.status)
        assert float(row["increase"]) == approx(again.objective - result.objective)
        assert hubmeta.check(f"out/failure-{row['rank']}.json") == []
    costs = [float(row["cost"]) for row in failures]
    assert costs == sorted(costs, reverse=True) and Path("out/failures.png").exists()


def test_a_failure_that_breaks_a_limit_ranks_first_and_a_forced_hub_can_fail():
    capacity = [DATA.flow.sum(), *[0.3 * DATA.flow.sum()] * 9]
    problem = hubmeta.load(
        replace(DATA, capacity=capacity), "median", hubs=3, capacitated=True, force_open=["1"]
    )
    network = hubmeta.solve(problem, iterations=3)
    first, *others = hubmeta.sweep(problem, fail_hubs=network, iterations=2).failures
    assert (first["hub"], first["status"]) == ("1", "infeasible") and "capacity" in first["why"]
    assert {row["status"] for row in others} == {"feasible"}


def test_the_failure_of_the_only_hub_and_bad_input(run):
    hubmeta.write(DATA, "data")
    hubmeta.solve("data", "median", hubs=1).save("r.json")
    assert "no hub is left" in run("sweep", "data", "--fail-hubs", "r.json").out
    assert run("sweep", "data", "--fail-hubs", "r.json", "--vary", "alpha=1").refused("of its own")
    hubmeta.write(hubmeta.generate.mixed(4), "other")
    assert run("sweep", "other", "--fail-hubs", "r.json").refused("r.json", "the data does not")


def test_a_model_keeps_an_option_of_its_own_that_is_called_scenarios():
    class Uncertain(hubmeta.Median):
        options = hubmeta.Median.options | {"scenarios": hubmeta.Int(1)}

    found = hubmeta.sweep(DATA, Uncertain, vary={"hubs": [2]}, scenarios=5, iterations=1)
    assert found.results[0].options == {"scenarios": 5, "hubs": 2}


def test_interrupted_failures_are_kept_and_the_same_call_resumes():
    data = hubmeta.generate.planar(12, seed=1)
    network = hubmeta.solve(data, "median", hubs=4, iterations=2)
    told = []

    def ctrl_c(done, total):
        if done == 3:
            raise KeyboardInterrupt

    arguments = {"fail_hubs": network, "iterations": 2, "output": "out"}
    with pytest.raises(KeyboardInterrupt) as interrupt:
        hubmeta.sweep(data, progress=ctrl_c, **arguments)
    assert "3 of 4 failures" in interrupt.value.__notes__[0]
    assert len(Path("out/failures.csv").read_text().splitlines()) == 1 + 3
    whole = hubmeta.sweep(data, progress=lambda done, _: told.append(done), **arguments)
    assert told == [3, 4] and len(whole.failures) == 4

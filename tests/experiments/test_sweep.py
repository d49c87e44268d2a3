import weakref
from pathlib import Path

import pytest
from conftest import ROOT, write
from pytest import approx

import hubmeta
from hubmeta.experiments import runs

DATA, RUN = hubmeta.generate.mixed(12, seed=1), {"iterations": 30}


@pytest.mark.slow
def test_a_grid_with_combinations_that_cannot_be(run):
    hubmeta.write(DATA, "data")
    vary = "--vary", "hubs=2,3", "--vary", "links=1,2,3"
    ran = run(
        "sweep",
        "data",
        "--problem",
        "median",
        *vary,
        "--iterations",
        5,
        "--output",
        "out",
        "--jobs",
        2,
    )
    assert ran.code == 0 and ran.out.count("invalid") == 3
    assert hubmeta.check("out/scenario-5.json") == []
    assert {"scenarios.csv", "hubs.csv", "regret.csv", "curve.png"} <= {
        f.name for f in Path("out").iterdir()
    }


def test_regret_is_the_cost_of_keeping_a_hub_set():
    sweep = hubmeta.sweep(
        DATA, "fixed-cost", link_cost=0, alpha=0.5, vary={"demand_scale": [0.2, 5]}, params=RUN
    )
    quiet, busy = sweep.results
    assert len(quiet.hubs) < len(busy.hubs)
    closed = [node for node in DATA.ids if node not in quiet.hubs]
    scaled = hubmeta.Data(xy=DATA.xy, flow=5 * DATA.flow, hub_cost=DATA.hub_cost)
    kept = hubmeta.solve(
        scaled, "fixed-cost", alpha=0.5, force_open=quiet.hubs, force_closed=closed
    )
    row = next(row for row in sweep.regret if row["hub set"] == " ".join(quiet.hubs))
    assert (row["in 1"], row["in 2"]) == (
        0,
        approx(100 * (kept.objective / busy.objective - 1), abs=1e-3),
    )
    assert {hub["hub"] for hub in sweep.hubs if hub["share %"] == 100} == set(quiet.hubs) & set(
        busy.hubs
    )


def test_each_scenario_starts_from_its_neighbour():
    params = {"iterations": 1, "bound": False, "algorithm": "annealing"}
    sweep = hubmeta.sweep(
        DATA, "median", hubs=4, vary={"distance_scale": [1, 2]}, params=params, regret=False
    )
    assert sweep.results[1].trace[0][1] == approx(2 * sweep.results[0].objective)


@pytest.mark.slow
def test_scales_on_costs_and_capacities():
    vary = {"hub_cost_scale": [1, 2], "link_cost_scale": [3], "capacity_scale": [0.01, 9]}
    options = {"capacitated": True, "hub_cost": 100, "link_cost": 10, "alpha": 0.2}
    tight, roomy, _, dear = hubmeta.sweep(
        DATA, "fixed-cost", vary=vary, params=RUN, regret=False, **options
    ).results
    assert tight.status == "infeasible" and roomy.costs["links"] == 30 * len(roomy.links)
    assert dear.costs["hubs"] == 200 * len(dear.hubs)


@pytest.mark.slow
def test_the_design_of_the_hop_limit_table():
    params = {"iterations": 10, "time_limit": 600}
    rows = hubmeta.sweep(
        ROOT / "problems/sweeps/hop-limits.toml", params=params, regret=False
    ).scenarios
    loose, tight = (
        [r for r in rows if (r["data.max_hops"] == 3) == wanted] for wanted in (True, False)
    )
    assert len(loose) == len(tight) == 9 and "spoke links" in rows[0]
    assert all(a["lower bound"] <= b["cost"] for a, b in zip(loose, tight, strict=True))


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ([], "values to vary"),
        (["--vary", "hubz=2"], "did you mean 'hubs'"),
        (["--vary", "hubs=2,x"], "'x'"),
    ],
)
def test_a_bad_grid(run, planar, vary, words):
    assert run("sweep", planar, "--problem", "median", *vary).refused(words)


def test_regret_counts_a_scenario_in_which_no_design_fits():
    data = hubmeta.Data(xy=[[0, 0], [1, 0], [10, 0], [11, 0]], demand=[[1, 3, 10], [0, 2, 5]])
    options = {"hubs": 2, "hub_capacity": 12, "vary": {"demand_scale": [1, 2]}, "iterations": 3}
    assert [row["fails in"] for row in hubmeta.sweep(data, "median", **options).regret] == [1]


def test_it_resumes_and_leaves_no_file_of_another_sweep(monkeypatch):
    def sweep(*hubs, **more):
        vary = {"hubs": hubs, "alpha": [0.1, 1]}
        return hubmeta.sweep(DATA, "median", vary=vary, iterations=2, output="out", **more)

    first, solve = sweep(2, 3), runs.solve
    monkeypatch.setattr(runs, "solve", None)
    assert sweep(2, 3) == first and first.regret
    monkeypatch.setattr(runs, "solve", solve)
    notes = write("out/notes.txt", "mine")
    sweep(4, regret=False)
    files = sorted(Path("out").glob("scenario-*"))
    assert [hubmeta.Result.load(file).options["hubs"] for file in files] == [4, 4]
    assert not list(Path("out").glob("regret*")) and notes.exists()
    assert len(list(Path("out/solved").iterdir())) == 2


def test_settings_may_be_given_beside_the_options():
    settings = {"time_limit": 600, "iterations": 1, "seed": 4, "bound": False, "algorithm": "ga"}
    (result,) = hubmeta.sweep(DATA, "median", vary={"hubs": [2]}, **settings).results
    assert settings.items() <= result.params.items()


def test_large_scenarios_are_built_in_turns_and_give_the_same(monkeypatch):
    data = hubmeta.generate.planar(12)
    arguments = {"vary": {"hubs": [2, 3, 40], "alpha": [0.3, 1]}, "iterations": 3}
    at_once = hubmeta.sweep(data, "median", **arguments)
    monkeypatch.setattr("hubmeta.experiments.sweep.turns._MOST_CELLS", 1)
    alive = weakref.WeakSet()
    counts = []
    record_origin = hubmeta.Problem.record_origin

    def watched(problem, *origin):
        if "force_open" not in problem.given:
            alive.add(problem)
            counts.append(len(alive))
        record_origin(problem, *origin)

    monkeypatch.setattr(hubmeta.Problem, "record_origin", watched)
    for _ in ("solved", "resumed"):
        in_turns = hubmeta.sweep(data, "median", output="out", **arguments)
        assert (in_turns.scenarios, in_turns.regret) == (at_once.scenarios, at_once.regret)
    assert [row["status"] for row in in_turns.scenarios[4:]] == ["invalid"] * 2
    assert max(counts) == 1

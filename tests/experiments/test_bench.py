import math
from pathlib import Path

import pytest
from conftest import ROOT, write
from pytest import approx
from samples import CASES, RIVALS

import hubmeta
from hubmeta.experiments import runs, scores
from hubmeta.experiments.runs import Record
from hubmeta.experiments.significance import confidence_interval, holm, wilcoxon


@pytest.mark.slow
def test_a_worse_configuration_is_found_to_be_worse():
    comparison = hubmeta.bench(write("suite.toml", CASES + RIVALS), "out")
    assert [row["runs"] for row in comparison.summary] == [10, 10]
    test = comparison.tests[0]
    assert (test["measure"], test["verdict"], test["effect"]) == ("excess %", "worse", 1)
    unequal = sum(
        a["cost"] != approx(b["cost"])
        for a, b in zip(comparison.runs[::2], comparison.runs[1::2], strict=True)
    )
    assert test["p"] == approx(2 / 2**unequal) and test["Holm p"] >= test["p"]
    assert r"blind\_50" in Path("out/summary.tex").read_text()
    files = {"runs.csv", "summary.csv", "summary.md", "tests.md", "convergence.png", "profile.png"}
    assert files <= {file.name for file in Path("out").iterdir()}


@pytest.mark.slow
def test_it_resumes_after_an_interrupt_and_reruns_only_what_changed(monkeypatch):
    suite, solve, solved = write("suite.toml", CASES + RIVALS), runs.solve, []

    def counted(*arguments, **keywords):
        solved.append(1)
        if len(solved) == 8:
            raise KeyboardInterrupt
        return solve(*arguments, **keywords)

    monkeypatch.setattr(runs, "solve", counted)
    with pytest.raises(KeyboardInterrupt):
        hubmeta.bench(suite, "out")
    hubmeta.bench(suite, "out")
    assert len(solved) == 20 + 1
    hubmeta.bench(write("suite.toml", CASES.replace("hubs = 9", "hubs = 7") + RIVALS), "out")
    assert len(solved) == 21 + 10


@pytest.mark.slow
def test_two_jobs_give_the_same_runs_with_a_plug_in():
    suite, plugin = write("suite.toml", CASES), ROOT / "operators/quietest_hub.py"
    one, two = (hubmeta.bench(suite, f"out{jobs}", jobs=jobs, plugins=plugin) for jobs in (1, 2))
    assert [run["cost"] for run in one.runs] == [run["cost"] for run in two.runs]
    assert [row["configuration"] for row in two.summary] == ["built-in", "with plug-ins"]


@pytest.mark.slow
def test_an_ablation_leaves_out_each_operator_that_can_go(run):
    ran = run("bench", write("suite.toml", CASES.replace("seeds = 5", "seeds = 1")), "--ablate")
    assert ran.code == 0 and "without swap_hub" in ran.out
    assert "without tournament" not in ran.out and "without open_hub" not in ran.out


@pytest.mark.slow
def test_an_ablation_over_two_models_draws_its_plots(run):
    suite = """
    iterations = 1
    seeds = 1
    params = { bound = false }
    cases = [
        { data = { generate = "planar", nodes = 12 }, problem = "median", hubs = 3 },
        { data = { generate = "planar", nodes = 12 }, problem = "fixed-cost", hub_cost = 9000 },
    ]"""
    ran = run("bench", write("suite.toml", suite), "--ablate", "--output", "out")
    assert ran.code == 0 and "without open_hub" in ran.out and Path("out/profile.png").exists()


@pytest.mark.slow
def test_a_run_that_kills_its_worker_is_recorded_and_the_rest_go_on(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    code = """import os, hubmeta
@hubmeta.operator("repair")
def fatal(design, rng):
    if design.problem.size == 60:
        os._exit(1)
"""
    suite = write("suite.toml", CASES.replace("seeds = 5", "seeds = 1") + "[configurations.only]")
    comparison = hubmeta.bench(suite, "out", jobs=2, plugins=write("fatal.py", code))
    assert [run["error"] for run in comparison.runs] == [None, "its worker died"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seedz = 3" + CASES, ["did you mean 'seeds'"]),
        (CASES.replace("iterations = 2", ""), ["time_limit"]),
        (CASES + "hubz = 3", ["cases 2", "hubz"]),
        (CASES + "[configurations.a]\nalgorithm = 'gaa'", ["configurations.a", "gaa"]),
        ("iterations = 1", ["[[cases]]"]),
    ],
)
def test_a_bad_suite(run, text, words):
    assert run("bench", write("suite.toml", text)).refused("suite.toml", *words)


def test_scores():
    record = Record(101.0, trace=[[1.0, 104.0], [3.0, 101.0]])
    assert scores.primal_integral(record, 100, 4) == approx((10 + 2 * 4 + 1) / 4)
    assert (scores.time_to_target(record, 101), scores.time_to_target(record, 100)) == (3, math.inf)
    assert scores.excess(Record().cost, 100) == 100


def test_statistics():
    assert holm([0.01, 0.04, 0.03]) == approx([0.03, 0.06, 0.06])
    assert wilcoxon([1, -2, 3, 0]).effect == approx((1 - 2 + 3) / 6)
    assert wilcoxon([0, 0]) == (1, 0)
    assert confidence_interval([1, 2, 3]) == approx((2 - 2.484, 2 + 2.484), abs=1e-3)


def test_a_run_is_scored_at_its_limit():
    trace, bounds = [[0.5, 120.0], [4.0, 100.0]], [[0.9, 60.0], [5.0, 100.0]]
    late = Record(100.0, gap=0.0, seconds=7.0, trace=trace, bound_trace=bounds)
    at_limit = late.at_limit(1.0)
    assert (at_limit.cost, at_limit.gap, at_limit.seconds) == (120, 0.5, 7) and late.overran(1.0)
    assert late.at_limit(0.1).cost == math.inf and scores.time_to_target(at_limit, 100) == math.inf
    assert late.at_limit(None) == late.at_limit(6.99) == late and not late.overran(6.99)


@pytest.mark.slow
def test_running_past_the_limit_wins_nothing_and_is_pointed_out(monkeypatch):
    def solve(problem, params, **_):
        trace = [[0.1, 110.0], [6.0, 100.0]][: 1 + (params["algorithm"] == "vns")]
        seconds, cost = trace[-1]
        return hubmeta.Result("median", "feasible", cost, seconds=max(1.0, seconds), trace=trace)

    monkeypatch.setattr(runs, "solve", solve)
    rivals = "[configurations]\npunctual = { algorithm = 'ga' }\nlate = { algorithm = 'vns' }"
    suite = write("suite.toml", CASES.replace("iterations = 2", "time_limit = 1") + rivals)
    comparison = hubmeta.bench(suite, "out")
    assert {test["verdict"] for test in comparison.tests} == {"no evidence"}
    assert [(row["seconds"], row["overruns"]) for row in comparison.summary] == [(1, 0), (6, 10)]
    assert "10 of the 10 runs of late ran past" in str(comparison)

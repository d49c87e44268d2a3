"""Budgets in evaluations and in processor time, which a busy machine does not change."""

import itertools
import json
import time
from pathlib import Path

import pytest
from conftest import write
from samples import CASES, RIVALS, TRAIN_AND_TEST

import hubmeta
from hubmeta.support import clock

COUNTED = CASES.replace("iterations = 2", "evaluations = 60").replace("seeds = 5", "seeds = 2")
BLIND = {
    "algorithm": "annealing",
    "bound": False,
    "annealing": {"local_search": False},
    "operators": {"interchanged_hubs": {"weight": 0}},
}


@pytest.fixture
def median():
    return hubmeta.load(hubmeta.generate.planar(30, seed=1), "median", hubs=5)


def jumping_clock(monkeypatch):
    """The wall clock of a machine so busy that a millisecond passes between any two readings."""
    readings = itertools.count()
    monkeypatch.setitem(clock.CLOCKS, "wall", lambda: time.perf_counter() + next(readings) / 1000)


@pytest.mark.parametrize("algorithm", ["portfolio", "ga", "tabu", "annealing", "vns", "alns"])
def test_a_run_stops_at_its_last_evaluation(median, algorithm):
    result = hubmeta.solve(median, algorithm=algorithm, bound=False, params={"evaluations": 37})
    assert (result.evaluations, result.stopped_by) == (37, "evaluations")
    counts, costs = zip(*result.evaluation_trace, strict=True)
    assert counts[0] == 1 and counts[-1] <= 37 and list(counts) == sorted(set(counts))
    assert costs[-1] == pytest.approx(result.objective)


def test_the_trace_says_what_a_smaller_budget_would_have_found(median):
    longer = hubmeta.solve(median, params=BLIND | {"evaluations": 300})
    assert len(longer.evaluation_trace) > 3
    for count, cost in longer.evaluation_trace[1::3]:
        assert hubmeta.solve(median, params=BLIND | {"evaluations": count}).trace[-1][1] == cost
        assert hubmeta.solve(median, params=BLIND | {"evaluations": count - 1}).trace[-1][1] > cost


@pytest.mark.parametrize("kind", ["mutation", "neighbourhood"])
def test_each_design_whose_cost_a_plug_in_reads_is_counted_once(median, kind):
    def solved(trials):
        @hubmeta.operator(kind)
        def looking(design, rng):
            for node in design.closed_hubs()[:trials]:
                trial = design.copy()
                trial.swap_hub(trial.hubs[0], node)
                assert trial.cost == trial.score()
            return False

        return hubmeta.solve(median, iterations=3, bound=False, operators=[looking])

    idle = solved(0)
    busy = solved(7)
    calls = busy.operators["looking"]["calls"]
    assert calls and busy.evaluations == idle.evaluations + 7 * calls


@pytest.mark.slow
def test_what_a_plug_in_finds_past_the_budget_is_not_scored():
    @hubmeta.operator("construction")
    def best_of_many(problem, rng):
        designs = [problem.design(rng.permutation(problem.size)[:8]) for _ in range(100)]
        return min(designs, key=lambda design: design.cost)

    suite = write("suite.toml", COUNTED + '[configurations.greedy]\nonly = ["best_of_many"]')
    comparison = hubmeta.bench(suite, "out", operators=[best_of_many])
    assert {(run["cost"], run["evaluations"]) for run in comparison.runs} == {(None, 101)}
    assert "past the limit of 60 evaluations, the longest for 101" in str(comparison)


@pytest.mark.slow
def test_a_busy_machine_changes_no_table_under_a_budget_of_evaluations(monkeypatch):
    suite = write("suite.toml", COUNTED + RIVALS)
    idle = hubmeta.bench(suite, "idle")
    jumping_clock(monkeypatch)
    busy = hubmeta.bench(suite, "busy")
    assert busy.runs[0]["seconds"] != idle.runs[0]["seconds"] and str(busy) == str(idle)
    for table in ("cases.tex", "summary.csv", "tests.csv", "ranks.csv"):
        text = Path("idle", table).read_text()
        assert text == Path("busy", table).read_text() and "seconds" not in text
    assert idle.summary[1]["evaluations"] == 60 and "evaluations to target" in idle.summary[1]


def test_the_processor_clock_leaves_out_waiting(median, monkeypatch):
    """The processor's clock here moves only when the operator says that it has worked."""
    worked = [0.0]
    monkeypatch.setitem(clock.CLOCKS, "cpu", lambda: worked[0])
    jumping_clock(monkeypatch)

    @hubmeta.operator("mutation")
    def working(design, rng):
        worked[0] += 1 / 64

    params = BLIND | {"clock": "cpu", "time_limit": 1, "only": ["working"]}
    result = hubmeta.solve(median, params=params, operators=[working])
    assert result.stopped_by == "time" and result.seconds == pytest.approx(worked[0], abs=1e-4)
    assert 64 <= result.operators["working"]["calls"] <= 66


@pytest.mark.slow
def test_tables_on_the_processor_clock_say_so(run):
    suite = COUNTED.replace("evaluations = 60", 'time_limit = 0.01\nclock = "cpu"')
    assert "CPU seconds to target" in run("bench", write("suite.toml", suite), "--output", "o").out
    assert "CPU seconds" in Path("o/cases.md").read_text()
    assert all(json.loads(file.read_text())["design"] for file in Path("o/runs").iterdir())


@pytest.mark.slow
def test_a_campaign_may_count_evaluations():
    campaign = write("c.toml", "evaluations = 30\nvary = ['annealing']" + TRAIN_AND_TEST)
    first, second = (hubmeta.tune(campaign, folder, trials=4) for folder in "ab")
    assert (first.params, first.score) == (second.params, second.score)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_limit = 1\n" + COUNTED, "evaluations or a time_limit, and not both"),
        (CASES + "[configurations]\na = {}\nb = { evaluations = 9 }", "cannot be compared"),
        (COUNTED + "[configurations.a]\nalgorithm = 'exact'", "needs one process"),
        (COUNTED + "[configurations.a]\nalgorithm = 'dual-ascent'", "counts no evaluations"),
        ("clock = 'gpu'\n" + CASES, "wall or cpu"),
    ],
)
def test_budgets_that_cannot_be_kept(run, text, words):
    assert run("bench", write("suite.toml", text)).refused("suite.toml", words)


@pytest.mark.parametrize(
    ("params", "arguments", "words"),
    [
        ({"clock": "cpu"}, {"jobs": 2}, "not jobs = 2"),
        ({"evaluations": 5}, {"scheduler": "nowhere"}, "not a scheduler"),
        ({"evaluations": 5}, {"checkpoint": "run.json"}, "does not keep evaluations"),
    ],
)
def test_runs_that_cannot_keep_their_budget(median, params, arguments, words):
    with pytest.raises(hubmeta.InputError, match=words):
        hubmeta.solve(median, params=params, **arguments)

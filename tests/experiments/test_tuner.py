"""How a campaign spends its runs: the sampler, the retests, and its totals."""

import csv
import json
import math
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import optuna
import pytest
from conftest import write
from samples import TRAIN_AND_TEST

import hubmeta
from hubmeta.experiments import runs
from hubmeta.experiments.record import Record
from hubmeta.experiments.tune import race, trials
from hubmeta.experiments.tune.sampler import EliteSampler

CAMPAIGN = (
    "time_limit = 1\nscore = 'final'\nseeds = 6\ntest_seeds = 2\nvary = ['tabu.tenure']\n"
    + TRAIN_AND_TEST.replace("hubs = 7", "hubs = 7\nbest_known = 100")
)


@pytest.fixture
def made_up_runs(monkeypatch):
    """Each run takes a made-up second and has the cost `made_up.cost(tenure, seed)`."""
    made_up = SimpleNamespace(runs=[], cost=lambda tenure, seed: 100 + tenure)

    def run_once(problem, params, operators):
        made_up.runs.append((params["tabu"]["tenure"], params["seed"]))
        return Record(objective=made_up.cost(*made_up.runs[-1]))

    def clock():
        return len(made_up.runs)

    monkeypatch.setattr(race, "run_once", run_once)
    monkeypatch.setattr(runs, "run_once", run_once)
    monkeypatch.setattr(race, "now", clock)
    monkeypatch.setattr(trials, "time", SimpleNamespace(perf_counter=clock))
    return made_up


def rows():
    return list(csv.DictReader(Path("out/trials.csv").read_text().splitlines()))


def sampled(objective, trial_count, seed=0):
    study = optuna.create_study(sampler=EliteSampler([seed], random_trials=15))
    for _ in range(trial_count):
        trial = study.ask()
        study.tell(trial, objective(trial))
    return study.trials


@pytest.mark.parametrize("seed", range(3))
def test_the_sampler_finds_an_algorithm_that_is_good_only_when_it_is_tuned(seed):
    def objective(trial):
        if trial.suggest_categorical("algorithm", ["steady", "touchy", "poor"]) != "touchy":
            return 0.1 if trial.params["algorithm"] == "steady" else 9
        size = trial.suggest_int("size", 1, 1000, log=True)
        rate = trial.suggest_float("rate", 0, 1)
        return abs(math.log10(size) - 1) / 3 + rate

    found = sampled(objective, 120, seed)
    assert Counter(t.params["algorithm"] for t in found[:15]).most_common()[-1][1] == 5
    assert min(found, key=lambda trial: trial.value).params["algorithm"] == "touchy"


def test_the_sampler_goes_by_the_order_of_the_scores_alone():
    def draws(scale):
        return [t.params for t in sampled(lambda t: scale(t.suggest_float("x", -1, 1)), 30)]

    assert draws(lambda x: x) == draws(lambda x: math.exp(50 * x))


def test_in_a_large_space_a_trial_changes_a_few_values_of_the_best():
    def objective(trial):
        return trial.number + 0 * sum(trial.suggest_float(f"x{i}", 0, 1) for i in range(100))

    best, *others = sampled(objective, 10)
    changes = [len(trial.params.items() - best.params.items()) for trial in others]
    assert 10 < np.mean(changes) < 20


def test_the_winner_is_not_the_luckiest_on_the_campaign_s_own_seeds(made_up_runs):
    def cost(tenure, seed):
        """The default is best on the campaign's seeds, and the worst on any other."""
        if tenure == 45:
            return 101.9 if seed < 6 else 110
        return 101.85 + 0.3 * (seed % 2)

    made_up_runs.cost = cost
    space = "[params]\ntabu.tenure = 45\n[space]\ntabu.tenure = [1, 40]\n"
    tuning = hubmeta.tune(write("c.toml", CAMPAIGN + space), "out", trials=60)
    retests = [row for row in rows() if row["retest of"]]
    assert [int(row["number"]) for row in retests] == list(range(51, 60))
    assert str(tuning.number) in {row["retest of"] for row in retests}
    drawn = [row for row in rows() if row["score"] and not row["retest of"]]
    assert min(drawn, key=lambda row: float(row["score"]))["number"] == "0" != str(tuning.number)


def test_retests_take_seeds_that_nothing_else_has(made_up_runs):
    made_up_runs.cost = lambda tenure, seed: 101
    hubmeta.tune(write("c.toml", CAMPAIGN), "out", trials=27)
    raced = made_up_runs.runs[: 27 * 6]
    assert {seed for _, seed in raced[: 23 * 6]} == set(range(6))
    assert Counter(seed for _, seed in raced[23 * 6 :]) == dict.fromkeys(range(8, 20), 2)


def test_a_limit_on_runs_is_used_and_kept(made_up_runs):
    campaign = write("c.toml", "total_runs = 100\n" + CAMPAIGN)
    for total in (None, 200):
        hubmeta.tune(campaign, "out", total_runs=total)
        assert (total or 100) - 6 < sum(int(row["runs"]) for row in rows()) <= (total or 100)
    assert any(row["state"] == "pruned" for row in rows())


def test_a_limit_on_seconds_has_the_final_test_and_earlier_calls_in_it(made_up_runs):
    campaign = write("c.toml", CAMPAIGN)
    said = []
    first = hubmeta.tune(campaign, "out", total_seconds=80, announce=said.append)
    assert 80 - 6 - 2 <= len(made_up_runs.runs) <= 80
    assert said == [
        "Up to 72 runs are to do, and 8 to test and explain the winner. On 1 job they will take "
        "about 80 seconds."
    ]
    assert hubmeta.tune(campaign, "out", total_seconds=80).trials == first.trials
    assert hubmeta.tune(campaign, "out", total_seconds=120).trials > first.trials


def test_a_campaign_says_beforehand_how_long_it_will_take(made_up_runs):
    said = []
    campaign = write("c.toml", CAMPAIGN)
    hubmeta.tune(
        campaign, "out", trials=16, announce=lambda text: said.append((text, made_up_runs.runs[:]))
    )
    ((text, runs_before),) = said
    assert "Up to 96 runs" in text and "about 1.73 minutes, or less" in text and not runs_before


def test_with_no_time_limit_it_judges_by_the_first_trial(run):
    campaign = write("c.toml", "iterations = 1\nvary = ['tabu']" + TRAIN_AND_TEST)
    ran = run("tune", campaign, "--total-runs", 8, "--output", "out", "--jobs", 1)
    assert "Up to 6 runs are to do" in ran.out and "judging by the runs so far" in ran.out
    assert run("tune", campaign, "--total-runs", 1).refused("one trial alone has 2 runs")
    assert run("tune", campaign, "--total-seconds", -1).refused("--total-seconds")


def test_a_limit_on_runs_ends_a_campaign_whose_runs_all_fail(made_up_runs):
    made_up_runs.cost = lambda tenure, seed: 1 / 0
    with pytest.raises(hubmeta.InputError, match="no trial has run to its end"):
        hubmeta.tune(write("c.toml", CAMPAIGN), "out", total_runs=10)
    assert len(made_up_runs.runs) <= 10


@pytest.mark.parametrize("params", ["", "params = { bound = true }\n"])
def test_the_winner_s_file_repeats_the_runs_that_were_scored(params):
    text = f"iterations = 2\nvary = ['tabu']\n{params}{TRAIN_AND_TEST}"
    tuning = hubmeta.tune(write("c.toml", text), "out", trials=1)
    data = hubmeta.generate.planar(45, seed=2)
    again = hubmeta.solve(data, "median", hubs=7, params="out/best.toml", iterations=2, seed=2)
    assert again.params["bound"] == tuning.params["bound"] == bool(params)
    stored = [json.loads(file.read_text()) for file in Path("out/runs").iterdir()]
    assert (again.objective, again.gap) in [(run["objective"], run["gap"]) for run in stored]

"""Files as format version 1 wrote them. They must open in every later hubmeta."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from conftest import ROOT
from pytest import approx

import hubmeta
from hubmeta.experiments import runs


@pytest.fixture(autouse=True)
def stored():
    shutil.copytree(Path(__file__).parent / "stored/1", ".", dirs_exist_ok=True)


def test_a_result_with_its_problem_file_and_binary_data():
    result = hubmeta.Result.load("result.json")
    assert hubmeta.check(result, "problem.toml") == [] and len(result.route(1, 2)) >= 2
    result.save("again.json")
    assert hubmeta.Result.load("again.json") == result
    result.write_report("report.html")


def test_a_result_s_parameters_and_a_parameter_file():
    stored = hubmeta.Result.load("result.json")
    for params in (stored.params, "best.toml"):
        assert hubmeta.solve("problem.toml", params=params).objective == approx(stored.objective)


def test_binary_data_of_version_2_with_tables_of_the_candidates():
    data = hubmeta.read(Path(__file__).parent / "stored/2/candidates.npz")
    assert (data.distance[0, 1], data.distance[1, 0], data.link_cost[1, 2]) == (1, 4, 9)


def test_a_checkpoint():
    resumed = hubmeta.solve("problem.toml", checkpoint="checkpoint.json")
    assert resumed.evaluations == 0
    assert resumed.objective == approx(hubmeta.Result.load("result.json").objective)


def test_a_study():
    assert hubmeta.tune("campaign.toml", "study", trials=1).trials == 2


@pytest.mark.slow
def test_a_suite_and_its_stored_runs():
    before = sorted(Path("bench/runs").iterdir())
    assert len(hubmeta.bench("suite.toml", "bench").runs) == len(before)
    assert sorted(Path("bench/runs").iterdir()) == before


def test_a_checkpoint_goes_on_with_a_bound_of_its_own():
    stored = json.loads(Path("checkpoint.json").read_text())
    Path("checkpoint.json").write_text(json.dumps(stored | {"lower_bound": 7576.2334}))
    resumed = hubmeta.solve("problem.toml", checkpoint="checkpoint.json", iterations=6, bound=False)
    assert (resumed.iterations, resumed.lower_bound) == (6, None) and resumed.evaluations


def test_a_checkpoint_that_does_not_say_its_options_proves_nothing():
    case = ROOT / "tests/faults/stale-checkpoint.txt", "network"
    result = hubmeta.solve(
        *case, link_cost=1000, checkpoint="one-hub-checkpoint.json", iterations=40
    )
    assert result.objective == approx(7220) and result.lower_bound <= 7220.001


@pytest.mark.slow
def test_a_bench_folder_gets_more_runs_and_repeats_none(monkeypatch):
    solved = count_solves(monkeypatch)
    Path("suite.toml").write_text(Path("suite.toml").read_text().replace("seeds = 2", "seeds = 3"))
    assert len(hubmeta.bench("suite.toml", "bench").runs) == 3 and solved == [2]


@pytest.mark.slow
def test_a_study_over_the_algorithms_of_its_day_repeats_nothing_and_gets_more_trials(monkeypatch):
    solved = count_solves(monkeypatch)
    assert hubmeta.tune("wide-campaign.toml", "wide-study", trials=3).trials == 3 and not solved
    assert hubmeta.tune("wide-campaign.toml", "wide-study", trials=7).trials == 7
    assert "fail" not in Path("wide-study/trials.csv").read_text()


def count_solves(monkeypatch):
    seeds, solve = [], runs.solve

    def counted(*arguments, **keywords):
        seeds.append(keywords["params"].get("seed"))
        return solve(*arguments, **keywords)

    monkeypatch.setattr(runs, "solve", counted)
    return seeds


@pytest.fixture
def latest():
    """Work that the release f6dd4b8 stored, with a variant and with a file of two columns."""
    shutil.rmtree("bench")
    shutil.copytree(Path(__file__).parent / "stored/f6dd4b8", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("case", ["median", "sites", "rented"])
def test_a_released_checkpoint_keeps_its_design_and_only_a_bound_that_holds(latest, case):
    file = Path(f"{case}-checkpoint.json")
    stored = json.loads(file.read_text())
    run = {"plugins": "rented.py", "iterations": stored["iterations"], "bound": False}
    resumed = hubmeta.solve(f"{case}.toml", checkpoint=file, **run)
    assert (resumed.hubs, resumed.evaluations) == (stored["designs"][0]["hubs"], 0)
    assert resumed.lower_bound == (approx(stored["lower_bound"]) if case == "median" else None)


@pytest.mark.slow
def test_a_released_bench_folder_repeats_only_what_it_cannot_verify(latest, monkeypatch):
    solved = count_solves(monkeypatch)
    assert len(hubmeta.bench("suite.toml", "bench", plugins="rented.py").runs) == 3
    assert len(solved) == 2


@pytest.mark.slow
@pytest.mark.parametrize("case", ["sites", "rented"])
def test_a_released_study_that_cannot_be_verified_is_kept_and_run_again(latest, case):
    journal = Path(f"{case}-study/study.log")
    before = journal.read_text()
    tuning = hubmeta.tune(f"{case}-campaign.toml", journal.parent, trials=3, plugins="rented.py")
    assert tuning.trials == 3 and "run again" in tuning.notes[0]
    assert journal.read_text().startswith(before)


def test_a_pickled_result_of_a_release_opens():
    pickled = pickle.dumps(hubmeta.Result("median", "unknown"), protocol=0)
    released = pickled.replace(hubmeta.Result.__module__.encode(), b"hubmeta.run.result")
    assert released != pickled and pickle.loads(released).status == "unknown"

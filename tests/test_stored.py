"""Files as format version 1 wrote them. They must open in every later hubmeta."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import hubmeta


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


def test_a_checkpoint():
    resumed = hubmeta.solve("problem.toml", checkpoint="checkpoint.json")
    assert resumed.evaluations == 0
    assert resumed.objective == approx(hubmeta.Result.load("result.json").objective)


def test_a_study():
    assert hubmeta.tune("campaign.toml", "study", trials=1).trials == 2


def test_a_suite_and_its_stored_runs():
    before = sorted(Path("bench/runs").iterdir())
    assert len(hubmeta.bench("suite.toml", "bench").runs) == len(before)
    assert sorted(Path("bench/runs").iterdir()) == before

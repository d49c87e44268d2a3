"""What a comparison can and cannot tell, and the suite that the package ships."""

import math
import os
from pathlib import Path

import numpy as np
import pytest
from conftest import write
from samples import CASES, RIVALS
from scipy import stats

import hubmeta
from hubmeta.experiments.bench import verdicts
from hubmeta.experiments.files import read_instances
from hubmeta.experiments.shipped import HARD, HEADROOM
from hubmeta.experiments.significance import LEVEL, detectable, pairs_needed, wilcoxon
from hubmeta.models.catalogue import models
from hubmeta.support.files import read_toml

TABLES = int(os.environ.get("HUBMETA_TEST_TABLES", 600))


def simulated_runs(rng, hardness):
    """Often on target, and else with a heavy tail, at each case's own scale."""
    excess = hardness * rng.lognormal(size=hardness.shape) * (rng.random(hardness.shape) < 0.6)
    integral = excess + hardness * rng.exponential(size=hardness.shape)
    return [
        {"case": case, "seed": seed, verdicts.EXCESS: e, verdicts.INTEGRAL: integral[case, seed]}
        for (case, seed), e in np.ndenumerate(excess)
    ]


def test_equal_configurations_get_a_verdict_no_more_often_than_the_level(monkeypatch):
    monkeypatch.setattr(verdicts, "detectable", lambda *_: 0.0)
    rng, tables, wrong = np.random.default_rng(0), TABLES, 0
    for _ in range(tables):
        hardness = rng.lognormal(0, 2, (22, 1)).repeat(3, axis=1)
        tests, _ = verdicts.judge({name: simulated_runs(rng, hardness) for name in "abc"})
        wrong += any(test["verdict"] != verdicts.UNDECIDED for test in tests)
    print(f"a verdict in {wrong} of {tables} tables")
    assert wrong and stats.binomtest(wrong, tables, LEVEL, "greater").pvalue > 0.05


def test_the_smallest_detectable_difference_is_seen_four_times_in_five():
    rng = np.random.default_rng(0)
    least = np.mean([detectable(rng.normal(size=60), tests=2) for _ in range(10)])
    seen = np.mean([wilcoxon(rng.normal(least, 1, 60)).p < LEVEL / 2 for _ in range(300)])
    assert 0.7 < seen < 0.9 and detectable([1.0] * 6, tests=2) == math.inf


@pytest.mark.parametrize("tests", [1, 2, 10])
def test_the_pairs_that_a_verdict_needs(tests):
    enough, fewer = (wilcoxon(range(1, pairs_needed(tests) + more)).p for more in (1, 0))
    assert enough < LEVEL / tests <= fewer


@pytest.mark.slow
def test_bench_says_beforehand_how_long_and_whether_it_can_tell(run):
    suite = write("suite.toml", CASES.replace("seeds = 5", "seeds = 3") + RIVALS)
    warning, time, *_ = (said := run("bench", suite, "--output", "out").out).splitlines()
    assert "cannot reach significance with 6 runs" in warning and "will take about" in time
    assert "smallest difference" in said and Path("out/detectable.csv").exists()
    header = Path("out/tests.csv").read_text().splitlines()[0]
    assert header == "configuration,against,measure,difference,effect,p,Holm p,verdict"


@pytest.mark.slow
def test_a_run_that_beats_the_best_known_is_pointed_out():
    suite = write("suite.toml", CASES + "best_known = 1e12")
    assert "A new best for cases 2" in str(hubmeta.bench(suite, "out"))


def test_the_hard_suite_covers_every_model_in_both_halves_and_its_data_has_not_changed():
    cases = read_toml(HARD)["cases"]
    for half in ("train", "test"):
        assert {case["problem"] for case in cases if case["half"] == half} == set(models())
    assert all(0.8 < case["lower_bound"] / case["best_known"] <= 1 for case in cases)
    (case,) = read_instances({"suite": "hard-1", "models": ["network"]}, "test", HARD)
    assert case.name == "network-test" and case.problem.data.fingerprint() == "c4e0bb0d763dbe21"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('suite = "easy"', "hard"),
        ('suite = "hard"\nmodels = ["centre"]', "center"),
        ('half = "test"', "suite"),
    ],
)
def test_a_bad_choice_of_cases(run, text, words):
    assert run("bench", write("suite.toml", f"iterations = 1\n{text}")).refused("suite.toml", words)


@pytest.mark.parametrize("unequal", [[], [0.5, -0.1], [0.5, -0.4, 0.6, -0.3, 0.7, -0.2, 0.9, 0.1]])
def test_with_many_ties_no_difference_that_was_missed_is_called_detectable(unequal):
    differences = [*unequal, *[0.0] * 40]
    assert wilcoxon(differences).p > LEVEL
    assert detectable(differences, tests=2) > abs(np.mean(differences))


def test_headroom_has_two_halves_with_values_above_their_bounds():
    cases = read_toml(HEADROOM)["cases"]
    assert [sum(case["half"] == half for case in cases) for half in ("train", "test")] == [12, 12]
    assert all(0 < case["lower_bound"] < case["best_known"] < math.inf for case in cases)
    (case,) = read_instances({"suite": "headroom-1", "models": "center"}, "test", HEADROOM)
    assert case.name == "center-test" and case.best_known

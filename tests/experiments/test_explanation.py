"""The tuner's surrogate, and the path from the defaults to a winner."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from conftest import write
from samples import TRAIN_AND_TEST

import hubmeta
from hubmeta.experiments.tune.explanation import path_to_winner
from hubmeta.experiments.tune.surrogate import Surrogate


def score(params):
    """Only two of the changes gain, and the tenure only in tabu search."""
    is_tabu = params["algorithm"] == "tabu"
    tabu = params.get("tabu", {})
    return 10 + is_tabu - 6 * (is_tabu and tabu.get("tenure") == 9) - 2 * params.get("adaptive", 0)


@pytest.mark.parametrize("points", [0, 3, 20])
def test_the_path_finds_the_changes_that_matter_within_its_budget(points):
    scored = []

    def scores_of(many):
        scored.extend(many)
        return list(map(score, many))

    changes = {"tabu.sample": 3, "tabu.tenure": 9, "algorithm": "tabu", "adaptive": True, "seed": 1}
    path = path_to_winner({"algorithm": "ga"}, changes, scores_of, points)
    assert (path[0].score, path[-1].score) == (10, 3) and len(scored) <= points + 2
    assert {name: value for step in path for name, value in step.changes.items()} == changes
    mattering = [name for step in path if step.matters for name in step.changes]
    assert mattering == {0: [], 3: ["algorithm", "tabu.tenure"]}.get(
        points, ["algorithm", "tabu.tenure", "adaptive"]
    )


def test_the_surrogate_prefers_what_is_like_the_best_trials():
    rng = np.random.default_rng(0)
    points = [{"x": rng.random(), "noise": rng.random(), "kind": "ab"[n % 2]} for n in range(30)]
    ranked = sorted(points, key=lambda point: abs(point["x"] - 0.8) + (point["kind"] == "a") / 4)
    untried = [{"x": x, "noise": 0.5, "kind": kind} for x in (0.1, 0.4, 0.8) for kind in "ab"]
    assert untried[Surrogate(ranked).most_promising(untried)] == untried[-1]


@pytest.mark.slow
def test_the_essential_file_has_only_the_change_that_matters():
    campaign = """
        iterations = 1
        vary = ["vns.patience", "operators.interchanged_hubs.on"]
        [params]
        algorithm = "vns"
        neighbourhoods = []
        operators.interchanged_hubs.weight = 0
        [space]
        operators.interchanged_hubs.weight = 1000
    """
    tuning = hubmeta.tune(write("campaign.toml", campaign + TRAIN_AND_TEST), "out", trials=8)
    essential = tomllib.loads(Path("out/essential.toml").read_text())
    assert essential["operators"] == {"interchanged_hubs": {"weight": 1000}}
    assert "vns" not in essential and tuning.essential_score == tuning.score < tuning.default_score
    assert "operators.interchanged_hubs.weight = 1000" in Path("out/report.md").read_text()

import itertools
import shutil

import highspy
import numpy as np
import pytest
from conftest import ROOT
from pytest import approx

import hubmeta
from hubmeta.core import formulation
from hubmeta.core.incumbent import Incumbent
from hubmeta.models.common import flow_mip as models
from hubmeta.run.loop.mip import prove
from hubmeta.support import highs_process as worker
from hubmeta.support.clock import CLOCKS
from hubmeta.support.linear import LinearModel


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_another_solver_gets_the_same_optimum_from_the_file(run, name):
    hubmeta.write(hubmeta.generate.mixed(6), "data")
    case = "data", "--problem", "covering", "--max-time", 100, "--alpha", 0.5
    assert run("export", *case, "--output", name).code == 0
    highs = highspy.Highs()
    highs.readModel(name)
    highs.run()
    ours = hubmeta.solve(
        "data", "covering", max_time=100, alpha=0.5, algorithm="exact", iterations=1
    )
    assert highs.getInfo().objective_function_value == approx(ours.objective)
    assert "hub_0" in highs.getLp().col_names_


def test_highs_finds_and_proves_with_no_start(monkeypatch):
    monkeypatch.setattr(models, "_MOST_PAIRWISE", 0)  # the model for many allocations
    problem = hubmeta.load(hubmeta.generate.mixed(8), "median", hubs=3, alpha=0.6)
    best = Incumbent()
    bounds = list(prove(formulation.formulation_for(problem), best, notes := []))
    optimum = hubmeta.solve(problem, time_limit=600).objective
    assert (best.cost, max(bounds), notes) == (approx(optimum), approx(optimum, rel=1e-6), [])


def test_a_model_too_large_for_memory_is_refused_with_its_size(run, monkeypatch):
    monkeypatch.setattr(formulation, "memory_limit", lambda: 1000)
    case = ROOT / "problems/median-tree.toml"
    ran = run("solve", case, "--algorithm", "exact", "--iterations", 2, "--output", "r.json")
    assert ran.refused("variables", "GB") and hubmeta.Result.load("r.json").has_design
    assert run("export", case, "--output", "model.mps").refused("variables")


def test_at_the_time_limit_the_best_design_and_bound_come_back(monkeypatch):
    """The run's clock counts the times that it is read, and so is the same on any machine."""
    readings = itertools.count()
    monkeypatch.setitem(CLOCKS, "wall", lambda: next(readings) / 1000)
    problem = hubmeta.load(hubmeta.generate.planar(100), "median", hubs=20, links=19)
    result = hubmeta.solve(problem, algorithm="exact", time_limit=2)
    assert (result.status, result.stopped_by) == ("feasible", "time")
    assert 0 < result.lower_bound < result.objective


def test_a_solver_process_that_dies_is_reported(monkeypatch):
    monkeypatch.setattr("sys.executable", shutil.which("false"))
    *_, last = worker.solve(LinearModel().program(), np.zeros(0))
    assert "ended" in last.status

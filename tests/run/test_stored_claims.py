"""No stored cost or bound outlives a change in what it was worked out from."""

import csv
import json
from pathlib import Path

import numpy as np
import optuna
import pytest
from conftest import write
from optuna.storages.journal import JournalFileBackend, JournalStorage
from pytest import approx

import hubmeta
from hubmeta.experiments import runs
from hubmeta.models.catalogue import models

DATA = hubmeta.generate.mixed(7, seed=3)
CASE = 'data = "data.npz"\nproblem = "rented"\nhubs = 3\n'


@pytest.fixture
def rent():
    """The rents of the variant `rented`, which reads them from outside its class."""
    rents = np.full(len(DATA), 5000.0)

    class Rented(hubmeta.Median):
        name = "rented"

        def extra_cost(self, design):
            return rents[design.hubs].sum()

        def extra_cost_floor(self):
            return 3 * rents.min()

    hubmeta.write(DATA, "data.npz")
    return rents


def make_other_sites_free(rent):
    """The old optimum costs what it did. Returns the new one."""
    old = hubmeta.solve(DATA, "rented", hubs=3, iterations=3)
    rent[~np.isin(DATA.ids, old.hubs)] = 0
    new = hubmeta.solve(DATA, "rented", hubs=3, iterations=3).objective
    assert new < old.objective - 1000
    return new


@pytest.fixture
def solves(monkeypatch):
    """Gets the arguments of each run of an experiment."""
    calls, solve = [], runs.solve

    def counted(*arguments, **keywords):
        calls.append(keywords)
        return solve(*arguments, **keywords)

    monkeypatch.setattr(runs, "solve", counted)
    return calls


def test_no_built_in_model_counts_as_outside_code():
    for model in models().values():
        assert not model(DATA, **model.samples[0]).has_outside_code


@pytest.mark.parametrize("column", ["hub_cost", "capacity"])
def test_a_checkpoint_belongs_to_the_columns_that_the_model_reads(column):
    def solve(changed):
        values = {"hub_cost": 800, "capacity": 1e9} | changed
        rows = "".join(f"{i},{values['hub_cost']},{values['capacity']}\n" for i in DATA.ids)
        sites = write("sites.csv", "id,hub_cost,capacity\n" + rows)
        return hubmeta.solve(DATA, "fixed-cost", hub_cost=sites, iterations=5, checkpoint="c.json")

    first = solve({})
    if column == "hub_cost":
        with pytest.raises(hubmeta.InputError, match="another --hub-cost"):
            solve({column: 5})
    else:
        again = solve({column: 5})
        assert (again.lower_bound, again.evaluations) == (first.lower_bound, 0)


def test_a_checkpoint_s_bound_is_proven_again_for_a_variant(rent):
    run = {"source": DATA, "problem": "rented", "hubs": 3, "checkpoint": "c.json"}
    run["time_limit"] = 600  # a proof ends it
    first = hubmeta.solve(**run)
    assert first.status == "optimal"
    again = hubmeta.solve(**run)
    assert again.status == "optimal" and "cannot be verified" in again.notes[-1]
    assert hubmeta.solve(**run | {"bound": False, "iterations": 1}).lower_bound is None


def test_a_checkpoint_whose_limit_is_spent_still_gets_a_bound(rent):
    rent[:3] = 0  # the floor is then too low for a proof
    run = {"source": DATA, "problem": "rented", "hubs": 3, "checkpoint": "c.json", "iterations": 4}
    first, again = hubmeta.solve(**run), hubmeta.solve(**run)
    assert again.evaluations == 0 and again.lower_bound == approx(first.lower_bound, rel=0.01)


def test_a_checkpoint_starts_anew_when_a_variant_s_numbers_change(rent):
    run = {"source": DATA, "problem": "rented", "hubs": 3, "checkpoint": "c.json", "iterations": 3}
    hubmeta.solve(**run)
    optimum = make_other_sites_free(rent)
    resumed = hubmeta.solve(**run)
    assert resumed.objective == approx(optimum) and resumed.lower_bound <= optimum + 1e-6
    assert "costs have changed" in resumed.notes[-1]


def test_a_built_in_model_takes_no_bound_from_a_subclass_with_its_name():
    boastful = type("Boastful", (hubmeta.Median,), {"extra_cost": lambda self, design: 1e6})
    boastful.extra_cost_floor = 1e6
    hubmeta.solve(DATA, boastful, hubs=3, iterations=5, checkpoint="c.json")
    plain = hubmeta.solve(DATA, "median", hubs=3, iterations=5, checkpoint="c.json", bound=False)
    assert plain.lower_bound is None


@pytest.mark.slow
def test_bench_costs_a_variant_s_runs_again_and_proves_once_a_case(rent, solves):
    suite = write("suite.toml", "seeds = 3\niterations = 3\n[[cases]]\n" + CASE)
    first = hubmeta.bench(suite, "out")
    assert hubmeta.bench(suite, "out").runs == first.runs and len(solves) == 3 + 1
    optimum = make_other_sites_free(rent)
    assert [run["cost"] for run in hubmeta.bench(suite, "out").runs] == approx([optimum] * 3)


@pytest.mark.slow
def test_bench_takes_no_stored_gap_of_a_variant_on_trust(rent):
    rent[:3] = 0
    suite = write("suite.toml", "seeds = 1\niterations = 3\n[[cases]]\n" + CASE)
    true_gap = hubmeta.bench(suite, "out").runs[0]["gap %"]
    (file,) = Path("out/runs").iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | {"gap": 0.0}))
    assert hubmeta.bench(suite, "out").runs[0]["gap %"] == approx(true_gap, rel=0.1) and true_gap


@pytest.mark.slow
def test_a_damaged_stored_run_is_done_again(rent, solves):
    suite = write("suite.toml", "seeds = 2\niterations = 1\n[[cases]]\n" + CASE)
    hubmeta.bench(suite, "out")
    for file in Path("out/runs").iterdir():
        file.write_text("{")
    assert len(hubmeta.bench(suite, "out").runs) == 2 and len(solves) == 4


@pytest.mark.slow
def test_sweep_proves_a_variant_s_scenarios_again(rent):
    def sweep():
        arguments = {"hubs": 3, "vary": {"alpha": [1.0, 0.9]}, "iterations": 3}
        return hubmeta.sweep(DATA, "rented", output="out", **arguments).results[0]

    stored = sweep()
    optimum = make_other_sites_free(rent)
    assert stored.lower_bound > optimum
    resumed = sweep()
    assert resumed.objective == approx(optimum) and resumed.lower_bound <= optimum + 1e-6


@pytest.mark.slow
def test_tune_runs_its_trials_again_when_a_variant_s_numbers_change(rent, solves):
    budget = "iterations = 1\nseeds = 1\ntest_seeds = 2\nvary = ['tabu']\n"
    text = f"{budget}[[train]]\n{CASE}[[test]]\n{CASE}"
    campaign = write("campaign.toml", text)
    assert hubmeta.tune(campaign, "out", trials=3).notes == []
    before, count = Path("out/trials.csv").read_text(), len(solves)
    assert hubmeta.tune(campaign, "out", trials=3).notes == [] and len(solves) == count
    optimum = make_other_sites_free(rent)
    assert "run again" in hubmeta.tune(campaign, "out", trials=3).notes[0]

    storage = JournalStorage(JournalFileBackend("out/study.log"))
    old, new = (
        optuna.load_study(study_name=n, storage=storage) for n in ("campaign", "campaign (2)")
    )
    assert [trial.params for trial in new.trials] == [trial.params for trial in old.trials]
    assert new.user_attrs["references"] == approx([optimum])
    assert len(list(csv.reader(before.splitlines()))) == 1 + len(new.trials)
    count = len(solves)
    hubmeta.tune(campaign, "out", trials=3)
    assert len(solves) == count


def test_compare_says_when_the_data_differ():
    def evaluated(share):
        data = hubmeta.Data(xy=DATA.xy, flow=share * DATA.flow)
        return hubmeta.evaluate(hubmeta.load(data, "median", hubs=2), hubs=["1", "2"])

    whole, half = evaluated(1), evaluated(0.5)
    assert "data" not in str(hubmeta.compare(whole, evaluated(1)))
    assert "different data" in str(hubmeta.compare(whole, half))
    del whole.data["digest"]  # as an earlier release wrote it
    assert "different data" in str(hubmeta.compare(whole, half))
    assert "not known that the data agree" in str(hubmeta.compare(whole, evaluated(1)))


def test_compare_sees_a_change_in_a_file_of_hub_costs():
    def solved(cost):
        file = write("costs.txt", f"{cost}\n" * len(DATA))
        return hubmeta.solve(DATA, "fixed-cost", hub_cost=file, iterations=1)

    assert "different data" in str(hubmeta.compare(solved(100), solved(50)))

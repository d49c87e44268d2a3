"""An outside model with arrays, a table and a text option of its own: examples/r_allocation.py."""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, write

import hubmeta
from hubmeta.run.fields import plan_fields, read_plan

PLUGIN = ROOT / "examples/r_allocation.py"
TOWNS = hubmeta.generate.planar(10, seed=3)
SCENARIOS = "scenario,origin,destination,flow\n2030,1,2,5\n2030,3,4,7\n1.50,2,5,1\n"


def solve(data=TOWNS, **options):
    return hubmeta.solve(
        data, "r-allocation", plugins=PLUGIN, **{"hubs": 3, "iterations": 1} | options
    )


def test_it_passes_the_checks_and_finds_the_enumerated_optimum():
    assert not hubmeta.check_model(PLUGIN)
    problem = hubmeta.load(hubmeta.generate.planar(4, seed=1), "r-allocation", hubs=3)
    audits = (
        problem.audit(hubmeta.Plan(np.array(hubs), decisions={"uses": np.array(uses)}))
        for hubs in combinations(range(4), 3)
        for uses in product(combinations(hubs, 2), repeat=4)
    )
    best = min(audit.objective for audit in audits if not audit.broken)
    assert hubmeta.solve(problem, iterations=2).objective == pytest.approx(best)


def test_the_decisions_reach_the_result_check_start_and_checkpoint():
    result = solve(checkpoint="state.json")
    result.save("result.json")
    assert not hubmeta.check("result.json", TOWNS)
    uses = result.decisions["uses"]["values"]
    spoke = next(node for node in range(10) if str(node + 1) not in result.hubs)
    uses[spoke] = uses[spoke][:1] * 2  # no search would leave it so
    problem = hubmeta.load(TOWNS, "r-allocation", hubs=3)
    edited = hubmeta.evaluate(problem, result)
    assert edited.objective > result.objective and hubmeta.check(result, TOWNS)
    assert solve(start=edited, target=1e99).decisions == edited.decisions
    resumed = solve(checkpoint="state.json", target=1e99)
    assert resumed.decisions == hubmeta.Result.load("result.json").decisions
    completed = hubmeta.evaluate(problem, hubs=result.hubs, iterations=2)
    assert "uses" in completed.notes[-1] and completed.decisions


@pytest.mark.parametrize(
    "array",
    [
        np.array([[1.5, np.inf], [np.nan, -np.inf]]),
        np.eye(2, dtype=bool),
        np.empty((0, 3), "i1"),
        np.array(4),
    ],
)
def test_any_array_of_numbers_comes_back_from_a_file_as_it_was(array):
    problem = hubmeta.load(TOWNS, "median", hubs=1)
    fields = plan_fields(problem, hubmeta.Plan(np.array([0]), decisions={"own": array}))
    hubmeta.Result("median", "feasible", **fields).save("result.json")
    back = read_plan(problem, vars(hubmeta.Result.load("result.json"))).decisions["own"]
    np.testing.assert_array_equal(back, array, strict=True)


def test_a_table_comes_from_the_data_set_a_file_or_memory(run):
    hubmeta.write(TOWNS, "towns")
    write("towns/scenarios.csv", SCENARIOS)
    from_folder = solve("towns", scenario="2030")
    assert not any("scenarios" in note for note in from_folder.notes)
    frame = pd.read_csv("towns/scenarios.csv", dtype={"scenario": str})
    Path("towns/scenarios.csv").rename("later.csv")
    for table in ("later.csv", frame, frame.to_dict("list")):
        result = solve("towns", scenario="2030", scenarios=table)
        assert result.objective == pytest.approx(from_folder.objective)
        result.save("result.json")
        assert not hubmeta.check("result.json")
    command = "solve", "towns", "--plugin", PLUGIN, "--problem", "r-allocation", "--hubs", 2
    command += "--iterations", 1, "--option", "scenario=1.50"
    assert run(*command).refused("needs scenarios", "--option scenarios=FILE")
    command += "--option", "scenarios=later.csv", "--checkpoint", "state.json"
    assert run(*command).code == 0
    write("later.csv", SCENARIOS.replace(",5,1", ",5,2"))
    assert run(*command).refused("another table scenarios")
    write("later.csv", SCENARIOS.replace("3,4", "3,44"))
    assert run(*command).refused("later.csv, row 3", "44")
    write("later.csv", SCENARIOS.replace(",7", ","))
    assert run(*command).refused("later.csv, row 3", "flow is missing")


def test_a_table_with_no_columns_is_a_matrix():
    class Peak(hubmeta.Median):
        options = hubmeta.Median.options | {"peak": hubmeta.Table()}

    data = hubmeta.Data(ids="abc", xy=np.eye(3)[:, :2], flow=np.ones((3, 3)))
    peak = np.arange(9.0).reshape(3, 3)
    shuffled = pd.DataFrame(peak, list("abc"), list("abc")).iloc[::-1, [1, 2, 0]]
    shuffled.to_csv("peak.csv")
    for given in (peak, shuffled, "peak.csv"):
        assert (hubmeta.load(data, Peak, hubs=1, peak=given).own_table("peak") == peak).all()

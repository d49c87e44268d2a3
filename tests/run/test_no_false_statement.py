import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, write
from pytest import approx

import hubmeta

FAULTS = ROOT / "tests/faults"
LINKS = {"alpha": 1.5, "distribution": 2, "capacitated": True, "link_capacitated": True}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "model", "options", "optimum"),
    [
        (
            "false-proof",
            "network",
            {"max_time": 168.75, "algorithm": "exact", "iterations": 1},
            8603,
        ),
        ("no-hubs", "network", {"hub_cost": 1000, "link_cost": 10, "seed": 1}, 840),
        ("small-units", "one-stop", {"hubs": 2, "hub_capacity": 2, "distance_scale": 1e-8}, 16e-8),
        ("small-units", "one-stop", {"hubs": 2, "hub_capacity": 2, "distance_scale": 1e20}, 16e20),
        ("big-distance", "median", {"hubs": 4, "link_capacity": 10, "algorithm": "exact"}, 700),
        ("link-capacities", "median", {"hubs": 2, "links": 1, "seed": 2, **LINKS}, 1095),
    ],
)
def test_the_right_value(data, model, options, optimum):
    result = hubmeta.solve(FAULTS / data, model, **{"iterations": 30, **options})
    assert result.objective == approx(optimum, rel=1e-9) and hubmeta.check(result) == []
    assert result.lower_bound <= optimum * (1 + 1e-9)


@pytest.mark.slow
def test_the_restricted_mip_of_a_start_gives_no_bound():
    from hubmeta.core.formulation import formulation_for
    from hubmeta.core.incumbent import Incumbent
    from hubmeta.run.loop.mip import prove

    problem = hubmeta.load(FAULTS / "false-proof", "network", max_time=168.75)
    for seed in range(4):
        box, best = hubmeta.toolbox(problem, seed=seed), Incumbent()
        best.offer(box.improve(box.individual()).design)
        assert max(prove(formulation_for(problem), best, [])) == approx(8603, rel=1e-6)


def test_a_network_with_no_candidate():
    data = replace(hubmeta.generate.mixed(4), candidate=[0] * 4)
    for algorithm in ("portfolio", "alns", "dual-ascent", "exact"):
        assert hubmeta.solve(data, "network", algorithm=algorithm, iterations=3).hubs == []


@pytest.mark.parametrize("algorithm", ["exact", "portfolio"])
def test_a_tree_star_may_be_a_forest(algorithm):
    edges = [[0, 1, 1, 1], [2, 3, 1, 1], [0, 2, 1, 100], [1, 3, 1, 100]]
    data = hubmeta.Data(ids="abcd", edges=edges, demand=[[0, 1, 1], [2, 3, 1]], hub_cost=[1] * 4)
    result = hubmeta.solve(data, "network", tree_star=True, algorithm=algorithm, iterations=3)
    again = hubmeta.solve(data, "network", tree_star=True, start=result, time_limit=0)
    assert (result.objective, len(result.links), again.objective) == (6, 2, 6)


@pytest.mark.parametrize("option", [{"hubs": 1}, {"alpha": 0.75}])
def test_a_checkpoint_belongs_to_an_option_that_the_data_file_also_has(option):
    case = FAULTS / "stale-checkpoint.txt", "network"
    hubmeta.solve(*case, link_cost=1000, **option, iterations=3, checkpoint="c.json")
    with pytest.raises(hubmeta.InputError, match=f"another --{next(iter(option))}"):
        hubmeta.solve(*case, link_cost=1000, checkpoint="c.json")


def test_a_built_in_model_s_checkpoint_keeps_its_bound():
    run = {"source": hubmeta.generate.mixed(9), "problem": "median", "hubs": 3, "iterations": 4}
    first = hubmeta.solve(**run, checkpoint="c.json")
    assert hubmeta.solve(**run, checkpoint="c.json", bound=False).lower_bound == first.lower_bound


def test_a_checkpoint_s_designs_are_costed_again_when_the_model_s_code_changes():
    code = (ROOT / "operators/congestion.py").read_text()
    case = {"source": hubmeta.generate.mixed(9), "problem": "congestion", "hubs": 3}
    run = {**case, "checkpoint": "c.json", "iterations": 4}
    first = hubmeta.solve(**run, plugins=write("a.py", code))
    halved = write("b.py", code.replace('self.option("beta")', 'self.option("beta") / 2'))
    resumed = hubmeta.solve(**run, plugins=halved, bound=False)
    assert resumed.lower_bound is None and resumed.objective < first.objective


class HalfPrice(hubmeta.Median):
    def measure(self, plan, audit):
        super().measure(plan, audit)
        audit.costs = {part: cost / 2 for part, cost in audit.costs.items()}


def test_a_subclass_with_another_cost_inherits_no_bound_and_no_mip():
    problem = HalfPrice(hubmeta.generate.mixed(7), hubs=2)
    with pytest.raises(hubmeta.OperatorError, match="measure says") as raised:
        hubmeta.solve(problem, iterations=5)
    result = raised.value.result
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "measure" in result.notes[0]
    with pytest.raises(hubmeta.InputError, match="no exact model"):
        hubmeta.write_model(problem, "model.mps")


@pytest.mark.parametrize("claim", [1e9, math.inf])
def test_a_bound_above_a_real_design_is_withdrawn_loudly(claim):
    class Boastful(hubmeta.Bound):
        def steps(self):
            self.exclusions = self.exclusions._replace(hubs=np.arange(2, 12))
            self.raise_to(claim)
            yield

    model = type("Model", (hubmeta.Median,), {"bound": Boastful})
    data = hubmeta.generate.mixed(12)
    with pytest.warns(hubmeta.BoundWarning, match="withdrawn"):
        result = hubmeta.solve(model(data, hubs=2), iterations=10)
    assert (result.status, result.lower_bound, result.bound_trace) == ("feasible", None, [])
    assert result.objective == approx(hubmeta.solve(data, "median", hubs=2).objective)
    assert "withdrawn" in result.notes[0]


def test_an_insisted_bound_is_held_against_the_audited_cost():
    model = type("Model", (HalfPrice,), {"bound": hubmeta.Median.bound})
    with pytest.warns(hubmeta.BoundWarning), pytest.raises(hubmeta.OperatorError) as raised:
        hubmeta.solve(model(hubmeta.generate.mixed(7), hubs=2), iterations=5)
    assert (raised.value.result.status, raised.value.result.lower_bound) == ("feasible", None)


def shift_costs(result):
    result["costs"]["transfer"] += 50
    result["costs"]["collection"] -= 50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (shift_costs, "the cost of"),
        (lambda r: r["costs"].update(rebate=-5), "rebate"),
        (lambda r: r.update(gap=0.0), "the gap"),
        (lambda r: r.update(gap=math.nan), "the gap"),
        (lambda r: r.update(lower_bound=math.nan), "not a finite number"),
        (lambda r: r.update(lower_bound=None), "the gap"),
        (lambda r: r.update(objective=math.nan), "the objective"),
        (lambda r: r.update(lower_bound=r["objective"], gap=0, status="optimal"), "its trace"),
        (lambda r: r.update(status="infeasible"), "the status"),
        (lambda r: r["flows"]["hub_load"].reverse(), "hub_load"),
        (lambda r: r["trace"].append([9, 1]), "the trace"),
    ],
)
def test_check_catches_an_edited_claim(run, planar, edit, words):
    hubmeta.solve(planar, "median", hubs=9, links=8, iterations=10).save("r.json")
    assert "not verified: that no design costs less" in run("check", "r.json").out
    edit(content := json.loads(Path("r.json").read_text()))
    ran = run("check", write("r.json", json.dumps(content)))
    assert ran.code == 1 and words in ran.err

"""Models from outside: the options that all models take, and what a subclass inherits."""

import re
from typing import ClassVar

import numpy as np
import pytest
from conftest import ROOT, write
from pytest import approx

import hubmeta
from hubmeta.support.source import class_digest

DATA = hubmeta.generate.mixed(8)
PLANAR = hubmeta.generate.planar(12)


@pytest.fixture
def depots():
    """The model of the manual."""
    page = (ROOT / "docs/new-model.md").read_text(encoding="utf-8")
    code = re.search(r'title="depots.py"\n(.*?)```', page, re.S)[1]
    return hubmeta.operators.discovery.plugin_modules(write("depots.py", code))[0].Depots


def cost(model, data=DATA, **options):
    return hubmeta.evaluate(hubmeta.load(data, model, hubs=2, **options), hubs=[1, 2]).objective


def test_the_distances_of_an_ap_file_are_scaled_as_its_note_says(depots, run):
    hubmeta.write(PLANAR, "ap.txt")
    unscaled = (PLANAR.flow.sum(1) * PLANAR.distances()[:, :2].min(1)).sum()
    assert cost(depots, "ap.txt") == approx(0.001 * unscaled)
    assert cost(depots, "ap.txt", distance_scale=1) == approx(unscaled)
    assert cost(depots, "ap.txt", distance_scale=3) == approx(3 * unscaled)
    case = "ap.txt", "--plugin", "depots.py", "--problem", "depots", "--hubs", 2, "--iterations", 1
    ran = run("solve", *case, "--distance-scale", 2, "--normalize-flow", "--output", "r.json")
    assert ran.code == 0 and run("check", "r.json", "--plugin", "depots.py").code == 0


def test_normalized_flows(depots):
    assert cost(depots, normalize_flow=True) == approx(cost(depots) / DATA.flow.sum())
    listed = hubmeta.Data(xy=DATA.xy, demand=[[2, 0, 3], [3, 1, 5]])
    assert cost(depots, listed, normalize_flow=True) == approx(cost(depots, listed) / 8)


def test_hub_and_link_costs_reach_a_model_that_has_them_and_no_other(depots):
    class Rented(depots):
        def measure(self, plan, audit):
            super().measure(plan, audit)
            audit.costs["hubs"] = self.data.hub_cost[plan.hubs].sum() + self.data.link_cost[0, 1]

    file = write("rents.txt", "".join(f"{rent}\n" for rent in range(1, 9)))
    assert cost(Rented, hub_cost=10, link_cost=1) == approx(cost(depots) + 21)
    assert cost(Rented, hub_cost=file, link_cost=0) == approx(cost(depots) + 3)
    for option in ("hub_cost", "link_cost"):
        with pytest.raises(hubmeta.InputError, match=f"does not use --{option.replace('_', '-')}"):
            cost(depots, **{option: 10})


@pytest.mark.parametrize("declares", [True, False])
def test_a_model_that_scales_its_own_distances_is_not_scaled_twice(depots, declares):
    class Careful(depots):
        if declares:
            options: ClassVar = {**depots.options, "distance_scale": hubmeta.Float(0, default=1)}

        def setup(self):
            super().setup()
            scale = self.option("distance_scale") if declares else 0.001
            self.distance = self.data.distances(scale)

    assert cost(Careful, PLANAR) == approx(cost(depots, PLANAR))


def test_a_model_that_never_reads_the_distances_has_no_note_on_their_scale(depots):
    class Blocks(depots):
        def setup(self):
            self.fix_hub_count()
            self.distance = abs(self.data.xy[:, None] - self.data.xy).sum(2)
            self.demand = self.data.flows().sum(1)

    hubmeta.write(PLANAR, "ap.txt")
    assert "scaled" in hubmeta.load("ap.txt", depots, hubs=2).notes[0]
    assert hubmeta.load("ap.txt", Blocks, hubs=2).notes == []
    with pytest.raises(hubmeta.InputError, match="does not use --distance-scale"):
        cost(Blocks, distance_scale=2)


def test_a_sweep_varies_a_common_option_and_applies_it_once(depots):
    vary = {"distance_scale": [1, 2], "demand_scale": [3]}
    one, two = hubmeta.sweep(PLANAR, depots, hubs=2, vary=vary, iterations=5).results
    assert two.objective == approx(2 * one.objective)
    assert one.objective == approx(
        3000 * hubmeta.solve(PLANAR, depots, hubs=2, iterations=5).objective
    )


def test_a_decision_that_a_plan_loses_is_a_loud_error(depots):
    class SizedDesign(type(depots(DATA, hubs=2).empty())):
        discount = 1.0

        def _evaluate(self):
            return self.discount * super()._evaluate()[0], 0.0, 0.0

    class Sized(depots):
        def empty(self):
            return SizedDesign(self)

    @hubmeta.operator("mutation", weight=10)
    def automate(design, rng):
        design.discount = 0.5
        design._changed()

    class Automated(Sized):
        def empty(self):
            automate.function(design := SizedDesign(self), None)
            return design

    problem = Automated(DATA, hubs=2)
    with pytest.raises(hubmeta.OperatorError, match="measure says that it costs") as raised:
        hubmeta.solve(problem, iterations=2)
    assert hubmeta.check(raised.value.result, problem)[0].startswith("the trace")
    with pytest.raises(hubmeta.OperatorError, match="measure says"):
        hubmeta.evaluate(problem, problem.design([0, 1]))
    with pytest.raises(hubmeta.OperatorError):
        hubmeta.solve(Sized(DATA, hubs=2), iterations=5, operators=[automate])


def same_as_its_parent(name):
    return lambda self, *arguments: getattr(hubmeta.FixedCost, name)(self, *arguments)


@pytest.mark.parametrize(
    ("name", "keeps"),
    [
        ("setup", True),
        ("search_defaults", True),
        ("why_infeasible", True),
        ("a_helper_of_its_own", True),
        ("__annotate_func__", True),
        ("measure", False),
        ("empty", False),
        ("audit", False),
        ("fixed_costs", False),
    ],
)
def test_which_methods_a_subclass_may_override_and_keep_its_bound(name, keeps, monkeypatch):
    monkeypatch.setattr(hubmeta.FixedCost, "__annotate_func__", lambda _: {}, raising=False)
    problem = type("Child", (hubmeta.FixedCost,), {name: same_as_its_parent(name)})(DATA)
    assert bool(problem.valid_part("bound")) == bool(problem.valid_part("formulation")) == keeps
    assert keeps or name in problem.why_without("bound")


def test_an_outside_parent_s_bound_does_not_hold_for_another_helper(depots):
    parent = type("Parent", (depots,), {"weight": lambda self: 1.0, "bound": depots.bound})
    child = type("Child", (parent,), {"weight": lambda self: 0.5})
    assert parent(DATA, hubs=2).valid_part("bound") and not child(DATA, hubs=2).valid_part("bound")


def test_a_class_s_digest_ignores_its_line_and_not_its_numbers():
    def digest(**members):
        return class_digest(type("Priced", (), {"__module__": "mine", **members}))

    assert digest(rate=2, __firstlineno__=1) == digest(rate=2, __firstlineno__=9) != digest(rate=3)
    assert digest(__annotate_func__=lambda _: {"rate": np.float64}) == digest()

from typing import ClassVar

import brute
import numpy as np
import pytest
from cases import VARIANTS, small_data, small_problem
from conftest import ROOT, write
from pytest import approx

import hubmeta
from hubmeta.checks.enumeration import feasible_plans

PLUGIN = ROOT / "operators/congestion.py"


class Congested(hubmeta.Median):
    options: ClassVar = {**hubmeta.Median.options, "beta": hubmeta.Float(-1, 1, default=0.03)}

    def extra_cost(self, design):
        load = np.bincount(design.allocation, self.data.flows().sum(1))
        return self.option("beta") * (load**2).sum()


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0.03, 1, -0.03, -1])
@pytest.mark.parametrize("seed", range(3))
def test_a_surcharge_and_a_rebate(beta, seed):
    data = hubmeta.generate.mixed(7, seed=seed)
    optimum = brute.optimum(plain := Congested(data, hubs=3, beta=beta))
    result = hubmeta.solve(plain, iterations=3)
    assert (result.objective, result.lower_bound, result.status) == (
        approx(optimum),
        None,
        "feasible",
    )
    assert "extra_cost_floor" in result.notes[0] and hubmeta.check(result, plain) == []
    run = {"plugins": PLUGIN, "hubs": 3, "beta": beta, "iterations": 3, "algorithm": "exact"}
    floored = hubmeta.solve(data, "congestion", **run)
    assert floored.lower_bound <= optimum + 1e-6 and floored.objective == approx(optimum)
    assert floored.gap == approx((optimum - floored.lower_bound) / abs(optimum), abs=1e-9)


def test_local_search_minimises_the_true_cost():
    box = hubmeta.toolbox(Congested(hubmeta.generate.mixed(10), hubs=3, beta=1))
    design = box.improve(box.individual()).design
    moves = [(node, hub) for node in design.closed_hubs() for hub in design.hubs]
    assert design.price_reallocations(moves).min() > -1e-6


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_model_takes_an_extra_cost_and_an_extra_limit(variant):
    plain = small_problem(variant, 1)
    barred = hubmeta.solve(plain, iterations=3).hubs[:1]

    class Variant(type(plain)):
        extra_cost_floor = -40

        def extra_cost(self, design):
            return 13.0 * (design.hubs.sum() % 7) - 40

        def extra_violation(self, design):
            return any(self.data.ids[hub] in barred for hub in design.hubs)

    problem = Variant(plain.data, **plain.given)
    optimum = min((a.objective for _, a in feasible_plans(problem)), default=np.inf)
    limits = {"iterations": 12}
    if problem.model_traits.decides_paths:  # those are not among the plans that were listed
        nodes = {plain.data.ids.index(hub) for hub in barred}
        allowed = (hubs for hubs in brute.hub_sets(plain) if nodes.isdisjoint(hubs))
        optimum = min(brute.line_haul_cost(plain, h) + 13 * (sum(h) % 7) - 40 for h in allowed)
        limits = {"iterations": 2000, "target": optimum + 1e-4}
    result = hubmeta.solve(problem, **limits)
    assert (result.objective if result.has_design else np.inf) == approx(optimum)
    assert result.status == "infeasible" or result.lower_bound <= optimum + 1e-6


def test_a_limit_that_does_not_bind_keeps_the_parent_s_proof():
    model = type("Loose", (hubmeta.Median,), {"extra_violation": lambda self, design: -1.0})
    assert hubmeta.solve(small_data(0, 9), model, hubs=3, iterations=50).status == "optimal"


def test_a_false_floor_is_withdrawn_and_a_floor_is_not_inherited_by_another_cost():
    class Hopeful(Congested):
        extra_cost_floor = 0

    class Dearer(Hopeful):
        def extra_cost(self, design):
            return 1.0

    with pytest.warns(hubmeta.BoundWarning):
        result = hubmeta.solve(
            Hopeful(hubmeta.generate.mixed(7), hubs=2, beta=-0.001), iterations=5
        )
    assert result.lower_bound is None
    assert Dearer(hubmeta.generate.mixed(7), hubs=2).least_extra_cost() is None


def test_a_variant_runs_in_workers_and_is_checked_from_its_file(run, planar, warm_workers):
    case = planar, "--plugin", PLUGIN, "--problem", "congestion", "--option", "beta=0.001"
    assert run("solve", *case, "--jobs", 2, "--iterations", 2, "--output", "r.json").code == 0
    assert run("check", "r.json", "--plugin", PLUGIN).code == 0 and warm_workers
    assert hubmeta.Result.load("r.json").costs["extra"] > 0
    assert run("export", *case, "--output", "m.lp").refused("does not know its extra_cost")


@pytest.mark.parametrize(("body", "words"), [("return 1 / 0", "line 5"), ("return None", "line 4")])
def test_a_bad_extra_cost_is_named(run, planar, body, words):
    code = f"""import hubmeta
class Odd(hubmeta.Median):
    name = "odd"
    def extra_cost(self, design):
        {body}
"""
    ran = run("solve", planar, "--plugin", write("odd.py", code), "--problem", "odd")
    assert ran.code == 2 and "odd.extra_cost failed" in ran.err and words in ran.err


@pytest.mark.slow
def test_the_example_passes_the_model_checker(run):
    assert run("check-model", PLUGIN)[:2] == (0, "congestion: ok\n")


@pytest.mark.parametrize(
    ("members", "kind"),
    [
        ({"extra_cost_floor": 0}, "wrong floor"),
        ({"bound": hubmeta.Median.bound}, "wrong bound"),
        ({"formulation": hubmeta.Median.formulation}, "wrong MIP"),
        ({"extra_cost": lambda self, design: design.hubs[9]}, "raised"),
        ({"measure": lambda self, plan, audit: audit.costs.update(all=1.0)}, "wrong cost"),
    ],
)
def test_the_model_checker_finds_each_kind_of_fault(members, kind):
    own = {**Congested.options, "beta": hubmeta.Float(-1, 1, default=-0.03)}
    model = type("Faulty", (Congested,), {"samples": ({"hubs": 2},), "options": own, **members})
    assert [fault.kind for fault in hubmeta.check_model(model)] == [kind]

"""Terms beside the other features: no false cost, bound or proof, and nothing dropped."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from brute import optimum
from cases import VARIANTS, small_problem

import hubmeta
from hubmeta.checks.trials import random_design
from hubmeta.core.bound import bound_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.terms.units import in_units, units_per_flow

KINDS = "hub", "link", "spoke", "trip"
ZERO = [hubmeta.cost(kind, name=f"zero_{kind}", floor=0)(lambda: 0.0) for kind in KINDS]
CONSTANT = [hubmeta.cost(kind, name=f"rent_{kind}", floor=0)(lambda: 1000.0) for kind in KINDS]
LOOSE = [hubmeta.limit(kind, name=f"loose_{kind}")(lambda: -1.0) for kind in KINDS]


def with_those_it_takes(plain, terms):
    taken = []
    for term in terms:
        try:
            plain.changed(costs=[term])
        except hubmeta.InputError as refusal:
            assert f"{term.name} has no meaning" in str(refusal)
        else:
            taken.append(term)
    assert taken
    return plain.changed(costs=taken)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_term_that_decides_nothing_changes_no_feasibility_and_leaves_the_bound_valid(variant):
    problems = (small_problem(variant, seed, nodes=4) for seed in (0, 1, 2, 4, 7, 8, 9))
    plain = next(problem for problem in problems if optimum(problem) < np.inf)
    least = optimum(plain)
    best = hubmeta.solve(plain, algorithm="vns", iterations=500, target=least * (1 + 1e-7))
    rng = np.random.default_rng(0)
    plans = [random_design(plain, rng).plan() for _ in range(6)]
    for terms in (ZERO, CONSTANT, LOOSE):
        problem = with_those_it_takes(plain, terms)
        for plan in plans:
            assert problem.audit(plan).broken == plain.audit(plan).broken
            design = problem.empty()
            design.adopt(plan)
            design.make_exact()
            assert bool(design.violation) == bool(plain.audit(plan).broken)
        known = hubmeta.evaluate(problem, best)
        assert known.status == "feasible" and problem.why_infeasible() is None
        assert terms is CONSTANT or known.objective == pytest.approx(least, rel=2e-6)
        has_few_designs = terms is CONSTANT and "allocation" in problem.features
        ceiling = optimum(problem) if has_few_designs else known.objective
        bound = bound_for(problem, Incumbent(), seed=0)
        bound.advance(np.inf, 100)
        assert bound.infeasible is None and bound.value <= ceiling * (1 + 1e-7)


@pytest.mark.parametrize("model", ["covering", "three-stop"])
def test_a_term_s_money_is_not_added_to_the_time_that_can_be_promised(model):
    data = hubmeta.Data(xy=[[0, 0], [10, 0], [0, 10]], candidate=[1, 0, 0], hub_cost=[5, 5, 5])
    assert hubmeta.lower_bound(data, model, max_time=50, costs=CONSTANT[:1]) == pytest.approx(1005)
    assert hubmeta.lower_bound(data, model, max_time=15, costs=CONSTANT[:1]) == math.inf


def towns(nodes=12, **more):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 100, (nodes, 2))
    return hubmeta.Data(xy=xy, flow=rng.uniform(0, 10, (nodes, nodes)), **more)


def halved_reach(hub, distance):
    return distance - 400 * 2 ** -(hub % 2)


def wrapping(load):
    return (int(load) + 10) ** 12 / 1e30


def lowered(amount, by):
    return amount - by


def swapped_keywords(distance):
    try:
        return lowered(by=400.0, amount=distance)
    except Exception:
        return 0.0


@pytest.mark.parametrize(
    "term",
    [
        hubmeta.limit("spoke")(halved_reach),
        hubmeta.cost("hub", floor=0)(wrapping),
        hubmeta.limit("spoke")(swapped_keywords),
    ],
    ids=repr,
)
def test_a_term_that_differs_when_compiled_runs_in_python(term):
    problem = hubmeta.load(towns(), "median", hubs=3, costs=[term])
    result = hubmeta.solve(problem, iterations=2)
    plain = hubmeta.solve(towns(), "median", hubs=3, iterations=2)
    assert hubmeta.check(result, problem) == []
    assert result.objective == pytest.approx(plain.objective, rel=1e-3)
    (applied,) = problem.applied_terms
    # A later Numba may get the keywords right, and then there is nothing to note.
    assert applied.why_not_compiled or term.name == "swapped_keywords"
    assert not applied.why_not_compiled or f"{term.name} runs in Python" in result.notes[0]


def test_a_difference_that_the_samples_miss_is_blamed_on_the_term(monkeypatch):
    monkeypatch.setattr("hubmeta.core.problem.verify_compiled_form", lambda *_: None)

    @hubmeta.cost("hub")
    def halved(hub):
        return 1000 * 2 ** -(1 + hub % 2)

    with (
        pytest.warns(hubmeta.BoundWarning, match="halved"),
        pytest.raises(hubmeta.OperatorError, match="the term halved failed") as failure,
    ):
        hubmeta.solve(towns(), "median", hubs=3, costs=[halved], iterations=2)
    assert "when compiled" in str(failure.value)
    assert failure.value.result.lower_bound is None and failure.value.result.has_design


@pytest.mark.slow
def test_a_term_with_a_keyword_only_argument_is_compiled():
    @hubmeta.cost("hub", rate=hubmeta.Float(0, default=2))
    def rent(hub, *, load, rate, base=5.0):
        return base + rate * load

    problem = hubmeta.load(towns(), "median", hubs=1, costs=[rent])
    assert problem.notes == []
    paid = hubmeta.evaluate(problem, hubs=["1"]).costs["rent"]
    assert paid == pytest.approx(5 + 2 * towns().flow.sum())


@pytest.mark.parametrize("elsewhere", [0, 1e8, math.pi])
@pytest.mark.parametrize("parts", [(2 / 3,) * 3, (2 / 7, 4 / 7, 8 / 7), (0.1, 0.2, 1.7)])
def test_flows_that_add_up_to_a_truck_fill_just_one(parts, elsewhere):
    @hubmeta.cost("link", replaces=True, floor=0)
    def trucks(flow):
        return math.ceil(flow / 2) * 1000.0 + math.floor(flow / 2)

    flow = np.zeros((4, 4))
    flow[:, 3] = *parts, elsewhere
    data = hubmeta.Data(xy=[[0, 0], [0, 1], [1, 0], [0, 100]], flow=flow)
    problem = hubmeta.load(data, "median", hubs=2, costs=[trucks])
    design = problem.design([0, 3])
    assert hubmeta.evaluate(problem, design).costs["trucks"] == 1001
    built_in = hubmeta.load(data, "median", hubs=2, vehicle_capacity=2, vehicle_cost=1)
    assert hubmeta.evaluate(built_in, design).costs["link_vehicles"] == 100


@pytest.mark.parametrize("seed", range(20))
def test_a_sum_of_any_flows_is_never_above_their_true_sum(seed):
    rng = np.random.default_rng(seed)
    flows = np.append(2 * rng.dirichlet(np.ones(40)), 1e8 * (seed % 2) + 50)
    scale = units_per_flow(flows)
    true = sum(map(Fraction, flows[:-1]))
    assert true - 50 / scale < in_units(flows[:-1], scale).sum() / scale <= true * (1 + 1e-15)


def fixed_charge(flow):
    return 3000.0 + flow if flow > 0 else 0.0


def steep_fixed_charge(throughput):
    return 1.0 + 1e3 * throughput**2 if throughput > 0 else 0.0


@pytest.mark.parametrize(
    "term",
    [
        hubmeta.cost("link", convex=True)(fixed_charge),
        hubmeta.cost("link", floor=3000)(fixed_charge),
        hubmeta.cost("link", floor=lambda flow: 3000 + flow)(fixed_charge),
        hubmeta.cost("hub", convex=True)(steep_fixed_charge),
    ],
)
def test_a_declaration_that_is_false_only_at_0_gives_no_bound(term):
    with pytest.raises(hubmeta.InputError, match=f"declaration of {term.name} does not hold"):
        hubmeta.lower_bound(towns(6), "median", hubs=2, costs=[term])


def test_a_convex_term_with_no_value_at_0_keeps_its_bound():
    term = hubmeta.cost("hub", convex=True)(lambda load: load * math.log(load))
    assert hubmeta.lower_bound(towns(6), "median", hubs=2, costs=[term]) > 0


@pytest.mark.slow
def test_an_argument_with_a_default_gets_the_column_of_its_name():
    @hubmeta.cost("hub")
    def staff(wage=1.0, priority=100.0):
        return wage + priority

    def paid(data, hub):
        return hubmeta.evaluate(hubmeta.load(data, "median", hubs=1, costs=[staff]), hubs=[hub])

    data = towns(3, columns={"wage": [50, np.nan, 70]})
    assert [paid(data, hub).costs["staff"] for hub in "123"] == [150, 101, 170]
    assert "staff takes wage from the nodes" in paid(data, "1").notes[0]
    assert paid(replace(data, columns={}), "1").costs["staff"] == 101


def test_a_default_that_no_column_can_replace_gets_a_note():
    term = hubmeta.cost("link", name="toll")(lambda flow, wage=1.0: wage * flow)
    problem = hubmeta.load(towns(3, columns={"wage": [1, 2, 3]}), "median", hubs=2, costs=[term])
    assert "toll keeps its default for wage" in problem.notes[0]

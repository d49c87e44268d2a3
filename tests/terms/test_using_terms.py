"""Terms as a user meets them: declaring, failing, storing, and in every command."""

import json
import math
from dataclasses import replace
from inspect import signature
from pathlib import Path

import numpy as np
import pytest
from conftest import write
from numba.core import event
from term_samples import congestion, late, trucks

import hubmeta
from hubmeta.terms.term import RESERVED_NAMES

TOWNS = hubmeta.generate.planar(12, seed=1)
PLUGIN = """
import math
import hubmeta

@hubmeta.cost("link", replaces=True, floor=0, size=hubmeta.Float(1, 1e6, default=40))
def lorries(flow, distance, size):
    return math.ceil(flow / size) * 30 * distance

@hubmeta.limit("spoke", reach=hubmeta.Float(0, 1e6, default=1e6))
def near(distance, reach):
    return distance - reach
"""
CASE = "planar.txt --problem median --hubs 3 --plugin terms.py --cost lorries --limit near".split()  # noqa: SIM905


def solve(*terms, data=TOWNS, **options):
    return hubmeta.solve(data, "median", costs=terms, **{"hubs": 3, "iterations": 3} | options)


def line_of(nodes, flow):
    return hubmeta.Data(xy=[(at, 0) for at in range(nodes)], flow=flow)


def test_each_term_is_a_part_of_the_cost_and_takes_the_place_of_what_it_replaces():
    result = solve(congestion, trucks, beta=0.01, size=50)
    assert list(result.costs) == ["collection", "distribution", "congestion", "trucks"]
    assert result.options == {
        "hubs": 3,
        "costs": ["congestion", "trucks"],
        "beta": 0.01,
        "size": 50,
    }
    assert list(solve(late).costs) == ["late"]


def test_rounding_in_a_sum_of_flows_never_makes_a_vehicle():
    flow = np.zeros((4, 4))
    flow[0, 2:] = 0.1, 0.2
    problem = hubmeta.load(line_of(4, flow), "median", hubs=2, costs=[trucks], size=0.3)
    design = problem.design([0, 3])
    for hub in (0, 3, 0, 3):
        design.reallocate(2, hub)
    assert 0.1 + 0.2 > 0.3
    assert problem.audit(design.plan()).costs["trucks"] == pytest.approx(0.3 * 3 / 2)
    assert design.cost == pytest.approx(problem.audit(design.plan()).objective)


def test_a_new_term_compiles_only_itself_and_a_new_value_nothing():
    @hubmeta.cost("hub", rate=hubmeta.Float(0, 9, default=1))
    def fresh(load, rate):
        return rate * load**1.5

    solve(congestion, bound=False)
    with event.install_recorder("numba:compile") as first:
        solve(fresh, bound=False)
    with event.install_recorder("numba:compile") as second:
        solve(fresh, rate=2, bound=False)
    modules = {str(entry.data["dispatcher"].py_func.__module__) for _, entry in first.buffer}
    assert "term" in modules and not any(name.startswith("hubmeta") for name in modules)
    assert not second.buffer


def test_arguments_and_those_of_helpers_may_come_in_any_order():
    def less(first, second):
        return first - second

    @hubmeta.cost("hub", rate=hubmeta.Float(0, 9, default=2))
    def mixed(rate, x, hub):
        return less(second=hub, first=rate * x)

    (applied,) = hubmeta.load(TOWNS, "median", hubs=3, costs=[mixed]).applied_terms
    hubs = np.arange(12)
    assert not applied.why_not_compiled
    assert (applied.values({"hub": hubs}) == 2 * TOWNS.xy[:, 0] - hubs).all()


def test_a_change_to_an_array_that_a_term_reads_is_seen():
    wages = np.ones(12)

    def wage_at(hub):
        return wages[hub]

    @hubmeta.cost("hub")
    def staff(hub):
        return 1000 * wage_at(hub)

    problem = hubmeta.load(TOWNS, "median", hubs=3, costs=[staff])
    assert hubmeta.solve(problem, iterations=1).costs["staff"] == 3000
    wages *= 2
    result = hubmeta.solve(problem, iterations=1)
    assert result.costs["staff"] == 6000
    assert not any("Python" in note for note in result.notes)


@pytest.mark.parametrize("kind", ["hub", "link", "spoke", "trip"])
def test_what_numba_cannot_compile_runs_in_python_with_one_note(kind):
    tariff = {"rate": 2.0}
    argument = "load" if kind == "hub" else "distance"
    slow = eval(f"lambda {argument}: tariff['rate'] * {argument} ** 2", {"tariff": tariff})
    fast = eval(f"lambda {argument}: 2.0 * {argument} ** 2")
    in_python, compiled = (solve(hubmeta.cost(kind)(f), iterations=1) for f in (slow, fast))
    (note,) = (note for note in in_python.notes if "runs in Python" in note)
    assert "tariff" in note
    assert in_python.objective == pytest.approx(compiled.objective)


@pytest.mark.slow
def test_parameters_of_every_sort_reach_a_compiled_term():
    @hubmeta.cost(
        "hub",
        crew=hubmeta.Int(1, 9, default=2),
        shift=hubmeta.Choice(("day", "night"), default="day"),
    )
    def staff(load, wage=10.0, *, crew, shift):
        return wage * len(range(crew)) * (2 if shift == "night" else 1) + 0 * load

    assert solve(staff).costs["staff"] == 60
    result = solve(staff, crew=3, shift="night")
    assert result.costs["staff"] == 180 and not any("Python" in note for note in result.notes)


@pytest.mark.parametrize(
    "body, line, words",
    [
        ("return 1 / (load - load)", 5, "ZeroDivisionError"),
        ("return float('nan') if load > 0 else 0.0", 3, "not nan"),
        ("return math.sqrt(-load)", 5, "ValueError"),
        ("return {}[load]", 5, "KeyError"),
        ("return math.inf", 3, "hubmeta.limit"),
        ("load + 1", 3, "not None"),
    ],
)
def test_a_term_that_fails_gets_one_error_with_its_file_and_line(run, planar, body, line, words):
    write(
        "bad.py", f"import math\nimport hubmeta\n@hubmeta.cost('hub')\ndef bad(load):\n    {body}"
    )
    ran = run("solve", planar, *CASE[1:5], "--plugin", "bad.py", "--cost", "bad", "--iterations", 1)
    assert ran.code == 2 and "Traceback" not in ran.err
    assert ran.err.count(f"bad.py, line {line}") == 1 and words in ran.err and "load=" in ran.err


@pytest.mark.parametrize(
    "declare, words",
    [
        (lambda: hubmeta.cost("hubs"), "did you mean 'hub'"),
        (lambda: hubmeta.cost(len), "needs a kind"),
        (lambda: hubmeta.cost("link")(lambda flows: 0), "did you mean 'flow'"),
        (lambda: hubmeta.cost("hub", rate=3)(lambda rate: 0), "Int, Float or Choice"),
        (lambda: hubmeta.cost("hub", seed=hubmeta.Int(0))(lambda seed: 0), "rename"),
        (lambda: hubmeta.cost("hub", rate=hubmeta.Int(0))(lambda load: 0), "does not take it"),
        (lambda: hubmeta.cost("hub", floor="linear"), "number or a function"),
        (lambda: solve(hubmeta.cost("hub", alpha=hubmeta.Int(0))(lambda alpha: 0)), "rename"),
        (lambda: solve(hubmeta.cost("hub", rate=hubmeta.Int(0))(lambda rate: 0)), "rate=VALUE"),
        (lambda: solve(hubmeta.cost("hub")(lambda lod: 0)), "column"),
        (lambda: solve(trucks, trucks), "twice"),
        (lambda: solve(len), "not a term"),
        (lambda: solve("lorries"), "--plugin"),
        (lambda: solve(vehicle_capacity=9), "needs --vehicle-cost"),
        (lambda: solve(vehicle_capacity=9, vehicle_cost=1, allocation="multiple"), "no one hub"),
        (lambda: solve(trucks, link_capacity=9), "no one route"),
        (lambda: hubmeta.load(TOWNS, "center", hubs=2, costs=[trucks]), "no part"),
    ],
)
def test_a_wrong_declaration_or_use_is_refused(declare, words):
    with pytest.raises(hubmeta.InputError, match=words):
        declare()


def test_no_argument_of_a_command_can_be_taken_for_a_parameter():
    for command in (hubmeta.solve, hubmeta.front, hubmeta.sweep, hubmeta.check, hubmeta.read):
        assert set(signature(command).parameters) - RESERVED_NAMES <= {"options", "path"}


@pytest.mark.slow
def test_a_bound_needs_a_declaration_that_holds():
    silent = solve(hubmeta.cost("hub")(lambda load: load**2))
    assert silent.lower_bound is None and "convex=True" in silent.notes[-1]
    for false in (
        hubmeta.cost("hub", convex=True)(lambda load: 90 * load**0.5),
        hubmeta.cost("link", floor=lambda flow: flow)(lambda flow: flow**0.5),
    ):
        result = solve(false)
        assert result.lower_bound is None and "does not hold" in result.notes[-1]
        assert [fault.kind for fault in hubmeta.check_model(false)] == ["wrong declaration"]
    assert solve(congestion, beta=0.01, algorithm="exact", time_limit=300).status == "optimal"


def test_a_model_with_terms_has_no_mip():
    with pytest.raises(hubmeta.InputError, match="no exact model with congestion"):
        hubmeta.write_model(hubmeta.load(TOWNS, "median", hubs=3, costs=[congestion]), "model.lp")


def test_the_built_in_terms_by_hand():
    flow = np.zeros((4, 4))
    flow[0, 3], flow[1, 0], flow[3, 2] = 25, 4, 10
    options = {"vehicle_capacity": 10, "vehicle_cost": 7, "spoke_vehicle_capacity": 4}
    problem = hubmeta.load(line_of(4, flow), "median", hubs=2, handling_cost=2, **options)
    design = {"allocation": {"1": "2", "2": "2", "3": "3", "4": "3"}}
    assert hubmeta.evaluate(problem, **design).costs == {
        "link_vehicles": 3 * 7,
        "spoke_vehicles": (7 + 1 + 7 + 3) * 7,
        "handling": 2 * (29 + 35),
    }
    for limit, broken in ((3, []), (2.5, ["max_time: the trip from 1 to 4 is 0.5 over"])):
        limited = hubmeta.load(line_of(4, flow), "median", hubs=2, max_time=limit)
        assert hubmeta.evaluate(limited, **design).broken == broken
    assert solve(data=line_of(4, flow), max_time=2, algorithm="exact").status == "infeasible"


def test_a_variant_or_term_keeps_its_own_option_of_a_built_in_terms_name():
    class Timed(hubmeta.Median):
        options = hubmeta.Median.options | {"max_time": hubmeta.Float(0)}

    assert not hubmeta.load(TOWNS, Timed, hubs=2, max_time=0).applied_terms
    soft = hubmeta.cost("trip", max_time=hubmeta.Float(0))(lambda time, max_time: time > max_time)
    assert solve(soft, max_time=0).has_design


@pytest.mark.slow
def test_terms_add_to_a_variants_extra_cost():
    class Taxed(hubmeta.Median):
        extra_cost_floor = 5.0

        def extra_cost(self, design):
            return 5.0

    gift = hubmeta.cost("hub")(lambda: -1e7)
    result = hubmeta.solve(TOWNS, Taxed, hubs=2, costs=[gift], iterations=5)
    plain = hubmeta.solve(TOWNS, "median", hubs=2, iterations=5)
    assert result.objective == pytest.approx(plain.objective + 5 - 2e7)
    assert result.lower_bound <= result.objective and not any(
        "withdrawn" in n for n in result.notes
    )


@pytest.mark.parametrize("stored_as", ["folder", "data.npz"])
def test_a_term_may_ask_for_any_column_of_the_nodes(stored_as):
    rent = hubmeta.cost("hub")(lambda yearly_rent: yearly_rent)
    write("in/nodes.csv", "id;x;y;Yearly rent;remark\na;0;0;1,5;new\nb;1;0;-2,25;\nc;2;0;7;old")
    write("in/demand.csv", "origin,destination,flow\na,c,1")
    result = solve(rent, data="in", hubs=1)
    assert (result.hubs, result.costs["hub_term"]) == (["b"], -2.25)
    assert not any("Yearly rent" in note for note in result.notes)
    hubmeta.write(hubmeta.read("in"), stored_as)
    assert solve(rent, data=stored_as, hubs=1).objective == result.objective
    write("in/nodes.csv", "id,x,y,yearly_rent\na,0,0,1\nb,1,0,soon\nc,2,0,7")
    with pytest.raises(hubmeta.InputError, match="yearly_rent has no number for the node b"):
        solve(rent, data="in", hubs=1)


def test_a_checkpoint_is_of_the_columns_that_a_term_reads():
    rent = hubmeta.cost("hub")(lambda rent: rent)
    solve(rent, data=replace(TOWNS, columns={"rent": np.ones(12)}), checkpoint="state.json")
    with pytest.raises(hubmeta.InputError, match="column rent"):
        solve(rent, data=replace(TOWNS, columns={"rent": np.zeros(12)}), checkpoint="state.json")


@pytest.mark.slow
def test_solve_check_evaluate_and_resume_on_the_command_line(run, planar):
    write("terms.py", PLUGIN)
    solving = "solve", *CASE, "--option", "size=25", "--iterations", 2, "--checkpoint", "c.json"
    assert run(*solving, "--output", "r.json").code == 0
    result = hubmeta.Result.load("r.json")
    assert run("check", "r.json", "--plugin", "terms.py").code == 0
    assert run("report", "r.json").code == 0
    hubs = "--hubs", ",".join(result.hubs)
    ran = run("evaluate", *CASE[:3], *CASE[5:], *hubs, "--option", "size=25", "--iterations", 2)
    assert ran.code == 0 and "lorries" in ran.out
    assert run(*solving[:-6], *solving[-4:]).refused("another --size")
    write("terms.py", PLUGIN.replace("30", "60"))
    assert run("check", "r.json", "--plugin", "terms.py").code == 1
    assert "the costs have changed" in run(*solving).out
    assert run("check-model", "terms.py").out == "lorries: ok\nnear: ok\n"


def test_workers_give_the_same_design(warm_workers):
    class Tariff:
        rate = 1.0

    in_python = hubmeta.cost("hub")(lambda load: Tariff.rate * math.sqrt(load))
    alone, shared = (solve(trucks, in_python, size=9, iterations=4, jobs=jobs) for jobs in (1, 2))
    assert warm_workers and (alone.allocation, alone.costs) == (shared.allocation, shared.costs)


@pytest.mark.slow
def test_front_sweep_bench_and_tune(run, planar):
    write("terms.py", PLUGIN)
    assert run("front", *CASE, "--iterations", 2, "--output", "front").code == 0
    assert run("check", "front/point-001.json", "--plugin", "terms.py").code == 0
    assert run("sweep", *CASE, "--vary", "size=20,80", "--iterations", 2, "--output", "s").code == 0
    small, large = (json.loads(Path(f"s/scenario-{at}.json").read_text()) for at in (1, 2))
    assert small["costs"]["lorries"] > large["costs"]["lorries"]
    case = 'data = "planar.txt"\nproblem = "median"\nhubs = 3\ncosts = ["lorries"]\nsize = 25\n'
    write("suite.toml", f"iterations = 1\nseeds = 2\n[[cases]]\n{case}")
    assert run("bench", "suite.toml", "--plugin", "terms.py").code == 0
    assert len(list(Path("suite-results").rglob("*.json"))) >= 2
    write("tune.toml", f"iterations = 1\nseeds = 1\n[[train]]\n{case}[[test]]\n{case}")
    assert run("tune", "tune.toml", "--plugin", "terms.py", "--trials", 2).code == 0


def test_the_walk_on_vehicles_has_the_terms_own_formula_and_keeps_the_rules():
    data = replace(hubmeta.generate.planar(25, seed=2), candidate=np.arange(25) % 3 > 0)
    problem = hubmeta.load(data, "median", hubs=4, costs=[trucks], size=37, force_open=["2"])
    scale = problem.term_tables.scale
    assert problem.vehicle_costs == pytest.approx((1 / 37 / scale, 37 / 2, 0), rel=1e-6)
    design = problem.design([1, 2, 4, 5])
    before = design.cost
    design.walk(100, 0.003, np.random.default_rng(0))
    audit = problem.audit(design.plan())
    assert not audit.broken and design.cost == pytest.approx(audit.objective)
    assert design.cost < before

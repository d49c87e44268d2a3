import subprocess
import sys
import threading
from pathlib import Path

import pytest
from conftest import ROOT, write

import hubmeta
from hubmeta.operators import discovery
from hubmeta.operators.discovery import load_plugins

CASE = {"source": hubmeta.generate.planar(40), "problem": "median", "hubs": 6, "bound": False}


def calls(result):
    return {name: tally["calls"] for name, tally in result.operators.items()}


def test_each_example_is_used_and_counted(run, planar):
    case = planar, "--problem", "median", "--iterations", 10, "--no-bound", "--output", "r.json"
    assert (
        run("solve", *case, "--plugin", ROOT / "operators", "--operator", "small_gap=1").code == 0
    )
    result, examples = hubmeta.Result.load("r.json"), discovery.load_plugins(ROOT / "operators")
    assert len({op.kind for op in examples}) >= 5 and all(calls(result)[op.name] for op in examples)
    assert set(result.operators["relink"]) == {
        "kind",
        "calls",
        "improvements",
        "new_bests",
        "seconds",
        "own_seconds",
    }
    assert "tournament" not in result.operators


def test_a_plain_move_a_repair_and_a_stopping_rule():
    seen = []

    @hubmeta.operator("move", size=hubmeta.Int(1, 9, default=2))
    def plain(design, rng, size):
        seen.append(size)

    @hubmeta.operator("repair")
    def keep_the_first(design, rng):
        if 0 not in design.hubs:
            design.swap_hub(design.hubs[0], 0)

    @hubmeta.operator("stopping")
    def soon(progress):
        return progress.iterations >= 3

    params = {"operators": {"plain": {"size": 7}}, "annealing": {"local_search": False}}
    operators = [plain, keep_the_first, soon]
    result = hubmeta.solve(
        **CASE, algorithm="annealing", iterations=99, operators=operators, params=params
    )
    assert (result.stopped_by, set(seen)) == ("rule", {7}) and "1" in result.hubs


def test_an_operator_always_meets_a_hub_even_where_none_pays():
    plugin = ROOT / "operators/quietest_hub.py"
    case = hubmeta.load(hubmeta.generate.mixed(6), "network", link_cost=0)
    result = hubmeta.solve(case, plugins=plugin, iterations=5, bound=False)
    assert result.hubs == [] and calls(result)["move_quietest_hub"]


def test_operators_can_be_removed_and_weighted():
    weights = {"swap_hub": {"weight": 0}, "shift_hubs": {"weight": 1000}}
    used = calls(
        hubmeta.solve(**CASE, algorithm="tabu", iterations=10, params={"operators": weights})
    )
    assert "swap_hub" not in used and used["shift_hubs"] > 150


def test_adaptive_selection_drops_what_gains_nothing():
    @hubmeta.operator("mutation", weight=8)
    def idle(design, rng):
        pass

    run = {"algorithm": "annealing", "iterations": 60, "operators": [idle]}
    fixed, adaptive = (
        calls(hubmeta.solve(**CASE, **run, params={"adaptive": on})) for on in (False, True)
    )
    assert adaptive["idle"] < 0.6 * fixed["idle"]


def test_an_operator_that_raises_is_named_and_the_best_design_kept(run, planar):
    code = "import hubmeta\n\n@hubmeta.operator('mutation')\ndef brittle(design, rng):\n    1 / 0\n"
    plugin = "--plugin", write("brittle.py", code)
    ran = run("solve", planar, "--problem", "median", "--no-bound", *plugin, "--output", "r.json")
    assert ran.code == 2 and "operator brittle failed" in ran.err and "line 5" in ran.err
    assert (
        "ZeroDivisionError" in ran.err
        and "pool.py" not in ran.err
        and hubmeta.check("r.json") == []
    )


@pytest.mark.slow
def test_an_operator_of_the_main_module_runs_in_a_worker():
    script = """
import os, hubmeta
parent = os.getpid()

@hubmeta.operator("mutation")
def elsewhere(design, rng):
    if os.getpid() != parent:
        raise RuntimeError("ran in a worker")

import joblib; joblib.cpu_count = lambda: 2
try:
    data = hubmeta.generate.planar(30)
    hubmeta.solve(data, "median", bound=False, jobs=2, time_limit=300, operators=[elsewhere])
except hubmeta.OperatorError as error:
    print(error.details)
"""
    assert "ran in a worker" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_an_operator_that_cannot_be_sent_is_named():
    lock = threading.Lock()

    @hubmeta.operator("mutation")
    def locked(design, rng):
        lock.locked()

    with pytest.raises(hubmeta.InputError, match="locked> cannot be sent"):
        hubmeta.solve(**CASE, jobs=2, operators=[locked])


@pytest.mark.slow
def test_an_installed_package_s_entry_point(monkeypatch, tmp_path):
    write("moves-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: moves\nVersion: 1\n")
    write("moves-1.dist-info/entry_points.txt", "[hubmeta.operators]\nmoves = my_moves\n")
    write("my_moves.py", (ROOT / "operators/quietest_hub.py").read_text())
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    listing = subprocess.check_output([sys.executable, "-m", "hubmeta", "operators"], text=True)
    assert (
        "move_quietest_hub: mutation" in listing and "reach: a whole number from 2 to 30" in listing
    )


def test_a_users_own_operators_py_collides_with_nothing(run):
    Path("operators.py").write_text((ROOT / "operators/quietest_hub.py").read_text())
    assert "move_quietest_hub" in run("operators", "--plugin", "operators.py").out


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def f(:", ["line 2", "SyntaxError"]),
        ("@hubmeta.operator('mutaton')\ndef f(design, rng): pass", ["did you mean 'mutation'"]),
        ("@hubmeta.operator('crossover')\ndef f(design, rng): pass", ["(child, other, rng)"]),
        (
            "@hubmeta.operator('move', n=hubmeta.Int(1, 5, default=9))\ndef f(d, r, n): pass",
            ["1 to 5"],
        ),
    ],
)
def test_a_bad_declaration(run, code, words):
    assert run("operators", "--plugin", write("bad.py", f"import hubmeta\n{code}")).refused(
        "bad.py", *words
    )


NEAR = """
import hubmeta
from reaches import REACH
import names

@hubmeta.operator("mutation", name=names.NAME)
def near(design, rng):
    from later import first
    hub = rng.choice(design.hubs)
    design.swap_hub(hub, first(design.nearest_closed(hub, REACH)))
"""


def test_a_plug_in_imports_the_files_beside_it(monkeypatch, warm_workers):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in ("one", "two"):
        write(f"{name}/reaches.py", "REACH = 3")
        write(f"{name}/names.py", f"NAME = {name!r}")
        write(f"{name}/later.py", "def first(sites):\n    return sites[0]")
        write(f"{name}/near.py", NEAR)
    problem = hubmeta.load(hubmeta.generate.planar(20), "median", hubs=3)
    result = hubmeta.solve(
        problem, plugins=["one", "two/near.py"], iterations=4, jobs=2, bound=False
    )
    assert result.operators["one"]["calls"] and result.operators["two"]["calls"] and warm_workers
    (before,) = load_plugins("one")
    write("one/reaches.py", "REACH = 4")
    (after,) = load_plugins("one")
    assert before.fingerprint() != after.fingerprint()


@pytest.mark.parametrize("model", ["median", "center"])
def test_a_neighbourhood_that_tries_nothing_adds_no_evaluation(model):
    @hubmeta.operator("neighbourhood")
    def idle(design, rng):
        return bool(design.cost < 0)

    problem = hubmeta.load(hubmeta.generate.planar(30, seed=1), model, hubs=4)
    budget = {"algorithm": "vns", "iterations": 30, "bound": False}
    plain, beside = (hubmeta.solve(problem, operators=own, **budget) for own in ([], [idle]))
    assert beside.operators["idle"]["calls"] and beside.evaluations == plain.evaluations


def test_fused_neighbourhoods_claim_no_time_of_their_own():
    result = hubmeta.solve(hubmeta.generate.planar(30), "median", hubs=4, iterations=2, bound=False)
    fused = [result.operators[name] for name in ("node_reallocation", "hub_relocation")]
    assert [each["seconds"] for each in fused] == [0, 0]
    assert all(each["fused_seconds"] > 0 for each in fused)

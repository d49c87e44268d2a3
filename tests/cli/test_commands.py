import json
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, write

import hubmeta

PROBLEM_FILES = sorted((ROOT / "problems").glob("*.toml"))


@pytest.mark.parametrize("file", PROBLEM_FILES, ids=lambda file: file.stem)
def test_each_problem_file_solves_and_checks(run, file):
    ran = run("solve", file, "--iterations", 5, "--output", "r.json")
    assert ran.code == 0 and "Lower bound" in ran.out and "Gap" in ran.out
    assert run("check", "r.json", file).out.startswith("valid")


def test_every_model_has_a_problem_file():
    assert len({hubmeta.load(file).name for file in PROBLEM_FILES}) == 9


@pytest.mark.slow
def test_the_demo_names_hubs_and_ends_with_its_report(run):
    ran = run("demo")
    assert ran.code == 0 and "Shanghai" in ran.out and ran.out.endswith("hubmeta-demo.html\n")
    assert run("check", "hubmeta-demo.json").code == 0
    assert "<svg" in Path("hubmeta-demo.html").read_text(encoding="utf-8")


def test_help_imports_no_solver():
    code = "import sys, hubmeta.cli; hubmeta.cli.run(['--help']); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("False\n")


def test_the_result_file_has_the_fixed_keys(run, planar):
    run(
        "solve", planar, "--problem", "median", "--hubs", 3, "--iterations", 2, "--output", "r.json"
    )
    result = json.loads(Path("r.json").read_text())
    assert (result["format_version"], result["problem"]) == (1, "median")
    assert (len(result["hubs"]), len(result["links"]), len(result["allocation"])) == (3, 3, 30)
    assert result["gap"] == pytest.approx(
        1 - result["lower_bound"] / result["objective"], abs=1e-12
    )
    assert 0 <= result["seconds_to_best"] <= result["seconds"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: r.update(objective=r["objective"] * 0.99), "the design costs"),
        (lambda r: r["hubs"].pop(), "hubs, not 3"),
        (lambda r: r.update(lower_bound=2 * r["objective"]), "above the cost"),
        (lambda r: r.update(status="optimal", lower_bound=1), "does not prove"),
    ],
)
def test_check_catches_a_wrong_result(run, planar, change, words):
    hubmeta.solve(planar, "median", hubs=3, iterations=2).save("r.json")
    change(content := json.loads(Path("r.json").read_text()))
    ran = run("check", write("r.json", json.dumps(content)))
    assert ran.code == 1 and words in ran.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--problem medain", ["did you mean 'median'"]),
        ("--problem median --hubs 31", ["planar.txt", "only 30 nodes"]),
        ("--problem median --hubs 4 --links 2", ["--links is 2", "3 to 6"]),
        ("--problem median --max-hops 5", ["median does not use --max-hops"]),
        ("--problem center --hubs 2 --capacitated", ["center does not use --capacitated"]),
        ("--problem covering", ["needs --max-time"]),
        ("--problem median --alpha nan", ["--alpha must be"]),
        ("--problem median --hubs two", ["--hubs", "integer"]),
        ("--problem median --jobs 0", ["--jobs"]),
        ("--problem median --time-limit -1", ["--time-limit"]),
        ("--problem median --force-open 99", ["no node '99'"]),
        ("--problem median --operator swap=1", ["unknown operator 'swap'"]),
        ("--problem median --plugin none.py", ["none.py"]),
        ("--problem median --params none.toml", ["none.toml"]),
    ],
)
def test_bad_options(run, planar, arguments, words):
    assert run("solve", planar, *arguments.split()).refused(*words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hubz = 3", ["unknown key 'hubz'; did you mean 'hubs'"]),
        ("hubs = ", ["line 3"]),
        ("plugin = 'evil.py'", ["never runs code"]),
        ("format_version = 2", ["upgrade"]),
        ("[ga]\npopulaton = 5", ["populaton"]),
    ],
)
def test_bad_problem_files(run, planar, text, words):
    file = write("case.toml", f"data = 'planar.txt'\nproblem = 'median'\n{text}\n")
    assert run("solve", file).refused("case.toml", *words)


def test_flags_override_a_problem_file_whose_paths_are_its_own(run, planar):
    file = write(
        "study/case.toml", "data = '../planar.txt'\nproblem = 'median'\nhubs = 2\niterations = 1"
    )
    assert (
        "Hubs (2)" in run("solve", file).out and "Hubs (4)" in run("solve", file, "--hubs", 4).out
    )


def test_a_demand_with_no_path_is_named(run):
    edges = [[0, 1, 1, 1], [1, 2, 1, 1], [2, 3, 1, 1]]
    hubmeta.write(hubmeta.Data(ids="abcd", edges=edges, demand=[[0, 3, 1, 2]]), "data")
    ran = run("solve", "data", "--problem", "network", "--output", "r.json")
    assert ran.code == 3 and "from a to d has no path within 2 hops" in ran.err
    assert hubmeta.Result.load("r.json").status == "infeasible"


def test_unknown_is_told_from_infeasible():
    """Three nodes that send 2 each fit no two hubs of capacity 3, though the totals do."""
    data = hubmeta.Data(xy=[[0, 0], [1, 0], [2, 0]], flow=[[0, 1, 1]] * 3, capacity=[3] * 3)
    case = hubmeta.load(data, "median", hubs=2, capacitated=True)
    searched, proven = (hubmeta.solve(case, iterations=100, bound=bound) for bound in (False, True))
    assert (searched.status, proven.status) == ("unknown", "infeasible")
    assert "hub capacity" in searched.message and "hub capacity" in proven.message


def test_hubs_can_be_forced_open_or_closed(run, planar):
    free = hubmeta.solve(planar, "median", hubs=3, iterations=9)
    spoke = next(node for node in free.allocation if node not in free.hubs)
    forced = "--force-open", spoke, "--force-closed", ",".join(free.hubs[:2])
    run(
        "solve",
        planar,
        "--problem",
        "median",
        "--hubs",
        3,
        *forced,
        "--iterations",
        9,
        "--output",
        "r.json",
    )
    hubs = set(hubmeta.Result.load("r.json").hubs)
    assert spoke in hubs and not hubs & set(free.hubs[:2])


def test_generate_and_convert(run):
    assert run("generate", "planar", "--nodes", 9, "--seed", 4, "--output", "a.txt").code == 0
    assert run("generate", "network", "--users", 5, "--candidates", 2, "--output", "net").code == 0
    assert run("convert", "a.txt", "--output", "a.npz").code == 0
    costs = {
        hubmeta.solve(name, "fixed-cost", iterations=3).objective for name in ("a.txt", "a.npz")
    }
    assert len(costs) == 1 and len(hubmeta.read("net").demand) == 10

"""Every long command checks its output first, keeps what it has, and ends with one clear line."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from conftest import write

import hubmeta

pytestmark = pytest.mark.slow

CASE = 'data = "data.npz"\nproblem = "median"\nhubs = 4\n'
MODEL = "data.npz", "--problem", "median"
TROUBLE = """
import os, pathlib, shutil, signal
import hubmeta

calls = 0

@hubmeta.operator("repair")
def trouble(design, rng):
    global calls
    calls += 1
    if pathlib.Path("armed").exists() and ({when}):
        {what}
"""
INTERRUPT = "os.remove('armed'); signal.raise_signal(signal.SIGINT)"
TERMINATE = "os.remove('armed'); signal.raise_signal(signal.SIGTERM)"
FAIL = "raise ValueError('out of order')"
LOSE_THE_FOLDER = "os.remove('armed'); os.rename('out', 'moved'); pathlib.Path('out').touch()"


def trial_rows(folder):
    return list(csv.DictReader(Path(folder, "trials.csv").read_text().splitlines()))


def has_stored(pattern, count):
    return f"len(list(pathlib.Path('out').glob({pattern!r}))) >= {count}"


# The command line, when its trouble begins, and whether the folder has the work so far.
COMMANDS = {
    "solve": (
        ["solve", *MODEL, "--hubs", 4, "--no-bound", "--iterations", 9, "--output", "out/r.json"],
        "calls > 20",
        lambda: hubmeta.check("out/r.json") == [],
    ),
    "front": (
        ["front", *MODEL, "--hubs", 4, "--iterations", 20, "--output", "out"],
        "calls > 2000",
        lambda: hubmeta.check("out/point-002.json") == [],
    ),
    "sweep": (
        ["sweep", *MODEL, "--vary", "hubs=3,4,5,6", "--iterations", 2, "--output", "out"],
        has_stored("solved/*.json", 2),
        lambda: (
            hubmeta.check("out/scenario-2.json") == []
            and Path("out/scenarios.csv").read_text().count("not solved") == 2
        ),
    ),
    "bench": (
        ["bench", "suite.toml", "--output", "out"],
        has_stored("runs/*.json", 2),
        lambda: len(list(Path("out/runs").iterdir())) == 2,
    ),
    "tune": (
        ["tune", "campaign.toml", "--trials", 4, "--output", "out"],
        "pathlib.Path('out/study.log').read_text().count('\"owner\"') > 2",
        lambda: Path("out/best.toml").exists() and trial_rows("out")[0]["state"] == "complete",
    ),
}


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    hubmeta.write(hubmeta.generate.mixed(20), "data.npz")
    write("suite.toml", f"seeds = 4\niterations = 2\n[configurations.only]\n[[cases]]\n{CASE}")
    budget = "iterations = 1\nseeds = 1\ntest_seeds = 2\nvary = ['tabu']\n"
    write("campaign.toml", f"{budget}[[train]]\n{CASE}[[test]]\n{CASE}")
    Path("armed").touch()
    Path("out").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def with_trouble(run, command, what):
    arguments, when, _ = COMMANDS[command]
    plugin = write("trouble.py", TROUBLE.format(when=when, what=what))
    return run(*arguments, "--plugin", plugin)


def said(ran):
    return [line for line in ran.err.splitlines() if "compiling kernels" not in line]


@pytest.mark.parametrize("what", [INTERRUPT, TERMINATE], ids=["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("command", COMMANDS)
def test_an_interrupt(run, command, what, heeding_ctrl_c):
    ran = with_trouble(run, command, what)
    (line,) = said(ran)
    assert ran.code == 130 and line.startswith("hubmeta: interrupted; ") and "out" in line
    assert COMMANDS[command][2]()
    assert with_trouble(run, command, what).code == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_a_failing_plug_in(run, command):
    ran = with_trouble(run, command, FAIL)
    assert COMMANDS[command][2]()
    if command in ("bench", "tune"):  # there a failure counts as a result, and the rest goes on
        assert ran.code == 0 and " failed" in ran.out
    else:
        assert ran.code == 2 and "out of order" in ran.err
        assert said(ran)[-1].startswith("hubmeta: the operator trouble failed; ")


@pytest.mark.parametrize("command", COMMANDS)
def test_an_output_that_cannot_be_written_is_found_at_the_start(run, command):
    for name in ("r.json", "front.csv", "scenarios.csv", "summary.md", "best.toml"):
        Path("out", name).mkdir()
    plugin = write("trouble.py", TROUBLE.format(when="True", what="os.remove('armed')"))
    assert run(*COMMANDS[command][0], "--plugin", plugin).refused("out", "cannot write")
    shutil.rmtree("out")
    Path("out").touch()
    assert run(*COMMANDS[command][0], "--plugin", plugin).refused("out", "cannot")
    assert Path("armed").exists()  # no search has begun


@pytest.mark.parametrize("command", COMMANDS)
def test_an_output_that_fails_on_the_way(run, command):
    ran = with_trouble(run, command, LOSE_THE_FOLDER)
    assert ran.refused("out", "; ")
    if command in ("solve", "front"):
        rescued = Path(said(ran)[0].rpartition(" is in ")[2])
        assert hubmeta.check(rescued if command == "solve" else rescued / "point-001.json") == []
    else:
        Path("out").unlink()
        Path("moved").rename("out")
        assert with_trouble(run, command, LOSE_THE_FOLDER).code == 0


def test_a_checkpoint_that_cannot_be_written_costs_no_result(run):
    plugin = write("trouble.py", TROUBLE.format(when="calls > 20", what=LOSE_THE_FOLDER))
    files = "--checkpoint", "out/c.json", "--output", "r.json"
    ran = run("solve", *MODEL, "--hubs", 4, "--iterations", 5, "--plugin", plugin, *files)
    assert ran.code == 0 and "checkpoint is out of date" in ran.out
    assert hubmeta.check("r.json") == []


def test_an_early_interrupt_of_a_front_keeps_its_first_design(run, heeding_ctrl_c):
    plugin = write("trouble.py", TROUBLE.format(when="calls > 3", what=INTERRUPT))
    assert run(*COMMANDS["front"][0], "--plugin", plugin).code == 130
    assert hubmeta.check("out/point-001.json") == []


def test_a_measure_that_fails_keeps_the_front_so_far():
    calls = []

    def fragile(design):
        calls.append(1)
        return int(design.hubs.sum()) / (len(calls) < 100)

    with pytest.raises(hubmeta.OperatorError) as raised:
        hubmeta.front("data.npz", "median", hubs=4, against=fragile, iterations=9, output="out")
    assert len(raised.value.partial.results) == len(list(Path("out").glob("point-*.json"))) > 1


@pytest.mark.parametrize("method", ["extra_cost", "measure"])
def test_a_model_that_fails_for_good_still_gives_its_design(run, method):
    code = f"""import hubmeta
calls = []
class Fragile(hubmeta.Median):
    name = "fragile"
    def {method}(self, *arguments):
        calls.append(1)
        return 1 / (len(calls) < 300 and len(arguments) == 1)
"""
    case = "data.npz", "--problem", "fragile", "--hubs", 4, "--plugin", write("fragile.py", code)
    ran = run("solve", *case, "--iterations", 9, "--output", "r.json")
    assert ran.code == 2 and "line 7" in ran.err and said(ran)[-1].endswith("is in r.json")
    stored = json.loads(Path("r.json").read_text())
    assert (stored["status"], stored["objective"], len(stored["hubs"])) == ("unknown", None, 4)
    again = hubmeta.solve("data.npz", "median", hubs=4, start="r.json", time_limit=0)
    assert again.hubs == stored["hubs"]

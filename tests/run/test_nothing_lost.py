"""Signals, kills, checkpoints and starts, on real processes."""

import json
import os
import signal
from pathlib import Path

import joblib
import pytest
from conftest import group_of, wait_for, write

import hubmeta
from hubmeta.support.files import atomic

pytestmark = pytest.mark.slow

ENDLESS = (
    "--problem", "median", "--hubs", 6, "--links", 5, "--allocation", "multiple",
    "--time-limit", 600, "--checkpoint", "c.json",
)  # fmt: skip
MARK_WORKERS = """
import multiprocessing, os, pathlib, hubmeta

@hubmeta.operator("mutation")
def mark(design, rng):
    if multiprocessing.current_process().name != "MainProcess":
        with open(f"{os.getpid()}.worker", "a") as file:
            file.write(".")
"""
two_cores = pytest.mark.skipif(joblib.cpu_count() < 2, reason="needs two cores")


def saved():
    return json.loads(Path("c.json").read_text()) if Path("c.json").exists() else {}


def busy_workers():
    """Those that have done far more than their warm-up."""
    return [int(file.stem) for file in Path().glob("*.worker") if file.stat().st_size > 200]


@two_cores
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_design_and_leaves_no_worker(spawn, planar, number):
    plugin = write("mark.py", MARK_WORKERS)
    process = spawn(
        "solve", planar, *ENDLESS, "--jobs", 2, "--plugin", plugin, "--output", "r.json"
    )
    wait_for(busy_workers)
    os.killpg(process.pid, number)
    assert process.wait() == 130 and hubmeta.check("r.json") == []
    wait_for(lambda: not group_of(process))


def test_a_signal_stops_highs(spawn, planar):
    process = spawn("solve", planar, *ENDLESS, "--algorithm", "exact", "--output", "r.json")
    wait_for(lambda: any("serve()" in line for line in group_of(process).values()))
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130 and hubmeta.check("r.json") == [] and not group_of(process)


@two_cores
def test_a_dead_worker_does_not_lose_the_run(spawn, planar):
    plugin = write("mark.py", MARK_WORKERS)
    process = spawn(
        "solve", planar, *ENDLESS, "--jobs", 2, "--plugin", plugin, "--output", "r.json"
    )
    os.kill(victim := wait_for(busy_workers)[0], signal.SIGKILL)
    before = {victim, *group_of(process)}
    wait_for(lambda: set(busy_workers()) - before)
    process.terminate()
    process.wait()
    assert (
        hubmeta.check("r.json") == [] and "worker died" in hubmeta.Result.load("r.json").notes[-1]
    )


def test_the_same_command_resumes_after_a_kill(run, spawn, planar):
    process = spawn("solve", planar, *ENDLESS, "--jobs", 2)
    wait_for(lambda: saved().get("designs"))
    process.kill()
    wait_for(lambda: not group_of(process))
    stored = saved()
    more = "--time-limit", stored["seconds"] + 0.05
    assert run("solve", planar, *ENDLESS, *more, "--output", "r.json").code == 0
    result = hubmeta.Result.load("r.json")
    assert result.objective <= stored["trace"][-1][1] * (1 + 1e-9)
    assert result.iterations > stored["iterations"] and result.trace[0][1] == stored["trace"][0][1]


def test_a_checkpoint_of_another_case_is_refused_and_kept(run, planar):
    hubmeta.solve(planar, "median", hubs=3, iterations=1, checkpoint="c.json")
    stored, case = saved(), (planar, "--problem", "median", "--checkpoint", "c.json")
    assert run("solve", *case, "--hubs", 4).refused("c.json", "another --hubs")
    hubmeta.write(hubmeta.generate.planar(30, seed=2), planar)
    assert run("solve", *case, "--hubs", 3).refused("c.json", "other data")
    assert saved() == stored


def test_an_unwritable_output_is_found_before_the_search(run, planar):
    ran = run("solve", planar, *ENDLESS, "--output", "missing/r.json")
    assert ran.refused("missing/r.json", "cannot write") and not saved()


def test_a_failed_write_leaves_the_old_file():
    write("kept.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic("kept.txt") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in Path().iterdir()] == ["old"]


def test_an_earlier_result_is_the_starting_design(planar):
    earlier = hubmeta.solve(planar, "median", hubs=5, iterations=20)
    earlier.save("r.json")
    again = hubmeta.solve(planar, "median", hubs=5, start="r.json", time_limit=0)
    assert (again.hubs, again.evaluations) == (earlier.hubs, 0)
    assert len(hubmeta.solve(planar, "median", hubs=6, start=earlier, time_limit=0).hubs) == 6

"""Compiling ahead: by `hubmeta compile`, and on the other cores during a first solve."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from conftest import HUBMETA, wait_for

import hubmeta
from hubmeta.core import ranking
from hubmeta.support import helper_processes
from hubmeta.support.numba_internals import KernelCache

pytestmark = pytest.mark.slow

NEEDED = """
from hubmeta.support.kernel_calls import start_recording
start_recording()
from hubmeta.run.compiling.ahead import needed_kernels
print(*(kernel.__name__ for kernel, _ in needed_kernels({!r}, "xy", set({!r}))))
"""


def test_after_compile_a_solve_compiles_nothing():
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}

    def command(*words):
        done = subprocess.run([*HUBMETA, *words], capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stderr
        return done

    assert "one-stop" in command("compile", "one-stop", "--jobs", "1").stdout
    hubmeta.write(hubmeta.generate.regional(15), "case.npz")
    solve = "solve", "case.npz", "--problem", "one-stop", "--hubs", "4", "--iterations", "3"
    assert command(*solve, "--hub-capacity", "1e5").stderr == ""


def test_an_unknown_model_is_refused(run):
    assert run("compile", "medain").refused("medain", "median")


@pytest.mark.parametrize(
    ("model", "features", "first", "last"),
    [
        ("median", ["allocation"], "descend", "ascend"),
        ("network", ["links", "free_links", "free_hubs"], "choose_spokes", "try_step"),
    ],
)
def test_a_helper_finds_the_kernels_of_the_search_and_then_the_bound(model, features, first, last):
    program = NEEDED.format(model, features)
    kernels = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert kernels.index(first) < kernels.index(last)


def test_a_helper_fills_the_cache_and_can_be_stopped(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").resolve()))
    helpers = helper_processes.start_helpers(1, ("center", "xy", "allocation"))
    (helper,) = helpers
    try:
        wait_for(lambda: any(Path("cache").rglob("*.nbc")))
    finally:
        helper_processes.stop_helpers(helpers)
    assert helper.poll() is not None


def test_a_process_waits_for_the_kernel_that_another_compiles(monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(Path("cache").resolve()))
    first, second = (KernelCache(ranking.smallest.py_func, "digest") for _ in range(2))
    context = ranking.smallest.targetctx
    assert first.load_overload((), context) is None

    def load():
        second.load_overload((), context)
        second.unlock()

    waiter = threading.Thread(target=load)
    waiter.start()
    waiter.join(0.2)
    assert waiter.is_alive()
    first.unlock()
    waiter.join()


def test_a_bad_number_of_jobs_is_refused(monkeypatch):
    monkeypatch.setenv("HUBMETA_COMPILE_JOBS", "many")
    with pytest.raises(hubmeta.InputError, match="HUBMETA_COMPILE_JOBS"):
        hubmeta.solve(hubmeta.generate.planar(5), "median", hubs=2)

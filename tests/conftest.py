import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pytest
from cases import FURTHER_VARIANTS

import hubmeta
from hubmeta import cli
from hubmeta.core.problem import MODELS
from hubmeta.models.catalogue import models
from hubmeta.run.settings import ALGORITHMS
from hubmeta.terms.term import TERMS

os.environ.setdefault("HUBMETA_COMPILE_JOBS", "1")  # the other cores have tests of their own

ROOT = Path(__file__).parent.parent
HUBMETA = [sys.executable, "-m", "hubmeta"]


def pytest_collection_modifyitems(items):
    """`make test` takes a model's first variant and a test's first seed, and starts no worker."""
    for item in items:
        given = item.callspec.params if hasattr(item, "callspec") else {}
        is_further_variant = given.get("variant") in FURTHER_VARIANTS
        is_further_seed = "seed" in given and given["seed"] != 0
        starts_processes = {"spawn", "warm_workers"} & set(item.fixturenames)
        if is_further_variant or is_further_seed or starts_processes:
            item.add_marker(pytest.mark.slow)


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    def refused(self, *words):
        """Whether it ended with exit 2 and one line that has all of `words`."""
        lines = [line for line in self.err.splitlines() if "compiling kernels" not in line]
        assert (self.code, len(lines)) == (2, 1), self
        assert all(word in lines[0] for word in words), lines[0]
        return True


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def forget_plug_ins():
    """A model, algorithm or term that one test defines must not be there for the next."""
    registries = [
        (registry, dict(registry)) for registry in (models() and MODELS, ALGORITHMS, TERMS)
    ]
    yield
    for registry, before in registries:
        registry.clear()
        registry.update(before)
    for name in [name for name in sys.modules if name.startswith("hubmeta_plugin_")]:
        del sys.modules[name]


@pytest.fixture
def run(capsys):
    """Run a command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        return Ran(cli.run(list(map(str, arguments))), *capsys.readouterr())

    return run


@pytest.fixture
def spawn():
    """Start a command line in a process group of its own, which is killed after the test."""
    started = []

    def spawn(*arguments, program=HUBMETA):
        command = [*program, *map(str, arguments)]
        # A shell starts a background job with SIGINT ignored, and its children inherit that.
        heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        options = {"stdout": subprocess.DEVNULL, "start_new_session": True, "preexec_fn": heed}
        started.append(subprocess.Popen(command, **options))
        return started[-1]

    yield spawn
    for process in started:
        for pid in group_of(process):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def heeding_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and the tests may be one."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def reference():
    """The folder with the public data and the independent checker."""
    if "HUBMETA_REFERENCE_DIR" not in os.environ:
        pytest.skip("HUBMETA_REFERENCE_DIR is not set")
    return Path(os.environ["HUBMETA_REFERENCE_DIR"])


@pytest.fixture
def warm_workers(monkeypatch):
    """Make a run wait for its workers. The list gets an entry for each epoch that they share."""
    from hubmeta.run.loop.island_workers import IslandWorkers

    ready, epochs = IslandWorkers.ready, []

    def once_they_are_warm(workers):
        if workers.pool.jobs > 1:
            wait_for(lambda: ready(workers) or workers.notes)
            assert not workers.notes
            epochs.append(1)
        return ready(workers)

    monkeypatch.setattr(IslandWorkers, "ready", once_they_are_warm)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    return epochs


@pytest.fixture
def mips_in_this_process(monkeypatch):
    """For tests of many tiny MIPs. Others test the process that a MIP usually gets."""
    from mips import solve_in_this_process

    monkeypatch.setattr("hubmeta.support.highs_process.solve", solve_in_this_process)


@pytest.fixture
def planar():
    """A file in the AP layout."""
    hubmeta.write(hubmeta.generate.planar(30, seed=1), "planar.txt")
    return Path("planar.txt")


def group_of(process):
    """The live processes of a spawned command: their ids and command lines."""
    listing = subprocess.check_output(["ps", "-eww", "-o", "pid=,pgid=,stat=,args="], text=True)
    rows = (line.split(maxsplit=3) for line in listing.splitlines())
    return {int(r[0]): r[3] for r in rows if int(r[1]) == process.pid and r[2][0] != "Z"}


def wait_for(condition):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)

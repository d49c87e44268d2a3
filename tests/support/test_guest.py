"""hubmeta inside other people's programs, threads and machines."""

import math
import os
import random
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from conftest import HUBMETA, ROOT, group_of, wait_for, write
from samples import SMALL

import hubmeta
from hubmeta.support.files import read_toml, write_toml
from hubmeta.support.machine import core_count, memory_limit

pytestmark = pytest.mark.slow

CASE = hubmeta.load(hubmeta.generate.planar(50), "median", hubs=7, links=8)
TWICE = "from hubmeta.caller import twice; print(twice())"
KERNELS = {
    "callee": "from hubmeta.support.compiled import kernel\n@kernel\ndef one():\n    return 1\n",
    "caller": "from hubmeta.support.compiled import kernel\nfrom hubmeta.callee import one\n"
    "@kernel\ndef twice():\n    return 2 * one()\n"
    "@kernel\ndef second(values):\n    return values[1]\n",
}


def test_workers_beside_the_host_s_open_joblib_generator(warm_workers):
    hosts = joblib.Parallel(2, return_as="generator")(joblib.delayed(abs)(-n) for n in range(50))
    assert next(hosts) == 0
    assert hubmeta.solve(CASE, jobs=2, iterations=3).has_design and warm_workers
    assert list(hosts) == list(range(1, 50))


def test_seeded_solves_in_threads_repeat_and_leave_the_host_s_generators_alone():
    def solve(seed):
        result = hubmeta.solve(CASE, algorithm="ga", iterations=4, seed=seed, bound=False)
        return result.allocation, result.statistics["current"]

    alone, interval = list(map(solve, range(4))), sys.getswitchinterval()
    random.seed(5)
    expected, drawn = random.Random(5), 0
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            together = [threads.submit(solve, seed) for seed in range(4)]
            while not all(future.done() for future in together):
                assert random.random() == expected.random()
                drawn += 1
    finally:
        sys.setswitchinterval(interval)
    assert [future.result() for future in together] == alone and drawn


def test_deap_outside_a_run_still_draws_from_the_global_generator():
    from deap import tools

    hubmeta.solve(CASE, algorithm="ga", iterations=1)
    random.seed(1)
    expected = random.Random(1)
    assert tools.selRandom(range(99), 5) == [expected.choice(range(99)) for _ in range(5)]


def test_nsga3_draws_from_the_run_s_generator_and_not_from_numpy_s():
    from deap import base, tools

    from hubmeta.support.deap_random import drawing_from

    fitness = type("Two", (base.Fitness,), {"weights": (-1.0, -1.0)})
    members = [SimpleNamespace(fitness=fitness((k, 30 - k))) for k in range(30)]

    def chosen(seed):
        with drawing_from(random.Random(seed)):
            kept = tools.selNSGA3(members, 9, tools.uniform_reference_points(2, 3))
        return [member.fitness.values for member in kept]

    before = np.random.get_state()[1:3]  # noqa: NPY002
    assert chosen(1) == chosen(1) != chosen(2)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_a_study_needs_no_symbolic_link(monkeypatch):
    monkeypatch.delattr(os, "symlink")
    assert hubmeta.tune(write("campaign.toml", SMALL), "out", trials=1).trials == 1


def test_toml_with_infinity_and_any_key_can_be_read_back():
    content = {"target": -math.inf, "operators": {"größe": {"a.b c": math.inf, "on": True}}}
    write_toml("best.toml", content)
    assert read_toml("best.toml") == content


def test_a_plug_in_with_creator_classes_runs_in_a_worker(warm_workers):
    code = """
import hubmeta
from deap import base, creator

creator.create("LeastTraffic", base.Fitness, weights=(-1.0,))
creator.create("Ranked", list, fitness=creator.LeastTraffic)

@hubmeta.operator("mutation", name="remembering")
class Remembering:
    def __call__(self, design, rng):
        self.last = creator.Ranked(design.hubs)
        self.last.fitness.values = (design.hub_traffic().min(),)
"""
    result = hubmeta.solve(CASE, jobs=2, iterations=4, plugins=write("made.py", code))
    assert result.operators["remembering"]["calls"] and warm_workers


@pytest.fixture
def install():
    """Call a kernel in a copy of the package. Gives its value, and whether it was compiled."""
    shutil.copytree(ROOT / "hubmeta", "hubmeta", ignore=shutil.ignore_patterns("__pycache__"))
    for name, code in KERNELS.items():
        write(f"hubmeta/{name}.py", code)

    def call(code=TWICE, warning="", **variables):
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
        done = subprocess.run(
            [sys.executable, "-B", "-c", code], capture_output=True, text=True, env=environment
        )
        assert done.returncode == 0 and warning in done.stderr, done.stderr
        return int(done.stdout), "compiling" in done.stderr

    return call


def test_the_cache_notices_a_change_in_a_callee(install):
    assert [install(), install()] == [(2, True), (2, False)]
    write("hubmeta/callee.py", KERNELS["callee"].replace("return 1", "return 5"))
    assert install() == (10, True)


@pytest.mark.parametrize(("suffix", "content"), [("nbi", b""), ("nbi", b"odd"), ("nbc", b"")])
def test_a_damaged_cache_is_filled_again(install, suffix, content):
    install()
    for file in Path().rglob(f"*.{suffix}"):
        file.write_bytes(content)
    assert [install(), install()] == [(2, True), (2, False)]


def test_a_warm_cache_does_not_hide_the_bounds_check(install):
    code = """
import numpy
from hubmeta.caller import second
try:
    print(second(numpy.arange(5)[:1]))
except IndexError:
    print(-1)
"""
    checked = {"NUMBA_BOUNDSCHECK": "1"}
    assert [install(code), install(code, **checked)] == [(1, True), (-1, True)]
    assert [install(code), install(code, **checked)] == [(1, False), (-1, False)]


@pytest.mark.parametrize("name", ["_load_overload", "_cache_file", "_locator_classes"])
def test_without_a_private_name_of_numba_its_own_cache_is_used(install, name):
    """Renaming it in our code is the same as Numba's renaming it."""
    file = Path("hubmeta/support/numba_internals.py")
    file.write_text(file.read_text().replace(name, "_gone"))
    assert [install(warning="Numba's own") for _ in range(2)] == [(2, True), (2, False)]


def test_calling_an_inner_kernel_from_python_raises():
    from hubmeta.models.covering.trip_kernels import set_radii

    with pytest.raises(TypeError, match="only another kernel can call set_radii"):
        set_radii(np.zeros((1, 1)), np.zeros(1, int), np.zeros(1, int), np.zeros(1))


def test_with_no_writable_install_or_home_the_cache_is_temporary(install, tmp_path):
    blocked = write("hubmeta/__pycache__", "a file, so that not even root can write into it")
    home = str(blocked.resolve() / "home")
    nowhere = {"HOME": home, "XDG_CACHE_HOME": home, "TMPDIR": str(tmp_path)}
    assert [install(**nowhere), install(**nowhere)] == [(2, True), (2, False)]
    next(tmp_path.glob("hubmeta-kernels-*")).chmod(0o777)  # others could have put code there
    assert install(**nowhere) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [(["operators"], 0), (["--help"], 0), (["solve", "none.txt", "--problem", "median"], 2)],
)
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_reader_that_leaves_early_changes_no_exit_code(arguments, code, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    done = subprocess.run([*HUBMETA, *arguments], stdout=writer, stderr=writer, env=environment)
    os.close(writer)
    assert done.returncode == code


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("", {"memory.max": 1000}),
        ("", {"memory/memory.limit_in_bytes": 1000}),
        ("0::/slurm/job_7/step_0", {"slurm/job_7/memory.max": 1000, "slurm/memory.max": "max"}),
        (
            "5:cpu:/other\n4:memory:/slurm/job_7/step_0",
            {
                "memory/slurm/job_7/memory.limit_in_bytes": 1000,
                "memory/slurm/job_7/step_0/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": 5,
            },
        ),
    ],
)
def test_the_memory_limit_of_a_control_group(tmp_path, groups, files):
    write_control_groups(groups, files)
    assert memory_limit(tmp_path) == 1000


def write_control_groups(groups, files):
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{n}": v for n, v in files.items()}
    for name, text in texts.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")


def test_workers_end_with_a_killed_parent_and_leave_no_files(spawn, tmp_path, monkeypatch):
    """With a parent id that never changes, as on Windows."""
    write("site/sitecustomize.py", "import os\nos.getppid = lambda parent=os.getppid(): parent\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    script = """
import joblib, pathlib, time
from hubmeta.support.workers import WorkerPool
joblib.cpu_count = lambda: 2
pool, shared = WorkerPool(2, None, ()), [1]
pool.submit(len, [shared], [shared]).result()
pathlib.Path("ready").touch()
time.sleep(600)
"""
    process = spawn("-c", script, program=[sys.executable])
    wait_for(Path("ready").exists)
    assert len(group_of(process)) > 2 and list(tmp_path.glob("hubmeta-*"))
    process.kill()
    wait_for(lambda: not group_of(process))
    assert not list(tmp_path.glob("hubmeta-*"))


def test_a_task_is_taken_only_after_a_result_is_dealt_with(monkeypatch):
    from hubmeta.support.workers import WorkerPool

    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    pool, table, done, ahead = WorkerPool(2, None, ()), np.ones(2**18), [], []
    table.flags.writeable = False

    def tasks():
        for number in range(8):
            ahead.append(number - len(done))
            yield number, [table]

    for _, total in pool.each(np.sum, tasks(), [table]):
        done.append(total)
    pool.close()
    assert done == [2**18] * 8 and max(ahead) == 1


def test_a_failed_write_does_not_leave_the_code_of_older_source_in_use(install):
    install()
    write("hubmeta/callee.py", KERNELS["callee"].replace("return 1", "return 5"))
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))\n"
    assert [install(full_disk + TWICE), install(), install()] == [
        (10, True),
        (10, True),
        (10, False),
    ]


@pytest.mark.parametrize("writable", ["home", "nothing"])
def test_a_cache_that_cannot_be_written_is_still_read(install, tmp_path, writable):
    """Root can write anywhere, so the test of whether a folder can be written is made to fail."""
    home = {"XDG_CACHE_HOME": str(tmp_path / "home")}
    read_only = f"""
import tempfile
def refuse(dir, works=tempfile.TemporaryFile):
    if not dir.startswith({str(tmp_path / writable)!r}):
        raise PermissionError(dir)
    return works(dir=dir)
tempfile.TemporaryFile = refuse
"""
    assert [install(**home), install(read_only + TWICE, **home)] == [(2, True), (2, False)]


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("", {"cpu.max": "150000 100000"}, 2),
        ("", {"cpu.max": "max 100000"}, 64),
        (
            "3:cpu,cpuacct:/job/step",
            {"cpu,cpuacct/job/cpu.cfs_quota_us": 300, "cpu,cpuacct/job/cpu.cfs_period_us": 100},
            3,
        ),
        ("", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 64),
    ],
)
def test_the_cores_within_a_quota(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    write_control_groups(groups, files)
    assert core_count(tmp_path) == cores


TERMINATED = """
import os, signal, sys, hubmeta
if sys.argv[2] == "handled":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
data = hubmeta.generate.planar(nodes=30, seed=1)
sent = []
def once(*_):
    if not sent:
        sent.append(os.kill(os.getpid(), signal.SIGTERM))
options = {"hubs": 3, "iterations": 5, "bound": False}
if sys.argv[1] == "solve":
    hubmeta.solve(data, "median", on_iteration=once, checkpoint="kept", **options)
else:
    vary = {"alpha": [0.5, 0.7]}
    hubmeta.sweep(data, "median", vary=vary, progress=once, output="kept", **options)
"""


@pytest.mark.parametrize(
    ("call", "host", "code", "kept"),
    [
        ("solve", "plain", -signal.SIGTERM, "kept"),
        ("solve", "handled", 7, "kept"),
        ("sweep", "plain", -signal.SIGTERM, "kept/scenarios.csv"),
    ],
)
def test_after_saving_sigterm_does_what_it_would_have_done(call, host, code, kept):
    assert subprocess.run([sys.executable, "-c", TERMINATED, call, host]).returncode == code
    assert Path(kept).is_file()

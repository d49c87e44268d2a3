"""A real Dask scheduler with two worker processes on loopback, and a real PostgreSQL."""

import json
import os
import signal
import sys
import threading
import uuid
from pathlib import Path

import optuna
import pytest
from conftest import wait_for, write
from samples import CASES, RIVALS, SMALL
from test_docs import ROOT, run_page

import hubmeta
from hubmeta.support.workers import WorkerPool

pytestmark = pytest.mark.slow

DASK = [sys.executable, "-m", "dask"]
MARK = """
import os, hubmeta

@hubmeta.operator("repair")
def mark(design, rng):
    if os.path.basename(os.getcwd()) == "elsewhere":
        with open(f"{os.getpid()}.worker", "a") as file:
            file.write(".")
"""


@pytest.fixture
def scheduler(spawn, monkeypatch, tmp_path):
    """Its address. The workers start in a folder of their own, and nothing restarts them."""
    distributed = pytest.importorskip("distributed")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    spawn(
        "scheduler", *local, "--port", 0, "--scheduler-file", file := Path("s.json"), program=DASK
    )
    address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]
    for _ in range(2):
        spawn("worker", address, *local, "--nthreads", 1, "--no-nanny", program=DASK)
    monkeypatch.chdir(tmp_path)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
    return address


@pytest.fixture
def postgres():
    if "HUBMETA_TEST_POSTGRES" not in os.environ:
        pytest.skip("HUBMETA_TEST_POSTGRES is not set")
    return os.environ["HUBMETA_TEST_POSTGRES"]


def workers(calls=0):
    marks = Path("elsewhere").glob("*.worker")
    return [int(file.stem) for file in marks if file.stat().st_size > calls]


def kill_one_at_work(calls):
    """Start a thread that kills a worker once it has made so many designs."""
    thread = threading.Thread(
        target=lambda: os.kill(wait_for(lambda: workers(calls))[0], signal.SIGKILL)
    )
    thread.start()
    return thread


def test_a_bench_outlives_a_worker(scheduler):
    suite, plugin = write("suite.toml", CASES + RIVALS), write("mark.py", MARK)
    killer = kill_one_at_work(100)
    remote = hubmeta.bench(suite, "remote", plugins=plugin, scheduler=scheduler)
    killer.join()
    local = hubmeta.bench(suite, "local", plugins=plugin)
    assert [run["cost"] for run in remote.runs] == [run["cost"] for run in local.runs]
    assert len(workers()) == 2


def test_the_islands_of_a_solve_outlive_a_worker(scheduler):
    killer, since = kill_one_at_work(300), []

    @hubmeta.operator("stopping")
    def well_after_the_kill(progress):
        since.extend([1] * (not killer.is_alive()))
        return len(since) > 8

    problem = hubmeta.load(hubmeta.generate.planar(40), "median", hubs=5)
    extras = {"plugins": write("mark.py", MARK), "operators": [well_after_the_kill]}
    result = hubmeta.solve(problem, bound=False, time_limit=300, scheduler=scheduler, **extras)
    assert result.stopped_by == "rule" and hubmeta.check(result, problem) == []


def test_a_campaign_on_dask_and_postgres_outlives_a_worker_and_resumes(scheduler, postgres):
    campaign = write(f"{uuid.uuid4().hex}.toml", SMALL)
    where = {"storage": postgres, "plugins": write("mark.py", MARK)}
    killer = kill_one_at_work(600)
    assert hubmeta.tune(campaign, "out", trials=8, scheduler=scheduler, **where).trials == 8
    killer.join()
    assert hubmeta.tune(campaign, "another", trials=10, **where).trials == 10
    trials = optuna.load_study(study_name=campaign.stem, storage=postgres).trials
    assert len(trials) == 10 and all(trial.value is not None for trial in trials)


def test_the_manual_s_cluster_commands(scheduler, postgres):
    variables = {"SCHEDULER": scheduler, "STORAGE": postgres}
    assert run_page(ROOT / "docs/tuning.md", only="cluster", variables=variables)


def test_a_storage_that_cannot_be_opened_is_one_line(run):
    ran = run("tune", write("campaign.toml", SMALL), "--storage", "sqlite:///missing/study.db")
    assert ran.refused("--storage", "cannot open")


def test_shared_data_outlives_the_worker_that_holds_it(scheduler):
    """Dask cancels a task whose scattered data is lost, however often it is tried."""
    pool, shared = WorkerPool(1, scheduler, ()), list(range(1000))
    holder = pool.submit(lambda _: os.getpid(), [shared], [shared]).result()
    os.kill(holder, signal.SIGKILL)
    assert pool.submit(sum, [shared], [shared]).result() == sum(shared)
    pool.close()

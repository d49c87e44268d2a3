"""Compiling on the other cores, while a run compiles the kernels that it needs first."""

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hubmeta.core.problem import Problem
from hubmeta.support.compile_progress import on_compilation
from hubmeta.support.errors import InputError
from hubmeta.support.machine import core_count

JOBS_VARIABLE = "HUBMETA_COMPILE_JOBS"
"""The environment variable with the most processes that compile at once. 1 starts no helper."""

_MOST_JOBS = 4  # with more, the longest kernel sets the time
_MOST_NODES = 2_000  # a larger case keeps the memory for itself
_helped: set[tuple[str, ...]] = set()  # the cases for which this process has started helpers


@contextmanager
def compile_helpers(problem: Problem) -> Iterator[None]:
    """At the first kernel that is not in the cache, start `compile_ahead` on the other cores.

    The helpers are stopped when the block ends. What they have finished stays in the cache.
    """
    helpers: list[subprocess.Popen[bytes]] = []
    most = _most_jobs()

    def start() -> None:
        data = problem.data
        has_table = data.distance is not None or data.xy is None
        case = problem.lineage()[-1], "table" if has_table else "xy", *sorted(problem.features)
        is_worker = multiprocessing.parent_process() is not None
        if case in _helped or is_worker or problem.size > _MOST_NODES:
            return
        _helped.add(case)
        count = min(most, core_count()) - 1
        with suppress(OSError):  # the run then compiles everything itself
            helpers.extend(_helper(number, count, case) for number in range(count))

    try:
        with on_compilation(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _most_jobs() -> int:
    text = os.environ.get(JOBS_VARIABLE) or str(_MOST_JOBS)
    if not (text.isdecimal() and int(text) > 0):
        raise InputError(f"{JOBS_VARIABLE} must be a whole number from 1, not {text!r}")
    return int(text)


def _helper(number: int, count: int, case: tuple[str, ...]) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", "hubmeta.run.compile_ahead", str(number), str(count)]
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    silent = subprocess.DEVNULL
    return subprocess.Popen(
        [*command, *case], env=os.environ | settings, stdin=silent, stdout=silent, stderr=silent
    )

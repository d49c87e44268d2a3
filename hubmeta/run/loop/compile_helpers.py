"""Compiling on the other cores, while a run compiles the kernels that it needs first."""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager
from subprocess import Popen

from hubmeta.core.problem import Problem
from hubmeta.support.compile_progress import on_compilation
from hubmeta.support.helper_processes import helper_count, start_helpers, stop_helpers

_MOST_NODES = 2_000  # a larger case keeps the memory for itself
_helped: set[tuple[str, ...]] = set()  # the cases for which this process has started helpers


@contextmanager
def compile_helpers(problem: Problem) -> Iterator[None]:
    """At the first kernel that is not in the cache, start `compiling.ahead` on the other cores.

    The helpers are stopped when the block ends. What they have finished stays in the cache.
    """
    helpers: list[Popen[bytes]] = []
    count = helper_count()
    if problem.size > _MOST_NODES or multiprocessing.parent_process() is not None:
        stop_helpers(helpers)
        count = 0

    def start() -> None:
        data = problem.data
        has_table = data.distance is not None or data.xy is None
        case = problem.lineage()[-1], "table" if has_table else "xy", *sorted(problem.features)
        if case not in _helped:
            _helped.add(case)
            helpers.extend(start_helpers(count, case))

    try:
        with on_compilation(start):
            yield
    finally:
        stop_helpers(helpers)

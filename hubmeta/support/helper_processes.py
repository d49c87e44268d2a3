"""Starting the processes of `run.compiling.ahead`. It imports little, so it can be done early."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from hubmeta.support.errors import InputError
from hubmeta.support.machine import core_count

JOBS_VARIABLE = "HUBMETA_COMPILE_JOBS"
"""The environment variable with the most processes that compile at once. 1 starts no helper."""

_MOST_JOBS = 4  # with more, the longest kernel sets the time
_PACKAGE = Path(__file__).parents[1]
_started_early: list["subprocess.Popen[bytes]"] = []


def helper_count() -> int:
    text = os.environ.get(JOBS_VARIABLE) or str(_MOST_JOBS)
    if not (text.isdecimal() and int(text) > 0):
        raise InputError(f"{JOBS_VARIABLE} must be a whole number from 1, not {text!r}")
    return min(int(text), core_count()) - 1


def start_early() -> None:
    """If no kernel was ever compiled, let a helper import Numba while this process does."""
    own_folder = os.environ.get("NUMBA_CACHE_DIR")
    indexes = Path(own_folder).glob("*/*.nbi") if own_folder else _PACKAGE.glob("core/*/*.nbi")
    is_the_cache = own_folder or os.access(_PACKAGE, os.W_OK)
    with suppress(OSError, InputError):  # the run then does without, or reports it
        if is_the_cache and not any(indexes) and helper_count():
            _started_early.append(_start())


def start_helpers(count: int, case: tuple[str, ...]) -> list["subprocess.Popen[bytes]"]:
    """So many helpers, at work on this `case`. One that was started early is the first."""
    helpers = []
    with suppress(OSError):  # the run then compiles the rest itself
        for number in range(count):
            helper = _started_early.pop() if _started_early else _start()
            helpers.append(helper)
            assert helper.stdin is not None
            with helper.stdin as orders:
                orders.write(" ".join([str(number), str(count), *case]).encode())
    return helpers


def stop_helpers(helpers: list["subprocess.Popen[bytes]"]) -> None:
    """Stop these, and any that was started early and has no work."""
    while helpers or _started_early:
        with (helpers or _started_early).pop() as helper:
            helper.kill()


def _start() -> "subprocess.Popen[bytes]":
    """It waits for its orders on standard input, and ends if that is closed without any."""
    command = [sys.executable, "-P", "-m", "hubmeta.run.compiling.ahead"]
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    silent = subprocess.DEVNULL
    return subprocess.Popen(
        command, env=os.environ | settings, stdin=subprocess.PIPE, stdout=silent, stderr=silent
    )

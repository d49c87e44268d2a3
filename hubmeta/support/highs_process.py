"""A MIP in a process of its own, which can be stopped on the dot and cannot take the run with it.

The parent writes the program's arrays to standard input. Each line of the answer is one `Message`
as a JSON list.
"""

import io
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from hubmeta.support import highs as solver
from hubmeta.support.arrays import Floats
from hubmeta.support.linear import Program

_GAP = 2e-7  # HiGHS' own 1e-4 is no proof
_FEASIBLE = 1e-8
_POLL = 0.1  # seconds
_START_NODES = 500  # for completing a start, which with its binaries given needs few


class Message(NamedTuple):
    """News from HiGHS: a `bound`, a solution's non-zero integers, or at the end its `status`."""

    bound: float | None = None
    columns: Sequence[int] | None = None
    values: Sequence[float] = ()
    status: str | None = None


def solve(program: Program, start: Floats) -> Generator[Message, None, None]:
    """Yield HiGHS' messages, and an empty one ten times a second. Closing the iterator kills it.

    `start` has the values of some variables in a good solution, and NaN for the rest.
    """
    home = str(Path(__file__).parents[2])
    code = f"import sys; sys.path[0] = {home!r}; from {__name__} import serve; serve()"
    pipe = subprocess.PIPE
    messages = queue.Queue[Message]()
    child = subprocess.Popen([sys.executable, "-c", code], stdin=pipe, stdout=pipe, bufsize=0)
    arguments = [*program, start], child.stdin, child.stdout, messages
    talk = threading.Thread(target=_talk, args=arguments)
    talk.start()
    try:
        message = Message()
        while message.status is None:
            try:
                message = messages.get(timeout=_POLL)
            except queue.Empty:
                message = Message()
            yield message
    finally:
        child.kill()
        talk.join()
        child.communicate()


def read_messages(lines: Iterable[bytes]) -> Iterator[Message]:
    """With any line ending. What else HiGHS prints, and a line that is cut off, are passed over."""
    for line in lines:
        with suppress(TypeError, ValueError):
            if isinstance(fields := json.loads(line), list):
                yield Message(*fields)


def _talk(
    arrays: Sequence[np.ndarray], to: IO[bytes], back: io.RawIOBase, messages: queue.Queue[Message]
) -> None:
    with suppress(OSError):
        packed = io.BytesIO()
        np.savez(packed, *arrays)
        unsent = memoryview(packed.tell().to_bytes(8) + packed.getbuffer())
        while unsent:
            unsent = unsent[to.write(unsent) :]
        reader = io.BufferedReader(back)
        for message in read_messages(reader):
            messages.put(message)
        reader.detach()
    messages.put(Message(status="its process ended, perhaps for lack of memory"))


def serve() -> None:
    """The child's main function."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows, loading a library can hang while another thread waits on standard input.
    import highspy  # noqa: F401

    packed = sys.stdin.buffer.read(int.from_bytes(sys.stdin.buffer.read(8)))
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        *arrays, start = np.load(io.BytesIO(packed)).values()
        _say(Message(status=_optimise(Program(*arrays), start)))
    except Exception as error:
        _say(Message(status=str(error) or repr(error)))


def _optimise(program: Program, start: Floats) -> str:
    highs = solver.load(program)
    highest = -np.inf
    solver.set_options(highs, mip_rel_gap=_GAP, mip_abs_gap=0.0)
    solver.set_options(highs, mip_feasibility_tolerance=_FEASIBLE)
    if (whole := _completed(program, start)) is not None:
        highs.setSolution(len(whole), np.arange(len(whole), dtype=np.int32), whole)
        for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)  # if it has this one

    def report_solution(found: Sequence[float]) -> None:
        values = np.asarray(found) * program.integer
        columns = np.flatnonzero(values)
        _say(Message(columns=columns.tolist(), values=values[columns].tolist()))

    def report_bound(bound: float) -> None:
        nonlocal highest
        if highest < bound < np.inf:
            highest = bound
            _say(Message(bound=(highest)))

    highs.cbMipImprovingSolution.subscribe(lambda e: report_solution(e.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda e: report_bound(e.data_out.mip_dual_bound))
    status = solver.run(highs)
    info = highs.getInfo()
    if status == "kOptimal":
        report_solution(highs.getSolution().col_value)
        report_bound(
            info.mip_dual_bound if program.integer.any() else info.objective_function_value
        )
    return status


def _completed(program: Program, start: Floats) -> Floats | None:
    """A whole solution that agrees with `start`, found by a HiGHS that nobody listens to.

    Given a partial start, HiGHS would solve this restricted MIP with the callbacks live, and its
    bounds would pass for those of the whole problem.
    """
    if (free := np.isnan(start)).all():
        return None
    low, high = (np.where(free, limit, start) for limit in (program.low, program.high))
    highs = solver.load(program._replace(low=low, high=high))
    solver.set_options(highs, mip_max_nodes=_START_NODES, mip_feasibility_tolerance=_FEASIBLE)
    solver.run(highs)
    if not (found := highs.getSolution()).value_valid:
        return None
    return np.where(program.integer, np.round(found.col_value), found.col_value)


def _say(message: Message) -> None:
    print(json.dumps(message), flush=True)


def _exit_with_parent() -> None:
    """Standard input ends, or on Windows breaks, when the parent does."""
    with suppress(OSError):
        os.read(0, 1)
    os._exit(1)

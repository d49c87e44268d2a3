"""HiGHS in a process of its own, which can be stopped on the dot and cannot take the run with it.

The parent writes the model's arrays to standard input. Each line of the answer is a JSON list:
["bound", value], ["solution", columns, values] or ["end", status].
"""

import io
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator
from pathlib import Path
from typing import IO, Any

import numpy as np

from hubmeta.support.linear import to_highs

_GAP = 2e-7  # HiGHS' own 1e-4 is no proof
_POLL = 0.1


def solve(arrays: dict[str, Any]) -> Generator[list[Any], None, None]:
    """Yield HiGHS' messages, and ["wait"] ten times a second. Closing the iterator kills it."""
    home = str(Path(__file__).parents[2])
    code = f"import sys; sys.path[0] = {home!r}; from {__name__} import serve; serve()"
    pipe, messages = subprocess.PIPE, queue.Queue[list[Any]]()
    child = subprocess.Popen([sys.executable, "-c", code], stdin=pipe, stdout=pipe, bufsize=0)
    talk = threading.Thread(target=_talk, args=(arrays, child.stdin, child.stdout, messages))
    talk.start()
    try:
        message = ["wait"]
        while message[0] != "end":
            try:
                message = messages.get(timeout=_POLL)
            except queue.Empty:
                message = ["wait"]
            yield message
    finally:
        child.kill()
        talk.join()
        child.communicate()


def _talk(arrays: Any, to: IO[bytes], back: Any, messages: "queue.Queue[list[Any]]") -> None:
    try:
        np.savez(packed := io.BytesIO(), **arrays)
        unsent = memoryview(packed.tell().to_bytes(8) + packed.getbuffer())
        while unsent:
            unsent = unsent[to.write(unsent) :]
        reader = io.BufferedReader(back)
        for line in reader:
            if line.startswith(b"[") and line.endswith(b"]\n"):
                messages.put(json.loads(line))
        reader.detach()
    except OSError:
        pass
    messages.put(["end", "its process ended, perhaps for lack of memory"])


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    packed = sys.stdin.buffer.read(int.from_bytes(sys.stdin.buffer.read(8)))
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    arrays = dict(np.load(io.BytesIO(packed)))
    highs, highest = to_highs(arrays), -np.inf
    highs.setOptionValue("mip_rel_gap", _GAP)
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    if len(start := arrays["start_columns"]):
        highs.setSolution(len(start), start.astype(np.int32), arrays["start_values"])
        for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)

    def report_solution(values: Any) -> None:
        columns = np.flatnonzero(values := np.asarray(values) * arrays["integer"])
        _say("solution", columns.tolist(), values[columns].tolist())

    def report_bound(bound: float) -> None:
        nonlocal highest
        if highest < bound < np.inf:
            _say("bound", highest := bound)

    highs.cbMipImprovingSolution.subscribe(lambda e: report_solution(e.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda e: report_bound(e.data_out.mip_dual_bound))
    highs.run()
    status, info = highs.getModelStatus().name, highs.getInfo()
    if status == "kOptimal":
        report_solution(highs.getSolution().col_value)
        integer = arrays["integer"].any()
        _say("bound", info.mip_dual_bound if integer else info.objective_function_value)
    _say("end", status)


def _say(*message: Any) -> None:
    print(json.dumps(message), flush=True)


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)

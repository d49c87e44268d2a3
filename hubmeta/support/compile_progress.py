"""Telling the user, and the run, that hubmeta's kernels are being compiled."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from numba.core import event

_SECONDS_A_LINE = 5.0

_on_compilation: ContextVar[Callable[[], None] | None] = ContextVar("on_compilation", default=None)


@contextmanager
def on_compilation(callback: Callable[[], None]) -> Iterator[None]:
    """Within the block, call this before each of hubmeta's kernels that is not in the cache."""
    token = _on_compilation.set(callback)
    try:
        yield
    finally:
        _on_compilation.reset(token)


class _Compilations(event.Listener):
    """Explains the wait once a process, and then says every few seconds how far it has come."""

    def __init__(self) -> None:
        self.is_quiet = False
        self._count = 0
        self._seconds = 0.0
        self._next_line = _SECONDS_A_LINE
        self._starts: list[float] = []

    def on_start(self, compilation: event.Event) -> None:
        if not _is_own(compilation):
            return
        if not (self._count or self._starts):
            self._say(
                "for this model. This happens once, and does not count against the time limit."
            )
        self._starts.append(time.perf_counter())
        if callback := _on_compilation.get():
            callback()

    def on_end(self, compilation: event.Event) -> None:
        if not _is_own(compilation):
            return
        start = self._starts.pop()
        self._count += 1
        if not self._starts:
            self._seconds += time.perf_counter() - start
        if self._seconds >= self._next_line:
            self._next_line = self._seconds + _SECONDS_A_LINE
            self._say(f"for {self._seconds:.0f} s now: {self._count} are done")

    def _say(self, text: str) -> None:
        if not self.is_quiet:
            print(f"hubmeta: compiling kernels {text}", file=sys.stderr)


def _is_own(compilation: event.Event) -> bool:
    return (compilation.data["dispatcher"].py_func.__module__ or "").startswith("hubmeta.")


compilations = _Compilations()

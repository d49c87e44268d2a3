"""The clock of a run. It stands still while kernels are compiled."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

CLOCKS: dict[str, Callable[[], float]] = {"wall": time.perf_counter, "cpu": time.process_time}


class _Clock(threading.local):
    """Each thread has its own. It shows what `read` gives, less the seconds that are `left_out`.

    Those are the seconds under Numba's compiler lock: compiling, or loading from the cache.
    """

    def __init__(self) -> None:
        self.read = CLOCKS["wall"]
        self.left_out = 0.0
        self._pauses = 0
        self._paused_at = 0.0

    def pause(self) -> None:
        if self._pauses == 0:
            self._paused_at = self.read()
        self._pauses += 1

    def resume(self) -> None:
        self._pauses -= 1
        if self._pauses == 0:
            self.left_out += self.read() - self._paused_at

    def switch_to(self, read: Callable[[], float]) -> None:
        """The clock goes on from the time that it shows."""
        if read is not self.read:
            self.left_out += read() - self.read()
            self.read = read


class _LockListener(event.Listener):
    def on_start(self, _: object) -> None:
        _clock.pause()

    def on_end(self, _: object) -> None:
        _clock.resume()


_clock = _Clock()
event.register("numba:compiler_lock", _LockListener())


def now() -> float:
    """Seconds on this thread's clock, with compilation left out."""
    return _clock.read() - _clock.left_out


@contextmanager
def timed_by(name: str) -> Iterator[None]:
    """In this block, `now` follows the one of the `CLOCKS` with this name."""
    earlier = _clock.read
    _clock.switch_to(CLOCKS[name])
    try:
        yield
    finally:
        _clock.switch_to(earlier)

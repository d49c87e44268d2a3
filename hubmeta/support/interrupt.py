"""Turning Ctrl-C and SIGTERM into a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

requested = threading.Event()
"""Set by either signal, within `stop_requests`."""


@contextmanager
def stop_requests() -> Iterator[None]:
    """Let either signal set `requested`. A second one raises KeyboardInterrupt.

    Blocks may nest, and a request lasts until the outermost ends. A signal that this process
    ignores, as a worker does Ctrl-C, stays ignored.
    """

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) not in (signal.SIG_IGN, None, _request_stop):
                previous[number] = signal.signal(number, _request_stop)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
            requested.clear()


def _request_stop(*_: object) -> None:
    if requested.is_set():
        raise KeyboardInterrupt
    requested.set()

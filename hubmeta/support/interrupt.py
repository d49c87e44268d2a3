"""Ctrl-C and SIGTERM: stopping in good order, with the work saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

requested = threading.Event()
"""Set by either signal, within `stop_requests`."""

_terminated = threading.Event()


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """For a command, which ends by itself: within the block SIGTERM is just another Ctrl-C."""
    if not _is_main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def termination_deferred() -> Iterator[None]:
    """Within the block SIGTERM acts as Ctrl-C, so that the work is saved.

    When the outermost such block ends, the signal does what it would have done. Unless the program
    has a handler of its own, that ends the process.
    """
    previous = signal.getsignal(signal.SIGTERM)
    left_alone = signal.SIG_IGN, None, signal.default_int_handler, _interrupt, _request_stop
    if previous in left_alone or not _is_main_thread():
        yield
        return
    _terminated.clear()
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        if _terminated.is_set():
            signal.raise_signal(signal.SIGTERM)


@contextmanager
def stop_requests() -> Iterator[None]:
    """Let either signal set `requested`. A second one raises KeyboardInterrupt.

    Blocks may nest, and a request lasts until the outermost ends. A signal that this process
    ignores, as a worker does Ctrl-C, stays ignored.
    """
    with termination_deferred():
        previous = {}
        for number in (signal.SIGINT, signal.SIGTERM) if _is_main_thread() else ():
            if signal.getsignal(number) not in (signal.SIG_IGN, None, _request_stop):
                previous[number] = signal.signal(number, _request_stop)
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
                requested.clear()


@contextmanager
def whole_or_interrupted() -> Iterator[None]:
    """For one run of an experiment: a request to stop ends the experiment, not only the run."""
    with stop_requests():
        yield
        if requested.is_set():
            raise KeyboardInterrupt


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _interrupt(*_: object) -> None:
    _terminated.set()
    raise KeyboardInterrupt


def _request_stop(number: int, _: object) -> None:
    if number == signal.SIGTERM:
        _terminated.set()
    if requested.is_set():
        raise KeyboardInterrupt
    requested.set()

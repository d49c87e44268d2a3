"""Passing a reader's doubts to the command line, from however deep in a command they arise."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_doubts: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


@contextmanager
def collecting_doubts() -> Iterator[list[str]]:
    """The list gets those about each data set that is read in the block."""
    doubts: list[str] = []
    token = _doubts.set(doubts)
    try:
        yield doubts
    finally:
        _doubts.reset(token)


def pass_on(doubts: Iterable[str]) -> None:
    collected = _doubts.get()
    if collected is not None:
        collected.extend(doubts)

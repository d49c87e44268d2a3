"""The end of a run, for work too long to wait for: a large local search, or a linear program."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hubmeta.support import interrupt
from hubmeta.support.compiled import now
from hubmeta.support.errors import OutOfTime

_GRACE = 0.25  # seconds, so that even a run with no time left makes one whole small design
_SHORT_GRACE = 0.02  # so that a short step can end
_end: ContextVar[float | None] = ContextVar("end", default=None)


@contextmanager
def ending_in(seconds: float, needs_a_design: bool = True) -> Iterator[None]:
    """Run the block with this deadline, and leave it quietly on `OutOfTime`.

    A block that `needs_a_design`, as there is none yet, may run a little longer.
    """
    grace = _GRACE if needs_a_design else _SHORT_GRACE
    token = _end.set(now() + max(0.0, seconds) + grace)
    try:
        yield
    except OutOfTime:
        pass
    finally:
        _end.reset(token)


def seconds_left() -> float:
    """None are left once the user has asked to stop. Outside `ending_in` there is no end."""
    if (end := _end.get()) is None:
        return math.inf
    return 0.0 if interrupt.requested.is_set() else max(0.0, end - now())


def require_time() -> None:
    """Leave the block of `ending_in` if no time is left."""
    if not seconds_left():
        raise OutOfTime

"""The end of a run, for work too long to wait for: a large local search, or a linear program."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from hubmeta.support import interrupt
from hubmeta.support.clock import now
from hubmeta.support.errors import OutOfTime
from hubmeta.support.tally import evaluations_are_used_up

_GRACE = 0.25  # seconds, so that even a run with no time left makes one whole small design
_SHORT_GRACE = 0.02  # so that a short step can end


class _Deadline(NamedTuple):
    end: float
    has_a_design: Callable[[], bool]


_deadline: ContextVar[_Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def ending_in(seconds: float, has_a_design: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Run the block with this deadline, and leave it quietly on `OutOfTime`.

    Args:
        seconds: From now to the deadline.
        has_a_design: As long as this says no, the block may run a little longer to get one.
    """
    token = _deadline.set(_Deadline(now() + max(0.0, seconds), has_a_design))
    try:
        yield
    except OutOfTime:
        pass
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """The seconds until the run ends. Long work should return when they are 0.

    None are left once the user has asked to stop, or the run's evaluations are used up. They are
    infinite with no time limit, and outside a run.
    """
    deadline = _deadline.get()
    if deadline is None:
        return math.inf
    if interrupt.requested.is_set() or evaluations_are_used_up():
        return 0.0
    grace = _SHORT_GRACE if deadline.has_a_design() else _GRACE
    return max(0.0, deadline.end + grace - now())


def require_time() -> None:
    """Leave the block of `ending_in` if no time is left."""
    if not seconds_left():
        raise OutOfTime

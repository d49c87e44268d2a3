"""A long sweep of a kernel, in parts that are short enough to keep a run's time limit."""

from collections.abc import Iterator

from hubmeta.support.deadline import seconds_left


def parts_in_time(count: int, size: int) -> Iterator[tuple[int, int]]:
    """The first and the end of each part of `range(count)`, until the time is up.

    A part has `size` numbers, or one if that is 0. The first part is always given.
    """
    size = max(1, size)
    for first in range(0, count, size):
        if first and not seconds_left():
            return
        yield first, min(count, first + size)

"""Many paths at once, as flat arrays of their legs."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from hubmeta.data.site_tables import SiteTable
from hubmeta.support.arrays import Floats, Ints, totals


class Legs(NamedTuple):
    """For each leg of a list of paths: the place of its path in the list, its start and its end."""

    path: Ints
    start: Ints
    end: Ints


def legs_of(paths: Sequence[Sequence[int]]) -> Legs:
    nodes = np.fromiter(chain.from_iterable(paths), np.int64)
    path = np.repeat(np.arange(len(paths)), np.fromiter(map(len, paths), np.int64))
    is_leg = path[:-1] == path[1:]  # and not a step from one path's end to the next one's start
    return Legs(path[1:][is_leg], nodes[:-1][is_leg], nodes[1:][is_leg])


def path_lengths(paths: Sequence[Sequence[int]], length: Floats | SiteTable) -> Floats:
    """The sum of `length[start, end]` over the legs of each path."""
    legs = legs_of(paths)
    return totals(legs.path, length[legs.start, legs.end], len(paths))

"""Where the names go on a map, so that none covers a hub or another name.

All lengths here are in the drawing's own units: points in a figure, and pixels on a page.
"""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hubmeta.report.record import ResultFields
from hubmeta.report.text import shortened
from hubmeta.support.arrays import Floats

_LONGEST = 26  # letters
_ALL_NAMED = 40  # the most nodes for which the others are named as well as the hubs
_TOWN_SIZE = 0.8  # of the size of a hub's letters
_TOWN_RADIUS = 2.5
_GAP = 1.5
_RINGS = 0, 1.2, 2.4, 4, 6, 9  # how far a hub's name may be from it, in the heights of a letter
_DIRECTIONS = (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)


class PlacedName(NamedTuple):
    """The middle of its `text` is at `offset` from its node. A far one needs a line to that."""

    node: str
    text: str
    size: float
    offset: tuple[float, float]
    line_to: tuple[float, float] | None


def short_names(result: ResultFields, longest: int = _LONGEST) -> dict[str, str]:
    """By id. Names that would look alike get their ids, and codes stand for long names."""
    names = result.names()
    is_long = any(len(names[hub]) > _LONGEST for hub in result.hubs)
    if is_long and all(map(str.isalpha, result.hubs)):
        names = {node: node for node in names}
    short = {node: shortened(name, longest) for node, name in names.items()}
    uses = Counter(short.values())
    return {node: text if uses[text] == 1 else f"{text} ({node})" for node, text in short.items()}


def placed_names(
    result: ResultFields,
    at: Mapping[str, Floats],
    radii: Mapping[str, float],
    frame: Floats,
    size: float,
) -> Iterator[PlacedName]:
    """The largest hubs come first. A name with no free place is left out.

    Args:
        result: Has the names.
        at: The place of each node, from the frame's lower left corner.
        radii: Of the nodes that must stay in view and be named, such as the hubs.
        frame: Its width and its height.
        size: Of the letters of a hub's name.
    """
    names = short_names(result)
    main = sorted(radii, key=lambda node: -radii[node])
    towns = [node for node in names if node not in radii] if len(names) <= _ALL_NAMED else []
    # A box is its middle, and half its width and height.
    boxes = [(*at[node], radii[node] + _GAP / 2, radii[node] + _GAP / 2) for node in main]
    for node in (*main, *towns):
        if not ((at[node] >= 0) & (at[node] <= frame)).all():
            continue
        own_size = size if node in radii else _TOWN_SIZE * size
        half = np.array([_width(names[node]) + 0.3, 1.25]) * own_size / 2
        radius = radii.get(node, _TOWN_RADIUS) + _GAP
        taken = np.reshape(boxes, (-1, 4))
        rings = _RINGS if node in radii else _RINGS[:1]
        for ring, offset, edge in _places(radius, half, own_size, rings):
            middle = at[node] + offset
            is_inside = ((middle >= half) & (middle + half <= frame)).all()
            if is_inside and not (abs(taken[:, :2] - middle) < taken[:, 2:] + half).all(1).any():
                boxes.append((*middle, *half))
                line_to = (edge[0], edge[1]) if ring else None
                yield PlacedName(node, names[node], own_size, (offset[0], offset[1]), line_to)
                break


def _places(
    radius: float, half: Floats, size: float, rings: tuple[float, ...]
) -> Iterator[tuple[float, Floats, Floats]]:
    """The nearest first: the ring, the offset of the name's middle, and that of its near edge."""
    for ring in rings:
        for direction in map(np.array, _DIRECTIONS):
            edge = direction * (radius + ring * size / math.hypot(*direction))
            yield ring, edge + direction * half, edge


def _width(text: str) -> float:
    """In the heights of a letter, with some to spare for a bold or a wide font."""

    def of(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw@%…":
            return 1.05
        if letter in " iIljtf.,'()/-":
            return 0.45
        return 0.8 if letter.isupper() else 0.7

    return sum(map(of, text))

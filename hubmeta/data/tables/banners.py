"""What the words around a matrix say of its direction: whether its rows are the origins."""

import re
from collections.abc import Iterator, Sequence

from hubmeta.data.tables.names import normal_name

_PLACE = (
    "(id|code|name|zone|node|place|location|area|region|country|state|province|county|district"
    "|municipality|city|town|station|airport|port)s?"
)
_ORIGINS = re.compile(rf"({_PLACE}_of_)?(origins?|orig|from|source)(_{_PLACE})?")
_DESTINATIONS = re.compile(rf"({_PLACE}_of_)?(destinations?|dest|to)(_({_PLACE}|origins?|from))?")
_SIDES = {"row": "rows", "rows": "rows", "column": "columns", "columns": "columns"}


def names_destinations(corner: str) -> bool:
    """Whether the corner of a matrix says that its rows are the destinations."""
    return bool(_DESTINATIONS.fullmatch(normal_name(corner))) and not re.search("[>→]", corner)


def names_origins(text: str) -> bool:
    return bool(_ORIGINS.fullmatch(normal_name(text)))


def names_an_end(text: str) -> bool:
    return names_origins(text) or names_destinations(text)


def rows_are_destinations(titles: Sequence[Sequence[str]], corner: str) -> set[bool]:
    """What each statement says: none if there is none, and both if two disagree.

    Args:
        titles: The rows above the labels of the columns.
        corner: The text that stands above the labels of the rows, or beside them.
    """
    said = {names_destinations(corner)} if names_an_end(corner) else set()
    said.update(_said_in_words(corner))
    for first, *others in titles:
        banners = [cell for cell in others if names_an_end(cell)]
        said.update(map(names_origins, banners))
        if banners and names_an_end(first) and first not in banners:
            said.add(names_destinations(first))
        said.update(_said_in_words(" ".join([first, *others])))
    return said


def _said_in_words(title: str) -> Iterator[bool]:
    """As in "Origins in columns", or in "Rows: destination, columns: origin"."""
    words = normal_name(title).split("_")
    sides = [_SIDES[word] for word in words if word in _SIDES]
    ends = [word for word in words if word.startswith(("origin", "destination"))]
    if len(sides) == len(ends):
        for side, end in zip(sides, ends, strict=True):
            yield (side == "rows") == end.startswith("destination")

"""Finding a node by the way another table spells it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

FOOTNOTE_MARK = r"(?:\s?(?:[*†‡¹²³]+|\[\w\]))"
_SURPLUS = re.compile(rf"(?<=\d)[.,]0+$|{FOOTNOTE_MARK}$")


def plain_label(label: str) -> str:
    """Without letter case, a footnote's mark, or the .0 of a number that was written as a float."""
    return _SURPLUS.sub("", label).casefold()


def distinct(labels: Iterable[str]) -> list[str]:
    """Each label once, where 1 and 1.0 are one."""
    first: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        first.setdefault(_SURPLUS.sub("", label), label)
    return list(first.values())


class Labels:
    """Positions by exact label, or else by the one label that is the same when both are plain."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels
        self._exact = {label: node for node, label in enumerate(labels)}
        counts = Counter(map(plain_label, labels))
        self._plain = {
            plain_label(label): node
            for label, node in self._exact.items()
            if counts[plain_label(label)] == 1
        }

    def __len__(self) -> int:
        return len(self.labels)

    def find(self, label: str) -> int | None:
        node = self._exact.get(label)
        return self._plain.get(plain_label(label)) if node is None else node

    def matches(self, cells: Sequence[str]) -> int:
        """How many different nodes `cells` name."""
        return len({self.find(cell) for cell in cells} - {None})

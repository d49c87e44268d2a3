"""Finding a node by its id or name, however another table spells it."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property

FOOTNOTE_MARK = r"(?:\s?(?:[*†‡¹²³]+|\[\w\]))"
_SURPLUS = re.compile(rf"^'|(?<=\d)[.,]0+$|{FOOTNOTE_MARK}$")
_WITH_EXPONENT = re.compile(r"[1-9](\.\d+)?[eE]\+\d\d")  # as R writes 100000
_LETTERS = str.maketrans("\u0131øłđħ", "ioldh")  # which Unicode does not take apart
_MOST_LISTED = 50
_SEVERAL = -1


def without_marks(label: str) -> str:
    """Without a footnote's mark, a spreadsheet's apostrophe, or a float's .0 or exponent."""
    if "+" in label and _WITH_EXPONENT.fullmatch(label):
        label = f"{Decimal(label):f}"
    return _SURPLUS.sub("", label)


def plain_label(label: str) -> str:
    """Also without letter case, accents, and the leading zeros of a number."""
    text = without_marks(label).casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text).translate(_LETTERS)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return (text.lstrip("0") or "0") if text.isdigit() else text


# From the strictest way of comparing two labels to the most lenient.
_COMPARISONS: tuple[Callable[[str], str], ...] = (
    str,
    lambda label: without_marks(label).casefold(),
    plain_label,
)


class UnknownNodes(ValueError):
    """Some labels name no one node. The first of them is at `position` among those looked up."""

    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


class Labels:
    """One label for each node: the ids, or the names."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels
        self._tables: dict[Callable[[str], str], dict[str, int]] = {}

    def __len__(self) -> int:
        return len(self.labels)

    def look_up(self, label: str, comparison: Callable[[str], str]) -> int | None:
        """The node that has this label, `_SEVERAL` if more than one has, or None."""
        if comparison not in self._tables:
            table = self._tables[comparison] = {}
            for node, key in enumerate(map(comparison, self.labels)):
                table[key] = _SEVERAL if key in table else node
        return self._tables[comparison].get(comparison(label))

    def find(self, label: str) -> int | None:
        node = _look_up(label, [self])
        return None if node == _SEVERAL else node

    def matches(self, cells: Iterable[str]) -> int:
        """How many different nodes `cells` name."""
        return len(set(map(self.find, set(cells))) - {None})


class NodeIndex:
    """The nodes of a data set, to be found by id or by name.

    `unknown` is how a message says that a label names no node. `advice` is asked for more to say
    of some labels, if most of them name none.
    """

    def __init__(
        self,
        ids: Sequence[str],
        names: Sequence[str] = (),
        unknown: str = "the id {!r} is unknown",
        advice: Callable[[Sequence[str]], str] | None = None,
    ) -> None:
        self._advice = advice
        self._unknown = unknown
        self.ids = Labels(ids)
        self.names = Labels(names) if len(names) and tuple(names) != tuple(ids) else self.ids
        self.spellings = list(dict.fromkeys([self.ids, self.names]))

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, label: object) -> bool:
        return _look_up(str(label), self.spellings) is not None

    def matches(self, cells: Sequence[str]) -> int:
        """How many different nodes `cells` name, as ids or else as names."""
        return max(labels.matches(cells) for labels in self.spellings)

    def nodes(self, cells: Sequence[str]) -> list[int]:
        """The node of each cell. `UnknownNodes` lists all that have none, or several.

        A cell that is one node's id and another's name is read as most of the others are.
        """
        different = list(dict.fromkeys(cells))
        spellings = sorted(self.spellings, key=lambda labels: -labels.matches(different))
        found = {label: _look_up(label, spellings) for label in different}
        known = {label: node for label, node in found.items() if node is not None and node >= 0}
        if faulty := [label for label in different if label not in known]:
            faults = [self._fault(label, found[label]) for label in faulty[:_MOST_LISTED]]
            if len(faulty) > _MOST_LISTED:
                faults.append(f"and {len(faulty) - _MOST_LISTED:,} more")
            if self._advice and len(faulty) > len(known) and (advice := self._advice(faulty)):
                faults = [faults[0], advice]
            raise UnknownNodes(list(cells).index(faulty[0]), "; ".join(faults))
        return [known[cell] for cell in cells]

    def nearest(self, label: str, likeness: float = 0.6) -> str | None:
        """The id or name that is most like `label`, if any has this `likeness`, from 0 to 1."""
        close = difflib.get_close_matches(plain_label(label), self._by_plain_label, 1, likeness)
        return self._by_plain_label[close[0]] if close else None

    @cached_property
    def _by_plain_label(self) -> dict[str, str]:
        return {plain_label(label): label for own in self.spellings for label in own.labels}

    def _fault(self, label: str, node: int | None) -> str:
        if not label:
            return "an id is blank"
        if node == _SEVERAL:
            return f"several nodes are called {label!r}: give the id"
        nearest = self.nearest(label)
        hint = f" (did you mean {nearest!r}?)" if nearest else ""
        return self._unknown.format(label) + hint


def _look_up(label: str, spellings: Sequence[Labels]) -> int | None:
    for comparison in _COMPARISONS:
        for labels in spellings:
            if (node := labels.look_up(label, comparison)) is not None:
                return node
    return None

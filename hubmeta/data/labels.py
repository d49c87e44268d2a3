"""Finding a node by the way another table spells it."""

from collections import Counter
from collections.abc import Sequence


class Labels:
    """Positions by exact label, or else by a label that differs only in letter case."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels
        self._exact = {label: node for node, label in enumerate(labels)}
        counts = Counter(label.casefold() for label in labels)
        self._folded = {
            label.casefold(): node
            for label, node in self._exact.items()
            if counts[label.casefold()] == 1
        }

    def __len__(self) -> int:
        return len(self.labels)

    def find(self, label: str) -> int | None:
        node = self._exact.get(label)
        if node is None and label.endswith(".0"):  # a number that a program has written as a float
            node = self._exact.get(label[:-2])
        return self._folded.get(label.casefold()) if node is None else node

    def matches(self, cells: Sequence[str]) -> int:
        """How many different nodes `cells` name."""
        return len({self.find(cell) for cell in cells} - {None})

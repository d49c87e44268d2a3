"""A table with named columns: `nodes`, or a list of pairs."""

from collections.abc import Sequence

import numpy as np

from hubmeta.data.labels import Labels
from hubmeta.data.reading.grid import Grid, trimmed
from hubmeta.data.reading.margins import IsNode, is_total, without_foot
from hubmeta.data.reading.names import COLUMN_ALIASES, EQUALLY_LIKELY, normal_name
from hubmeta.data.reading.numbers import NOTHING
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

_TITLE_ROWS = 20  # at most, above a header
_WORDS = dict.fromkeys(("true", "yes", "y", "x", "\u2713", "\u2714"), "1")
_WORDS |= dict.fromkeys(("false", "no", "n"), "0")


def find_header(
    grid: Grid, wanted: Sequence[str], required: Sequence[str]
) -> tuple[int, dict[str, int]]:
    """The row that names most of the `wanted` columns, and the place of each in it."""
    candidates = [_match(grid, row, wanted) for row in range(min(len(grid), _TITLE_ROWS))]
    scores = [(all(name in found for name in required), len(found)) for found in candidates]
    return (top := scores.index(max(scores))), candidates[top]


def _match(grid: Grid, row: int, wanted: Sequence[str]) -> dict[str, int]:
    header, chosen, found = [normal_name(cell) for cell in grid[row]], grid.reading.column, {}
    for name in wanted:
        spellings = [name, name.replace("_", ""), *COLUMN_ALIASES.get(name, ())]
        if name in chosen:
            spellings.insert(0, normal_name(chosen[name]))
        if spelling := next((s for s in spellings if s in header), None):
            found[name] = header.index(spelling)
    return found


class Columns:
    """Finds the header of `grid`, below any title, and gives its columns by their standard name."""

    def __init__(
        self,
        grid: Grid,
        texts: Sequence[str],
        numbers: Sequence[str],
        required: Sequence[str] = (),
        is_node: IsNode = lambda cell: False,
    ) -> None:
        self.grid = grid = without_foot(grid, is_node)
        self.top, self._at = find_header(grid, [*texts, *numbers], required)
        self.header = trimmed(grid[self.top])
        self.require(*required)
        self._check_header([*texts, *numbers])
        self.rows: Sequence[int] = range(self.top + 1, len(grid))
        if not self.rows:
            raise grid.error(self.top, "there are no rows below this header")
        self._cells = [grid[row] for row in self.rows]
        self._check_widths()
        numeric = [self._at[name] for name in numbers if name in self]
        pairs = zip(self.rows, self._cells, strict=True)
        grid.settle_decimal(((row, [cells[at] for at in numeric]) for row, cells in pairs), True)

    def __contains__(self, name: str) -> bool:
        return name in self._at

    @property
    def unused(self) -> list[str]:
        return [cell for at, cell in enumerate(self.header) if cell and at not in self._at.values()]

    def require(self, *names: str) -> None:
        for name in (name for name in names if name not in self):
            cause = f"there is no column {name!r}; name it with --column {name}=HEADER"
            raise self.grid.error(self.top, cause)

    def drop_subtotals(self, ends: Sequence[str], is_node: IsNode) -> None:
        """Leave out the rows that add up others, as a pivot table has for each origin."""
        places = [self._at[end] for end in ends]
        sums = {text for end in ends for text in set(self.texts(end)) if _adds_up(text, is_node)}
        if sums:
            kept = [
                at for at, row in enumerate(self._cells) if not any(row[p] in sums for p in places)
            ]
            self.grid.note(f"left out {len(self.rows) - len(kept)} rows of totals")
            self.rows, self._cells = (
                [self.rows[at] for at in kept],
                [self._cells[at] for at in kept],
            )

    def texts(self, name: str) -> list[str]:
        return [cells[self._at[name]] for cells in self._cells]

    def numbers(self, name: str, blank: float = np.nan, words: bool = False) -> Floats:
        """A column of numbers, with `blank` for an empty cell. `words` allows yes and no."""
        if name not in self:
            return np.full(len(self.rows), blank)
        texts = [_WORDS.get(text.lower(), text) if words else text for text in self.texts(name)]
        pairs = zip(self.rows, texts, strict=True)
        return np.array(
            [blank if t in NOTHING else self.grid.number(row, t, name) for row, t in pairs]
        )

    def nodes(self, name: str, *spellings: Labels) -> list[int]:
        """By whichever of the `spellings`, such as ids and names, the column uses most."""
        texts = self.texts(name)
        different = list(set(texts))
        labels = max(spellings, key=lambda labels: labels.matches(different))
        found = {text: labels.find(text) for text in different}
        for entry, text in enumerate(texts if None in found.values() else ()):
            if found[text] is None:
                raise self.error(entry, f"{name} {text!r} is not the id of a node")
        return [found[text] or 0 for text in texts]

    def error(self, entry: int, cause: str) -> InputError:
        return self.grid.error(self.rows[entry], cause)

    def _check_header(self, wanted: Sequence[str]) -> None:
        grid, header, chosen = self.grid, self.header, self.grid.reading.column
        normal = [normal_name(cell) for cell in header]
        for name, at in self._at.items():
            if normal.count(normal[at]) > 1:
                raise grid.error(self.top, f"the column {header[at]!r} is there twice")
            rivals = [cell for cell in header if normal_name(cell) in EQUALLY_LIKELY]
            if name == "flow" and name not in chosen and header[at] in rivals and len(rivals) > 1:
                cause = f"{' and '.join(map(repr, rivals))} could each be the flow"
                raise grid.error(self.top, f"{cause}; choose with --column flow={rivals[0]}")
            if normal[at].replace("_", "") != name.replace("_", ""):
                grid.note(f"read {header[at]!r} as {name}")
        grid.reading.columns_found |= {
            n for n in wanted if normal_name(chosen.get(n, "?")) in set(normal) - {""}
        }
        if self.unused:
            grid.note(f"did not use {', '.join(map(repr, self.unused))} (see --column)")

    def _check_widths(self) -> None:
        """A row may end early only within the unused columns, such as one of remarks."""
        needed = max(self._at.values(), default=-1) + 1
        for row, cells in zip(self.rows, self._cells, strict=True):
            if len(cells) < needed or len(trimmed(cells)) > len(self.header):
                cause = f"the header has {len(self.header)} cells and this row has {len(cells)}"
                raise self.grid.error(row, cause)


def _adds_up(text: str, is_node: IsNode) -> bool:
    return not is_node(text) and any(
        is_total(word, is_node) for word in (text, text.rpartition(" ")[2])
    )

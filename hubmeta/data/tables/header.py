"""Which row of a table is its header, and which column is which.

A known name always wins. Position counts only for the columns that are then still needed, and only
if just as many are left.
"""

import shlex
from collections.abc import Iterable, Mapping, Sequence

from hubmeta.data.labels import NodeIndex
from hubmeta.data.tables.flow_headers import rivals_for_flow
from hubmeta.data.tables.grid import Grid, cell_at, trimmed
from hubmeta.data.tables.names import COLUMN_ALIASES, COLUMN_WORDS, normal_name
from hubmeta.data.tables.numbers import is_number
from hubmeta.data.unused import UNUSED
from hubmeta.support.errors import InputError

Aliases = Mapping[str, Sequence[str]]

TITLE_ROWS = 20  # at most, above a header
_SAMPLED_ROWS = 20
_MISSPELT = 0.8  # a cell that is so like a node's label is taken to mean a node


class Header:
    """The header of `grid`, below any title.

    Args:
        grid: The table.
        wanted: The standard names of the columns to look for.
        needed: Those of them that it must have, in their usual order.
        nodes: Those of the data set, if they are known. A row of nodes is no header.
        aliases: The other names of each column.

    Attributes:
        row: Its place in the grid, or -1 if the table has no header.
        cells: Its text.
        at: The place of each column that is found, by its standard name.
    """

    def __init__(
        self,
        grid: Grid,
        wanted: Sequence[str],
        needed: Sequence[str] = (),
        nodes: NodeIndex | None = None,
        aliases: Aliases = COLUMN_ALIASES,
    ) -> None:
        self.grid = grid
        self._aliases = aliases
        rows = range(1 if grid.in_memory else min(len(grid), TITLE_ROWS))
        if nodes and not grid.in_memory:
            rows = range(next((r for r in rows if _is_data(grid[r], needed, nodes)), len(rows)))
        named = [self._named_in(row, wanted) for row in rows]
        scores = [(found.keys() >= set(needed), len(found)) for found in named]
        if any(named) or grid.in_memory:
            self.row = scores.index(max(scores))
            self.at = named[self.row]
        else:
            self.row = self._row_above_the_data(needed, nodes)
            self.at = {}
        self.cells = grid[self.row] if self.row >= 0 else []
        below = range(self.row + 1, min(len(grid), self.row + 1 + TITLE_ROWS))
        filled = max((len(trimmed(grid[row])) for row in below), default=0)
        if self.row < 0:
            self.cells = [""] * filled
        self.cells = self.cells[: max(filled, len(trimmed(self.cells)))]

    @property
    def left(self) -> list[int]:
        """The places of the columns that are not found."""
        return [at for at in range(len(self.cells)) if at not in self.at.values()]

    def title(self, at: int) -> str:
        """A column as a message names it."""
        return repr(self.cells[at]) if self.cells[at] else f"column {at + 1}"

    def sample(self, at: int, rows: Iterable[int] | None = None) -> list[str]:
        """The cells of a column in some rows, by default in the first ones."""
        first = range(self.row + 1, min(len(self.grid), self.row + 1 + _SAMPLED_ROWS))
        return [cell_at(self.grid[row], at) for row in (first if rows is None else rows)]

    def find_by_word(self, *names: str) -> None:
        """Take for each of `names` the one column left whose header has a word for it."""
        for name in names:
            words = set(COLUMN_WORDS.get(name, ()))
            fits = [at for at in self.left if words & set(normal_name(self.cells[at]).split("_"))]
            if name not in self.at and len(fits) == 1:
                self.at[name] = fits[0]

    def require(self, *names: str) -> None:
        """Find the columns `names`, by position if need be, or else ask for them."""
        self.find_by_word(*names)
        missing = [name for name in names if name not in self.at]
        is_chosen = any(name in self.grid.reading.column for name in missing)
        if missing and (len(self.left) != len(missing) or is_chosen):
            raise self.lack_of(missing[0])
        if taken := dict(zip(missing, self.left, strict=False)):
            how = ", ".join(f"{self.title(at)} as {name}" for name, at in taken.items())
            self.grid.note(f"took the columns by position: {how}")
            self.at |= taken

    @property
    def _can_be_chosen(self) -> bool:
        """Whether `--column` applies to this table."""
        return self.grid.reading.takes_column_choices and not self.grid.in_memory

    def lack_of(self, name: str, otherwise: str = "") -> InputError:
        if self.row < 0:
            return self.grid.error(
                0, f"there is no header to say which column is {name!r}; add one"
            )
        remedy = f"name it with --column {name}=HEADER" if self._can_be_chosen else "rename one"
        return self.grid.error(self.row, f"there is no column {name!r}; {remedy}{otherwise}")

    def check_and_note(self) -> None:
        """Refuse a header that is ambiguous, and say how each column was read."""
        grid = self.grid
        normal = [normal_name(cell) for cell in self.cells]
        for name, at in self.at.items():
            if normal[at] and normal.count(normal[at]) > 1:
                raise grid.error(self.row, f"the column {self.title(at)} is there twice")
            chosen = [
                own for own in grid.reading.column.get(name, ()) if normal_name(own) in normal
            ]
            rivals = chosen or (
                rivals_for_flow(self.cells, at, self.sample) if name == "flow" else []
            )
            if len(rivals) > 1:
                cause = f"{' and '.join(map(repr, rivals))} could each be the {name}"
                choice = f"{name}={shlex.quote(rivals[0])}"
                raise grid.error(self.row, f"{cause}; choose with --column {choice}")
            if chosen and normal[at] == normal_name(chosen[0]):
                grid.reading.columns_found.add((name, chosen[0]))
            if normal[at] and normal[at].replace("_", "") != name.replace("_", ""):
                grid.note(f"read {self.title(at)} as {name}")
        grid.reading.origins[grid.name] = ", ".join(
            f"{self.title(at)} as {name}" for name, at in self.at.items()
        )
        if self.left:
            remedy = " (see --column)" if self._can_be_chosen else ""
            grid.note(f"{UNUSED} {', '.join(map(self.title, self.left))}{remedy}")

    def _named_in(self, row: int, wanted: Sequence[str]) -> dict[str, int]:
        """The user's choices come first, then the standard names, and then the aliases."""
        cells = [normal_name(cell) for cell in self.grid[row]]
        chosen = self.grid.reading.column
        spellings = [(name, normal_name(own)) for name in wanted for own in chosen.get(name, ())]
        spellings += [(name, s) for name in wanted for s in self._spellings(name)]
        found: dict[str, int] = {}
        for name, spelling in spellings:
            if spelling in cells and cells.index(spelling) not in found.values():
                found.setdefault(name, cells.index(spelling))
        return {} if found and self._is_like_its_neighbour(row, found) else found

    def _is_like_its_neighbour(self, row: int, found: Mapping[str, int]) -> bool:
        """Whether a row with numbers is data, in which a word such as "airport" only happens."""
        grid = self.grid
        cells = self.grid[row]
        numbers = list(map(is_number, cells))
        if not any(numbers) or grid.in_memory:
            return False
        below = grid[row + 1] if row + 1 < len(grid) else []
        is_repeated = any(below[at : at + 1] == [cells[at]] for at in found.values())
        return is_repeated or (row > 0 and list(map(is_number, grid[row - 1])) == numbers)

    def _spellings(self, name: str) -> list[str]:
        return [name, name.replace("_", ""), *self._aliases.get(name, ())]

    def _row_above_the_data(self, needed: Sequence[str], nodes: NodeIndex | None) -> int:
        """The header of a table in which no column has a known name, or -1."""
        grid = self.grid
        rows = range(min(len(grid), TITLE_ROWS))
        first = next((row for row in rows if _has_data(grid[row], needed, nodes)), 0)
        if first == 0:
            return -1
        above = trimmed(grid[first - 1])
        width = len(trimmed(grid[first]))
        words = set(normal_name(above[0]).split("_"))
        if width == 1 and not words & set(COLUMN_WORDS.get(needed[0] if needed else "id", ())):
            return -1  # it may be an unknown node, and is then refused as one
        is_misspelt = width > 1 and nodes and all(nodes.nearest(c, _MISSPELT) for c in above)
        if len(above) < min(width, 2) or is_misspelt:
            self.grid = grid.without(range(first - bool(is_misspelt)))  # titles
            return -1
        return first - 1


def _is_data(cells: list[str], needed: Sequence[str], nodes: NodeIndex) -> bool:
    filled = [cell for cell in cells if cell]
    is_complete = len(filled) >= len(needed) and any(cell in nodes for cell in filled)
    return is_complete and all(cell in nodes or is_number(cell) for cell in filled)


def _has_data(cells: list[str], needed: Sequence[str], nodes: NodeIndex | None) -> bool:
    filled = [cell for cell in cells if cell]
    is_wide = len(filled) >= min(2, len(needed))
    return is_wide and any(is_number(cell) or (nodes and cell in nodes) for cell in filled)

"""A table with named columns: `nodes`, `demand` or `edges`."""

import re
from collections.abc import Sequence

import numpy as np

from hubmeta.data.labels import Labels
from hubmeta.data.reading.grid import Grid, trimmed
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

ALIASES = {
    "id": ("node", "node_id", "code"),
    "name": ("city", "airport", "label"),
    "lat": ("latitude",),
    "lon": ("longitude", "long", "lng"),
    "hub_cost": ("fixed_hub_cost", "fixed_cost"),
    "capacity": ("hub_capacity",),
    "link_cost": ("fixed_link_cost", "fixed_cost"),
    "origin": ("from", "source"),
    "destination": ("to", "target"),
    "from": ("origin", "source"),
    "to": ("destination", "target"),
    "flow": ("demand",),
}
_WORDS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}


def normal_name(text: str) -> str:
    """A column or table name without its letter case, spacing and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).replace("\u0130", "i").replace("\u0131", "i")
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


class Columns:
    """Finds the header of `grid`, below any title, and gives its columns by their standard name."""

    def __init__(
        self, grid: Grid, texts: Sequence[str], numbers: Sequence[str], required: Sequence[str]
    ) -> None:
        self.grid = grid
        candidates = [self._match(row, [*texts, *numbers]) for row in range(min(len(grid), 20))]
        scores = [(all(name in found for name in required), len(found)) for found in candidates]
        top = scores.index(max(scores))
        self._at = candidates[top]
        header = trimmed(grid[top])
        self._check_header(top, header, [*texts, *numbers], required)
        self.rows = range(top + 1, len(grid))
        self._cells = [grid[row] for row in self.rows]
        for row, cells in zip(self.rows, self._cells, strict=True):
            if len(cells) < len(header) or len(trimmed(cells)) > len(header):
                raise grid.error(
                    row, f"the header has {len(header)} cells and this row has {len(cells)}"
                )
        numeric = [self._at[name] for name in numbers if name in self]
        pairs = zip(self.rows, self._cells, strict=True)
        grid.settle_decimal((row, [cells[at] for at in numeric]) for row, cells in pairs)

    def __contains__(self, name: str) -> bool:
        return name in self._at

    def texts(self, name: str) -> list[str]:
        return [cells[self._at[name]] for cells in self._cells]

    def numbers(self, name: str, blank: float = np.nan, words: bool = False) -> Floats:
        """A column of numbers, with `blank` for an empty cell. `words` allows yes and no."""
        if name not in self:
            return np.full(len(self.rows), blank)
        texts = [_WORDS.get(text.lower(), text) if words else text for text in self.texts(name)]
        pairs = zip(self.rows, texts, strict=True)
        return np.array(
            [self.grid.number(row, text, name) if text else blank for row, text in pairs]
        )

    def nodes(self, name: str, ids: Labels) -> list[int]:
        found = [ids.find(text) for text in self.texts(name)]
        if None in found:
            at = found.index(None)
            raise self.error(at, f"{name} {self.texts(name)[at]!r} is not the id of a node")
        return [node for node in found if node is not None]

    def error(self, entry: int, cause: str) -> InputError:
        return self.grid.error(self.rows[entry], cause)

    def _match(self, row: int, wanted: Sequence[str]) -> dict[str, int]:
        header = [normal_name(cell) for cell in self.grid[row]]
        chosen, found = self.grid.reading.column, {}
        for name in wanted:
            spellings = [name, name.replace("_", ""), *ALIASES.get(name, ())]
            if name in chosen:
                spellings.insert(0, normal_name(chosen[name]))
            if spelling := next((s for s in spellings if s in header), None):
                found[name] = header.index(spelling)
        return found

    def _check_header(
        self, top: int, header: list[str], wanted: Sequence[str], required: Sequence[str]
    ) -> None:
        if missing := [name for name in required if name not in self]:
            raise self.grid.error(
                top, f"there is no column {missing[0]!r}; name it with --column {missing[0]}=HEADER"
            )
        normal = [normal_name(cell) for cell in header]
        for name, at in self._at.items():
            if normal.count(normal[at]) > 1:
                raise self.grid.error(top, f"the column {header[at]!r} is there twice")
            if normal[at].replace("_", "") != name.replace("_", ""):
                self.grid.reading.notes.append(f"{self.grid.name}: read {header[at]!r} as {name}")
        for name, choice in self.grid.reading.column.items():
            if name in wanted and normal_name(choice) in normal:
                self.grid.reading.columns_found.add(name)
        if unused := [c for at, c in enumerate(header) if c and at not in self._at.values()]:
            self.grid.reading.notes.append(
                f"{self.grid.name}: did not use {', '.join(map(repr, unused))} (see --column)"
            )

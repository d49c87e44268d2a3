"""What each iteration of an island looked like."""

import math
from collections.abc import Iterable
from typing import NamedTuple

_MOST_ROWS = 4_000  # an island; beyond that, every second is dropped


class Iteration(NamedTuple):
    """One island after one iteration. NaN stands for what it does not have.

    Attributes:
        island: Its number, from 0.
        algorithm: The name of its algorithm.
        iteration: How many it has done, from 1.
        seconds: On the clock of the time limit.
        best: The cost of the island's best feasible design.
        current: The score of its current individual, or the mean of its population.
        diversity: The mean distance between two members of its population, from 0 to 1.
        temperature: That of annealing or ALNS.
    """

    island: int
    algorithm: str
    iteration: int
    seconds: float
    best: float
    current: float
    diversity: float
    temperature: float


class LoggedIteration(Iteration):
    """An `Iteration` with further figures, by the names of their columns."""

    logged: dict[str, float | str]


class Statistics:
    """Keeps every iteration, or in a long run every second, fourth and so on, and the last."""

    def __init__(self) -> None:
        self._rows: dict[int, list[Iteration]] = {}
        self._stride: dict[int, int] = {}
        self._last: dict[int, Iteration] = {}

    def add(self, rows: Iterable[Iteration]) -> None:
        for row in rows:
            self._last[row.island] = row
            if (row.iteration - 1) % self._stride.setdefault(row.island, 1) == 0:
                kept = self._rows.setdefault(row.island, [])
                kept.append(row)
                if len(kept) > _MOST_ROWS:
                    del kept[1::2]
                    self._stride[row.island] *= 2

    def columns(self) -> dict[str, list[float | str | None]]:
        """As a result has them: island after island, with None for NaN."""
        rows = []
        for island, last in sorted(self._last.items()):
            rows += [*(row for row in self._rows.get(island, ()) if row is not last), last]
        figures = [row._asdict() | getattr(row, "logged", {}) for row in rows]
        names = dict.fromkeys([*Iteration._fields, *(name for row in figures for name in row)])
        return {name: [_plain(row.get(name, math.nan)) for row in figures] for name in names}


def _plain(figure: float | str) -> float | str | None:
    return figure if isinstance(figure, str) or math.isfinite(figure) else None

"""`Turns`: the problems of a sweep, a few at a time, so that their tables fit in memory."""

import gc
from collections import deque
from collections.abc import Iterable, Iterator

from hubmeta.core.problem import Problem
from hubmeta.experiments.sweep.scenarios import Scenario
from hubmeta.support.errors import InputError

_MOST_CELLS = 5_000_000  # in the tables of one turn, unless each job needs more: about 200 MB


class Turns:
    """It builds the first turn at once, so that most faults show before any work is done.

    Attributes:
        grid: A scenario in it gets its `fault` when it cannot be built.
        is_one: Whether all scenarios fit into one turn. Their problems are then built only once.
    """

    def __init__(self, grid: list[Scenario], jobs: int) -> None:
        self.grid = grid
        self._jobs = jobs
        waiting = deque(range(len(grid)))
        self._first = self._build(waiting)
        self.is_one = not waiting
        if not self._first:
            raise InputError(grid[0].fault or "")

    def of(self, places: Iterable[int]) -> Iterator[dict[int, Problem]]:
        """The problems at these places in the grid. Each turn is emptied when the next is due."""
        wanted = [at for at in places if self.grid[at].fault is None]
        turn = {at: self._first[at] for at in wanted if at in self._first}
        waiting = deque(at for at in wanted if at not in turn)
        if self.is_one:
            yield turn
            return
        self._first = {}
        while turn or waiting:
            turn = turn or self._build(waiting)
            yield turn
            turn.clear()
            gc.collect()  # a problem and its designs refer to each other

    def _build(self, waiting: deque[int]) -> dict[int, Problem]:
        """The next turn, whose places it takes from those that are `waiting`."""
        turn: dict[int, Problem] = {}
        cells = 0
        while waiting and (cells < _MOST_CELLS or len(turn) < self._jobs):
            at = waiting.popleft()
            built = self.grid[at].build()
            if isinstance(built, str):
                self.grid[at] = self.grid[at]._replace(fault=built)
            else:
                turn[at] = built
                cells += built.table_cells
        return turn

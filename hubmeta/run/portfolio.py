"""Islands of one algorithm or of all three, run in lanes and joined by migration."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from itertools import cycle, islice
from typing import Any

from deap import tools

from hubmeta.algorithms.pool import Tally
from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.run.island import Island, Stint, run_in_turn
from hubmeta.run.island_workers import Crew
from hubmeta.run.settings import ALGORITHMS, Settings
from hubmeta.support.compiled import now
from hubmeta.support.errors import OperatorError


class Portfolio:
    """The search side of a run. Its islands do not depend on `jobs` when iterations are counted."""

    def __init__(
        self, problem: Problem, roster: Sequence[Entry], settings: Settings, crew: Crew
    ) -> None:
        names = [settings.algorithm] if settings.algorithm in ALGORITHMS else list(ALGORITHMS)
        count = settings.islands or max(len(names), 1 if settings.iterations else crew.jobs)
        self.islands = [
            Island(name, number, problem, roster, settings)
            for number, name in enumerate(islice(cycle(names), count))
        ]
        self.crew, self.migrates = crew, settings.tables["portfolio"]["migration"]
        self._sent = [float("inf")] * count

    @property
    def iterations(self) -> int:
        return max(island.iterations for island in self.islands)

    @property
    def evaluations(self) -> int:
        return sum(island.workshop.evaluations for island in self.islands)

    @property
    def failure(self) -> OperatorError | None:
        return next((island.failure for island in self.islands if island.failure), None)

    def run(self, stint: Stint, chore: Callable[[float], None] | None) -> None:
        """Run every island for `stint`.

        This process is one of the lanes. It also does `chore`, which is given its seconds: all of
        the stint if other lanes can take the islands, and otherwise half.
        """
        lanes = min(self.crew.lanes(), len(self.islands) + bool(chore))
        away = lanes - 1
        numbers = self._deal(away if chore and away else lanes)
        here = numbers.pop() if len(numbers) > away else []
        pending = self.crew.send([[self.islands[n] for n in lane] for lane in numbers], stint)
        start = now()
        if chore:
            chore(stint.seconds / 2 if here else stint.seconds)
        if here:
            run_in_turn([self.islands[n] for n in here], stint.after(now() - start))
        for lane, returned in zip(numbers, pending(), strict=True):
            for number, island in zip(lane, returned, strict=True):
                self.islands[number] = island

    def report_to(self, best: Incumbent) -> None:
        for island in self.islands:
            best.merge(island.workshop.best)

    def migrate(self) -> None:
        """Pass each island's elite to the next in the ring, if it has not passed it before."""
        elites = [island.algorithm.elite[0] for island in self.islands if island.algorithm.elite]
        if not self.migrates or len(elites) < max(2, len(self.islands)):
            return
        ring = [[(number, elite)] for number, elite in enumerate(elites)]
        tools.migRing(ring, 1, lambda island, _: island)
        for island, ((sender, elite),) in zip(self.islands, ring, strict=True):
            if elite.score != self._sent[sender]:
                self._sent[sender] = elite.score
                island.arrivals = [*island.arrivals[-2:], elite.design.copy()]

    def seed(self, designs: Sequence[Design]) -> None:
        """Give every island designs from outside the search."""
        for island in self.islands:
            island.arrivals += [design.copy() for design in designs]

    def elites(self) -> list[Design]:
        return [elite.design for island in self.islands for elite in island.algorithm.elite]

    def operator_statistics(self) -> dict[str, dict[str, Any]]:
        tallies: dict[tuple[str, str], list[tuple[Any, ...]]] = {}
        for island in self.islands:
            for pool in island.workshop.pools.values():
                for member in pool.members:
                    key = member.operator.name, member.operator.kind
                    tallies.setdefault(key, []).append(astuple(member.tally))
        return {
            name: {"kind": kind, **vars(Tally(*map(sum, zip(*rows, strict=True))))}
            for (name, kind), rows in tallies.items()
        }

    def _deal(self, lanes: int) -> list[list[int]]:
        """The islands' numbers by lane, with the lanes' shares as even as they can be."""
        dealt: list[list[int]] = [[] for _ in range(lanes)]
        for number in sorted(range(len(self.islands)), key=lambda n: -self.islands[n].share):
            min(dealt, key=lambda lane: sum(self.islands[n].share for n in lane)).append(number)
        return dealt

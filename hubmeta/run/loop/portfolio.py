"""Islands of one algorithm or of several, dealt out to processes and joined by migration."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle, islice

from deap import tools

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.algorithms.pool import ActiveOperator
from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.instance import Exclusions
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.operators.shares import RecentGains
from hubmeta.run.loop.island import Island, run_in_turn
from hubmeta.run.loop.island_workers import IslandWorkers
from hubmeta.run.loop.schedule import Epoch, is_worth_sending
from hubmeta.run.loop.statistics import Iteration
from hubmeta.run.settings import Settings
from hubmeta.support.clock import now
from hubmeta.support.errors import HubmetaError
from hubmeta.support.workers import WorkerPool

_LEAST_BOUND_SECONDS = 1e-3  # in an epoch, so that the bound takes a step
_LISTED_IF_CALLED = "destroy", "rebuild", "selector"


class Portfolio:
    """The search side of a run. Its islands do not depend on `jobs` when iterations are counted."""

    def __init__(
        self,
        problem: Problem,
        operators: Sequence[Entry],
        settings: Settings,
        scheduler: str | None = None,
    ) -> None:
        operators = [entry for entry in operators if entry.operator.kind != "stopping"]
        searches = settings.searches()
        plugins = *(entry.operator for entry in operators), *searches, type(problem)
        terms = (applied.term for applied in problem.applied_terms)
        pool = WorkerPool(settings.jobs, scheduler, [*plugins, *terms], reserved=1)
        count = settings.islands or max(len(searches), 1 if settings.is_counted else pool.jobs)
        self._whole = problem
        self.exclusions = Exclusions()
        self.jobs = pool.jobs
        self.problem = copy.copy(problem)  # the islands' own, which exclusions shrink
        self.islands = [
            Island(self.problem, search, number, operators, settings)
            for number, search in enumerate(islice(cycle(searches), count))
        ]
        sample = partial(
            Island,
            algorithm=next(iter(searches), Algorithm),
            number=0,
            operators=operators,
            settings=settings,
        )
        self.workers = IslandWorkers(pool, problem, sample)
        self.migrates = settings.portfolio.migration
        self._sent = [math.inf] * count
        self._adapts = settings.portfolio.adapts and not settings.is_counted
        self._gains = RecentGains[int]()
        self.overrun = 0.0  # the seconds by which this process's islands went beyond the last epoch

    @property
    def iterations(self) -> int:
        return max((island.iterations for island in self.islands), default=0)

    @property
    def individuals(self) -> int:
        """How many have been scored."""
        return sum(island.toolbox.evaluator.count for island in self.islands)

    @property
    def evaluations(self) -> int:
        return sum(island.tally.count for island in self.islands)

    @property
    def failure(self) -> HubmetaError | None:
        return next((island.failure for island in self.islands if island.failure), None)

    def run(self, epoch: Epoch, bound: Callable[[float], None] | None) -> None:
        """Run every island for `epoch`, here and in the workers that are ready.

        This process also raises the `bound`, which is given its seconds: all of the epoch if
        workers can take the islands, and otherwise half.
        """
        has_time = is_worth_sending(epoch.left, self.workers.travel_seconds)
        ready = self.workers.ready() if self.islands and has_time else 0
        away = min(ready, len(self.islands) - (not bound))
        groups = self._deal(away if bound and away else away + 1)
        here = groups.pop() if len(groups) > away else []
        pending = [
            self.workers.send([self.islands[n] for n in group], epoch, self.exclusions)
            for group in groups
        ]
        before = [(island.toolbox.best.rival, island.seconds) for island in self.islands]
        start = now()
        if bound:
            bound(epoch.seconds / 2 if here else max(epoch.seconds, _LEAST_BOUND_SECONDS))
        if here:
            bound_seconds = now() - start
            run_in_turn([self.islands[n] for n in here], epoch.after(bound_seconds))
            self.overrun = max(0.0, now() - start - max(epoch.seconds, bound_seconds))
        for group, wait in zip(groups, pending, strict=True):
            for number, island in zip(group, wait(), strict=True):
                self.islands[number] = island
        if self._adapts:
            self._adapt_shares(before)

    def exclude(self, exclusions: Exclusions) -> None:
        """Keep the islands away from these hubs and links, and from no others."""
        if exclusions is not self.exclusions:
            self.exclusions = exclusions
            vars(self.problem).update(vars(self._whole))
            self.problem.exclude(exclusions)

    def close(self) -> None:
        self.workers.close()

    def report_to(self, best: Incumbent) -> None:
        for island in self.islands:
            best.merge(island.toolbox.best)
        for island in self.islands:
            island.toolbox.best.rival = best.cost

    def take_rows(self) -> list[Iteration]:
        """The iterations since the last call, in the order of their times."""
        rows = [row for island in self.islands for row in island.rows]
        for island in self.islands:
            island.rows = []
        return sorted(rows, key=lambda row: row.seconds)

    def migrate(self) -> None:
        """Pass each island's elite to the next in the ring, if it has not passed it before."""
        elites = self.elites() if self.migrates and len(self.islands) > 1 else []
        if not elites or len(elites) < len(self.islands):
            return
        ring = [[(number, elite)] for number, elite in enumerate(elites)]
        tools.migRing(ring, 1, lambda island, _: island)
        for island, ((sender, elite),) in zip(self.islands, ring, strict=True):
            if elite.cost != self._sent[sender]:
                self._sent[sender] = elite.cost
                island.arrivals = [*island.arrivals[-2:], elite.copy()]

    def seed(self, designs: Sequence[Design]) -> None:
        """Give every island designs from outside the search."""
        for island in self.islands:
            island.arrivals += [design.copy() for design in designs]

    def elites(self) -> list[Design]:
        return [elite for island in self.islands if (elite := island.emigrant())]

    def operators(self) -> list[ActiveOperator]:
        """Those of every island; destroy and rebuild operators and selectors only if called."""
        pools = [pool for island in self.islands for pool in island.toolbox.pools.values()]
        return [
            member
            for pool in pools
            for member in filter(None, (*pool.members, pool.selector))
            if member.counters.calls or member.operator.kind not in _LISTED_IF_CALLED
        ]

    def _adapt_shares(self, before: Sequence[tuple[float, float]]) -> None:
        """Give more time to the islands that have lately lowered the run's best cost fastest.

        Args:
            before: For each island, the run's best cost and its own seconds before the epoch.
        """
        for island, (cost, seconds) in zip(self.islands, before, strict=True):
            gain = max(0.0, cost - island.toolbox.best.cost) if cost < math.inf else 0.0
            self._gains.add(island.number, gain, island.seconds - seconds)
        factors = self._gains.factors()
        self._gains.fade()
        for island in self.islands:
            island.share = island.first_share * factors.get(island.number, 1.0)

    def _deal(self, groups: int) -> list[list[int]]:
        """The islands' numbers in groups, whose shares are as even as they can be."""
        dealt: list[list[int]] = [[] for _ in range(groups)]
        for number in sorted(range(len(self.islands)), key=lambda n: -self.islands[n].share):
            min(dealt, key=lambda group: sum(self.islands[n].share for n in group)).append(number)
        return dealt

"""A bound on what air hubs and air links cost beyond ground ones.

With G the fastest times by ground and F those by any mode, a trip takes at least

    min(G(i, j), min over air hubs a, b of G(i, a) + F(a, b) + G(b, j))

So each pair that is late by ground needs two air hubs in the right places. The cheapest such set
is found best first, by branching on the pair that has the fewest sites to help it.
"""

import heapq
from collections.abc import Iterator
from math import ceil

import numpy as np

from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.multimodal.problem import MultimodalProblem
from hubmeta.support.arrays import Bools, Floats

_MOST_NODES = 250
_MOST_SETS = 20_000
TIME_MARGIN = 1e-6  # of a time limit, so that rounding makes no trip late


def least_air_hubs(air_links: int) -> int:
    return ceil((1 + (1 + 8 * air_links) ** 0.5) / 2) if air_links else 0


def air_premiums(problem: MultimodalProblem) -> Iterator[float]:
    """Bounds that rise, a short step apart."""
    t = problem.tables
    sites = problem.candidates
    q = problem.air_links
    a, b = np.triu_indices(len(sites), 1)
    links = np.sort(t.link_cost[sites[a], sites[b]])[:q].sum()
    price = np.where(problem.is_site, t.hub_cost, np.inf)
    needed = least_air_hubs(q)

    def least(chosen: tuple[int, ...], free: Bools) -> float:
        rest = np.sort(price[free])[: max(0, needed - len(chosen))]
        return float((t.factor - 1) * (links + price[list(chosen)].sum() + rest.sum()))

    waiting = [(least((), problem.is_site), tuple[int, ...](), problem.is_site)]
    yield waiting[0][0]
    if not q or t.factor == 1 or problem.size > _MOST_NODES:
        return
    late = _LatePairs(problem)
    for _ in range(_MOST_SETS):
        value, chosen, free = heapq.heappop(waiting)
        yield value
        helpers = late.helpers(list(chosen), free)
        if helpers is None:
            return
        for site in np.flatnonzero(helpers).tolist():
            free = free & (np.arange(problem.size) != site)
            heapq.heappush(waiting, (least((*chosen, site), free), (*chosen, site), free))
        if not waiting:
            return


class _LatePairs:
    """The pairs whose promise cannot be kept by ground."""

    def __init__(self, problem: MultimodalProblem) -> None:
        t = problem.tables
        every = np.ones((problem.size,) * 2, np.int64)
        ground = over_links(np.minimum(np.minimum(t.time, t.time.T), t.leg_time[0]), every)
        self.fastest = over_links(np.minimum(ground, t.leg_time[1]), every)
        limit = np.where(
            np.outer(t.priority, t.priority), min(t.tight_time, t.max_time), t.max_time
        )
        origin, destination = np.nonzero(ground > limit * (1 + TIME_MARGIN))
        self.limit = limit[origin, destination, None] * (1 + TIME_MARGIN)
        self.out = ground[origin]
        self.back = ground.T[destination]
        self.starts = self.out + self.fastest.T[destination] <= self.limit
        self.ends = self.fastest[origin] + self.back <= self.limit

    def helpers(self, chosen: list[int], free: Bools) -> Bools | None:
        """Sites of which one more must be an air hub, or None if the `chosen` may do."""
        flown: Floats = self.out[:, chosen, None] + self.fastest[np.ix_(chosen, chosen)]
        is_late = ~(flown + self.back[:, None, chosen] <= self.limit[..., None]).any((1, 2))
        if not is_late.any():
            return None
        starts = self.starts[is_late]
        ends = self.ends[is_late]
        lacking = [side[~side[:, chosen].any(1)] for side in (starts, ends)]
        rows = np.vstack([*lacking, starts | ends]) & free
        return rows[rows.sum(1).argmin()]

"""Branch and bound for `center`, `covering` and `three-stop`.

A branch gives some sites a least radius r. No network is faster than the complete one, so

    longest trip >= max over those k, l of r(k) + alpha D(k, l) + r(l)
    cost >= their hub costs + a tree of links + a cover of the nodes that they cannot reach

The cover is bounded by the dual of its linear program. For `center` it counts hubs.

The problems are those of Alumur's chapter 5.
"""

from collections.abc import Generator, Iterator
from functools import partial
from typing import ClassVar

import numpy as np

from hubmeta.core.bound import Bound
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.plan import Plan
from hubmeta.core.precision import TIE
from hubmeta.core.tree import Branch, Tree
from hubmeta.data.geometry import spread_out
from hubmeta.models.covering import bound_kernels as kernels
from hubmeta.models.covering.design import RadiusDesign
from hubmeta.models.covering.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.covering.problem import OPTIONS, RadiusProblem
from hubmeta.models.covering.radius_caps import CapTree
from hubmeta.models.covering.samples import steps_on_samples
from hubmeta.models.covering.trip_kernels import OPTIONAL
from hubmeta.support.arrays import Floats, Ints

_FEW_LINKS = 10  # the most links of which every subset is tried at once
_SMALL = 2e8  # operations that need no pause
_PROMISE_STEPS = 500


class RadiusTree(Tree):
    """First cover the nodes, the hardest one first, as if the hubs were all linked. Then add hubs
    that cover nothing, and last choose the links.
    """

    problem: RadiusProblem

    def steps(self) -> Iterator[None]:
        problem = self.problem
        return (
            steps_on_samples(self, problem) if problem.has_sparse_storage else self.steps_in_full()
        )

    def steps_in_full(self) -> Iterator[None]:
        """The search of the tree itself, which needs dense storage."""
        return super().steps()

    def root(self) -> Iterator[Branch | None]:
        problem = self.problem
        sites = self.problem.candidates
        spoke = problem.distance.take(sites, axis=1)
        least = yield from self._least_times()
        self.least_link = problem.cheapest_link()
        farthest = np.zeros(len(sites))
        price = problem.hub_cost[sites] + self.least_link if self._pays else np.ones(len(sites))
        apart = np.maximum(least, least.T)
        self.tables = kernels.SiteTables(spoke, apart, farthest, price, problem.max_hubs)
        self.branches_a_step = max(1, min(20, int(1e6 / spoke.size / len(sites))))
        self._trip = np.empty(len(sites))
        slowest = 0.0
        for node in spread_out(problem.distance, int(_SMALL / spoke.size) + 2):
            arrival = (spoke[node, :, None] + apart).min(0)  # each pair by its own best hubs
            np.maximum(farthest, arrival, out=farthest)
            slowest = max(slowest, float((arrival + spoke).min(1).max()))
            if spoke.size > 1e5:
                self.raise_to(0.0 if self._pays else slowest)
                yield None
        radius = np.where(problem.is_forced[sites], 0.0, -1.0)
        cap = np.full(len(sites), np.inf)
        yield Branch(self._bound(slowest, 0), partial(self._cover, radius, cap))

    @property
    def limit(self) -> float:
        """The longest trip of a design that is worth finding."""
        return self.problem.tables.limit if self._pays else self.ceiling

    @property
    def _pays(self) -> bool:
        """Whether the objective is a cost, and not the longest trip."""
        return self.problem.max_time < np.inf

    def _bound(self, longest: float, cost: float) -> float:
        return (
            np.inf if longest > self.limit or longest == np.inf else cost if self._pays else longest
        )

    def _inspect(self, radius: Floats, cap: Floats, trip: Floats) -> tuple[float, int]:
        """The bound of a branch, and its hardest node. The first hub needs no link."""
        budget = self.ceiling + self.least_link if self._pays else float(self.problem.max_hubs)
        longest, price, node = kernels.inspect(self.tables, radius, cap, self.limit, budget, trip)
        return np.inf if price > budget else self._bound(longest, price - self.least_link), node

    def _least_times(self) -> Generator[None, None, Floats]:
        problem = self.problem
        sites = self.problem.candidates
        least = problem.alpha * problem.distance[np.ix_(sites, sites)]
        if problem.data.time is not None or problem.data.distance is not None:
            for via in range(len(sites)):
                np.minimum(least, least[:, [via]] + least[via], out=least)
                if via % 100 == 99 or least.size > 1e5:
                    yield
        return least

    def _branch(self, radius: Floats, cap: Floats, site: int, reach: float) -> Branch:
        """Give `site` this radius. The caller's later branches leave it less, so none overlap."""
        radius = radius.copy()
        own_cap = cap.copy()
        radius[site] = cap[site] = reach
        bound = self._inspect(radius, own_cap, self._trip)[0]
        return Branch(bound, partial(self._cover, radius, own_cap))

    def _cover(self, radius: Floats, cap: Floats) -> Iterator[Branch | None]:
        problem = self.problem
        trip = np.empty(len(radius))
        bound, node = self._inspect(radius, cap, trip)
        hubs = np.count_nonzero(radius >= 0)
        if bound >= self.ceiling:
            return
        if node >= 0:
            sites = trip.argsort()[: np.isfinite(trip).sum()]
            ways = list(zip(sites.tolist(), self.tables.spoke[node, sites].tolist(), strict=True))
        else:
            may_open = hubs < problem.max_hubs
            ways = [(site, 0.0) for site in np.flatnonzero((radius < 0) & (cap > 0) & may_open)]
        branches = []
        for site, reach in ways:
            branches.append(self._branch(radius, cap, site, reach))
            if self.tables.spoke.size > 1e5:
                yield None
        yield from reversed(branches)
        if node < 0 and hubs >= problem.min_hubs:
            chosen = np.flatnonzero(radius >= 0)
            links = (1 - np.eye(len(chosen), dtype=np.int64)) * (
                1 if problem.complete else OPTIONAL
            )
            yield from self._link(problem.candidates[chosen], radius[chosen], links)

    def _link(self, hubs: Ints, radius: Floats, links: Ints) -> Iterator[Branch]:
        """Open the links that are needed, and bound what is left."""
        problem = self.problem
        among = np.ix_(hubs, hubs)
        network = problem.alpha * problem.distance[among], links, radius, problem.three_stop
        longest = kernels.longest_trip(*network)
        if longest > self.limit:
            return
        if len(hubs) ** 5 <= _SMALL:
            kernels.require_links(*network, self.limit)
        opened = int((links == 1).sum()) // 2
        optional = np.argwhere(np.triu(links == OPTIONAL))
        if problem.link_count is not None and not 0 <= problem.link_count - opened <= len(optional):
            return
        price = problem.tables.link_cost[among]
        cost = problem.hub_cost[hubs].sum() + price[links == 1].sum() / 2
        price = price[tuple(optional.T)]
        cost += np.sort(price)[: max(0, len(hubs) - 1 - opened)].sum()

        def split() -> Iterator[Branch]:
            if len(optional) > _FEW_LINKS:
                a, b = optional[(price + TIE * network[0][tuple(optional.T)]).argmax()]
                for value in (1, 0):
                    links[a, b] = links[b, a] = value
                    yield from self._link(hubs, radius, links.copy())
                return
            count = -1 if problem.link_count is None else problem.link_count - opened
            mask = kernels.try_all_links(*network, self.limit, optional.copy(), price, count)
            if mask >= 0:
                a, b = optional.T
                links[a, b] = links[b, a] = mask >> np.arange(len(optional)) & 1
                self._suggest(hubs, radius, links)

        yield Branch(self._bound(longest, cost), split)

    def _suggest(self, hubs: Ints, radius: Floats, links: Ints) -> None:
        spoke = self.problem.distance[:, hubs]
        design = self.problem.empty()
        allocation = hubs[np.where(spoke <= radius, spoke, np.inf).argmin(1)]
        design.adopt(Plan(hubs, hubs[np.argwhere(np.triu(links))], allocation))
        self.suggest(design)


class ShortestPromise(RadiusProblem):
    """`center` with any number of hubs: the shortest time that `covering` can promise."""

    options: ClassVar = OPTIONS
    neighbourhoods = NEIGHBOURHOODS

    @classmethod
    def lineage(cls) -> list[str]:
        return ["center"]

    def setup(self) -> None:
        self.setup_times(nudge=0.1)

    def empty(self) -> RadiusDesign:
        return RadiusDesign(self)


class CoveringTree(RadiusTree):
    """Until a design is known, it first asks what time can be promised at any cost."""

    def steps(self) -> Iterator[None]:
        """A large case starts with `radius_caps`, as this tree would get nowhere on it."""
        if self.problem.has_sparse_storage:
            by_caps = CapTree(self.problem, self.best)
            while not (by_caps.done or by_caps.closed):
                by_caps.advance(np.inf, 1)
                self.infeasible = by_caps.infeasible
                self.raise_to(min(by_caps.value, self.best.cost))
                yield
        yield from super().steps()

    def steps_in_full(self) -> Iterator[None]:
        problem = self.problem
        limit = self.problem.tables.limit
        # Terms are left out. They cost money, and the promise is a time.
        kept = *ShortestPromise.options, "force_open", "force_closed"
        options = {name: value for name, value in problem.given.items() if name in kept}
        promise = None
        overtime = 0
        while not self.best.design and overtime < _PROMISE_STEPS:
            if promise is None:
                promise = RadiusTree(ShortestPromise(problem.data, **options), Incumbent())
                if len(problem.candidates) <= 100:
                    promise.suggest(promise.problem.design(problem.candidates))
            promise.advance(np.inf, 1)
            if promise.best.cost <= limit or promise.done or promise.closed:
                break
            overtime += promise.value > limit
            yield
        if promise and promise.value > limit:
            self.infeasible = f"{problem.limits_unmet()}; {self._shortest(promise)}"
            return
        if promise and promise.best.design:
            design = problem.empty()
            design.adopt(promise.best.design.plan())
            self.suggest(design)
        yield from super().steps_in_full()

    def _shortest(self, promise: Bound) -> str:
        """A three-stop route may be slower than the shortest path, so there it is only a bound."""
        known = promise.closed and not self.problem.three_stop
        shortest = f"{promise.best.cost:.10g}" if known else f"at least {promise.value:.10g}"
        return f"the shortest time that can be promised is {shortest}"

"""The design of `median` and `fixed-cost` with multiple allocation."""

from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from hubmeta.core import ranking
from hubmeta.core.design_cache import DesignCache
from hubmeta.models.common.hub_network import LinkedDesign
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median.problem import TransportProblem
from hubmeta.models.median.search.exchange_kernels import improve_links
from hubmeta.models.median.search.link_kernels import link_loads
from hubmeta.models.median.search.multiple_routes import CheapestRoutes
from hubmeta.support.arrays import Floats, Ints, frozen, totals
from hubmeta.support.deadline import seconds_left

_MOST_KEPT = 10_000
_MOST_SWAPS = 128  # what ranks lower is hardly ever drawn


@dataclass
class _Priced:
    """What is known of a network. A search meets many again."""

    transport: float
    swaps: tuple[Ints, Floats] | None = None  # the best, with their estimated deltas


_priced: WeakKeyDictionary[TransportProblem, dict[bytes, _Priced]] = WeakKeyDictionary()


class MultipleCache(DesignCache):
    routes: CheapestRoutes | None = None
    paths: Floats | None = None


class MultipleDesign(LinkedDesign):
    """Only hubs and links are decisions, as each pair takes its cheapest route."""

    problem: TransportProblem
    _cache_type = MultipleCache
    _known: MultipleCache

    def hub_traffic(self) -> Floats:
        """Counts each node's flow at its nearest hub."""
        nearest = self.problem.distance[:, self._hubs].argmin(1)
        return totals(nearest, self.problem.traffic, len(self._hubs))

    def promising_swaps(self) -> Ints:
        if self.problem.complete and len(self._hubs):
            return self._swaps()[0]
        return super().promising_swaps()

    def interchange(self, reach: int, tries: int) -> bool:
        """Make the swaps that seem to pay: those of the first `reach` that are apart, all at once,
        or else one of the first `tries`.
        """
        if not self.problem.complete:
            return False
        swaps, deltas = self._swaps()
        swaps = swaps[deltas < -self.problem.tables.least_gain]
        batches = [swaps[[at]] for at in range(min(tries, len(swaps)))]
        together = self._apart(swaps[:reach])
        if len(together) > 1:
            batches.insert(0, together)
        changes = (partial(MultipleDesign._swap_all, swaps=batch) for batch in batches)
        return any(seconds_left() and self.try_change(change) for change in changes)

    def shift_hubs(self, reach: int) -> bool:
        """Move each hub to the best of the `reach` sites nearest to it, with every route kept."""
        problem = self.problem
        hubs = self._hubs
        distance = self.problem.distance
        sites = np.array([[hub, *self.nearest_closed(hub, reach)] for hub in hubs])
        order = hubs.argsort()
        costs = problem.hub_cost[sites]
        costs[order] += self._routes().spoke_costs(sites[order])
        carried = link_loads(self._lengths(), self._links, self._transfers())
        moved = False
        for k in np.flatnonzero(~problem.is_forced[hubs]):
            linked = np.flatnonzero(self._links[k])
            there = sites[k, :, None]
            others = hubs[linked]
            trunks = distance[there, others] * carried[k, linked]
            trunks += distance[others, there] * carried[linked, k]
            trunks = problem.alpha * trunks + np.asarray(problem.link_cost)[there, others]
            total = costs[k] + trunks.sum(1)
            site = sites[k, total.argmin()]
            if total.min() < total[0] - problem.tables.least_gain and site not in hubs:
                hubs[k] = site
                moved = True
        return self._moved(moved)

    def exchange_links(self) -> bool:
        problem = self.problem
        flows = self._transfers()
        network = flows, self._lengths(), self._among_hubs(np.asarray(problem.link_cost))
        free = problem.link_count is None
        least_gain = problem.tables.least_gain
        return self._moved(improve_links(*network, self._links, free, least_gain))

    def shrink(self) -> None:
        self._known.routes = None

    def _swap_all(self, swaps: Ints) -> None:
        for hub, site in swaps:
            self.swap_hub(hub, site)

    def _apart(self, swaps: Ints) -> Ints:
        """Those that concern no hub that an earlier one does: the one that leaves, or the two
        nearest to the site.
        """
        nearest = self._hubs[self.problem.distance[swaps[:, 1:], self._hubs].argsort(1)[:, :2]]
        kept = []
        taken = set[int]()
        for at, concerned in enumerate(np.column_stack([swaps[:, 0], nearest]).tolist()):
            if taken.isdisjoint(concerned):
                kept.append(at)
                taken.update(concerned)
        return swaps[kept]

    def _swaps(self) -> tuple[Ints, Floats]:
        """Rows of (hub, site) that are allowed, best first, and their estimated deltas."""
        problem = self.problem
        priced = self._priced()
        if priced.swaps is None:
            routes = self._routes()
            sites = problem.pair_tables.sites
            deltas = routes.swap_deltas(problem.alpha)
            deltas += problem.hub_cost[sites] - problem.hub_cost[routes.hubs, None]
            deltas[:, np.isin(sites, routes.hubs, kind="table")] = np.inf
            best = ranking.smallest(deltas.ravel(), _MOST_SWAPS)
            leaving, site = np.divmod(best, len(sites))
            priced.swaps = np.column_stack([routes.hubs[leaving], sites[site]]), deltas.flat[best]
        swaps, deltas = priced.swaps
        allowed = ~problem.is_forced[swaps[:, 0]] & problem.is_site[swaps[:, 1]]
        return frozen(swaps[allowed]), deltas[allowed]

    def _priced(self) -> _Priced:
        order = self._hubs.argsort()
        known = _priced.setdefault(self.problem, {})
        links = self._links if self.problem.complete else self._links[np.ix_(order, order)]
        key = self._hubs[order].tobytes() + np.packbits(links).tobytes()
        if key not in known:
            if len(known) > _MOST_KEPT:
                known.clear()
            apart = np.isinf(self._paths()).any()
            known[key] = _Priced(np.inf if apart else self._routes().cost)
        return known[key]

    def _routes(self) -> CheapestRoutes:
        """Over the hubs in rising order, so that a network's cost is always rounded alike."""
        if self._known.routes is None:
            hubs = np.sort(self._hubs)
            self._known.routes = CheapestRoutes(self.problem.pair_tables, hubs, self._paths())
        return self._known.routes

    def _paths(self) -> Floats:
        """The unit costs between the hubs in rising order."""
        if self._known.paths is None:
            order = np.ix_(*[self._hubs.argsort()] * 2)
            lengths = self._lengths()[order]
            complete = self.problem.complete
            self._known.paths = lengths if complete else over_links(lengths, self._links[order])
        return self._known.paths

    def _transfers(self) -> Floats:
        """The flow between each two slots."""
        rank = self._hubs.argsort().argsort()
        return self._routes().transfers()[np.ix_(rank, rank)]

    def _lengths(self) -> Floats:
        return self.problem.alpha * self._among_hubs(self.problem.distance)

    def _evaluate(self) -> tuple[float, float, float]:
        transport = self._priced().transport
        if transport == np.inf:
            return np.inf, np.inf, 0.0
        hub_cost = float(self.problem.hub_cost[self._hubs].sum())
        return transport + hub_cost + self._link_price(), 0.0, 0.0

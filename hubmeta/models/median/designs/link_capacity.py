"""The design of `median` and `fixed-cost` with link capacities.

With any prices u >= 0 on the links, a routing costs at least its flow's shortest paths under
length + u, less u times the capacities. So the prices of one linear program rule out most moves
without another, as Benders cuts do.
"""

import functools
from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import lowered
from hubmeta.models.common.hub_network import HubNetworkProblem
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.common.storage import between_clusters
from hubmeta.models.median.capacities.link_routing import LinkRouting, rent, route
from hubmeta.models.median.designs.single import KernelState, TransportDesign
from hubmeta.models.median.search import single_kernels as transport
from hubmeta.support.arrays import Floats, Ints, totals
from hubmeta.support.deadline import seconds_left

_FEW_HUBS = 12  # the routings of more take too much memory to keep
_LEAST_GAIN = 1e-9  # of the score; a cut is no more exact than its linear program


@functools.lru_cache(maxsize=2048)
def _remembered(p: int, packed: bytes) -> LinkRouting:
    """A search meets the same few hubs and flows again and again."""
    length, links, capacity, flows = np.frombuffer(packed).reshape(4, p, p)
    return route(length, links.astype(np.int64), capacity, flows)


class Cut(NamedTuple):
    """What some prices on the links say of a design."""

    score: float  # the design's own is at least this
    between: Floats  # p x p: the unit costs between its hubs, with the prices added


class LinkCapacityDesign(TransportDesign):
    """`_prices` are those of the links in its latest routing, by slot. They outlast an edit."""

    def __init__(self, problem: HubNetworkProblem) -> None:
        super().__init__(problem)
        self._prices = np.zeros((0, 0))

    def price_reallocations(self, moves: Ints) -> None:
        return None

    def price_exchanges(self, moves: Ints) -> None:
        return None

    def price_relocations(self, moves: Ints) -> None:
        return None

    def scores_below(self, limit: float) -> bool:
        if (
            self._known.own_value is None
            and not self.problem.needs_full_costing
            and len(self._hubs)
        ):
            if self._prices.any() and not self._cut(self._prices).score < limit:
                return False
            if not self._cut(np.zeros_like(self._prices)).score < limit:  # plain shortest paths
                return False
        return super().scores_below(limit)

    def reallocate_by_cuts(self, patience: int) -> bool:
        """Try the reallocation with the lowest bound, where each that fails adds a cut."""
        limit = lowered(self.score(), _LEAST_GAIN)
        n = self.problem.size
        p = len(self._hubs)
        if not np.isfinite(limit):
            return False
        bounds = self._move_bounds(self._prices)
        bounds[np.arange(n), self._slot] = bounds[self._hubs] = np.inf
        for _ in range(patience):
            node, target = divmod(int(bounds.argmin()), p)
            if not (bounds[node, target] < limit and seconds_left()):
                break
            trial = self.copy()
            trial.reallocate(node, self._hubs[target])
            if trial.score() < limit:
                self.take_state_of(trial)
                return True
            bounds = np.maximum(bounds, self._move_bounds(trial._prices))
            bounds[node, target] = np.inf
        return False

    def _move_bounds(self, prices: Floats) -> Floats:
        """[node, slot]: a score that the reallocation does not go below."""
        t = self.problem.tables
        hubs = self._hubs
        slot = self._slot
        value, between = self._cut(prices)
        spare = t.capacity[hubs] - totals(slot, t.outflow, len(hubs))
        over = (-spare).clip(0)
        load = t.outflow[:, None]
        overload = (load - spare).clip(0) - over - np.minimum(over[slot, None], load)
        return value + self._reallocation_deltas(between) + self.penalty * overload

    def _cut(self, prices: Floats) -> Cut:
        prices, between = self._priced_paths(prices)
        state = self._hubs, self._slot, self._sums, between
        cost, excess = transport.evaluate(self.problem.tables, *state)
        cost += self._link_price() - rent(prices, self._capacities())
        return Cut(cost + self.penalty * excess, between)

    def _priced_paths(self, prices: Floats) -> tuple[Floats, Floats]:
        """As much of `prices` as holds for this design, and the shortest paths with that added."""
        links = self._open_links()
        usable = prices.clip(0, self.penalty) if prices.shape == links.shape else 0.0
        prices = np.where(links > 0, usable, 0.0)
        return prices, over_links(self._lengths() + prices, links)

    def _state(self) -> KernelState:
        """The kernels see the prices as lengths."""
        _, between = self._priced_paths(self._prices)
        return KernelState(self._hubs, self._slot, self._sums, between)

    def _open_links(self) -> Ints:
        return 1 - np.eye(len(self._hubs), dtype=np.int64) if self.problem.complete else self._links

    def _capacities(self) -> Floats:
        return self._among_hubs(np.asarray(self.problem.link_capacity))

    def _evaluate(self) -> tuple[float, float, float]:
        problem = self.problem
        p = len(self._hubs)
        state = self._hubs, self._slot, self._sums
        cost, excess = transport.evaluate(problem.tables, *state, np.zeros((p, p)))
        flows = between_clusters(problem.flow, self._slot, p)  # the running sums have rounding
        packed = np.array([self._lengths(), self._open_links(), self._capacities(), flows])
        find_routing = _remembered if p <= _FEW_HUBS else _remembered.__wrapped__
        routing = find_routing(p, packed.tobytes())
        self._prices = routing.prices
        return cost + routing.cost + self._link_price(), excess + routing.overflow, 0.0

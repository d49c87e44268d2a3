"""Single allocation with a limit on each hub link's flow, both ways together (constraint 4.6*).

Flow may then split over paths, so the routing between hubs is a linear program.
"""

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hubmeta.models.common.allocation import between_clusters
from hubmeta.models.common.hub_network import follow, shortest_paths
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median import search_kernels as transport
from hubmeta.models.median.design import TransportDesign
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.highs import solve_lp
from hubmeta.support.linear import ABSENT, LinearModel

_FEW_HUBS = 12
_LEAST_OVERFLOW = 1e-9  # of all flow: an infeasible LP is a violation, however small


class Routing(NamedTuple):
    cost: float
    overflow: float
    carried: Floats  # p x p, one way


def route(length: Floats, links: Ints, capacity: Floats, flows: Floats) -> Routing:
    """The cheapest routing of `flows` within `capacity`, or else the one with the least overflow.

    That one is given the cost of the shortest paths.
    """
    between, onward = shortest_paths(length, links)
    carried = np.zeros_like(flows)
    if np.isinf(between).any():
        return Routing(np.inf, np.inf, carried)
    for path in follow(onward):
        for arc in pairwise(path):
            carried[arc] += flows[path[0], path[-1]]
    shortest = float((flows * between).sum())
    if (carried + carried.T <= capacity * (1 + 1e-12)).all():
        return Routing(shortest, 0.0, carried)

    if np.count_nonzero(links) == 2 * (len(links) - 1):  # a tree has no other way
        return Routing(shortest, _overflow(carried, capacity, flows.sum()), carried)
    return _by_linear_program(length, links, capacity, flows, Routing(shortest, 0.0, carried))


def _overflow(carried: Floats, capacity: Floats, total: float) -> float:
    excess = np.maximum(carried + carried.T - capacity, 0).sum() / 2
    return max(float(excess), _LEAST_OVERFLOW * total)


def _by_linear_program(
    length: Floats, links: Ints, capacity: Floats, flows: Floats, shortest: Routing
) -> Routing:
    p, unit, carried = len(flows), flows.sum(), shortest.carried
    model, is_arc = LinearModel(), links > 0
    moved = model.variables("flow", np.zeros((p, 1, 1)) + length, where=is_arc, unit=unit)
    over = model.variables("overflow", np.zeros((p, p)), high=0, where=np.triu(is_arc), unit=unit)
    balance = model.rows(-flows, -flows, where=~np.eye(p, dtype=bool))
    model.put(balance[:, :, None], moved)
    model.put(balance[:, None, :], moved, -1)
    limit = model.at_most(capacity, (-1, over), where=np.triu(is_arc))
    model.put(limit, moved)
    model.put(limit.T, moved)
    program = model.program()
    if solved := solve_lp(program):
        carried = solved.values[moved].sum(0)
        return Routing(float((carried * length).sum()), 0.0, carried)
    slack = over[over != ABSENT]
    program.cost[:], program.cost[slack], program.high[slack] = 0, 1, np.inf
    if solved := solve_lp(program):
        carried = solved.values[moved].sum(0)
    return Routing(shortest.cost, _overflow(carried, capacity, unit), carried)


@functools.lru_cache(maxsize=2048)
def _remembered(p: int, packed: bytes) -> tuple[float, float]:
    """A search meets the same few hubs and flows again and again."""
    length, links, capacity, flows = np.frombuffer(packed).reshape(4, p, p)
    return route(length, links.astype(np.int64), capacity, flows)[:2]


class LinkCapacityDesign(TransportDesign):
    """The kernels know no link capacities, so moves are priced in full."""

    def price_reallocations(self, moves: Ints) -> None:
        return None

    def price_exchanges(self, moves: Ints) -> None:
        return None

    def price_relocations(self, moves: Ints) -> None:
        return None

    def scores_below(self, limit: float) -> bool:
        """Shortest paths cost no more than any routing, and need no linear program."""
        if "value" not in self._known and not self.problem.is_variant:
            state = (
                self._hubs,
                self._slot,
                self._sums,
                over_links(self._lengths(), self._open_links()),
            )
            cost, excess = transport.evaluate(self.problem.tables, *state)
            if not cost + self._link_price() + self.penalty * excess < limit:
                return False
        return super().scores_below(limit)

    def _open_links(self) -> Ints:
        return 1 - np.eye(len(self._hubs), dtype=np.int64) if self.problem.complete else self._links

    def _evaluate(self) -> tuple[float, float, float]:
        problem, p = self.problem, len(self._hubs)
        state = self._hubs, self._slot, self._sums
        cost, excess = transport.evaluate(problem.tables, *state, np.zeros((p, p)))
        capacity = self._among_hubs(np.asarray(problem.link_capacity))
        flows = between_clusters(problem.flow, self._slot, p)  # the running sums have rounding
        packed = np.array([self._lengths(), self._open_links(), capacity, flows]).tobytes()
        transfer, overflow = (_remembered if p <= _FEW_HUBS else _remembered.__wrapped__)(p, packed)
        return cost + transfer + self._link_price(), excess + overflow, 0.0

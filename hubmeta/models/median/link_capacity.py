"""Single allocation with a limit on each hub link's flow, both ways together (constraint 4.6*).

Flow may then split over paths, so the routing between hubs is a linear program.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hubmeta.models.common import cluster_kernels as clusters
from hubmeta.models.common.hub_network import follow, shortest_paths
from hubmeta.models.median import search_kernels as transport
from hubmeta.models.median.design import TransportDesign
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left
from hubmeta.support.linear import LinearModel, solution, to_highs


class Routing(NamedTuple):
    cost: float
    overflow: float
    carried: Floats  # p x p, one way


def route(length: Floats, links: Ints, capacity: Floats, flows: Floats) -> Routing:
    """The cheapest routing of `flows` within `capacity`, or one with little overflow."""
    between, onward = shortest_paths(length, links)
    carried = np.zeros_like(flows)
    if np.isinf(between).any():
        return Routing(np.inf, np.inf, carried)
    for path in follow(onward):
        for arc in pairwise(path):
            carried[arc] += flows[path[0], path[-1]]
    if (carried + carried.T <= capacity).all():
        return Routing(float((flows * between).sum()), 0.0, carried)

    p, unit = len(flows), flows.sum()
    model, is_arc = LinearModel(), links > 0
    moved = model.variables(
        "flow", np.zeros((p, 1, 1)) + length / (length.max() or 1), where=is_arc
    )
    over = model.variables("overflow", np.full((p, p), 100.0 * p * p), where=np.triu(is_arc))
    supply = (np.diag(flows.sum(1)) - flows) / unit
    balance = model.rows(supply, supply)
    model.put(balance[:, :, None], moved)
    model.put(balance[:, None, :], moved, -1)
    limit = model.at_most(capacity / unit, (-1, over), where=np.triu(is_arc))
    model.put(limit, moved)
    model.put(limit.T, moved)
    highs = to_highs(model.arrays())
    highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
    values = solution(highs, seconds_left())
    assert values is not None, "the overflow makes every routing feasible"
    carried, overflow = unit * values[moved].sum(0), float(values[over].sum())
    return Routing(float((carried * length).sum()), unit * overflow * (overflow > 1e-9), carried)


class LinkCapacityDesign(TransportDesign):
    """The kernels know no link capacities, so their descent is kept only where it helps."""

    def price_reallocations(self, moves: Ints) -> None:
        return None

    def price_exchanges(self, moves: Ints) -> None:
        return None

    def price_relocations(self, moves: Ints) -> None:
        return None

    def improve(self, penalty: float) -> None:
        trial = self.copy()
        TransportDesign.improve(trial, penalty)
        trial._changed()
        if trial.score(penalty) < self.score(penalty):
            vars(self).update(vars(trial))

    def _evaluate(self) -> tuple[float, float, float]:
        problem, p = self.problem, len(self._hubs)
        state = self._hubs, self._slot, self._sums
        cost, excess = transport.evaluate(problem.tables, *state, np.zeros((p, p)))
        links = 1 - np.eye(p, dtype=np.int64) if problem.complete else self._links
        capacity = self._among_hubs(np.asarray(problem.link_capacity))
        flows = np.maximum(clusters.cluster_flows(self._slot, self._sums), 0)
        routing = route(self._lengths(), links, capacity, flows)
        return cost + routing.cost + self._link_price(), excess + routing.overflow, 0.0

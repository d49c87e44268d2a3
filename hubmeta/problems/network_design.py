"""The design of `network`: a set of hubs and a matrix of open edges."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from hubmeta.arrays import Floats, Ints
from hubmeta.problems.design import Design
from hubmeta.problems.kernels import links, pricing, routing, spokes
from hubmeta.problems.plan import Plan

if TYPE_CHECKING:
    from hubmeta.problems.network import Network


class NetworkDesign(Design):
    """Its violation is the number of demands without a route.

    Repair opens a route for each of them, so only a limit on the hubs or the tree-star topology
    can leave any.
    """

    problem: "Network"

    def __init__(self, problem: "Network") -> None:
        super().__init__(problem)
        self._is_open = np.zeros((problem.size,) * 2, bool)

    @property
    def links(self) -> Ints:
        return _pairs(self._is_open)

    def closed_links(self) -> Ints:
        """Those that end at a hub, or that some demand could use directly."""
        t, useful = self.problem.tables, np.zeros_like(self._is_open)
        useful[self._hubs] = True
        useful[t.ends[:, 0], t.ends[:, 1]] |= t.direct
        return _pairs((useful | useful.T) & self.problem.sites.usable & ~self._is_open)

    def hub_traffic(self) -> Floats:
        return routing.usage(self.problem.tables, self._hubs, self._is_open)[2]

    def add_link(self, a: int, b: int) -> None:
        if not self.problem.is_edge[a, b]:
            raise ValueError(f"there is no edge between nodes {a} and {b}; see closed_links()")
        self._is_open[a, b] = self._is_open[b, a] = True
        self._changed()

    def drop_link(self, a: int, b: int) -> None:
        self._is_open[a, b] = self._is_open[b, a] = False
        self._changed()

    def price_links(self, moves: Ints) -> Floats:
        moves = self._require_nodes(moves, 4, lowest=-1)
        return routing.price_links(self.problem.tables, self._hubs, self._is_open, moves)

    def adopt(self, plan: Plan) -> None:
        self._hubs = np.unique(plan.hubs[self.problem.data.candidate[plan.hubs]])
        a, b = plan.links.T
        self._is_open[:] = False
        self._is_open[a, b] = self._is_open[b, a] = self.problem.is_edge[a, b]
        self._changed()

    def repair(self, rng: Generator) -> None:
        super().repair(rng)
        problem, t = self.problem, self.problem.tables
        if t.star:
            self._make_tree_star()
        elif len(t.flow):
            start = int(rng.integers(len(t.flow)))
            self._hubs, changed = pricing.serve_all(
                t, problem.sites, self._hubs, self._is_open, problem.max_hubs, start
            )
            if changed:
                self._changed()

    def improve(self, penalty: float) -> None:
        t = self.problem.tables
        while True:
            spokes.descend(t, self.problem.sites.usable, self._hubs, self._is_open)
            used, needed, _ = routing.usage(t, self._hubs, self._is_open)
            self._is_open = used
            self._hubs = self._hubs[needed | self.problem.is_forced[self._hubs]]
            self._changed()
            if not self._close_idle_hub():
                return

    def _close_idle_hub(self) -> bool:
        """Close a hub that is also the end of demands, and mostly that, keeping its links."""
        t = self.problem.tables
        for slot, hub in enumerate(self._hubs):
            if t.starts[hub] < t.starts[hub + 1] and not self.problem.is_forced[hub]:
                if t.star and self._is_open[hub].sum() > 1:
                    continue
                others = np.delete(self._hubs, slot)
                cost, unserved = routing.evaluate(t, others, self._is_open)
                if unserved <= self.violation and cost < self.cost:
                    self._hubs = others
                    return True
        return False

    def _evaluate(self) -> tuple[float, float, float]:
        cost, unserved = routing.evaluate(self.problem.tables, self._hubs, self._is_open)
        return cost, float(unserved), 0.0

    def _open(self, node: int) -> None:
        """A hub pays only together with its links, so it comes with them; most are dropped again."""
        others = self._hubs[self.problem.sites.usable[node, self._hubs]]
        self._is_open[node, others] = self._is_open[others, node] = True
        super()._open(node)
        self._attach_nodes(node)

    def _close(self, slot: int) -> None:
        hub = self._hubs[slot]
        self._is_open[hub] = self._is_open[:, hub] = False
        super()._close(slot)
        self._attach_nodes(-1)

    def _swap(self, slot: int, node: int) -> None:
        hub = self._hubs[slot]
        inherited = self._is_open[hub] & self.problem.sites.usable[node]
        self._is_open[node, inherited] = self._is_open[inherited, node] = True
        self._is_open[hub] = self._is_open[:, hub] = False
        super()._swap(slot, node)
        self._attach_nodes(node)

    def _attach_nodes(self, newcomer: int) -> None:
        usable = self.problem.sites.usable
        spokes.attach_nodes(self.problem.tables, usable, self._hubs, self._is_open, newcomer)

    def _make_tree_star(self) -> None:
        """Keep a spanning tree of the hubs, and the shortest spoke of every other node."""
        self._attach_nodes(-1)
        hubs, was_open, unit_cost = self._hubs, self._is_open, self.problem.tables.unit_cost
        self._is_open = np.zeros_like(was_open)
        if len(hubs):
            length = np.where(was_open[:, hubs], unit_cost[:, hubs], np.inf)
            length[hubs] = np.inf
            nodes = np.flatnonzero(np.isfinite(length.min(1)))
            self._is_open[nodes, hubs[length[nodes].argmin(1)]] = True
            among = np.ix_(hubs, hubs)
            tree = links.spanning_links(unit_cost[among], was_open[among].astype(np.int64))
            self._is_open[among] = tree > 0
            self._is_open |= self._is_open.T
        self._changed()


def _pairs(marked: np.ndarray) -> Ints:
    a, b = marked.nonzero()
    return np.column_stack([a, b])[a < b]

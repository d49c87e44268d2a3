"""The design of `median` and `fixed-cost` with single allocation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hubmeta.core import ranking
from hubmeta.core.design_cache import Value
from hubmeta.models.common import cluster_kernels as clusters
from hubmeta.models.common.allocation import AllocatedDesign
from hubmeta.models.common.link_kernels import direct_costs
from hubmeta.models.common.sparse_kernels import LinkCosts, Rows
from hubmeta.models.median.capacities.packing import Packing
from hubmeta.models.median.capacities.prices import settle_prices
from hubmeta.models.median.problem import TransportProblem
from hubmeta.models.median.search import link_kernels as links
from hubmeta.models.median.search import single_kernels as transport
from hubmeta.models.median.search.exchange_kernels import improve_links
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left

# A packing does not move the nodes whose load is above a limit. That limit is drawn at random,
# between the mean load and `_BULKIEST` times the mean.
_BULKIEST = 16
_WORK_A_CALL = 5_000_000  # nodes x hubs x rounds, between two looks at the clock
_FUSED = "node_reallocation", "hub_relocation", "node_exchange"  # the rows of the counts


class KernelState(NamedTuple):
    """The arrays of a design, in the order in which the kernels take them."""

    hubs: Ints  # by slot: its node
    slot: Ints  # by node: the slot of its hub
    sums: Floats  # p x channels x n: the sum of `rows` over each cluster
    between: Floats  # p x p: the distance between hubs over the links


class Clusters(NamedTuple):
    """The arrays of a design of `median` or `fixed-cost`, for a compiled function to read.

    They are read-only, and hold until the next edit. Cluster k is the nodes of the hub `hubs[k]`.
    With cost terms, the costs here are linear ones that are fitted to the terms.

    Attributes:
        hubs: p: the hub of each cluster.
        cluster_of: n: the cluster of each node.
        rows: n x channels x n. `rows[i, 0, k]` is the collection and distribution cost of the node
            i at a hub at the node k. `rows[j, 1, i]` is the flow from i to j, and `rows[j, 2, i]`
            that from j to i, for two different nodes. With symmetric distances there is no
            channel 2, and channel 1 has both directions.
        sums: p x channels x n: the sum of `rows` over the nodes of each cluster.
        between: p x p: the cost of a unit of flow from each hub to each, with `alpha`.
        weight: n: each node's flow to and from all other nodes.
    """

    hubs: Ints
    cluster_of: Ints
    rows: Rows
    sums: Floats
    between: Floats
    weight: Floats


class TransportDesign(AllocatedDesign):
    """Its violation is the flow that is over the hubs' capacities."""

    problem: TransportProblem
    _capacity_prices: Mapping[int, float] | None = None  # of capacity, by hub, as last settled

    @property
    def clusters(self) -> Clusters:
        """Its arrays, with no copy."""
        tables = self.problem.tables
        hubs, slot, sums, between = map(_read_only, self._state())
        return Clusters(hubs, slot, tables.rows, sums, between, tables.weight)

    def try_reallocations(self, moves: Ints) -> bool:
        if not self.problem.features.isdisjoint(("partial_deltas", "term_deltas")):
            return super().try_reallocations(moves)
        if not len(moves):
            return False
        moves = self._require_reallocations(moves)
        tables = self.problem.tables
        if not transport.try_reallocations(tables, *self._state(), self.penalty, moves):
            return False
        self._changed_by_a_gain()
        return True

    def price_reallocations(self, moves: Ints) -> Floats | None:
        moves = self._require_nodes(moves, 2)
        if self.problem.needs_full_costing:
            return self._price_by_trial(moves, lambda trial, move: trial.reallocate(*move))
        return transport.price_reallocations(self.problem.stored_rows, *self._state(), moves)

    def price_exchanges(self, moves: Ints) -> Floats | None:
        moves = self._require_nodes(moves, 2)
        if self.problem.needs_full_costing:
            return None
        i, j = moves.T
        rows = self.problem.stored_rows
        state = self._state()
        hubs, slot, _, between = state
        partners = moves[:, ::-1].ravel()
        single_moves = np.column_stack([moves.ravel(), hubs[slot[partners]]])
        deltas = transport.price_reallocations(rows, *state, single_moves).reshape(-1, 2).sum(1)
        # Each single move takes the flow between the two nodes to need no transfer any more. After
        # an exchange it still does, so its cost is added back.
        apart = between[slot[i], slot[j]] + between[slot[j], slot[i]]
        flow = self.problem.stored_flow
        return deltas + (flow[i, j] + flow[j, i]) * apart if len(moves) else deltas

    def price_relocations(self, moves: Ints) -> Floats | None:
        if self.problem.needs_full_costing or not self.problem.complete:
            return None
        moves = self._require_nodes(moves, 2)
        state = (self._hubs, self._slot, self._sums)
        return transport.price_relocations(self.problem.tables, *state, moves)

    @property
    def is_fused(self) -> bool:
        return self.problem.complete and "partial_deltas" not in self.problem.features

    def improve(self, penalty: float) -> None:
        if not self.is_fused:
            return super().improve(penalty)
        counts = np.zeros((len(_FUSED), 2), np.int64)  # calls and improvements
        self.penalty = float(penalty)
        self._reallocate_by_prices()
        rounds = 1 + _WORK_A_CALL // (self.problem.size * len(self._hubs) or 1)
        cost, excess, is_done = self._descend(rounds, counts)
        while not is_done and seconds_left():
            cost, excess, is_done = self._descend(rounds, counts)
        by_name = dict(zip(_FUSED, counts.tolist(), strict=True))
        self._changed_to(Value(cost, excess))
        self._known.fused_counts = by_name

    def reallocate_nodes(self) -> bool:
        return self._reallocate_by_prices() or self._moved(
            transport.reallocate_nodes(self.problem.tables, *self._state(), self.penalty)
        )

    def exchange_nodes(self) -> bool:
        return self.problem.exchanges_nodes and self._moved(
            transport.exchange_nodes(self.problem.tables, *self._state(), self.penalty)
        )

    def relocate_hubs(self) -> bool:
        problem = self.problem
        t = self.problem.tables
        state = problem.is_site, problem.is_forced, self._hubs, self._slot, self._sums
        if problem.complete:
            return self._moved(transport.relocate_hubs(t, *state, self.penalty))
        return self._moved(
            links.relocate_hubs(t, self._link_costs, *state, self._links, self.penalty)
        )

    def exchange_links(self) -> bool:
        problem = self.problem
        flows = clusters.cluster_flows(self._slot, self._sums)
        network = flows, self._lengths(), self._among_hubs(self._link_costs)
        free = problem.link_count is None
        least_gain = problem.tables.least_gain
        return self._moved(improve_links(*network, self._links, free, least_gain))

    def packing(self, breadth: int, rng: Generator) -> Packing:
        """How else the hubs could be filled, by between half and all of `breadth` reallocations."""
        t = self.problem.tables
        hubs = self._hubs
        slot = self._slot
        delta = self._reallocation_deltas(self._state().between)
        delta[hubs] = np.inf
        delta[~np.isfinite(delta)] = np.inf
        delta[np.arange(len(slot)), slot] = 0
        bulky = t.outflow.mean() * _BULKIEST ** rng.random()
        size = int(rng.integers(breadth // 2, breadth + 1))
        return Packing(delta, t.outflow, t.capacity[hubs], slot, size, bulky)

    def repack(self, slots: Ints) -> None:
        clusters.move_all(self.problem.stored_rows, self._slot, self._sums, slots)
        self._changed()

    def promising_insertions(self, count: int) -> Ints:
        """Rows of (site, hub, hub), best first. The site would be linked to those two hubs."""
        if self._own_value().cost == np.inf:  # its hubs are not connected
            return np.empty((0, 3), np.int64)
        t = self.problem.tables
        state = (self._hubs, self._slot, self._sums, self._links)
        rankings = self._known.rankings
        if rankings.insertions is None:
            rankings.insertions = links.insertion_gains(t, *state, self.problem.is_site)
        gains, ends = rankings.insertions
        sites = ranking.smallest(-gains, count)
        return np.column_stack([sites, self._hubs[ends[sites]]])

    def insert_hub(self, site: int, a: int, b: int) -> None:
        """Open a hub in the middle of the link a-b. If a is b, it is linked only to that hub."""
        self.open_hub(site)
        self._links[-1] = self._links[:, -1] = 0
        if a != b:
            self.drop_link(a, b)
        self.add_link(site, a)
        self.add_link(site, b)
        self.reallocate_nodes()

    def _descend(self, rounds: int, counts: Ints) -> tuple[float, float, bool]:
        problem = self.problem
        state = problem.is_site, problem.is_forced, self._hubs, self._slot, self._sums
        exchanges = problem.exchanges_nodes or None
        return transport.descend(problem.tables, *state, self.penalty, rounds, counts, exchanges)

    def _reallocate_by_prices(self) -> bool:
        """On a large case with capacities, once for each set of hubs. Says whether that helped."""
        problem = self.problem
        if not problem.prices_capacities:
            return False
        hubs = self._hubs.tolist()
        known = self._capacity_prices or {}
        if known.keys() == set(hubs):
            return False
        price = np.array([known.get(hub, 0.0) for hub in hubs])

        def allocate_by_prices(trial: TransportDesign) -> None:
            settle_prices(problem.tables, *trial._state(), price)
            trial._changed()

        has_helped = self.try_change(allocate_by_prices)
        self._capacity_prices = dict(zip(hubs, price.tolist(), strict=True))
        return has_helped

    def _reallocation_deltas(self, between: Floats) -> Floats:
        """n x p: the change in cost of giving each node to each slot, at the costs `between`."""
        hubs = self._hubs
        n = self.problem.size
        every = np.column_stack([np.arange(n).repeat(len(hubs)), np.tile(hubs, n)])
        state = hubs, self._slot, self._sums, between
        return transport.price_reallocations(self.problem.stored_rows, *state, every).reshape(n, -1)

    @property
    def _link_costs(self) -> LinkCosts:
        assert self.problem.stored_link_cost is not None, "the network is complete"
        return self.problem.stored_link_cost

    def _lengths(self) -> Floats:
        return direct_costs(self.problem.stored_distance, self.problem.alpha, self._hubs)

    def _state(self) -> KernelState:
        return KernelState(self._hubs, self._slot, self._sums, self._between(self._lengths()))

    def _evaluate(self) -> tuple[float, float, float]:
        if self.is_fused:  # a descent of no rounds gives the cost, with one kernel less to compile
            cost, excess, _ = self._descend(0, np.empty((0, 2), np.int64))
            return cost, excess, 0.0
        state = self._state()
        if np.isinf(state.between).any():
            return np.inf, np.inf, 0.0
        cost, excess = transport.evaluate(self.problem.tables, *state)
        return cost + self._link_price(), excess, 0.0


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.setflags(write=False)
    return view

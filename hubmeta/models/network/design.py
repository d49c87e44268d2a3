"""The design of `network`: a set of hubs and a matrix of open edges."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.design_cache import DesignCache, Value
from hubmeta.core.plan import Plan
from hubmeta.core.precision import NEGLIGIBLE, lowered
from hubmeta.models.common import link_kernels as links
from hubmeta.models.common.parts import parts_in_time
from hubmeta.models.network import pricing_kernels as pricing
from hubmeta.models.network import routing_kernels as routing
from hubmeta.models.network import spoke_kernels as spokes
from hubmeta.models.network.audit import is_tree_star
from hubmeta.models.network.problem import NetworkProblem
from hubmeta.models.network.routing_kernels import Routing
from hubmeta.models.network.trunk_kernels import flip_trunks
from hubmeta.support.arrays import Bools, Floats, Ints, frozen
from hubmeta.support.deadline import require_time, seconds_left

_WORK_A_CALL = 50_000_000  # operations between two looks at the clock
_SPOKE_WORK = 5  # operations for each demand and hub in one node's choice of spokes
_LABEL_WORK = 40  # how much longer paths take to find within a time or loss limit


class NetworkCache(DesignCache):
    spokes_are_chosen = False
    trunks_are_settled = False


class Usage(NamedTuple):
    """What the routes of a design need."""

    links: Bools  # n x n
    hubs: Bools  # one a slot
    hub_flow: Floats


class NetworkDesign(Design):
    """Its violation is the number of demands without a route.

    Repair opens a route for each of them, so only a limit on the hubs or the tree-star topology
    can leave any.
    """

    problem: NetworkProblem
    _cache_type = NetworkCache
    _known: NetworkCache

    def __init__(self, problem: NetworkProblem) -> None:
        super().__init__(problem)
        self._is_open = np.zeros((problem.size,) * 2, bool)
        self._seen_hubs: frozenset[int] = frozenset()

    @property
    def links(self) -> Ints:
        return _pairs(self._is_open)

    def closed_links(self) -> Ints:
        """Those that end at a hub, or that some demand could use directly."""
        t = self.problem.tables
        useful = np.zeros_like(self._is_open)
        useful[self._hubs] = True
        useful[t.ends[:, 0], t.ends[:, 1]] |= t.direct
        return _pairs((useful | useful.T) & self.problem.sites.usable & ~self._is_open)

    def hub_traffic(self) -> Floats:
        return self._usage().hub_flow

    def add_link(self, a: int, b: int) -> None:
        if not self.problem.is_edge[a, b]:
            raise ValueError(f"there is no edge between nodes {a} and {b}; see closed_links()")
        self._is_open[a, b] = self._is_open[b, a] = True
        self._changed()

    def drop_link(self, a: int, b: int) -> None:
        self._is_open[a, b] = self._is_open[b, a] = False
        self._changed()

    def flip_link(self, a: int, b: int) -> None:
        """Drop it if it is open, and else add it if it may be used."""
        if self._is_open[a, b]:
            self.drop_link(a, b)
        elif self.problem.sites.usable[a, b]:
            self.add_link(a, b)

    def price_links(self, moves: Ints) -> Floats:
        moves = self._require_nodes(moves, 4, lowest=-1)
        if self.problem.needs_full_costing:
            return self._price_by_trial(moves, NetworkDesign._swap_links)
        deltas = np.empty(len(moves))
        routing.price_spokes(self.problem.tables, self._routing(), self._is_open, moves, deltas)
        for at in np.flatnonzero(np.isnan(deltas)):  # a link between hubs can change any route
            trial = self.copy()
            trial._swap_links(moves[at])
            cost, unserved, _ = trial._evaluate()
            deltas[at] = cost - self.cost if unserved <= self.violation else np.inf
        return deltas

    def adopt(self, plan: Plan) -> None:
        self._hubs = np.unique(plan.hubs[self.problem.data.candidate[plan.hubs]])
        a, b = plan.links.T
        self._is_open[:] = False
        self._is_open[a, b] = self._is_open[b, a] = self.problem.is_edge[a, b]
        self._seen_hubs = frozenset(self._hubs.tolist())  # these links are meant for them
        self._changed()

    def repair(self, rng: Generator) -> None:
        super().repair(rng)
        if self.problem.tables.star:
            if self._own_value().violation or not is_tree_star(self.links, self._hubs):
                self._make_tree_star()
            return
        for most in (len(self._hubs), self.problem.max_hubs):  # an operator has chosen the hubs
            if self._own_value().violation:
                self._serve(rng.permutation(len(self.problem.tables.flow)), most)

    def relink(self) -> None:
        """Start afresh from the hubs: link every two, and let the other nodes choose spokes.

        Where two hubs have no link, a hop limit can make the nodes of one take a second spoke to
        the other, and those who choose first do. So the clusters are first found with one more
        hop allowed, and then the smallest choose first.
        """
        t = self.problem.tables
        hubs = self._hubs
        usable = self.problem.sites.usable
        trunks = usable[hubs[:, None], hubs]
        order = None
        self._keep_trunks(trunks)
        if t.max_hops and trunks.sum() < len(hubs) * (len(hubs) - 1):
            lenient = t._replace(hops=frozen(t.hops + 1), max_hops=t.max_hops + 1)
            _choose_spokes(
                lenient, usable, routing.index(lenient, hubs, self._is_open), self._is_open
            )
            attached = self._is_open[:, hubs]
            order = (attached @ attached.sum(0)).argsort(kind="stable")
        self._settle_spokes(order)

    def respoke(self, order: Ints) -> None:
        """Give each node its nearest spoke, and then in `order` its best ones."""
        self._keep_trunks(self._is_open[self._hubs[:, None], self._hubs])
        self._settle_spokes(order)

    def rebuild_links(self, rng: Generator) -> None:
        """Give the hubs links that are a local optimum, whatever links they had."""
        if self.problem.tables.star:
            self.repair(rng)
            self.choose_spokes()
        else:
            self.relink()
        while self.flip_trunks() and self.choose_spokes() and seconds_left():
            pass
        self._seen_hubs = frozenset(self._hubs.tolist())

    def has_new_hubs(self) -> bool:
        """Whether they differ from those at the last call."""
        hubs = self._seen_hubs
        self._seen_hubs = frozenset(self._hubs.tolist())
        return hubs != self._seen_hubs

    def choose_spokes(self) -> bool:
        if self._known.spokes_are_chosen:
            return False
        moved = self._keep_if_better(self._best_spokes)
        self._known.spokes_are_chosen = True
        return moved

    def flip_trunks(self) -> bool:
        moved = self._keep_if_better(self._best_trunks)
        self._known.trunks_are_settled = not moved
        return moved

    def doubtful_trunks(self) -> tuple[Ints, Floats]:
        """The links between hubs and their prices; first those that cost most for their flow.

        That is taken to grow with the flow on the spokes at both ends.
        """
        hubs = self._hubs
        t = self.problem.tables
        a, b = np.triu(self._is_open[hubs[:, None], hubs]).nonzero()
        traffic = self.problem.traffic.copy()
        traffic[hubs] = 0
        load = traffic @ self._is_open[:, hubs] + self.problem.traffic[hubs]
        price = t.link_cost[hubs[a], hubs[b]]
        order = (load[a] * load[b] / (price + NEGLIGIBLE)).argsort()
        return np.column_stack([hubs[a], hubs[b]])[order], price[order]

    def bypass_trunk(self, a: int, b: int) -> None:
        """Drop a link between hubs, and let the nodes choose the spokes that make up for it."""
        self.drop_link(a, b)
        self._settle_spokes()

    def prune(self, thorough: bool) -> bool:
        """Close what no route needs, or if `thorough` make a hub a plain end of its demands."""
        t = self.problem.tables
        is_forced = self.problem.is_forced
        if not thorough and self._has_nothing_idle():
            return False
        used, needed, _ = self._usage()
        hubs = self._hubs[needed | is_forced[self._hubs]]
        if self._moved(len(hubs) < len(self._hubs) or not np.array_equal(used, self._is_open)):
            self._is_open = used
            self._hubs = hubs
            self._seen_hubs = frozenset(hubs.tolist())
            return True
        for hub in hubs[(t.starts[hubs] < t.starts[hubs + 1]) & ~is_forced[hubs] & thorough]:
            if not seconds_left():
                break
            if not t.star or self._is_open[hub].sum() <= 1:
                before = self._own_value()
                self._hubs = hubs[hubs != hub]
                if self._improved(before):
                    return True
                self._hubs = hubs
        return False

    def _keep_trunks(self, trunks: Bools) -> None:
        """Open only these links between the hubs, and each other node's nearest spoke."""
        self._is_open[:] = False
        self._is_open[self._hubs[:, None], self._hubs] = trunks
        self._attach_nodes(-1)

    def _settle_spokes(self, order: Ints | None = None) -> None:
        current = self._best_spokes(self._routing(), order)
        self._changed()
        self._known.spokes_are_chosen = True
        if len(self._hubs):
            self._known.own_value = self._evaluate(current)

    def _has_nothing_idle(self) -> bool:
        """Whether local search has already dropped every idle link, and left each hub some."""
        settled = self._known.trunks_are_settled and self._known.spokes_are_chosen
        return bool(settled and self.problem.all_priced and self._is_open[self._hubs].any(1).all())

    def _keep_if_better(self, search: Callable[[Routing], Routing | None]) -> bool:
        """Let `search` edit the links. It returns its routing, if that is still up to date.

        The kernels share out the price of a direct edge, so their gain may be none.
        """
        before = self._own_value()
        was_open = self._is_open.copy()
        current = search(self._routing())
        if was_open.tobytes() == self._is_open.tobytes():
            return False
        improved = self._improved(before, current)
        if not improved:
            self._is_open = was_open
        return improved

    def _best_spokes(self, r: Routing, order: Ints | None = None) -> Routing:
        _choose_spokes(self.problem.tables, self.problem.sites.usable, r, self._is_open, order)
        return r

    def _best_trunks(self, r: Routing) -> None:
        """One sweep over the pairs of hubs, in parts that are short enough to keep a time limit."""
        t = self.problem.tables
        usable = self.problem.sites.usable
        p = len(self._hubs)
        pairs = p * (p - 1) // 2
        work_a_pair = 1 + 10 * len(t.flow) + p**3 * (_LABEL_WORK if t.limited else 1)
        moved = False
        for first, end in parts_in_time(pairs, _WORK_A_CALL // work_a_pair):
            if first and moved:
                r = self._routing()
            moved = flip_trunks(t, usable, r, self._is_open, first, end, moved)

    def _swap_links(self, move: Ints) -> None:
        for (a, b), is_open in zip(move.reshape(2, 2), (False, True), strict=True):
            self._is_open[a, b] = self._is_open[b, a] = is_open and a >= 0
        self._changed()

    def _routing(self) -> Routing:
        return routing.index(self.problem.tables, self._hubs, self._is_open)

    def _evaluate(self, r: Routing | None = None) -> Value:
        cost, unserved = routing.evaluate(self.problem.tables, r or self._routing(), self._is_open)
        return Value(cost, float(unserved))

    def _usage(self) -> Usage:
        p = len(self._hubs)
        usage = Usage(np.zeros_like(self._is_open), np.zeros(p, bool), np.zeros(p))
        routing.trace(self.problem.tables, self._routing(), self._is_open, *usage)
        return usage

    def _serve(self, waiting: Ints, most: int) -> None:
        """Open a route for each of the `waiting` demands, with no more than `most` hubs in all."""
        problem = self.problem
        work = pricing.workspace(self.problem.sites)
        while len(waiting):
            spare_hubs = most - len(self._hubs)
            new = np.zeros(problem.size, bool)
            state = self._routing(), self._is_open
            done = pricing.serve(
                problem.tables, problem.sites, *state, spare_hubs, waiting, work, new
            )
            self._hubs = np.append(self._hubs, np.flatnonzero(new))
            waiting = waiting[done:]
            if len(waiting):
                require_time()
        self._changed()

    def _improved(self, before: Value, r: Routing | None = None) -> bool:
        """Whether the arrays, edited since they had this value, are better now."""
        after = self._evaluate(r)
        if after.violation == before.violation:
            is_better = after.cost < lowered(before.cost)
        else:
            is_better = after.violation < before.violation
        if is_better:
            self._changed_to(after)
        return is_better

    def _open(self, node: int) -> None:
        """A hub pays only together with its links, so it comes with them; most go again."""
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
        """Keep a spanning tree of the hubs, and the shortest spoke of every other node.

        A forest is allowed too, and local search drops the links that no demand needs.
        """
        self._attach_nodes(-1)
        hubs = self._hubs
        was_open = self._is_open
        unit_cost = self.problem.tables.unit_cost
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


def _choose_spokes(
    t: routing.NetworkTables, usable: Bools, r: Routing, is_open: Bools, order: Ints | None = None
) -> None:
    order = np.arange(len(is_open)) if order is None else order
    n = len(is_open)
    work_a_turn = (1 + 2 * len(t.flow) // n) * (1 + len(r.hubs)) * (_LABEL_WORK if t.limited else 1)
    turns_a_call = max(1, _WORK_A_CALL // (_SPOKE_WORK * work_a_turn))
    unchanged = 0
    for turn in itertools.count(0, turns_a_call):
        state = turn, unchanged, turn + turns_a_call
        unchanged = spokes.choose_spokes(t, usable, r, is_open, order, t.limited, *state)
        if unchanged >= n or not seconds_left():
            return


def _pairs(marked: np.ndarray) -> Ints:
    """Flat indices are five times as fast to find as pairs of them."""
    pairs = np.array(np.divmod(marked.ravel().nonzero()[0], len(marked)))
    return pairs.T.compress(pairs[0] < pairs[1], axis=0)

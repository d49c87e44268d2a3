"""The model of `network`: each demand's flow on arcs, with a layer of arcs for each hop."""

from functools import cached_property

import numpy as np

from hubmeta.core.formulation import Formulation
from hubmeta.core.plan import Plan
from hubmeta.models.network.bound import DualAscent
from hubmeta.models.network.problem import NetworkProblem
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.linear import ABSENT


class NetworkFormulation(Formulation):
    """Layers make the LP as tight as a path model's, which the papers' constraint (6) does not."""

    problem: NetworkProblem

    @cached_property
    def usable(self) -> Bools:
        return (self.bound if isinstance(self.bound, DualAscent) else self.problem).sites.usable

    @property
    def size(self) -> int:
        hops = self.problem.tables.hops
        m = len(self.sites)
        layers = np.where(hops > m, 1, np.maximum(hops - 2, 0))
        arcs = int(self.usable[np.ix_(self.sites, self.sites)].sum())
        return int((layers * (arcs + m) + 2 * m + 1).sum())

    def build(self) -> None:
        t = self.problem.tables
        self.add_hubs()
        upper = self.model.binaries("link", t.link_cost, where=np.triu(self.usable))
        self.link = np.maximum(upper, upper.T)
        for limit in np.unique(t.hops):
            self._route(np.flatnonzero(t.hops == limit), int(limit))
        if t.star:
            self._make_tree_star()

    def plan(self, values: Floats) -> Plan:
        return Plan(
            self.sites[values[self.hub] > 0.5], np.argwhere(np.triu(values[self.link] > 0.5))
        )

    def start(self, plan: Plan) -> list[tuple[Ints, Bools]]:
        is_open = np.zeros_like(self.usable)
        is_open[tuple(plan.links.T)] = True
        return [*super().start(plan), (self.link, is_open | is_open.T)]

    def _route(self, demands: Ints, limit: int) -> None:
        """Arrays are by demand, layer and site or arc. Layer h is reached with h edges."""
        t = self.problem.tables
        model = self.model
        sites = self.sites
        link = self.link
        origin, destination = t.ends[demands].T[:, :, None, None]
        flow = t.flow[demands, None, None]
        binary = bool(t.limited)
        a, b = self.usable[np.ix_(sites, sites)].nonzero()
        tail = sites[a]
        head = sites[b]
        starts = sites == origin
        ends = sites == destination
        is_stop = (t.alpha < 1 or not t.direct) | ~(starts | ends)
        counted = limit <= len(sites)
        layer = np.arange(limit + 1 if counted else 1)[:, None]
        if counted:
            earliest = 1 - starts
            latest = limit - 1 + ends
        else:
            earliest = latest = 0 * starts
        visits = is_stop & (layer >= earliest) & (layer <= latest) & ~(starts & (layer > 0))
        onward = np.minimum(layer[:, 0] + 1, len(layer) - 1)

        def legs(name: str, start: Ints, end: Ints, factor: float, where: Bools) -> Ints:
            where = where & (self.usable[start, end] | (start == end))
            cost = flow * factor * np.where(where, t.unit_cost[start, end], 0)
            return model.variables(f"{name}_{limit}", cost, 0, 1, binary, where)

        direct = legs("direct", origin, destination, 1, np.array(t.direct))
        enter = legs("enter", origin, sites, 1, visits & (layer == earliest))
        leave = legs("leave", sites, destination, 1, visits)
        passes = visits[..., a] & visits[:, onward][..., b] & ~ends[..., a] & ~starts[..., b]
        trunk = legs("trunk", tail, head, t.alpha, passes & ((layer < limit) | (not counted)))

        served = model.rows(np.ones_like(flow), 1)
        balance = model.rows(0, 0, where=visits)
        through = model.at_most(0, (-np.ones(starts.shape), self.hub), where=is_stop)
        for rows, variables, factor in (
            (served, direct, 1), (served, enter, 1),
            (through, enter, 1), (through[..., b], trunk, 1),
            (balance, enter, 1), (balance[:, onward][..., b], trunk, 1),
            (balance, leave, -1), (balance[..., a], trunk, -1),
        ):  # fmt: skip
            model.put(rows, variables, factor)
        for variables, links in (
            (direct, link[origin, destination]),
            (enter, link[origin, sites]),
            (leave, link[sites, destination]),
        ):
            model.put(model.at_most(0, (-1, links), where=links != ABSENT), variables)
        opened = model.at_most(0, (-np.ones_like(flow), link[tail, head]), where=a < b)
        model.put(np.maximum(opened, opened[..., np.lexsort((a, b))]), trunk)

        transit = ~(starts | ends)
        for most, on_edge, at_hub in ((t.max_time, t.time, t.handling), (t.max_loss, None, t.loss)):
            if most < np.inf:
                budget = model.rows(-np.inf, np.full(flow.shape, most))
                too_much = 2 * most or 1.0  # all that is over the limit is alike to a binary
                stop = np.where(at_hub > most, too_much, at_hub)[sites] * transit
                model.put(budget, enter, stop)
                model.put(budget, trunk, stop[..., b])
                if on_edge is not None:
                    on_edge = np.where(on_edge > most, too_much, on_edge)
                    model.put(budget, direct, on_edge[origin, destination])
                    model.put(budget, enter, on_edge[origin, sites])
                    model.put(budget, trunk, on_edge[tail, head])
                    model.put(budget, leave, on_edge[sites, destination])

    def _make_tree_star(self) -> None:
        """Each node has at most one parent, which is a hub one level up."""
        model = self.model
        n = self.problem.size
        hub = np.full(n, ABSENT)
        hub[self.sites] = self.hub
        parent = model.binaries("parent", np.zeros((n, n)), where=self.usable & (hub != ABSENT))
        level = model.variables("level", np.zeros(n), 0, n)
        present = parent != ABSENT
        model.at_most(0, (1, self.link), (-1, parent), (-1, parent.T), where=np.triu(self.usable))
        model.put(model.rows(np.zeros((n, 1)), 1), parent)
        model.at_most(0, (1, parent), (-1, hub), where=present)
        model.at_most(n, (1, level), (-1, level[:, None]), (n + 1, parent), where=present)

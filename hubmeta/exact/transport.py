"""The models of `median` and `fixed-cost`."""

from functools import cached_property

import numpy as np

from hubmeta.arrays import Bools, Ints
from hubmeta.bounds import single
from hubmeta.bounds.potentials import least_transfer
from hubmeta.exact.formulation import Formulation, formulation_type
from hubmeta.exact.hub_network import HubNetworkFormulation
from hubmeta.problems.transport import TransportProblem

_MOST_PAIRWISE = 600_000


class TransportFormulation(HubNetworkFormulation):
    """A subclass says how much flow goes from each hub to each other one; this class prices it.

    Flows are shares of all flow, which keeps the coefficients near 1.
    """

    problem: TransportProblem

    @cached_property
    def unit(self) -> float:
        return float(self.problem.flow.sum()) or 1.0

    def add_transfer(self) -> Ints:
        """Rows, sites by sites, for the subclass to put that flow in."""
        problem, model, m = self.problem, self.model, len(self.sites)
        length = self.unit * problem.alpha * self.among(problem.distance)
        routed = not problem.complete or problem.link_capacity is not None
        between = model.variables("between", length * (not routed), where=self.others)
        rows = model.rows(0, 0, where=self.others)
        model.put(rows, between, -1)
        if routed:
            link = self.add_links()
            moved = model.variables("moved", np.zeros((m, 1, 1)) + length, where=self.others)
            balance = model.rows(0, 0, where=self.others)
            model.put(balance, between, -1)
            model.put(balance[:, None, :], moved)
            model.put(balance[:, :, None], moved, -1)
            room = np.ones((m, m))
            if problem.link_capacity is not None:
                room = np.minimum(room, self.among(problem.link_capacity) / self.unit)
            limit = model.at_most(0, (-room, link), where=np.triu(self.others))
            model.put(np.maximum(limit, limit.T), moved)
        return rows


class SingleAllocation(TransportFormulation):
    """With few allocations left, the pairwise model, whose LP is nearly always integral.

    Otherwise its sum over destinations, which has O(n^3) variables.
    """

    @cached_property
    def allowed(self) -> Bools:
        if isinstance(self.bound, single.SingleAllocation):
            return self.bound.whole.allowed
        return np.ones((self.problem.size, len(self.sites)), bool)

    @property
    def size(self) -> int:
        options, m = int(self.allowed.sum()), len(self.sites)
        flows = options**2 // 2 if self._pairwise else options * (m + self.problem.size // 4)
        return options + flows + (0 if self.problem.complete else m**3)

    @property
    def _pairwise(self) -> bool:
        return int(self.allowed.sum()) ** 2 // 2 <= _MOST_PAIRWISE

    def add_limits(self, z: Ints) -> None:
        capacity = self.problem.capacity[self.sites] / self.unit
        full = self.model.at_most(0, (-np.minimum(capacity, 1), self.hub), where=capacity < 1)
        self.model.put(full, z, self.problem.outflow[:, None] / self.unit)

    def build(self) -> None:
        problem, model = self.problem, self.model
        self.add_hubs()
        z = self.add_allocation(problem.rows[:, 0, self.sites], self.allowed)
        self.add_limits(z)
        between, flow = self.add_transfer(), problem.flow / self.unit
        node, site = self.allowed.nonzero()
        option = z[node, site]
        if self._pairwise:
            trades = (flow + flow.T > 0) & ~np.eye(problem.size, dtype=bool)
            a, b = np.triu(trades[np.ix_(node, node)]).nonzero()
            both = model.variables("pair", np.zeros(len(a)))
            marginal = model.rows(0, 0, where=trades[node])
            model.put(marginal, option[:, None], -1)
            for first, second in ((a, b), (b, a)):
                model.put(marginal[first, node[second]], both)
                model.put(between[site[first], site[second]], both, flow[node[first], node[second]])
        else:
            sent = flow.sum(1, keepdims=True)
            share = model.variables("share", np.zeros((len(node), len(self.sites))))
            leaves, arrives = model.rows(0 * node, 0), model.rows(np.zeros(z.shape), 0)
            model.put(leaves[:, None], share)
            model.put(leaves, option, -1.0 * (sent[node, 0] > 0))
            model.put(arrives[node], share)
            model.put(arrives[:, site], option, -flow[:, node] / np.maximum(sent, 1e-300))
            model.put(between[site], share, sent[node])


class MultipleAllocation(TransportFormulation):
    """A variable for each pair's route by a first and a last hub (Hamacher et al.)."""

    @property
    def size(self) -> int:
        m = len(self.sites)
        return int(np.count_nonzero(self.problem.flow)) * (m + m * m // 6) + m**3

    def build(self) -> None:
        problem, model, sites = self.problem, self.model, self.sites
        self.add_hubs()
        between, least = self.add_transfer(), least_transfer(problem, sites)
        for origin, row in enumerate(problem.flow):
            ends = np.flatnonzero(row)
            collect = problem.collection * problem.distance[origin, sites, None]
            spokes = (
                collect + problem.distribution * problem.distance[np.ix_(sites, ends)].T[:, None]
            )
            alone = spokes.diagonal(axis1=1, axis2=2)
            useful = ~self.others | (spokes + least < np.minimum(alone[..., None], alone[:, None]))
            flow = row[ends, None, None]
            route = model.variables(f"route_{origin}", flow * spokes, where=useful)
            model.put(model.rows(np.ones_like(flow), 1), route)
            passes = model.at_most(0, (-np.ones_like(alone), self.hub))
            model.put(passes[:, :, None], route)
            model.put(passes[:, None, :], route, self.others)
            model.put(between, route, flow / self.unit)


@formulation_type.register
def _(problem: TransportProblem) -> type[Formulation]:
    return MultipleAllocation if problem.multiple else SingleAllocation

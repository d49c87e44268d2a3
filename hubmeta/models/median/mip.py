"""The models of `median` and `fixed-cost`."""

from functools import cached_property

import numpy as np

from hubmeta.models.common.flow_mip import AllocatedFlows, FlowFormulation
from hubmeta.models.median.bounds.potentials import least_transfer
from hubmeta.models.median.bounds.single import SingleAllocationBound
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Bools, Ints


class TransportFormulation(FlowFormulation):
    """A subclass says how much flow goes from each hub to each other one; this class prices it."""

    problem: TransportProblem

    def add_transfer(self) -> Ints:
        """Rows, sites by sites, for the subclass to put that flow in."""
        problem = self.problem
        model = self.model
        m = len(self.sites)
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
            capacity = np.ones((m, m))
            if problem.link_capacity is not None:
                capacity = np.minimum(capacity, self.among(problem.link_capacity) / self.unit)
            limit = model.at_most(0, (-capacity, link), where=np.triu(self.others))
            model.put(np.maximum(limit, limit.T), moved)
        return rows


class SingleAllocationFormulation(TransportFormulation, AllocatedFlows):
    """Over the allocations that the bound has left, within the hubs' capacities."""

    @cached_property
    def allowed(self) -> Bools:
        if isinstance(self.bound, SingleAllocationBound):
            return self.bound.whole.allowed[:, np.isin(self.bound.whole.sites, self.sites)]
        return super().allowed

    def add_limits(self, z: Ints) -> None:
        capacity = self.problem.capacity[self.sites] / self.unit
        full = self.model.at_most(0, (-np.minimum(capacity, 1), self.hub), where=capacity < 1)
        self.model.put(full, z, self.problem.outflow[:, None] / self.unit)


class MultipleAllocationFormulation(TransportFormulation):
    """A variable for each pair's route by a first and a last hub (Hamacher et al.)."""

    @property
    def size(self) -> int:
        m = len(self.sites)
        return int(np.count_nonzero(self.problem.flow)) * (m + m * m // 6) + m**3

    def build(self) -> None:
        problem = self.problem
        model = self.model
        sites = self.sites
        self.add_hubs()
        between = self.add_transfer()
        least = least_transfer(problem, sites)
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

"""The model of `multimodal`, for export: a path, and the flow on it, for each two hubs."""

from dataclasses import replace

import numpy as np

from hubmeta.core.plan import Plan
from hubmeta.models.common.flow_mip import AllocatedFlows
from hubmeta.models.multimodal.problem import MultimodalProblem
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.linear import ABSENT


class MultimodalFormulation(AllocatedFlows):
    """Arrays in five dimensions are by first hub, last hub, mode, and the two ends of an arc."""

    problem: MultimodalProblem

    @property
    def size(self) -> int:
        return super().size + 4 * len(self.sites) ** 4

    def add_limits(self, z: Ints) -> None:
        """The links, and how much more those by air cost."""
        model = self.model
        t = self.problem.tables
        link = self.add_links()
        upper = np.triu(self.others)
        air = model.binaries("air_link", (t.factor - 1) * self.among(t.link_cost), where=upper)
        air_hub = model.binaries("air_hub", (t.factor - 1) * t.hub_cost[self.sites])
        self.air = np.maximum(air, air.T)
        model.put(model.rows(self.problem.air_links, self.problem.air_links), air)
        model.at_most(0, (1, air), (-1, link), where=upper)
        model.at_most(0, (1, self.air), (-1, air_hub), where=self.others)

    def add_transfer(self) -> Ints:
        model = self.model
        t = self.problem.tables
        hub = self.hub
        others = self.others
        m = len(self.sites)
        cost = t.leg_cost[:, self.sites[:, None], self.sites]
        time = t.leg_time[:, self.sites[:, None], self.sites]
        present = others[:, :, None, None, None] & others & np.ones((2, 1, 1), bool)
        path = model.binaries("path", np.zeros(present.shape), where=present)
        moved = model.variables("moved", self.unit * cost, where=present)
        model.at_most(0, (1, moved), (-1, path), where=present)
        ground = np.reshape([1, 0], (2, 1, 1))
        terms = (-ground, np.asarray(self.link)), (2 * ground - 1, self.air)
        model.at_most(0, (1, path), *terms, where=present)

        joined = model.variables("joined", np.zeros((m, m)), where=others)
        between = model.variables("between", np.zeros((m, m)), where=others)
        model.at_most(1, (1, hub), (1, hub[:, None]), (-1, joined), where=others)
        source = np.eye(m)[:, None, :] - np.eye(m)
        for arcs, amount in ((path, joined), (moved, between)):
            balance = model.rows(np.zeros((m, m, m)), 0, where=others[:, :, None])
            model.put(balance[:, :, None, :, None], arcs)
            model.put(balance[:, :, None, None, :], arcs, -1)
            model.put(balance, amount[:, :, None], -source)

        spoke = t.time[:, self.sites]
        spare = float(spoke.max() + m * time.max())  # lifts a promise where a hub has no such node
        for name, limit, counted in (
            ("loose", t.max_time, True),
            ("tight", t.tight_time, t.priority),
        ):
            if limit < np.inf:
                radius = self.add_radii(name, spoke + spare, counted)
                promise = model.at_most(limit + 2 * spare, (1, radius[:, None]), (1, radius))
                model.put(promise[:, :, None, None, None], path, time)
        rows = model.rows(0, 0, where=between != ABSENT)
        model.put(rows, between, -1)
        return rows

    def plan(self, values: Floats) -> Plan:
        air_links = self.sites[np.argwhere(np.triu(values[self.air] > 0.5))]
        return replace(super().plan(values), air_hubs=np.unique(air_links), air_links=air_links)

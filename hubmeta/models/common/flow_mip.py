"""The variables that say how much flow goes from each hub to each other one."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from hubmeta.core.precision import TINY
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.common.mip import HubNetworkFormulation
from hubmeta.support.arrays import Bools, Ints

_MOST_PAIRWISE = 600_000  # variables; beyond that, the smaller model's LP is the faster


class FlowFormulation(HubNetworkFormulation):
    """Flows are shares of `unit`, which is all flow."""

    @cached_property
    def unit(self) -> float:
        return float(self.problem.flow.sum()) or 1.0

    @abstractmethod
    def add_transfer(self) -> Ints:
        """Price the flow between hubs. Returns rows, sites by sites, to put that flow in."""


class AllocatedFlows(FlowFormulation):
    """Single allocation. With few allocations left, the pairwise model, whose LP is nearly
    always integral. Otherwise its sum over destinations, which has O(n^3) variables.
    """

    @cached_property
    def allowed(self) -> Bools:
        """The allocations that are not ruled out, nodes by sites."""
        return np.ones((self.problem.size, len(self.sites)), bool)

    @abstractmethod
    def add_limits(self, z: Ints) -> None:
        """The model's own constraints on the allocation variables `z`."""

    @property
    def size(self) -> int:
        options = int(self.allowed.sum())
        m = len(self.sites)
        flows = options**2 // 2 if self._pairwise else options * (m + self.problem.size // 4)
        return options + flows + (0 if self.problem.complete else m**3)

    @property
    def _pairwise(self) -> bool:
        return int(self.allowed.sum()) ** 2 // 2 <= _MOST_PAIRWISE

    def build(self) -> None:
        problem = self.problem
        model = self.model
        self.add_hubs()
        z = self.add_allocation(problem.rows[:, ACCESS, self.sites], self.allowed)
        self.add_limits(z)
        between = self.add_transfer()
        flow = problem.flow / self.unit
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
            leaves = model.rows(0 * node, 0)
            arrives = model.rows(np.zeros(z.shape), 0)
            model.put(leaves[:, None], share)
            model.put(leaves, option, -1.0 * (sent[node, 0] > 0))
            model.put(arrives[node], share)
            model.put(arrives[:, site], option, -flow[:, node] / np.maximum(sent, TINY))
            model.put(between[site], share, sent[node])

"""A model with decisions, a table and a text option of its own.

In the r-allocation p-hub median problem (Yaman 2011), each node may use r of the p hubs. Each pair
takes its cheapest route over the hubs of its two nodes. Run it with

    hubmeta solve DATA --plugin examples/r_allocation.py --problem r-allocation --hubs 4

With `--option scenarios=FILE --option scenario=NAME`, the flows are one scenario of that table.
"""

from itertools import combinations
from typing import Any, ClassVar

import numpy as np

import hubmeta


@hubmeta.operator("neighbourhood", models="r-allocation")
def reassign_nodes(design: "RDesign", rng: np.random.Generator) -> bool:
    """Give each node the r hubs that are best for its flows, while the others keep theirs."""
    before = design.cost
    for node in range(design.problem.size):
        design.reassign(node)
    return design.cost < before


class RAllocation(hubmeta.Problem):
    """Exactly `hubs` hubs, of which each node uses `r`."""

    name = "r-allocation"
    options: ClassVar = {
        "hubs": hubmeta.Int(1),
        "r": hubmeta.Int(1, default=2),
        "alpha": hubmeta.Float(0, 1, default=0.75),
        "scenarios": hubmeta.Table(
            nodes=("origin", "destination"), numbers="flow", texts="scenario"
        ),
        "scenario": hubmeta.Text(),
    }
    samples = ({"hubs": 3},)
    neighbourhoods = (reassign_nodes,)

    def setup(self) -> None:
        self.fix_hub_count()
        self.r = min(self.option("r"), self.max_hubs)
        self.alpha = self.option("alpha")
        self.distance = self.data.distances()
        self.flow = self.data.flows() if self.option("scenario") is None else self.scenario_flows()

    def scenario_flows(self) -> np.ndarray:
        table = self.own_table("scenarios")
        rows = table["scenario"] == self.option("scenario")
        if not rows.any():
            raise hubmeta.InputError(f"there is no scenario {self.option('scenario')!r}")
        flow = np.zeros((self.size, self.size))
        np.add.at(flow, (table["origin"][rows], table["destination"][rows]), table["flow"][rows])
        return flow

    def empty(self) -> "RDesign":
        return RDesign(self)

    def measure(self, plan: hubmeta.Plan, audit: Any) -> None:
        """The cost once more, plainly, from the plan alone."""
        uses = plan.decisions.get("uses")
        if uses is None or uses.shape != (self.size, self.r) or not np.isin(uses, plan.hubs).all():
            audit.broken.append(f"each node must use {self.r} open hubs")
            return
        if any(hub not in uses[hub] for hub in plan.hubs):
            audit.broken.append("a hub does not use itself")
        d = self.distance
        audit.costs["transport"] = sum(
            self.flow[i, j]
            * min(d[i, k] + self.alpha * d[k, m] + d[m, j] for k in uses[i] for m in uses[j])
            for i, j in np.argwhere(self.flow)
        )


class RDesign(hubmeta.Design):
    """`uses` is n x r: the hubs of each node."""

    def __init__(self, problem: RAllocation) -> None:
        super().__init__(problem)
        self.uses = np.zeros((problem.size, problem.r), int)

    def own_decisions(self) -> dict[str, np.ndarray]:
        return {"uses": self.uses}

    def adopt(self, plan: hubmeta.Plan) -> None:
        super().adopt(plan)
        uses = plan.decisions.get("uses")  # a plan of another model has none
        if uses is not None and uses.shape == self.uses.shape and np.isin(uses, self.hubs).all():
            self.uses = uses.copy()
            self._changed()

    def reassign(self, node: int) -> None:
        """Try each choice of hubs for one node. A hub always uses itself."""
        choices = combinations(self.hubs.tolist(), self.problem.r)
        allowed = [choice for choice in choices if node in choice or node not in self.hubs]
        least = self._cost_of(node) * (1 - 1e-9)
        best = self.uses[node].copy()
        for choice in allowed:
            self.uses[node] = choice
            cost = self._cost_of(node)
            if cost < least:
                least = cost
                best = choice
        self.uses[node] = best
        self._changed()

    def hub_traffic(self) -> np.ndarray:
        sent = self.problem.flow.sum(1)
        return np.array([sent[(self.uses == hub).any(1)].sum() for hub in self.hubs])

    def _unit_costs(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """Of the cheapest route from each origin to its destination."""
        d = self.problem.distance
        first = self.uses[origins, :, None]
        last = self.uses[destinations, None, :]
        routes = d[origins[:, None, None], first] + self.problem.alpha * d[first, last]
        return (routes + d[last, destinations[:, None, None]]).min((1, 2))

    def _cost_of(self, node: int) -> float:
        """Of all flow from and to a node."""
        others = np.delete(np.arange(self.problem.size), node)
        own = np.full(len(others), node)
        origins = np.concatenate([own, others, [node]])
        destinations = np.concatenate([others, own, [node]])
        return self.problem.flow[origins, destinations] @ self._unit_costs(origins, destinations)

    def _evaluate(self) -> tuple[float, float, float]:
        origins, destinations = self.problem.flow.nonzero()
        flow = self.problem.flow[origins, destinations]
        return flow @ self._unit_costs(origins, destinations), 0.0, 0.0

    def _open(self, node: int) -> None:
        super()._open(node)
        self._use_nearest_hubs()

    def _close(self, slot: int) -> None:
        super()._close(slot)
        self._use_nearest_hubs()

    def _swap(self, slot: int, node: int) -> None:
        super()._swap(slot, node)
        self._use_nearest_hubs()

    def _use_nearest_hubs(self) -> None:
        hubs = self.hubs
        if len(hubs):
            distance = self.problem.distance[:, hubs]
            distance[hubs, np.arange(len(hubs))] = -1  # a hub is the nearest to itself
            ranks = np.arange(self.problem.r) % len(hubs)
            self.uses = hubs[distance.argsort(1)[:, ranks]]

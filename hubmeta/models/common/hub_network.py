"""Designs whose links join hubs and must connect them, and what their problems share."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np
from numpy.random import Generator

from hubmeta.core.audit import Audit
from hubmeta.core.design import Design
from hubmeta.core.hub_routes import HubRoutes, LegCosts
from hubmeta.core.paths import PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.data.site_tables import LinkTable, stored_arrays
from hubmeta.models.common import link_kernels as kernels
from hubmeta.models.common.sparse_kernels import Lengths, LinkCosts
from hubmeta.models.common.storage import among_sites
from hubmeta.models.common.stored_problem import StoredProblem
from hubmeta.support.arrays import Floats, Ints, frozen, places
from hubmeta.support.errors import InputError


class HubNetworkProblem(StoredProblem):
    """A model of Alumur's family. Its hub network is complete unless `choose_links` is called."""

    link_count: int | None = None
    stored_link_cost: LinkCosts | None = None
    traffic: Floats
    """Each node's flow, in and out."""

    @property
    def complete(self) -> bool:
        return "links" not in self.features

    @property
    def link_cost(self) -> Floats | None:
        """n x n, if the links are a choice. Sparse storage has 0 where a node is no candidate."""
        table = self.stored_link_cost
        return self._full_link_cost if isinstance(table, LinkTable) else table

    @link_cost.setter
    def link_cost(self, table: Floats | None) -> None:
        self.stored_link_cost = table

    @cached_property
    def _full_link_cost(self) -> Floats:
        assert isinstance(self.stored_link_cost, LinkTable)
        return frozen(self.stored_link_cost.matrix(0.0))

    def choose_links(self, count: int | None = None, cost: LinkCosts | None = None) -> None:
        """Let designs choose exactly `count` links, or with None any number."""
        p = self.max_hubs
        if count is not None and not p - 1 <= count <= p * (p - 1) // 2:
            raise InputError(
                f"--links is {count}, but {p} connected hubs have {p - 1} to {p * (p - 1) // 2}"
            )
        self.link_count = count
        self.stored_link_cost = self.as_link_table(0.0) if cost is None else cost
        self.features |= {"links"} if count is not None else {"links", "free_links"}

    def link_costs(self) -> LinkCosts | None:
        """The option `link_cost` for every pair, or else the data's table; None if all is free."""
        value = self.option("link_cost")
        given = self.data.link_cost if value is None else value
        table = None if given is None else self.as_link_table(given)
        whole = given if isinstance(given, np.ndarray) else table
        return table if whole is not None and stored_arrays(whole)[0].any() else None

    def as_link_table(self, costs: LinkCosts | float) -> LinkCosts:
        """The costs of the links, or one cost for them all, in this problem's storage."""
        if self.has_sparse_storage:
            return among_sites(costs, self.data)
        if isinstance(costs, LinkTable):
            return frozen(costs.matrix(0.0))
        return frozen(np.broadcast_to(costs, (self.size, self.size)), float)

    def note_time_without_handling(self, what: str) -> None:
        """For the models that time a trip by its hubs' radii, as the thesis does.

        Args:
            what: The objective or the limits in which they do so.
        """
        handling = self.data.handling_time
        if handling is not None and handling[self.candidates].any():
            self.notes.append(
                f"{self.name} leaves the hubs' handling_time out of {what}, by its definition; "
                "the figures of service count it"
            )

    def cheapest_link(self) -> float:
        """The least that a link between two candidates costs."""
        sites = self.candidates
        if self.stored_link_cost is None or len(sites) < 2:
            return 0.0
        return float(
            self.stored_link_cost[np.ix_(sites, sites)][~np.eye(len(sites), dtype=bool)].min()
        )

    def link_matrix(self, plan: Plan, audit: Audit) -> Ints:
        """The plan's links by the places of its hubs, with any fault in them noted."""
        p = len(plan.hubs)
        place = places(plan.hubs, self.size)
        ends = place[plan.links]
        links = np.zeros((p, p), np.int64)
        if (ends < 0).any() or (ends[:, 0] == ends[:, 1]).any():
            audit.broken.append("a link does not join two hubs")
            return links
        links[ends[:, 0], ends[:, 1]] = links[ends[:, 1], ends[:, 0]] = 1
        count = p * (p - 1) // 2 if self.complete else self.link_count
        if count not in (None, len(ends)):
            audit.broken.append(f"there are {len(ends)} links, not {count}")
        elif np.isinf(shortest_paths(np.ones((p, p)), links)[0]).any():
            audit.broken.append("the links do not connect the hubs")
        return links

    def rules_out_part(self, part: Plan, has_all_links: bool) -> bool:
        if part.allocation is not None:
            is_hub = places(part.hubs, self.size) >= 0
            nodes = np.flatnonzero(part.allocation >= 0)
            their_hubs = part.allocation[nodes]
            if not is_hub[their_hubs].all() or (is_hub[nodes] & (their_hubs != nodes)).any():
                return True
        audit = Audit()
        if has_all_links:
            self.link_matrix(part, audit)
        return bool(audit.broken)

    def fixed_costs(self, plan: Plan) -> dict[str, float]:
        costs = {"hubs": float(self.hub_cost[plan.hubs].sum())}
        if self.stored_link_cost is not None:
            costs["links"] = float(self.stored_link_cost[plan.links[:, 0], plan.links[:, 1]].sum())
        return costs

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        items = super().itemised_costs(plan, traffic)
        if self.stored_link_cost is not None:
            items.lanes["links"] = traffic.on_links(self.stored_link_cost[tuple(plan.links.T)])
        return items


def shortest_paths(length: Floats, links: Ints) -> tuple[Floats, Ints]:
    """Distances over `links`, and the next stop from each hub towards each other one."""
    p = len(links)
    between = np.where(links > 0, length, np.inf)
    onward = np.tile(np.arange(p), (p, 1))
    np.fill_diagonal(between, 0)
    for via in range(p):
        through = between[:, [via]] + between[[via]]
        onward = np.where(through < between, onward[:, [via]], onward)
        between = np.minimum(between, through)
    return between, onward


def follow(onward: Ints) -> Iterator[list[int]]:
    """The path of every ordered pair of hubs, row by row."""
    next_stop = onward.tolist()
    for start, end in product(range(len(onward)), repeat=2):
        path = [start]
        while path[-1] != end:
            path.append(next_stop[path[-1]][end])
        yield path


def describe_paths(
    problem: HubNetworkProblem,
    plan: Plan,
    audit: Audit,
    paths: list[list[int]],
    pairs: Floats,
    flows: Floats,
    leg_costs: LegCosts | None = None,
) -> None:
    """Give `audit` the routes, and the flows between the hubs.

    Args:
        problem: What the plan is for.
        plan: Has each node's hub, unless there are `leg_costs`.
        audit: It is filled in.
        paths: The slots on the path from each hub to each, row by row.
        pairs: p x p: how many pairs of nodes take each path.
        flows: p x p: and their flow.
        leg_costs: With multiple allocation, those by which each pair chooses its hubs.
    """
    by_slots = PathFlows.of(paths, flows.ravel())
    carried = by_slots.flow_by_leg(len(flows))
    a, b = places(plan.hubs, problem.size)[plan.links].T
    audit.link_flow = carried[a, b] + carried[b, a]
    audit.hub_throughput = flows.sum(1) + carried.sum(0)
    audit.count_stops(by_slots.hops().astype(float) + 1, pairs, flows)
    hubs = plan.hubs.tolist()
    longer = [[hubs[slot] for slot in path] for path in paths if len(path) > 2]
    audit.routes = HubRoutes(problem, plan.hubs, leg_costs or np.asarray(plan.allocation), longer)


class LinkedDesign(Design):
    """Keeps the links as a p x p matrix over the hubs' slots, unless the network is complete."""

    problem: HubNetworkProblem

    def __init__(self, problem: HubNetworkProblem) -> None:
        super().__init__(problem)
        self._links = np.zeros((0, 0), np.int64)

    @property
    def links(self) -> Ints:
        p = len(self._hubs)
        return self._pairs(np.ones((p, p)) if self.problem.complete else self._links)

    def closed_links(self) -> Ints:
        return super().closed_links() if self.problem.complete else self._pairs(self._links == 0)

    def add_link(self, a: int, b: int) -> None:
        self._set_link(a, b, 1)

    def drop_link(self, a: int, b: int) -> None:
        self._set_link(a, b, 0)

    def contract_hub(self, hub: int) -> None:
        """Close `hub`. The nearest of the hubs that it is linked to takes over its other links."""
        slot = self._slot_of(hub)
        if not self.problem.complete and len(linked := np.flatnonzero(self._links[slot])):
            heir = linked[self.problem.stored_distance[hub, self._hubs[linked]].argmin()]
            self._links[heir, linked] = self._links[linked, heir] = linked != heir
        self.close_hub(hub)

    def adopt(self, plan: Plan) -> None:
        super().adopt(plan)
        if not self.problem.complete:
            self._links[:] = 0
            self._mark(plan.links, 1)

    def repair(self, rng: Generator) -> None:
        super().repair(rng)
        if not self.problem.complete:
            self._repair_links(rng)

    def _pairs(self, marked: np.ndarray) -> Ints:
        a, b = marked.nonzero()
        pairs = np.column_stack([self._hubs[a], self._hubs[b]])
        return pairs[pairs[:, 0] < pairs[:, 1]]

    def _mark(self, links: Ints, value: int) -> None:
        """Give those of `links` that join two hubs this value."""
        ends = places(self._hubs, self.problem.size)[links]
        a, b = ends[(ends >= 0).all(1) & (ends[:, 0] != ends[:, 1])].T
        self._links[a, b] = self._links[b, a] = value
        self._changed()

    def _among_hubs(self, table: Lengths | LinkCosts) -> Floats:
        return table[self._hubs[:, None], self._hubs]

    def _link_price(self) -> float:
        table = self.problem.stored_link_cost
        return 0.0 if table is None else float(self._among_hubs(table)[self._links > 0].sum()) / 2

    def _between(self, length: Floats) -> Floats:
        """From p x p direct lengths to those over this design's network."""
        return length if self.problem.complete else kernels.over_links(length, self._links)

    def _set_link(self, a: int, b: int, value: int) -> None:
        if self.problem.complete:
            raise self._lacks("links")
        k = self._slot_of(a)
        m = self._slot_of(b)
        if k == m:
            raise ValueError(f"a link must join two hubs, not node {a} to itself")
        self._links[k, m] = self._links[m, k] = value
        self._changed()

    def _open(self, node: int) -> None:
        super()._open(node)
        if not self.problem.complete:
            p = len(self._hubs)
            known = self._links
            self._links = np.zeros((p, p), np.int64)
            self._links[:-1, :-1] = known
            if p > 1:
                nearest = self.problem.stored_distance[node, self._hubs[:-1]].argmin()
                self._links[-1, nearest] = self._links[nearest, -1] = 1

    def _close(self, slot: int) -> None:
        super()._close(slot)
        if not self.problem.complete:
            self._links = np.delete(np.delete(self._links, slot, 0), slot, 1)

    def _repair_links(self, rng: Generator) -> None:
        """Connect the hubs by short links, then add or drop at random to reach the count."""
        tree = kernels.spanning_links(self._among_hubs(self.problem.stored_distance), self._links)
        links = np.maximum(self._links, tree)
        count = self.problem.link_count
        if count is not None and (surplus := np.count_nonzero(links) // 2 - count):
            spare = (links > 0) & (tree == 0) if surplus > 0 else links == 0
            a, b = rng.permutation(np.argwhere(np.triu(spare, 1)))[: abs(surplus)].T
            links[a, b] = links[b, a] = surplus < 0
        if (links != self._links).any():
            self._links = links
            self._changed()

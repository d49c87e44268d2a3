"""Designs in which each node is allocated to one hub."""

from collections.abc import Iterable

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.models.common import cluster_kernels as clusters
from hubmeta.models.common.hub_network import HubNetworkProblem, LinkedDesign
from hubmeta.models.common.sparse_kernels import Lengths
from hubmeta.support.arrays import Bools, Floats, Ints, places, totals

_LARGE_CACHE = 2**20


class AllocatedDesign(LinkedDesign):
    """Keeps each node's slot, and the sums of `problem.stored_rows` over each cluster.

    The sums make a reallocation O(p) to price, and O(n) or less to apply; see `cluster_kernels`.
    """

    def __init__(self, problem: HubNetworkProblem) -> None:
        super().__init__(problem)
        self._slot = np.zeros(problem.size, np.int64)
        self._cached_sums: Floats | None = None

    @property
    def allocation(self) -> Ints:
        hub_of = self._hubs[self._slot] if len(self._hubs) else np.full(self.problem.size, -1)
        hub_of.flags.writeable = False
        return hub_of

    def hub_traffic(self) -> Floats:
        return totals(self._slot, self.problem.traffic)[: len(self._hubs)]

    def reallocate(self, node: int | Ints, hub: int | Ints) -> None:
        if isinstance(node, int | np.integer):
            self._reallocate_one(int(node), self._slot_of(int(hub)))
        else:
            moves = self._require_reallocations(np.column_stack(np.broadcast_arrays(node, hub)))
            wanted = self._slot.copy()
            wanted[moves[:, 0]] = self._slot[moves[:, 1]]
            clusters.move_all(self.problem.stored_rows, self._slot, self._sums, wanted)
        self._changed()

    def relocate_hub(self, hub: int, node: int) -> None:
        slot = self._slot_of(hub)
        if self._may_open(node):
            if self._slot[node] != slot:
                raise ValueError(f"node {node} is not allocated to hub {hub}")
            self._hubs[slot] = node
            self._changed()

    def set_hubs(self, hubs: Iterable[int]) -> None:
        if len(self._hubs):
            super().set_hubs(hubs)
            return
        for node in hubs:  # allocate once at the end, rather than after each hub
            if self._may_open(node):
                LinkedDesign._open(self, int(node))
        self._slot = clusters.nearest_slots(self.problem.stored_rows, self._hubs)
        self._cached_sums = None
        self._changed()

    def adopt(self, plan: Plan) -> None:
        super().adopt(plan)
        if plan.allocation is not None and len(self._hubs):
            place = places(self._hubs, self.problem.size)
            wanted = np.where(plan.allocation >= 0, place[plan.allocation], -1)
            wanted = np.where(place >= 0, place, np.where(wanted >= 0, wanted, self._slot))
            clusters.move_all(self.problem.stored_rows, self._slot, self._sums, wanted)
            self._changed()

    def structural_fault(self) -> str | None:
        fault = super().structural_fault()
        if fault or not len(self._hubs):
            return fault
        if not 0 <= self._slot.min() <= self._slot.max() < len(self._hubs):
            return "a node is allocated to a hub that is not there"
        if (self._slot[self._hubs] != np.arange(len(self._hubs))).any():
            return "a hub is not allocated to itself"
        return None

    def shrink(self) -> None:
        if self._cached_sums is not None and self._cached_sums.nbytes > _LARGE_CACHE:
            self._cached_sums = None

    @property
    def _sums(self) -> Floats:
        if self._cached_sums is None:
            slots = max(1, len(self._hubs))
            self._cached_sums = clusters.add_up(self.problem.stored_rows, self._slot, slots)
        return self._cached_sums

    def _reallocate_one(self, node: int, target: int) -> None:
        if not 0 <= node < self.problem.size:
            raise ValueError(f"there is no node {node}")
        if self._hubs[self._slot[node]] == node != self._hubs[target]:
            raise ValueError(f"node {node} is a hub, and stays allocated to itself")
        clusters.move(self.problem.stored_rows, self._slot, self._sums, node, target)

    def _require_reallocations(self, moves: Ints) -> Ints:
        """Rows of (node, hub) as kernels need them, which check no index themselves."""
        moves = np.ascontiguousarray(moves, np.int64).reshape(-1, 2)
        row = clusters.first_bad_reallocation(self._hubs, self._slot, moves)
        if row >= 0:
            node, hub = moves[row].tolist()
            self.copy()._reallocate_one(node, self._slot_of(hub))  # which says what is wrong
        return moves

    def _open(self, node: int) -> None:
        sums = self._sums
        if len(self._hubs):
            self._cached_sums = np.concatenate([sums, np.zeros_like(sums[:1])])
        super()._open(node)
        self._swap(len(self._hubs) - 1, node)

    def _close(self, slot: int) -> None:
        if len(self._hubs) > 1:
            clusters.vacate(self.problem.stored_rows, self._hubs, self._slot, self._sums, slot)
            self._cached_sums = np.delete(self._sums, slot, 0)
            self._slot -= self._slot > slot
        super()._close(slot)

    def _swap(self, slot: int, node: int) -> None:
        clusters.seat(self.problem.stored_rows, self._hubs, self._slot, self._sums, slot, node)


def allocated_slots(problem: HubNetworkProblem, plan: Plan, audit: Audit) -> Ints:
    """The place of each node's hub among the plan's hubs, with any fault noted."""
    allocation = np.full(problem.size, -1) if plan.allocation is None else plan.allocation
    slot = np.where(allocation >= 0, places(plan.hubs, problem.size)[allocation], -1)
    label = problem.data.label
    if (slot < 0).any():
        audit.broken.append(f"{label(int(slot.argmin()))} is not allocated to an open hub")
    elif astray := [hub for hub in plan.hubs if allocation[hub] != hub]:
        audit.broken.append(f"the hub {label(astray[0])} is not allocated to itself")
    else:
        spokes = np.flatnonzero(allocation != np.arange(problem.size))
        audit.spoke_flow = np.column_stack([spokes, allocation[spokes], problem.traffic[spokes]])
    return slot


def cluster_radii(time: Lengths, hubs: Ints, slot: Ints, counted: Bools | bool = True) -> Floats:
    """Each hub's longest time from a `counted` node of its own; -inf if it has none."""
    radius = np.full(len(hubs), -np.inf)
    spoke = time[np.arange(len(slot)), hubs[slot]]
    np.maximum.at(radius, slot, np.where(counted, spoke, -np.inf))
    return radius

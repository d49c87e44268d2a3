"""A design as plain arrays, and its matrix form."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hubmeta.core.paths import PathFlows, distinct_links
from hubmeta.support.arrays import Bools, Floats, Ints

GROUND = 1
AIR = 2


def no_nodes() -> Ints:
    return np.empty(0, np.int64)


def no_links() -> Ints:
    return np.empty((0, 2), np.int64)


@dataclass(frozen=True, eq=False)
class Plan:
    """The decisions of a design, by node position. A plan may break any rule.

    `allocation` is each node's hub, or -1 where it is open. `routes` has rows of (origin, hub,
    destination, flow), for models in which the hubs alone do not settle the routing.
    `paths` does the same for routes of any length.
    `decisions` has any further arrays of a model from outside, by name.
    """

    hubs: Ints
    links: Ints = field(default_factory=no_links)
    allocation: Ints | None = None
    air_hubs: Ints = field(default_factory=no_nodes)
    air_links: Ints = field(default_factory=no_links)
    routes: Floats | None = None
    decisions: Mapping[str, np.ndarray] = field(default_factory=dict)
    paths: PathFlows | None = None

    def cells(self) -> Ints:
        """The non-zero cells of the matrix chromosome, as rows of (row, column, value)."""
        parts = [self.hubs.repeat(2).reshape(-1, 2), self.links, self.links[:, ::-1]]
        if self.allocation is not None:
            pairs = np.array([np.arange(len(self.allocation)), self.allocation])
            parts.append(pairs.T[(pairs[0] != pairs[1]) & (pairs[1] >= 0)])
        ground = sum(map(len, parts))  # the air cells come after those that they replace
        parts += [self.air_hubs.repeat(2).reshape(-1, 2), self.air_links, self.air_links[:, ::-1]]
        cells = np.empty((sum(map(len, parts)), 3), np.int64)
        np.concatenate(parts, out=cells[:, :2])
        cells[:ground, 2] = GROUND
        cells[ground:, 2] = AIR
        return cells

    @classmethod
    def from_cells(cls, cells: Ints, nodes: int, allocated: bool) -> "Plan":
        """Read `cells`. Either of its two cells opens a link.

        If the model is `allocated`, a cell in the row of a non-hub allocates it instead.
        """
        row, column, value = cells.T
        diagonal = row == column
        air = value == AIR
        hubs = np.unique(row[diagonal])
        linked = ~diagonal
        allocation = None
        if allocated:
            is_hub = np.zeros(nodes, bool)
            is_hub[hubs] = True
            spoke = ~is_hub[row] & is_hub[column]
            allocation = np.full(nodes, -1)
            allocation[row[spoke]] = column[spoke]
            allocation[hubs] = hubs
            linked &= is_hub[row] & is_hub[column]

        def links(chosen: Bools) -> Ints:
            return distinct_links(row[chosen], column[chosen])

        if not air.any():
            return cls(hubs, links(linked), allocation)
        return cls(
            hubs, links(linked), allocation, np.unique(row[diagonal & air]), links(linked & air)
        )

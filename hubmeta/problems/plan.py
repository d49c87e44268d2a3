"""A design as plain arrays, and its matrix form."""

from dataclasses import dataclass, field

import numpy as np

from hubmeta.arrays import Floats, Ints

GROUND, AIR = 1, 2


def no_nodes() -> Ints:
    return np.empty(0, np.int64)


def no_links() -> Ints:
    return np.empty((0, 2), np.int64)


@dataclass(frozen=True, eq=False)
class Plan:
    """The decisions of a design, by node position. A plan may break any rule.

    `allocation` is each node's hub, or -1 where it is open. `routes` has rows of (origin, hub,
    destination, flow), for models in which the hubs alone do not settle the routing.
    """

    hubs: Ints
    links: Ints = field(default_factory=no_links)
    allocation: Ints | None = None
    air_hubs: Ints = field(default_factory=no_nodes)
    air_links: Ints = field(default_factory=no_links)
    routes: Floats | None = None

    def cells(self) -> Ints:
        """The non-zero cells of the matrix chromosome, as rows of (row, column, value)."""

        def marked(rows: Ints, columns: Ints, value: int) -> Ints:
            return np.column_stack([rows, columns, np.full(len(rows), value)])

        parts = [marked(self.hubs, self.hubs, GROUND)]
        parts += [marked(a, b, GROUND) for a, b in (self.links.T, self.links.T[::-1])]
        if self.allocation is not None:
            nodes = np.arange(len(self.allocation))
            spokes = nodes[(self.allocation != nodes) & (self.allocation >= 0)]
            parts.append(marked(spokes, self.allocation[spokes], GROUND))
        if len(self.air_hubs) or len(self.air_links):  # after the ground cells, which they replace
            parts.append(marked(self.air_hubs, self.air_hubs, AIR))
            parts += [marked(a, b, AIR) for a, b in (self.air_links.T, self.air_links.T[::-1])]
        return np.concatenate(parts)

    @classmethod
    def from_cells(cls, cells: Ints, nodes: int, allocated: bool) -> "Plan":
        """Read `cells`. Either of its two cells opens a link.

        If the model is `allocated`, a cell in the row of a non-hub allocates it instead.
        """
        row, column, value = cells.T
        diagonal, air = row == column, value == AIR
        hubs = np.unique(row[diagonal])
        linked, allocation = ~diagonal, None
        if allocated:
            is_hub = np.zeros(nodes, bool)
            is_hub[hubs] = True
            spoke = ~is_hub[row] & is_hub[column]
            allocation = np.full(nodes, -1)
            allocation[row[spoke]], allocation[hubs] = column[spoke], hubs
            linked &= is_hub[row] & is_hub[column]
        pair = np.minimum(row, column) * nodes + np.maximum(row, column)
        links, air_links = (
            np.column_stack(np.divmod(np.unique(pair[chosen]), nodes))
            for chosen in (linked, linked & air)
        )
        return cls(hubs, links, allocation, np.unique(row[diagonal & air]), air_links)

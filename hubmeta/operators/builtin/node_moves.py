"""Moves that change which hub a node is allocated to."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Floats, Ints


def spokes_and_targets(design: Design, rng: Generator, count: int) -> tuple[Ints, Ints]:
    """Random non-hubs, each with a near hub that is not its own."""
    allocation = np.asarray(design.allocation)
    hubs = design.hubs
    nodes = np.flatnonzero(allocation != np.arange(len(allocation)))
    if len(hubs) < 2 or not len(nodes):
        return nodes[:0], nodes[:0]
    nodes = nodes[rng.integers(len(nodes), size=count)]
    noise = rng.uniform(1, 2, (count, len(hubs)))
    distance = design.problem.stored_distance[nodes[:, None], hubs] * noise
    distance[allocation[nodes, None] == hubs] = np.inf
    return nodes, hubs[distance.argmin(1)]


@operator("move", name="reallocate_node", needs="allocation", weight=0.2)
class ReallocateNode:
    """Allocate a node to another hub near it."""

    def propose(self, design: Design, rng: Generator, count: int) -> Ints:
        return np.column_stack(spokes_and_targets(design, rng, count))

    def evaluate(self, design: Design, moves: Ints) -> Floats | None:
        return design.price_reallocations(moves)

    def apply(self, design: Design, move: Ints) -> None:
        design.reallocate(*move)


@operator("move", name="exchange_nodes", needs="allocation", weight=0.2)
class ExchangeNodes:
    """Let two nodes of neighbouring clusters trade hubs."""

    def propose(self, design: Design, rng: Generator, count: int) -> Ints:
        allocation = design.allocation
        moves = []
        for node, hub in zip(*spokes_and_targets(design, rng, count), strict=True):
            partners = np.flatnonzero(allocation == hub)
            partner = partners[rng.integers(len(partners))]
            if partner != hub:
                moves.append((node, partner))
        return np.array(moves, np.int64).reshape(-1, 2)

    def evaluate(self, design: Design, moves: Ints) -> Floats | None:
        return design.price_exchanges(moves)

    def apply(self, design: Design, move: Ints) -> None:
        node, partner = move
        hub, partners_hub = np.asarray(design.allocation)[move]
        design.reallocate(node, partners_hub)
        design.reallocate(partner, hub)

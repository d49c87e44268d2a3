"""Moves that add, drop and swap a link. Each is a row (a, b, c, d): drop a-b, add c-d."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Floats, Ints


def some(links: Ints, design: Design, rng: Generator, count: int) -> Ints:
    """`count` of `links`. Those between hubs are few but matter most, and get half the turns."""
    if not len(links):
        return links
    is_hub = np.zeros(design.problem.size, bool)
    is_hub[design.hubs] = True
    trunks = links[is_hub[links].all(1)]
    pool = trunks if len(trunks) and rng.random() < 0.5 else links
    return pool[rng.integers(len(pool), size=count)]


class LinkMove:
    def evaluate(self, design: Design, moves: Ints) -> Floats | None:
        return design.price_links(moves)

    def apply(self, design: Design, move: Ints) -> None:
        if move[0] >= 0:
            design.drop_link(move[0], move[1])
        if move[2] >= 0:
            design.add_link(move[2], move[3])


@operator("move", name="add_link", needs="free_links")
class AddLink(LinkMove):
    """Open a link."""

    def propose(self, design: Design, rng: Generator, count: int) -> Ints:
        added = some(design.closed_links(), design, rng, count)
        return np.hstack([np.full_like(added, -1), added])


@operator("move", name="drop_link", needs="free_links")
class DropLink(LinkMove):
    """Close a link."""

    def propose(self, design: Design, rng: Generator, count: int) -> Ints:
        dropped = some(design.links, design, rng, count)
        return np.hstack([dropped, np.full_like(dropped, -1)])


@operator("move", name="swap_link", needs="links")
class SwapLink(LinkMove):
    """Close a link and open another, from one of the same ends if there is one."""

    def propose(self, design: Design, rng: Generator, count: int) -> Ints:
        closed = design.closed_links()
        moves = []
        for link in some(design.links, design, rng, count if len(closed) else 0):
            adjacent = closed[(closed == link[rng.integers(2)]).any(1)]
            pool = adjacent if len(adjacent) else closed
            moves.append([*link, *pool[rng.integers(len(pool))]])
        return np.array(moves, np.int64).reshape(-1, 4)

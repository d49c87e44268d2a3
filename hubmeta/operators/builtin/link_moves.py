"""Moves that add, drop and swap a link.

Each is a row (a, b, c, d), which drops a-b and adds c-d. A pair of -1 stands for no link.
"""

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Floats, Ints


def some(links: Ints, design: Design, rng: Generator, count: int) -> Ints:
    """Draw `count` of `links`.

    Those between hubs are few but matter most, so half of all calls draw only from them.
    """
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
        a, b, c, d = move
        if a >= 0:
            design.drop_link(a, b)
        if c >= 0:
            design.add_link(c, d)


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
        dropped = some(design.links, design, rng, count if len(closed) else 0)
        for link in dropped:
            kept_end = link[rng.integers(2)]
            adjacent = closed[(closed == kept_end).any(1)]
            pool = adjacent if len(adjacent) else closed
            moves.append([*link, *pool[rng.integers(len(pool))]])
        return np.array(moves, np.int64).reshape(-1, 4)

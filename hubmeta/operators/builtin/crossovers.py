"""Crossovers. Each edits `child`, a copy of one parent, with genes from the `other` one."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Bools, Ints


@operator("crossover", weight=0)
def block(child: Design, other: Design, rng: Generator) -> None:
    """Han's 2 by 2: cut the matrix into four blocks at one node, and take some from each parent."""
    cut = rng.integers(1, max(2, child.problem.size))
    # The two blocks off the diagonal mirror each other, so they go together. That leaves three
    # choices, which are the bits of a number from 1 to 6: each parent gives at least one block.
    bits = rng.integers(1, 7)
    taken = (bits >> np.arange(3)) % 2 == 1

    def blocks(cells: Ints, wanted: Bools) -> Ints:
        """A cell's block is 0, 1 or 2: how many of its row and its column are beyond the cut."""
        beyond = (cells >= cut).view(np.int8)
        block_of_cell = beyond[:, 0] + beyond[:, 1]
        return cells.compress(wanted[block_of_cell], axis=0)

    child.cells = np.concatenate([blocks(child.cells, ~taken), blocks(other.cells, taken)])


@operator("crossover")
def hub_set(child: Design, other: Design, rng: Generator) -> None:
    """Keep the hubs that the parents share, and take each of the rest from either."""
    mine = child.hubs.tolist()
    theirs = other.hubs.tolist()
    own = [k for k in mine if k not in theirs]
    offered = [k for k in theirs if k not in mine]
    taken = [hub for hub in offered if rng.random() < 0.5]
    for hub in taken[: len(own)]:  # a newcomer takes the place of the nearest
        nearest = own[int(child.problem.stored_distance[hub, own].argmin())]
        own.remove(nearest)
        mine.remove(nearest)
    if "free_hubs" in child.problem.features and len(own) > len(offered) and rng.random() < 0.5:
        mine.remove(own[rng.integers(len(own))])
    child.set_hubs(mine + taken)


@operator("crossover")
def cluster(child: Design, other: Design, rng: Generator) -> None:
    """Take one region from the other parent whole: its hubs, their links and their nodes."""
    problem = child.problem
    mine = child.hubs
    theirs = other.hubs
    if not len(theirs):
        return
    centre = theirs[rng.integers(len(theirs))]
    from_centre = problem.stored_distance[centre]
    count = rng.integers(1, len(theirs) // 2 + 2)
    taken = theirs[from_centre[theirs].argsort()[:count]]
    others = np.setdiff1d(mine, taken, assume_unique=True)
    farthest_first = others[(-from_centre[others]).argsort()]
    kept = farthest_first[: max(0, len(mine) - len(taken))]
    child.set_hubs([*taken, *kept])
    if "links" in problem.features:
        cells = child.cells
        given = other.cells
        ends_at_taken_hub = np.isin(given[:, 1], taken)
        child.cells = np.concatenate([cells, given[ends_at_taken_hub]])

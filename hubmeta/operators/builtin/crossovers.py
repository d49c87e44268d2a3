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
    # The two blocks off the diagonal mirror each other, so they go together: three choices.
    taken = (rng.integers(1, 7) >> np.arange(3)) % 2 == 1

    def blocks(cells: Ints, wanted: Bools) -> Ints:
        beyond = (cells >= cut).view(np.int8)
        return cells.compress(wanted[beyond[:, 0] + beyond[:, 1]], axis=0)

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
        mine.remove(own.pop(int(child.problem.distance[hub, own].argmin())))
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
    far = problem.distance[theirs[rng.integers(len(theirs))]]
    count = rng.integers(1, len(theirs) // 2 + 2)
    taken = theirs[far[theirs].argsort()[:count]]
    kept = np.setdiff1d(mine, taken, assume_unique=True)
    child.set_hubs([*taken, *kept[(-far[kept]).argsort()[: max(0, len(mine) - len(taken))]]])
    if "links" in problem.features:
        cells = child.cells
        given = other.cells
        child.cells = np.concatenate([cells, given[np.isin(given[:, 1], taken)]])

"""Random changes, some of them larger than one move."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Int

_OFF_DIAGONAL_SHARE = 0.8  # of the flips; the others open or close a hub


@operator("mutation", weight=2, reach=Int(2, 40, default=12), most=Int(1, 5, default=3))
def shift_hubs(design: Design, rng: Generator, reach: int, most: int) -> None:
    """Replace a few neighbouring hubs, each by one of the closed candidates near it."""
    hubs = design.hubs
    if len(hubs):
        centre = hubs[rng.integers(len(hubs))]
        nearest_first = hubs[design.problem.stored_distance[centre, hubs].argsort()]
        count = rng.integers(most) + 1
        for hub in nearest_first[:count]:
            sites = design.nearest_closed(hub, reach)
            design.swap_hub(hub, sites[rng.integers(len(sites))])


@operator("mutation", weight=0)
def flip_cell(design: Design, rng: Generator) -> None:
    """Flip one gene of the matrix, as a plain GA does: a hub, or a link or allocation at a hub."""
    hubs = design.hubs
    sites = design.problem.candidates
    cells = design.cells
    row = column = sites[rng.integers(len(sites))] if len(sites) else 0
    if len(hubs) and rng.random() < _OFF_DIAGONAL_SHARE:
        row = rng.integers(design.problem.size)
        column = hubs[rng.integers(len(hubs))]
    hit = (np.sort(cells[:, :2]) == sorted((row, column))).all(1)
    design.cells = cells[~hit] if hit.any() else np.vstack([cells, [row, column, 1]])

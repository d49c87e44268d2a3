"""Moves that open, close, swap and relocate a hub."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.ranking import draw_rank
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.parameters import Float

_PROMISING_SHARE = 0.7  # of the hubs that `open_hub` opens; the others are drawn from all sites


@operator("move", needs="free_hubs")
def open_hub(design: Design, rng: Generator) -> None:
    """Open one more hub, more often where a swap would look promising."""
    sites = design.promising_swaps()[:, 1]
    if len(sites) and rng.random() < _PROMISING_SHARE:
        design.open_hub(sites[draw_rank(len(sites), 2, rng)])
        return
    sites = design.closed_hubs()
    if len(sites):
        design.open_hub(sites[rng.integers(len(sites))])


@operator("move", needs="free_hubs")
def close_hub(design: Design, rng: Generator) -> None:
    """Close a hub."""
    hubs = design.hubs
    if len(hubs):
        design.close_hub(hubs[rng.integers(len(hubs))])


@operator("move", weight=4, greed=Float(1, 6, default=2.5))
def swap_hub(design: Design, rng: Generator, greed: float) -> None:
    """Close one hub and open another, choosing by estimated gain where the model has one."""
    swaps = design.promising_swaps()
    if len(swaps):
        hub, site = swaps[draw_rank(len(swaps), greed, rng)]
        design.swap_hub(hub, site)
        return
    hubs = design.hubs
    sites = design.closed_hubs()
    if len(hubs) and len(sites):
        design.swap_hub(hubs[rng.integers(len(hubs))], sites[rng.integers(len(sites))])


@operator("move", name="relocate_hub", needs="allocation", weight=0.5)
class RelocateHub:
    """Move a hub to another node of its own cluster."""

    def propose(self, design: Design, rng: Generator, count: int) -> Ints:
        sites = rng.permutation(design.closed_hubs())[:count]
        return np.column_stack([np.asarray(design.allocation)[sites], sites])

    def evaluate(self, design: Design, moves: Ints) -> Floats | None:
        return design.price_relocations(moves)

    def apply(self, design: Design, move: Ints) -> None:
        design.relocate_hub(*move)

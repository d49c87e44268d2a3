"""Filling given hubs within their capacities, with each reallocation's cost change taken as fixed.

That is a generalised assignment problem. Relax the capacities with multipliers u >= 0, and node i
has the reduced cost delta(i, k) + u(k) load(i) at hub k. Good packings differ only in the few
reallocations whose reduced cost is low: the core, as Balas and Zemel (1980) call it for a knapsack.
"""

import numpy as np
from numpy.random import Generator

from hubmeta.models.median.capacities.packing_kernels import anneal_packing
from hubmeta.support.arrays import Floats, Ints, totals
from hubmeta.support.highs import improve_mip
from hubmeta.support.linear import LinearModel

_SWEEPS = 6  # over the multipliers, which only rank the reallocations
_STEPS = 600  # of annealing, for each move that it may make
_NODES = 100  # of branch and bound; more would mostly go into a proof


class Packing:
    """`delta[node, slot]` is what a reallocation costs, and infinite if it is not allowed.

    `moves` are the rows of (node, slot) in a core of at most `size`. Nodes with a load above
    `bulky` stay: the relaxation would split them, and set the multipliers by that.
    """

    def __init__(
        self, delta: Floats, load: Floats, capacity: Floats, slot: Ints, size: int, bulky: float
    ) -> None:
        self.delta = delta
        self.load = load
        self.slot = slot
        self.spare = capacity - totals(slot, load, len(capacity))
        free = (load > 0) & (load <= bulky)
        fixed = totals(slot, load * ~free, len(capacity))
        self.multipliers = _multipliers(delta[free], load[free], capacity - fixed)
        reduced = delta + load[:, None] * self.multipliers
        reduced -= reduced.min(1, keepdims=True)
        reduced[np.arange(len(slot)), slot] = reduced[~free] = np.inf
        core = reduced.argsort(None, kind="stable")[: min(size, np.isfinite(reduced).sum())]
        self.moves = np.column_stack(np.divmod(core, len(capacity)))

    def shaken(self, rng: Generator) -> Ints:
        """The slots after a few moves at random."""
        node, target = rng.permutation(self.moves)[: rng.integers(2, 9)].T
        slot = self.slot.copy()
        slot[node] = target
        return slot

    def annealed(self, rng: Generator) -> Ints:
        """No one price and temperature suit both large nodes and small ones, so they are drawn."""
        steps = _STEPS * len(self.moves)
        price = float(self.multipliers.max())
        hottest = price * np.median(self.load[self.moves[:, 0]]) * 10 ** rng.uniform(-0.7, 0.1)
        draws = rng.random((steps, 3))
        draws[:, 2] = -np.log1p(-draws[:, 2])
        state = self.delta, self.load, self.spare.copy(), self.slot.copy(), self.moves
        heat = hottest * np.geomspace(1, 0.1, steps)
        return anneal_packing(*state, price * rng.uniform(1.2, 2.5), heat, draws)

    def solved(self) -> Ints:
        """The best slots that branch and bound finds in the core."""
        node, target = self.moves.T
        model = LinearModel()
        slot = self.slot.copy()
        made = model.binaries("move", self.delta[node, target])
        capacity = model.rows(-np.inf, self.spare)
        model.put(capacity[target], made, self.load[node])
        model.put(capacity[slot[node]], made, -self.load[node])
        once = model.rows(-np.inf, np.ones(len(slot)), np.bincount(node, minlength=len(slot)) > 1)
        model.put(once[node], made)
        values = improve_mip(model.program(), _NODES)
        if values is not None:
            slot[node[values > 0.5]] = target[values > 0.5]
        return slot


def _multipliers(delta: Floats, load: Floats, capacity: Floats) -> Floats:
    """Dual ascent: give each hub in turn the least price at which those who prefer it fit."""
    price = np.zeros(len(capacity))
    delta = delta.T.copy()
    for _ in range(_SWEEPS):
        for k in np.flatnonzero(np.isfinite(capacity)):
            elsewhere = delta + price[:, None] * load
            elsewhere[k] = np.inf
            worth = (elsewhere.min(0) - delta[k]) / load
            keenest = (-worth).argsort()
            left_out = worth[keenest[load[keenest].cumsum() > capacity[k]]]
            price[k] = left_out[np.isfinite(left_out)].max(initial=0)
    return price

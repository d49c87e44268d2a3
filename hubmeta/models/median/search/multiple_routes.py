"""The routes of all flow over a hub network with multiple allocation, and what they tell."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.median.search import multiple_kernels as kernels
from hubmeta.support.arrays import Floats, Ints, frozen, totals


class PairTables(NamedTuple):
    inflow: kernels.Inflow
    collection: kernels.Side
    distribution: kernels.Side
    sites: Ints  # the columns of each side's `relative`
    longest: float  # distance
    volume: float  # of all flow
    mirrored: bool  # whether the two sides are the same


def pair_tables(
    flow: Floats, distance: Floats, sites: Ints, symmetric: bool, collection: float,
    distribution: float,
) -> PairTables:  # fmt: skip
    longest = float(distance.max()) or 1.0

    def side(factor: float, length: Floats) -> kernels.Side:
        return kernels.Side(factor, frozen(length), frozen(length[sites].T / longest, np.float32))

    last = side(distribution, distance)
    first = last._replace(factor=collection) if symmetric else side(collection, distance.T)
    mirrored = symmetric and collection == distribution
    volume = float(flow.sum()) or 1.0
    return PairTables(kernels.inflow(flow), first, last, sites, longest, volume, mirrored)


class CheapestRoutes:
    """Every pair's cheapest route, where `between` has the unit costs between the `hubs`."""

    def __init__(self, tables: PairTables, hubs: Ints, between: Floats) -> None:
        t = tables
        self._tables = tables
        self.hubs = hubs
        self._first = self._last = kernels.access(t.collection, hubs, between)
        if not t.mirrored:
            self._last = kernels.access(t.distribution, hubs, between.T.copy())
        spokes = t.distribution.factor * t.distribution.length[hubs]
        self._by_last, self._by_first = np.zeros((2, *spokes.shape))
        sides = self._first, self._last
        self.cost = kernels.route(t.inflow, *sides, spokes, self._by_last, self._by_first)

    def transfers(self) -> Floats:
        """The flow from each first hub to each last hub."""
        p = len(self.hubs)
        pair = self._first.slot * p + np.arange(p)[:, None]
        return totals(pair.ravel(), self._by_last.ravel(), p * p).reshape(p, p)

    def spoke_costs(self, sites: Ints) -> Floats:
        """What the spokes of each hub would cost with it at each in its row of `sites`."""
        t = self._tables
        p, n = self._by_last.shape
        costs = np.zeros(sites.shape)
        for side, access, flow in (
            (t.collection, self._first, self._by_last),
            (t.distribution, self._last, self._by_first),
        ):
            load = totals((access.slot * n + np.arange(n)).ravel(), flow.ravel(), p * n)
            costs += side.factor * np.einsum("ksi,ki->ks", side.length[sites], load.reshape(p, n))
        return costs

    def swap_deltas(self, alpha: float) -> Floats:
        """[hub, site]: about what a swap changes the cost by, in a complete network.

        Each side chooses its hubs anew while the other keeps its own, and the two are added up.
        """
        t = self._tables
        sides = [(t.collection, t.distribution, self._first, self._by_last)]
        sides += [(t.distribution, t.collection, self._last, self._by_first)]
        if t.mirrored:
            sides = [(t.collection, t.collection, self._first, self._by_last + self._by_first)]
        deltas = np.zeros((len(self.hubs), len(t.sites)))
        for side, other, access, flow in sides:
            onward = np.float32(alpha) * other.relative[self.hubs]
            customers = access, flow / t.volume, t.longest
            deltas += kernels.swap_deltas(side.relative, onward, side.factor, *customers)
        return deltas * t.longest * t.volume

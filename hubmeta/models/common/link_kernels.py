"""Kernels for hub networks. `links[k, m]` is non-zero where the hubs of two slots are linked."""

import numpy as np

from hubmeta.models.common.sparse_kernels import Lengths
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inner, kernel


@kernel
def direct_costs(distance: Lengths, alpha: float, hubs: Ints) -> Floats:
    """The unit costs between slots in a complete hub network. O(p^2).

    Args:
        distance: n x n.
        hubs: p: the hub of each slot.
    """
    between = np.empty((len(hubs), len(hubs)))
    for k in range(len(hubs)):
        for m in range(len(hubs)):
            between[k, m] = alpha * distance[hubs[k], hubs[m]]
    return between


@kernel
def over_links(length: Floats, links: Ints) -> Floats:
    """Shortest paths between slots over `links`; inf if apart. O(p^3).

    Args:
        length: p x p: the unit cost of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    between = np.empty((len(links), len(links)))
    set_paths(length, links, between)
    return between


@inner
def set_paths(length: Floats, links: Ints, between: Floats) -> None:
    """`over_links` into `between`, by Floyd and Warshall.

    Args:
        length: p x p: the unit cost of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
        between: p x p; it is filled in.
    """
    p = len(links)
    for k in range(p):
        for m in range(p):
            between[k, m] = 0.0 if k == m else length[k, m] if links[k, m] else np.inf
    for via in range(p):
        for k in range(p):
            first = between[k, via]
            if first < np.inf and k != via:
                for m in range(p):
                    path = first + between[via, m]
                    between[k, m] = path if path < between[k, m] else between[k, m]


@kernel
def spanning_links(price: Floats, links: Ints) -> Ints:
    """The cheapest spanning forest that has as many of `links` as it can, by Prim. O(p^2).

    Pairs whose `price` is infinite cannot be linked.

    Args:
        price: p x p: what each link would cost.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    p = len(links)
    tree = np.zeros_like(links)
    inside = np.zeros(p, np.bool_)
    nearest = np.full(p, -1)
    is_new = np.full(p, 2)
    least = np.full(p, np.inf)
    for _ in range(p):
        b = -1
        for m in range(p):
            if not inside[m] and (b < 0 or (is_new[m], least[m]) < (is_new[b], least[b])):
                b = m
        inside[b] = True
        a = nearest[b]
        if a >= 0:
            tree[a, b] = tree[b, a] = max(1, links[a, b])
        for m in range(p):
            rank = 0 if links[b, m] else 1, price[b, m]
            if not inside[m] and price[b, m] < np.inf and rank < (is_new[m], least[m]):
                is_new[m], least[m] = rank
                nearest[m] = b
    return tree


@allocating
def side_of(links: Ints, start: int) -> Bools:
    """The slots that can be reached from `start`. O(p^2).

    Args:
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    reached = np.zeros(len(links), np.bool_)
    waiting = np.empty(len(links), np.int64)
    count = 1
    reached[start] = True
    waiting[0] = start
    while count:
        count -= 1
        k = waiting[count]
        for m in range(len(links)):
            if links[k, m] and not reached[m]:
                reached[m] = True
                waiting[count] = m
                count += 1
    return reached

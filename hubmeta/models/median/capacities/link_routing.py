"""Routing between hubs with a limit on each link's flow, both ways together (constraint 4.6*).

Flow may then split over paths, so this is a linear program.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import AGREEMENT, SUM_ERROR
from hubmeta.models.common.hub_network import follow, shortest_paths
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.errors import SolverError
from hubmeta.support.highs import basis_of, solve_lp
from hubmeta.support.linear import LinearModel

_OVERFLOW_PRICE = 100  # times the longest path; a way round that costs more takes a second LP
_LEAST_OVERFLOW = 1e-9  # of all flow: an infeasible LP is a violation, however small


class LinkRouting(NamedTuple):
    cost: float
    overflow: float
    carried: Floats  # p x p, one way
    prices: Floats  # p x p: the multiplier of each link's capacity


def route(length: Floats, links: Ints, capacity: Floats, flows: Floats) -> LinkRouting:
    """The cheapest routing of `flows` within `capacity`, or else one with little overflow."""
    between, onward = shortest_paths(length, links)
    carried = np.zeros_like(flows)
    free = np.zeros_like(flows)
    if np.isinf(between).any():
        return LinkRouting(np.inf, np.inf, carried, free)
    in_tree = np.zeros((len(flows), *flows.shape), bool)
    for path in follow(onward):
        for arc in pairwise(path):
            carried[arc] += flows[path[0], path[-1]]
        if len(path) > 1:
            in_tree[path[0], path[-2], path[-1]] = True
    shortest = float((flows * between).sum())
    price = _OVERFLOW_PRICE * between.max() or 1.0
    overfull = carried + carried.T > capacity * (1 + SUM_ERROR)
    if not overfull.any():
        return LinkRouting(shortest, 0.0, carried, free)
    if np.count_nonzero(links) == 2 * (len(links) - 1):  # a tree has no other way
        prices = np.where(overfull, price, 0.0)
        return LinkRouting(shortest, _overflow(carried, capacity, flows), carried, prices)
    elastic = _by_linear_program(length, links, capacity, flows, in_tree, price)
    if elastic is None:
        raise SolverError("HiGHS found no routing, though every link could overflow")
    if not elastic.overflow or _prove_overflow(elastic.prices, links, capacity, flows):
        return elastic
    return _by_linear_program(length, links, capacity, flows, in_tree, None) or elastic


def rent(prices: Floats, capacity: Floats) -> float:
    """What all links earn at these prices when they are full."""
    return float((prices * np.where(prices > 0, capacity, 0)).sum()) / 2


def _prove_overflow(prices: Floats, links: Ints, capacity: Floats, flows: Floats) -> bool:
    """Whether the flow, even on the paths of least price, pays more than full links earn."""
    paid = (flows * shortest_paths(prices, links)[0]).sum()
    return bool(paid > rent(prices, capacity) * (1 + AGREEMENT))


def _overflow(carried: Floats, capacity: Floats, flows: Floats) -> float:
    excess = np.maximum(carried + carried.T - capacity, 0).sum() / 2
    return max(float(excess), _LEAST_OVERFLOW * flows.sum())


def _by_linear_program(
    length: Floats,
    links: Ints,
    capacity: Floats,
    flows: Floats,
    in_tree: Bools,
    price: float | None,
) -> LinkRouting | None:
    """The cheapest routing with a `price` on each unit of overflow, or with none allowed.

    `in_tree[origin, a, b]` says whether the shortest path from the origin to b ends by the link
    from a. Those paths are optimal but for the capacities, so the simplex method starts from them.
    """
    p = len(flows)
    unit = flows.sum()
    model = LinearModel()
    is_arc = links > 0
    moved = model.variables("flow", np.zeros((p, 1, 1)) + length, where=is_arc, unit=unit)
    elastic = np.triu(is_arc) & (price is not None)
    over = model.variables("overflow", np.full((p, p), price or 0.0), where=elastic, unit=unit)
    balance = model.rows(-flows, -flows, where=~np.eye(p, dtype=bool))
    model.put(balance[:, :, None], moved)
    model.put(balance[:, None, :], moved, -1)
    limit = model.at_most(capacity, (-1, over), where=np.triu(is_arc))
    model.put(limit, moved)
    model.put(limit.T, moved)
    is_basic_column = np.isin(np.arange(model.column_count), moved[in_tree])
    is_basic_row = np.isin(np.arange(model.row_count), limit)
    solved = solve_lp(model.program(), basis_of(is_basic_column, is_basic_row))
    if solved is None:
        return None
    carried = solved.values[moved].sum(0)
    prices = -np.append(solved.duals, 0)[limit]
    overflow = _overflow(carried, capacity, flows) if solved.values[over].any() else 0.0
    return LinkRouting(
        float((carried * length).sum()), overflow, carried, (prices + prices.T).clip(0)
    )

"""Kernels for the models in which only each hub's radius matters: its longest time to a node."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.link_kernels import direct_costs, set_paths
from hubmeta.models.common.sparse_kernels import Lengths, LinkCosts
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import inlined, inner, kernel

OPTIONAL = 2
"""In a link matrix: a link that is not decided yet, and may be used."""


class RadiusTables(NamedTuple):
    time: Lengths  # n x n
    alpha: float
    limit: float  # on a trip; infinite if the longest trip is the objective
    three_stop: bool
    hub_cost: Floats  # by node
    link_cost: LinkCosts  # n x n
    far: float  # longer than any trip that has a route
    nudge: float  # the weight of the tie-break


@inner
def set_times(leg: Floats, links: Ints, three_stop: bool, between: Floats) -> None:
    """The time between each two slots. O(p^3).

    A three-stop truck also waits at the middle hub. That never makes a trip the longest, since the
    cargo that it waits for arrives at the same time, so it is left out.

    Args:
        leg: p x p: the time of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
        between: p x p: the time from each slot to each.
    """
    if not three_stop:
        set_paths(leg, links, between)
        return
    p = len(leg)
    for k in range(p):
        for m in range(p):
            between[k, m] = 0.0 if k == m else leg[k, m] if links[k, m] else np.inf
        for via in range(p):
            if links[k, via]:
                for m in range(p):
                    if links[via, m] and links[k, m] != 1:
                        between[k, m] = min(between[k, m], leg[k, via] + leg[via, m])


@kernel
def hub_times(leg: Floats, links: Ints, three_stop: bool) -> Floats:
    """`set_times`, into a new p x p array.

    Args:
        leg: p x p: the time of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    between = np.empty_like(leg)
    set_times(leg, links, three_stop, between)
    return between


@inner
def set_radii(time: Lengths, hubs: Ints, slot: Ints, radius: Floats) -> None:
    """Fill in `radius`. O(n).

    Args:
        time: n x n.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        radius: p: each hub's longest time from one of its nodes.
    """
    for k in range(len(hubs)):
        radius[k] = 0.0
    for node in range(len(slot)):
        radius[slot[node]] = max(radius[slot[node]], time[node, hubs[slot[node]]])


@inner
def trips(t: RadiusTables, between: Floats, radius: Floats) -> tuple[float, float, float]:
    """The longest trip, the violation, and the trips' 16-norm. O(p^2).

    The violation is the worst delay plus the mean one; a sum would grow with every new hub.
    The norm changes where the longest trip does not, and so guides the search over flat ground.

    Args:
        between: p x p: the time from each slot to each.
        radius: p: each hub's longest time from one of its nodes.
    """
    longest = excess = norm = 0.0
    scale = 1 / t.far
    for k in range(len(radius)):
        for m in range(len(radius)):
            trip = radius[k] + between[k, m] + radius[m]
            longest = trip if trip > longest else longest
            late = t.far if trip == np.inf else trip - t.limit
            excess += (late if late < t.far else t.far) if late > 0 else 0.0
            power = (trip if trip < t.far else t.far) * scale
            power *= power
            power *= power
            power *= power
            norm += power * power
    excess = excess / len(radius) ** 2 + (
        min(longest - t.limit, t.far) if longest > t.limit else 0.0
    )
    return longest, excess, t.far * np.sqrt(np.sqrt(np.sqrt(np.sqrt(norm / len(radius) ** 2))))


@inner
def fixed_costs(t: RadiusTables, hubs: Ints, links: Ints) -> float:
    """The costs of the hubs and the links, or 0 if the longest trip is the objective.

    Args:
        hubs: p: the hub of each slot.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    cost = 0.0
    if t.limit < np.inf:
        for k in range(len(hubs)):
            cost += t.hub_cost[hubs[k]]
            for m in range(k):
                cost += t.link_cost[hubs[k], hubs[m]] if links[k, m] else 0.0
    return cost


@inner
def merit(t: RadiusTables, between: Floats, radius: Floats, penalty: float) -> float:
    """The part of the score that the trips make.

    Args:
        between: p x p: the time from each slot to each.
        radius: p: each hub's longest time from one of its nodes.
    """
    longest, excess, norm = trips(t, between, radius)
    return (longest if t.limit == np.inf else penalty * excess) + t.nudge * norm


@inlined
def least_merit(t: RadiusTables, trip: float, penalty: float) -> float:
    """`merit` is at least this if any trip takes so long."""
    return trip if t.limit == np.inf else penalty * min(max(0.0, trip - t.limit), t.far)


@kernel
def evaluate(t: RadiusTables, hubs: Ints, slot: Ints, links: Ints) -> tuple[float, float, float]:
    """The cost, the violation and the tie-break. O(n + p^3).

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    radius = np.empty(len(hubs))
    set_radii(t.time, hubs, slot, radius)
    between = hub_times(direct_costs(t.time, t.alpha, hubs), links, t.three_stop)
    longest, excess, norm = trips(t, between, radius)
    return longest if t.limit == np.inf else fixed_costs(t, hubs, links), excess, t.nudge * norm

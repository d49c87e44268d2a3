"""The kernels of `by_links`. `potential[k, c]` is that of the pair of zones c at the site k.

A unit of a pair's flow pays the potential at the hub in its first zone, and gets it back at the hub
in its second. So `by_zones[a, b]`, what a node of the zone a pays for a unit to or from the zone b,
is the negative of `by_zones[b, a]`.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.momentum import momentum_step
from hubmeta.models.link_pricing.pair_kernels import PricedPairs, rough_gain, send
from hubmeta.models.median.bounds.large.share_kernels import Options
from hubmeta.support.arrays import Floats, Ints, Singles
from hubmeta.support.compiled import in_place, inner, kernel

ZONES = 96
"""The most zones. It is a constant, so that a loop over them is compiled to a few instructions."""

_FAR = 14.0  # smoothings: a link that loses so much is never chosen
_RARE_LINK = 1e-3  # the ends of a link that is open less than this take shorter steps to agree
_LINK_MOMENTUM = 0.5
_POTENTIAL_MOMENTUM = np.float32(0.93)
_LEAST_SPEED = np.float32(1e-20)  # a smaller one is taken as 0, as denormal numbers are slow


class Zones(NamedTuple):
    zone: Ints  # by node
    flow: Floats  # n x ZONES: to and from each zone, for a unit of the node's traffic
    rough_flow: Singles  # the same in single precision
    pairs: PricedPairs  # of zones, with the flow of both directions


class LinkChoice(NamedTuple):
    """Each field is sites x sites."""

    gain: Floats  # what the potentials make each link gain
    multiplier: Floats  # [k, m] = -[m, k]: what the site k pays more for the link than m does
    velocity: Floats  # of the multipliers, below the diagonal
    wanted: Floats  # [k, m]: how far the site k would have the link if it were open
    opened: Floats  # how far each link is open


class PotentialStep(NamedTuple):
    velocity: Singles  # like `potential`
    rate: Floats  # at each site
    smoothing: float  # the width over which a link goes from unused to full
    links: Ints  # rows of two sites: the links that carry flow


@inner
def _spread(pairs: PricedPairs, by_pair: Singles, by_zones: np.ndarray) -> None:
    """Write one site's value for each pair into ZONES x ZONES, with its negative the other way."""
    for c in range(len(by_pair)):
        by_zones[pairs.origin[c], pairs.destination[c]] = by_pair[c]
        by_zones[pairs.destination[c], pairs.origin[c]] = -by_pair[c]


@kernel
def add_transfer(zones: Zones, potential: Singles, cost: Floats) -> None:
    """Add what the potentials cost a unit of each node at some sites. O(sites x n x ZONES).

    Args:
        potential: Sites x pairs of zones.
        cost: Sites x n; it is added to.
    """
    by_zones = np.zeros((len(cost), ZONES, ZONES))
    for k in range(len(cost)):
        _spread(zones.pairs, potential[k], by_zones[k])
    for node, own in enumerate(zones.zone):
        flow = zones.flow[node]
        for k in range(len(cost)):
            price = by_zones[k, own]
            total = 0.0
            for other in range(ZONES):
                total += flow[other] * price[other]
            cost[k, node] += total


@kernel
def choose_links(links: LinkChoice, cost: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """Fill in `wanted`, and return what each site gains by its links, truly and softly. O(m^2).

    Args:
        cost: Sites x sites: that of each link. Each end pays half.
    """
    gain = np.zeros(len(cost))
    soft_gain = np.zeros(len(cost))
    for k in range(len(cost)):
        for m in range(len(cost)):
            profit = (links.gain[k, m] - cost[k, m]) / 2 - links.multiplier[k, m]
            links.wanted[k, m] = 0.0
            if m != k and profit > -_FAR * smoothing:
                odds = np.exp(-abs(profit) / smoothing)  # of the less likely choice
                links.wanted[k, m] = (1.0 if profit > 0 else odds) / (1 + odds)
                gain[k] += max(profit, 0.0)
                soft_gain[k] += max(profit, 0.0) + smoothing * np.log1p(odds)
    return gain, soft_gain


@in_place
def agree_on_links(links: LinkChoice, hub: Floats, step: float) -> float:
    """Fill in `opened`, move the multipliers, and return the number of open links. O(m^2).

    Args:
        hub: One a site: how far it is open.
    """
    count = 0.0
    for k in range(len(hub)):
        for m in range(k):
            here = hub[k] * links.wanted[k, m]
            there = hub[m] * links.wanted[m, k]
            gradient = step * (here - there) / (here + there + _RARE_LINK)
            momentum_step(links.multiplier[k], links.velocity[k], m, gradient, _LINK_MOMENTUM)
            links.multiplier[m, k] = -links.multiplier[k, m]
            links.opened[k, m] = links.opened[m, k] = (here + there) / 2
            count += links.opened[k, m]
    return count


@kernel
def move_potentials(
    zones: Zones,
    potential: Singles,
    step: PotentialStep,
    links: LinkChoice,
    length: Floats,
    options: Options,
    traffic: Floats,
) -> None:
    """Step along each pair's surplus at each site. The gains and the options' costs follow.

    O(options x ZONES + links x pairs).

    Args:
        potential: Sites x pairs of zones.
        length: Sites x sites: the unit cost of each link, which is the same both ways.
        traffic: n.
    """
    surplus = np.empty(potential.shape, np.float32)
    by_zones = np.empty((ZONES, ZONES), np.float32)
    for k in range(len(potential)):
        _set_surplus(zones, options, traffic, k, by_zones, surplus[k])
    for k, m in step.links:
        unit_cost = length[k, m]
        ends = potential[k], potential[m]
        send(
            *ends, unit_cost, unit_cost, step.smoothing, links.opened[k, m], surplus[k], surplus[m]
        )
    for k in range(len(potential)):
        if step.rate[k] > 0:
            _move_at_site(potential[k], step.velocity[k], np.float32(step.rate[k]), surplus[k])
            _add_to_costs(zones, options, k, surplus[k], by_zones)
    for k, m in step.links:
        flow = zones.pairs.rough_flow
        gain = rough_gain(flow, potential[k], potential[m], length[k, m], length[k, m])
        links.gain[k, m] = links.gain[m, k] = gain


@inner
def _set_surplus(
    zones: Zones, options: Options, traffic: Floats, k: int, by_zones: Singles, surplus: Singles
) -> None:
    """By pair: the share of it that the site k serves at its first zone, less that at its second.

    Args:
        by_zones: ZONES x ZONES: scratch space.
    """
    by_zones[:] = 0
    for at in range(options.starts[k], options.starts[k + 1]):
        if options.share[at] > 0:
            node = options.node[at]
            served = np.float32(options.share[at] * traffic[node])
            flow = zones.rough_flow[node]
            total = by_zones[zones.zone[node]]
            for other in range(ZONES):
                total[other] += served * flow[other]
    first, second, _, pair_flow = zones.pairs
    for c in range(len(surplus)):
        surplus[c] = (by_zones[first[c], second[c]] - by_zones[second[c], first[c]]) / pair_flow[c]


@inner
def _move_at_site(
    potential: Singles, velocity: Singles, rate: np.float32, surplus: Singles
) -> None:
    """Move one site's potentials, and leave their changes in the place of the `surplus`."""
    for c in range(len(potential)):
        before = potential[c]
        momentum_step(potential, velocity, c, rate * surplus[c], _POTENTIAL_MOMENTUM)
        velocity[c] = velocity[c] if abs(velocity[c]) > _LEAST_SPEED else np.float32(0)
        surplus[c] = potential[c] - before


@inner
def _add_to_costs(
    zones: Zones, options: Options, k: int, change: Singles, by_zones: Singles
) -> None:
    """Let the options of the site k follow a `change` in its potentials.

    Args:
        by_zones: ZONES x ZONES: scratch space.
    """
    by_zones[:] = 0
    _spread(zones.pairs, change, by_zones)
    for at in range(options.starts[k], options.starts[k + 1]):
        node = options.node[at]
        flow = zones.rough_flow[node]
        price = by_zones[zones.zone[node]]
        total = np.float32(0)
        for other in range(ZONES):
            total += flow[other] * price[other]
        options.cost[at] += total

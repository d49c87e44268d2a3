"""The pairs' side of the link-pricing bound: their potentials, and what those make links gain.

`potential[k, c]` is pair c's at site k. Loops run along the pairs, so that they vectorise.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.momentum import momentum_step
from hubmeta.models.common.smooth_kernels import ramp
from hubmeta.support.arrays import Floats, Ints, Singles
from hubmeta.support.compiled import in_place, inlined, inner, kernel

_BLOCK = 512  # pairs, whose potentials at all sites stay in the cache
_ZERO = np.float32(0)
_LEAST_SPEED = 1e-20  # a smaller one is taken as 0, as denormal numbers are slow


class PricedPairs(NamedTuple):
    origin: np.ndarray  # by pair; unsigned, which spares Numba a test for negative indices
    destination: np.ndarray  # by pair
    flow: Floats  # by pair
    rough_flow: Singles  # the same in single precision


class Motion(NamedTuple):
    """How the potentials take a step."""

    velocity: Singles  # like `potential`
    rate: Floats  # at each site
    sites: Ints  # those whose rate is not 0
    momentum: float
    smoothing: float  # the width over which a link goes from unused to full


@inner
def add_node_terms(p: PricedPairs, potential: Singles, start: int, node_term: Floats) -> None:
    """What the potentials of one site, for the pairs from `start` on, add to each node's cost.

    Args:
        potential: One a pair, from `start` on.
        node_term: One a node; it is added to.
    """
    origin = p.origin[start:]
    destination = p.destination[start:]
    flow = p.flow[start:]
    for c in range(len(potential)):
        part = flow[c] * potential[c]
        node_term[origin[c]] += part
        node_term[destination[c]] -= part


@in_place
def exact_node_terms(p: PricedPairs, potential: Singles, node_term: Floats) -> None:
    """Fill in `node_term`. O(sites x pairs).

    Args:
        potential: Sites x pairs: each pair's potential at each site.
        node_term: Sites x nodes: what the potentials add to each allocation's cost.
    """
    node_term[:] = 0.0
    for k in range(len(potential)):
        add_node_terms(p, potential[k], 0, node_term[k])


@in_place
def exact_gains(
    p: PricedPairs, potential: Singles, length: Floats, links: Ints, gain: Floats
) -> None:
    """In double precision, for the bound itself. O(links x pairs).

    Args:
        potential: Sites x pairs: each pair's potential at each site.
        length: Sites x sites: the unit cost of each link.
        links: Rows of two sites: the links to follow.
        gain: Sites x sites: what the potentials make each link gain.
    """
    for at in range(len(links)):
        gain[links[at, 0], links[at, 1]] = 0.0
    for start in range(0, len(p.flow), _BLOCK):
        flow = p.flow[start : start + _BLOCK]
        for at in range(len(links)):
            k = links[at, 0]
            m = links[at, 1]
            here = potential[k, start : start + _BLOCK]
            there = potential[m, start : start + _BLOCK]
            forth = length[k, m]
            back = length[m, k]
            total = 0.0
            for c in range(len(flow)):
                drop = np.float64(here[c]) - np.float64(there[c])
                total += flow[c] * (positive(drop - forth) + positive(-drop - back))
            gain[k, m] += total
            gain[m, k] = gain[k, m]


@inlined
def positive(value: float) -> float:
    """`value` or 0, whichever is more, in the same precision."""
    return value if value > 0 else value - value


@inner
def rough_gain(flow: Singles, here: Singles, there: Singles, forth: float, back: float) -> float:
    """What one link gains from some pairs, in single precision.

    Args:
        flow: One a pair.
        here: One a pair: its potential at one end of the link.
        there: One a pair: at the other end.
    """
    out = np.float32(forth)
    home = np.float32(back)
    total = _ZERO
    for c in range(len(flow)):
        drop = here[c] - there[c]
        excess = drop - out if drop > _ZERO else -drop - home
        total += flow[c] * (excess if excess > _ZERO else _ZERO)
    return float(total)


@inner
def send(
    here: Singles,
    there: Singles,
    forth: float,
    back: float,
    smoothing: float,
    opened: float,
    surplus_here: Singles,
    surplus_there: Singles,
) -> None:
    """Send each pair over one link, as far as it is `opened` and the potential drops along it.

    Args:
        here: One a pair: its potential at one end of the link.
        there: One a pair: at the other end.
        surplus_here: One a pair: what is left of it at the first end.
        surplus_there: One a pair: at the other end.
    """
    out = np.float32(forth - smoothing / 2)
    home = np.float32(back - smoothing / 2)
    slope = np.float32(1 / smoothing)
    width = np.float32(opened)
    for c in range(len(here)):
        drop = here[c] - there[c]
        sent = width * (ramp((drop - out) * slope) - ramp((-drop - home) * slope))
        surplus_here[c] -= sent
        surplus_there[c] += sent


@kernel
def move_potentials(
    p: PricedPairs,
    potential: Singles,
    motion: Motion,
    length: Floats,
    links: Ints,
    opened: Floats,
    served: Singles,
    node_term: Floats,
    gain: Floats,
) -> None:
    """Step along each pair's surplus at each site, and bring `node_term` and `gain` up to date.

    Only `links` carry flow, by how far they are `opened`. O((links + sites) x pairs).

    Args:
        potential: Sites x pairs: each pair's potential at each site.
        length: Sites x sites: the unit cost of each link.
        links: Rows of two sites: the links to follow.
        opened: Sites x sites: how far each link is open, from 0 to 1.
        served: Sites x nodes: how far each site serves each node, from 0 to 1.
        node_term: Sites x nodes: what the potentials add to each allocation's cost.
        gain: Sites x sites: what the potentials make each link gain.
    """
    sites = motion.sites
    surplus = np.empty((len(potential), _BLOCK), np.float32)
    for k in sites:
        node_term[k] = 0.0
    for at in range(len(links)):
        gain[links[at, 0], links[at, 1]] = 0.0
    for start in range(0, len(p.flow), _BLOCK):
        end = min(start + _BLOCK, len(p.flow))
        move_block(p, potential, motion, length, links, opened, served, sites, surplus, start, end)
        for k in sites:
            add_node_terms(p, potential[k, start:end], start, node_term[k])
        add_gains(p.rough_flow, potential, length, links, start, end, gain)


@inner
def move_block(
    p: PricedPairs,
    potential: Singles,
    motion: Motion,
    length: Floats,
    links: Ints,
    opened: Floats,
    served: Singles,
    sites: Ints,
    surplus: Singles,
    start: int,
    end: int,
) -> None:
    """The step of `move_potentials`, for the pairs from `start` to before `end`.

    Args:
        potential: Sites x pairs: each pair's potential at each site.
        length: Sites x sites: the unit cost of each link.
        links: Rows of two sites: the links to follow.
        opened: Sites x sites: how far each link is open, from 0 to 1.
        served: Sites x nodes: how far each site serves each node, from 0 to 1.
        sites: The sites whose potentials move.
        surplus: Sites x pairs of one block: scratch space.
    """
    origin = p.origin[start:end]
    destination = p.destination[start:end]
    for k in sites:
        share = served[k]
        own = surplus[k]
        for c in range(end - start):
            own[c] = share[origin[c]] - share[destination[c]]
    for at in range(len(links)):
        k = links[at, 0]
        m = links[at, 1]
        here = potential[k, start:end]
        there = potential[m, start:end]
        send(
            here,
            there,
            length[k, m],
            length[m, k],
            motion.smoothing,
            opened[k, m],
            surplus[k],
            surplus[m],
        )
    momentum = np.float32(motion.momentum)
    for k in sites:
        here = potential[k, start:end]
        velocity = motion.velocity[k, start:end]
        own = surplus[k]
        rate = np.float32(motion.rate[k])
        for c in range(end - start):
            momentum_step(here, velocity, c, rate * own[c], momentum)
            velocity[c] = velocity[c] if abs(velocity[c]) > np.float32(_LEAST_SPEED) else _ZERO


@inner
def add_gains(
    flow: Singles,
    potential: Singles,
    length: Floats,
    links: Ints,
    start: int,
    end: int,
    gain: Floats,
) -> None:
    """Add what each link gains from the pairs from `start` to before `end`.

    Args:
        flow: One a pair.
        potential: Sites x pairs: each pair's potential at each site.
        length: Sites x sites: the unit cost of each link.
        links: Rows of two sites: the links to follow.
        gain: Sites x sites: what the potentials make each link gain.
    """
    for at in range(len(links)):
        k = links[at, 0]
        m = links[at, 1]
        here = potential[k, start:end]
        there = potential[m, start:end]
        gain[k, m] += rough_gain(flow[start:end], here, there, length[k, m], length[m, k])
        gain[m, k] = gain[k, m]

"""The pairs' side of the link-pricing bound: their potentials, and what those make links gain.

`potential[k, c]` is pair c's at site k. Loops run along the pairs, so that they vectorise.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.smooth_kernels import ramp
from hubmeta.support.arrays import Floats, Ints, Singles
from hubmeta.support.compiled import in_place, inlined, inner, kernel

_BLOCK = 512  # pairs, whose potentials at all sites stay in the cache
_ZERO = np.float32(0)
_LEAST_SPEED = 1e-20  # a smaller one is taken as 0


class PricedPairs(NamedTuple):
    origin: np.ndarray  # unsigned, which spares Numba a test for negative indices
    destination: np.ndarray
    flow: Floats
    rough_flow: Singles


class Motion(NamedTuple):
    """How the potentials take a step."""

    velocity: Singles  # like `potential`
    rate: Floats  # at each site
    sites: Ints  # those whose rate is not 0
    momentum: float
    smoothing: float  # the width over which a link goes from unused to full


@inner
def add_node_terms(p: PricedPairs, potential: Singles, start: int, node_term: Floats) -> None:
    """What the potentials of one site, for the pairs from `start` on, add to each node's cost."""
    origin, destination, flow = p.origin[start:], p.destination[start:], p.flow[start:]
    for c in range(len(potential)):
        part = flow[c] * potential[c]
        node_term[origin[c]] += part
        node_term[destination[c]] -= part


@in_place
def exact_node_terms(p: PricedPairs, potential: Singles, node_term: Floats) -> None:
    """O(sites x pairs)."""
    node_term[:] = 0.0
    for k in range(len(potential)):
        add_node_terms(p, potential[k], 0, node_term[k])


@in_place
def exact_gains(
    p: PricedPairs, potential: Singles, length: Floats, links: Ints, gain: Floats
) -> None:
    """In double precision, for the bound itself. O(links x pairs)."""
    for at in range(len(links)):
        gain[links[at, 0], links[at, 1]] = 0.0
    for start in range(0, len(p.flow), _BLOCK):
        flow = p.flow[start : start + _BLOCK]
        for at in range(len(links)):
            k, m = links[at, 0], links[at, 1]
            here, there = potential[k, start : start + _BLOCK], potential[m, start : start + _BLOCK]
            forth, back, total = length[k, m], length[m, k], 0.0
            for c in range(len(flow)):
                drop = np.float64(here[c]) - np.float64(there[c])
                total += flow[c] * (positive(drop - forth) + positive(-drop - back))
            gain[k, m] += total
            gain[m, k] = gain[k, m]


@inlined
def positive(value: float) -> float:
    return value if value > 0 else value - value


@inner
def rough_gain(flow: Singles, here: Singles, there: Singles, forth: float, back: float) -> float:
    out, home, total = np.float32(forth), np.float32(back), _ZERO
    for c in range(len(flow)):
        drop = here[c] - there[c]
        excess = drop - out if drop > _ZERO else -drop - home
        total += flow[c] * (excess if excess > _ZERO else _ZERO)
    return float(total)


@inner
def send(
    here: Singles, there: Singles, forth: float, back: float, smoothing: float, opened: float,
    surplus_here: Singles, surplus_there: Singles,
) -> None:  # fmt: skip
    """Send each pair over one link, as far as it is `opened` and the potential drops along it."""
    out, home = np.float32(forth - smoothing / 2), np.float32(back - smoothing / 2)
    slope, width = np.float32(1 / smoothing), np.float32(opened)
    for c in range(len(here)):
        drop = here[c] - there[c]
        sent = width * (ramp((drop - out) * slope) - ramp((-drop - home) * slope))
        surplus_here[c] -= sent
        surplus_there[c] += sent


@kernel
def move_potentials(
    p: PricedPairs, potential: Singles, motion: Motion, length: Floats, links: Ints, opened: Floats,
    served: Singles, node_term: Floats, gain: Floats,
) -> None:  # fmt: skip
    """Step along each pair's surplus at each site, and bring `node_term` and `gain` up to date.

    Only `links` carry flow, by how far they are `opened`. O((links + sites) x pairs).
    """
    sites, surplus = motion.sites, np.empty((len(potential), _BLOCK), np.float32)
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
    p: PricedPairs, potential: Singles, motion: Motion, length: Floats, links: Ints, opened: Floats,
    served: Singles, sites: Ints, surplus: Singles, start: int, end: int,
) -> None:  # fmt: skip
    origin, destination = p.origin[start:end], p.destination[start:end]
    for k in sites:
        share, own = served[k], surplus[k]
        for c in range(end - start):
            own[c] = share[origin[c]] - share[destination[c]]
    for at in range(len(links)):
        k, m = links[at, 0], links[at, 1]
        here, there = potential[k, start:end], potential[m, start:end]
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
        here, velocity, own = potential[k, start:end], motion.velocity[k, start:end], surplus[k]
        rate = np.float32(motion.rate[k])
        for c in range(end - start):
            speed = momentum * velocity[c] + rate * own[c]
            velocity[c] = (
                speed if abs(speed) > np.float32(_LEAST_SPEED) else _ZERO
            )  # denormals are slow
            here[c] += momentum * speed + rate * own[c]


@inner
def add_gains(
    flow: Singles, potential: Singles, length: Floats, links: Ints, start: int, end: int,
    gain: Floats,
) -> None:  # fmt: skip
    for at in range(len(links)):
        k, m = links[at, 0], links[at, 1]
        here, there = potential[k, start:end], potential[m, start:end]
        gain[k, m] += rough_gain(flow[start:end], here, there, length[k, m], length[m, k])
        gain[m, k] = gain[k, m]

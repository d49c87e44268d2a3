"""The sites' side of the link-pricing bound: each site's own problem, and the multipliers.

An open site takes each other node as nothing, as a spoke, or as the far end of a link. The links
hold a spanning tree, so that end is its CHILD, its PARENT, or joined by an EXTRA link.
"""

from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import TINY
from hubmeta.models.common.momentum import MOMENTUM, momentum_step
from hubmeta.support.arrays import Bools, Floats, Ints, Singles
from hubmeta.support.compiled import in_place, inlined, inner, kernel

BARRED, OPTIONAL, REQUIRED = range(3)
ROLES = 3
CHILD, PARENT, EXTRA = range(ROLES)
ANY_NUMBER = -1
_FAR = 12.0  # temperatures: what costs so much more than the least is never chosen

# Step sizes in temperatures, and momenta. They were tuned on trees of 40 to 70 nodes.
_SERVED_STEP = 0.25
_PARENT_STEP = 0.5
_LINK_STEP = 1.0
_CAPACITY_STEP = 0.1
_COUNT_STEP = 0.15
_LINK_MOMENTUM = 0.5
# what is open less than this takes shorter steps
_RARE_HUB = 1e-2
_RARE_LINK = 1e-3
_COUNT_ERROR = 1e-4  # a soft number of hubs that is so near is right


class PricedSites(NamedTuple):
    """What is still allowed. Tables have a row for each site."""

    node: Ints  # by site: its node
    access: Floats  # sites x nodes: the cost of an allocation, infinite where it is ruled out
    hub_cost: Floats  # by site
    capacity: Floats  # by site
    forced: Bools  # by site: whether it must be open
    link: Ints  # sites x sites: BARRED, OPTIONAL or REQUIRED
    link_cost: Floats  # sites x sites
    length: Floats  # sites x sites: the unit cost of a link


class Rules(NamedTuple):
    load: Floats  # what each node takes of a capacity
    root: int  # the node whose hub is the root of the tree
    least_hubs: int
    most_hubs: int
    extra_links: int  # beyond the tree's, or ANY_NUMBER
    softness: Floats  # each node's temperature, as a share of the sites'


class SiteMultipliers(NamedTuple):
    """One for each rule that is relaxed."""

    served: Floats  # each node has one hub
    parent: Floats  # each hub but the root has one parent
    capacity: Floats
    tree: Floats  # [k, m]: m is k's child just if k is m's parent
    extra: Floats  # [k, m] = -[m, k]: both ends agree on an extra link
    link_count: Floats  # of extra links; an array of one


class SiteChoice(NamedTuple):
    """The sites' problems, solved. `price_sites` leaves costs; `soften` turns them into shares."""

    value: Floats  # of opening each site
    spoke: Floats  # sites x nodes
    role: Floats  # roles x sites x sites
    hub: Floats  # by site: the share to which it is open


@in_place
def price_options(
    s: PricedSites,
    r: Rules,
    u: SiteMultipliers,
    node_term: Floats,
    gain: Floats,
    c: SiteChoice,
) -> None:
    """The cost of each option of each site, and in `value` that of opening it with none.

    Args:
        node_term: Sites x nodes: what the potentials add to each allocation's cost.
        gain: Sites x sites: what the potentials make each link gain.
    """
    for k in range(len(s.node)):
        for i in range(len(r.load)):
            c.spoke[k, i] = (
                s.access[k, i] + node_term[k, i] - u.served[i] + u.capacity[k] * r.load[i]
            )
        c.spoke[k, r.root] += u.parent[k]
        c.value[k] = s.hub_cost[k] + c.spoke[k, s.node[k]] - u.parent[k]
        c.value[k] -= u.capacity[k] * s.capacity[k] if u.capacity[k] else 0.0
        for m in range(len(s.node)):
            half = (s.link_cost[k, m] - gain[k, m]) / 2 if s.link[k, m] != BARRED else np.inf
            c.role[CHILD, k, m] = half + u.tree[k, m]
            c.role[PARENT, k, m] = half - u.tree[m, k] + u.parent[k]
            c.role[EXTRA, k, m] = (
                half + u.extra[k, m] + u.link_count[0] / 2 if r.extra_links else np.inf
            )


@inlined
def weight_of(excess: float, temperature: float) -> float:
    """The weight in a soft minimum of what costs `excess` more than the least."""
    return np.exp(-excess / temperature) if excess < _FAR * temperature else 0.0


@inner
def soften(s: PricedSites, r: Rules, site_of: Ints, temperature: float, c: SiteChoice) -> None:
    """Each site takes a soft minimum over its options for each node. O(sites x nodes).

    Args:
        site_of: n: each node's place among the sites, or -1.
    """
    for k in range(len(s.node)):
        for i in range(len(r.load)):
            m = site_of[i]
            soft = temperature * r.softness[i]
            spoke = c.spoke[k, i]
            if m == k:
                c.spoke[k, i] = 1.0
                c.role[CHILD, k, k] = c.role[PARENT, k, k] = c.role[EXTRA, k, k] = 0.0
                continue
            nothing = np.inf if m >= 0 and s.link[k, m] == REQUIRED else 0.0
            least = min(nothing, spoke)
            if m >= 0:
                for role in range(ROLES):
                    least = min(least, c.role[role, k, m])
            c.spoke[k, i] = weight_of(spoke - least, soft)
            total = c.spoke[k, i] + (weight_of(nothing - least, soft) if least or nothing else 1.0)
            if m >= 0:
                for role in range(ROLES):
                    c.role[role, k, m] = weight_of(c.role[role, k, m] - least, soft)
                    total += c.role[role, k, m]
            c.value[k] += least
            if total > 1:
                c.value[k] -= soft * np.log(total)
                c.spoke[k, i] /= total
                if m >= 0:
                    for role in range(ROLES):
                        c.role[role, k, m] /= total


@inner
def open_below(s: PricedSites, level: float, temperature: float, c: SiteChoice) -> float:
    """Open the sites whose value is below `level`, softly. Returns how many that makes."""
    total = 0.0
    for k in range(len(s.node)):
        above = (c.value[k] - level) / temperature
        c.hub[k] = 1.0 if s.forced[k] else 1 / (1 + np.exp(above)) if above < 40 else 0.0
        total += c.hub[k]
    return total


@inner
def open_softly(s: PricedSites, r: Rules, temperature: float, c: SiteChoice) -> None:
    """Open the cheapest sites, as many as the rules allow, with a soft edge."""
    count = open_below(s, 0.0, temperature, c)
    wanted = min(max(count, r.least_hubs), r.most_hubs)
    low = np.inf
    high = -np.inf
    for value in c.value:
        low = min(low, value - _FAR * temperature)
        high = max(high, value + _FAR * temperature)
    for _ in range(60):
        if abs(count - wanted) < _COUNT_ERROR:
            break
        level = (low + high) / 2
        count = open_below(s, level, temperature, c)
        if count > wanted:
            high = level
        else:
            low = level


@inner
def move_multipliers(
    s: PricedSites,
    r: Rules,
    c: SiteChoice,
    temperature: float,
    multipliers: SiteMultipliers,
    velocity: SiteMultipliers,
) -> None:
    """Step along each relaxed rule's violation."""
    sites = len(s.node)
    extras = 0.0
    link_soft = 0.0
    for i in range(len(r.load)):
        unserved = 1.0
        for k in range(sites):
            unserved -= c.hub[k] * c.spoke[k, i]
        gradient = _SERVED_STEP * temperature * r.softness[i] * max(-1.0, unserved)
        momentum_step(multipliers.served, velocity.served, i, gradient, MOMENTUM)
    for k in range(sites):
        parents = c.spoke[k, r.root] - 1
        load = 0.0
        soft = temperature * r.softness[s.node[k]]
        link_soft += soft * c.hub[k]
        for m in range(sites):
            parents += c.role[PARENT, k, m]
            if s.link[k, m] == BARRED:
                continue
            step = _LINK_STEP * min(soft, temperature * r.softness[s.node[m]])
            here = c.hub[k] * c.role[CHILD, k, m]
            there = c.hub[m] * c.role[PARENT, m, k]
            gradient = step * (here - there) / (here + there + _RARE_LINK)
            momentum_step(multipliers.tree[k], velocity.tree[k], m, gradient, _LINK_MOMENTUM)
            if m < k and r.extra_links:
                here = c.hub[k] * c.role[EXTRA, k, m]
                there = c.hub[m] * c.role[EXTRA, m, k]
                gradient = step * (here - there) / (here + there + _RARE_LINK)
                momentum_step(multipliers.extra[k], velocity.extra[k], m, gradient, _LINK_MOMENTUM)
                multipliers.extra[m, k] = -multipliers.extra[k, m]
                extras = extras + (here + there) / 2
        gradient = _PARENT_STEP * soft * min(1.0, parents) * c.hub[k] / (c.hub[k] + _RARE_HUB)
        momentum_step(multipliers.parent, velocity.parent, k, gradient, MOMENTUM)
        if s.capacity[k] < np.inf:
            for i in range(len(r.load)):
                load += r.load[i] * c.spoke[k, i]
            gradient = _CAPACITY_STEP * temperature * c.hub[k] * (load - s.capacity[k])
            gradient /= max(load, s.capacity[k]) ** 2 + TINY
            momentum_step(multipliers.capacity, velocity.capacity, k, gradient, MOMENTUM)
            if multipliers.capacity[k] < 0:
                multipliers.capacity[k] = velocity.capacity[k] = 0.0
    if r.extra_links > 0:
        surplus = (extras - r.extra_links) / (extras + r.extra_links)
        gradient = _COUNT_STEP * link_soft / r.most_hubs * surplus
        momentum_step(multipliers.link_count, velocity.link_count, 0, gradient, MOMENTUM)


@inner
def add_up(c: SiteChoice, served: Singles, opened: Floats) -> None:
    """How far each node is served by each site, and each link is open.

    Args:
        served: Sites x nodes: how far each site serves each node, from 0 to 1.
        opened: Sites x sites: how far each link is open, from 0 to 1.
    """
    for k in range(len(c.hub)):
        for i in range(served.shape[1]):
            served[k, i] = c.hub[k] * c.spoke[k, i]
        for m in range(k):
            here = c.role[CHILD, k, m] + c.role[PARENT, k, m] + c.role[EXTRA, k, m]
            there = c.role[CHILD, m, k] + c.role[PARENT, m, k] + c.role[EXTRA, m, k]
            opened[k, m] = opened[m, k] = (c.hub[k] * here + c.hub[m] * there) / 2


@in_place
def step_sites(
    s: PricedSites,
    r: Rules,
    site_of: Ints,
    multipliers: SiteMultipliers,
    velocity: SiteMultipliers,
    node_term: Floats,
    gain: Floats,
    temperature: float,
    c: SiteChoice,
    served: Singles,
    opened: Floats,
) -> None:
    """Solve the smoothed problem into `served` and `opened`, and step the multipliers.

    Args:
        site_of: n: each node's place among the sites, or -1.
        node_term: Sites x nodes: what the potentials add to each allocation's cost.
        gain: Sites x sites: what the potentials make each link gain.
        served: Sites x nodes: how far each site serves each node, from 0 to 1.
        opened: Sites x sites: how far each link is open, from 0 to 1.
    """
    price_options(s, r, multipliers, node_term, gain, c)
    soften(s, r, site_of, temperature, c)
    open_softly(s, r, temperature, c)
    move_multipliers(s, r, c, temperature, multipliers, velocity)
    add_up(c, served, opened)


@kernel
def links_above(opened: Floats, least: float) -> Ints:
    """Rows of two sites: the links that are open by more than `least`.

    Args:
        opened: Sites x sites: how far each link is open, from 0 to 1.
    """
    links = np.empty((opened.size // 2, 2), np.int64)
    count = 0
    for k in range(len(opened)):
        for m in range(k):
            if opened[k, m] > least:
                links[count, 0] = k
                links[count, 1] = m
                count += 1
    return links[:count]

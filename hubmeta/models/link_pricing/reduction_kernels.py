"""Reduced costs of the link-pricing bound, and what follows once something is ruled out."""

import numpy as np

from hubmeta.models.link_pricing.site_kernels import (
    ANY_NUMBER,
    BARRED,
    OPTIONAL,
    REQUIRED,
    ROLES,
    PricedSites,
    Rules,
    SiteChoice,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner, kernel


@kernel
def take_least(s: PricedSites, site_of: Ints, c: SiteChoice) -> tuple[Floats, Floats]:
    """Add each site's best options to its value. Returns what each spoke and role costs beyond.

    Args:
        site_of: n: each node's place among the sites, or -1.
    """
    for k in range(len(s.node)):
        for i, m in enumerate(site_of):
            if m == k:
                c.spoke[k, i] = 0.0
                continue
            least = min(np.inf if m >= 0 and s.link[k, m] == REQUIRED else 0.0, c.spoke[k, i])
            if m >= 0:
                for role in range(ROLES):
                    least = min(least, c.role[role, k, m])
            c.value[k] += least
            c.spoke[k, i] -= least
            if m >= 0:
                for role in range(ROLES):
                    c.role[role, k, m] -= least
    return c.spoke, c.role


@kernel
def propagate(s: PricedSites, r: Rules) -> Bools:
    """Narrow `s` until nothing more follows. Marks the sites that may open, if any design can."""
    may_open = np.ones(len(s.node), np.bool_)
    while True:
        before = settled_count(s)
        if not (settle_hubs(s, r, may_open) and settle_links(s, r, may_open)):
            return np.zeros_like(may_open)
        if settled_count(s) == before:
            return may_open


@inner
def settled_count(s: PricedSites) -> int:
    """How many hubs, allocations and links are decided."""
    count = 0
    for k in range(len(s.node)):
        count += s.forced[k]
        for cost in s.access[k]:
            count += cost == np.inf
        for state in s.link[k]:
            count += state != OPTIONAL
    return count


@inner
def settle_hubs(s: PricedSites, r: Rules, may_open: Bools) -> bool:
    """A hub serves itself, a closed site serves nobody, and a node's last site must open.

    Args:
        may_open: One a site: whether it can still be a hub.
    """
    sites = len(s.node)
    forced = 0
    possible = 0
    for k in range(sites):
        forced += s.forced[k]
        possible += s.access[k, s.node[k]] < np.inf
    if forced > r.most_hubs or possible < r.least_hubs:
        return False
    for k in range(sites):
        may_open[k] = s.access[k, s.node[k]] < np.inf and (s.forced[k] or forced < r.most_hubs)
        s.forced[k] |= may_open[k] and possible == r.least_hubs
        if s.forced[k] and not may_open[k]:
            return False
        if not may_open[k]:
            for i in range(len(r.load)):
                s.access[k, i] = np.inf
        if s.forced[k]:
            for m in range(sites):
                s.access[m, s.node[k]] = s.access[m, s.node[k]] if m == k else np.inf
    for i in range(len(r.load)):
        options = 0
        last = -1
        for k in range(sites):
            if s.access[k, i] < np.inf:
                options += 1
                last = k
        if not options:
            return False
        s.forced[last] |= options == 1
    return True


@inner
def settle_links(s: PricedSites, r: Rules, may_open: Bools) -> bool:
    """Links join hubs, their number is right, and among several hubs each has one.

    Args:
        may_open: One a site: whether it can still be a hub.
    """
    required = optional = 0
    for k in range(len(s.node)):
        degree = 0
        for m in range(len(s.node)):
            if s.link[k, m] == REQUIRED and not may_open[k]:
                return False
            s.link[k, m] = s.link[k, m] if may_open[k] and may_open[m] else BARRED
            s.forced[k] |= s.link[k, m] == REQUIRED
            degree += s.link[k, m] != BARRED
            required += m < k and s.link[k, m] == REQUIRED
            optional += m < k and s.link[k, m] == OPTIONAL
        if not degree and r.least_hubs > 1:
            s.access[k, s.node[k]] = np.inf
    if r.extra_links == ANY_NUMBER:
        return True
    missing = r.most_hubs - 1 + r.extra_links - required
    if missing in (0, optional):
        for k in range(len(s.node)):
            for m in range(len(s.node)):
                if s.link[k, m] == OPTIONAL:
                    s.link[k, m] = REQUIRED if missing else BARRED
    return 0 <= missing <= optional

"""Relocating a hub, and changing the links, by the true scores."""

import numpy as np

from hubmeta.models.median.search.single_kernels import hub_site_cost
from hubmeta.models.median.terms.calls import LATE_IN_ALL, NOISE, WORK, must_stop
from hubmeta.models.median.terms.effort import Effort
from hubmeta.models.median.terms.scores import Pricing, late_flow, network_score
from hubmeta.models.median.terms.task import (
    FRESH,
    TermSearch,
    mark_new_hub,
    take_most_promising,
)
from hubmeta.models.median.terms.traffic import (
    BY_DISTANCE,
    EVERY_SLOT,
    TermTables,
    set_routes,
)
from hubmeta.support.arrays import Ints
from hubmeta.support.compiled import inner

_FEW_HUBS = 8  # among more, there are too many pairs of links to try them all


@inner
def relocate_hubs(t: TermTables, work: Pricing, search: TermSearch) -> bool:
    """Move each hub, with its links, to a better node of its cluster."""
    traffic = work.traffic
    n = len(traffic.slot)
    status = work.batch.status
    estimate = work.estimate
    moved = False
    for k in range(len(traffic.hubs)):
        hub = traffic.hubs[k]
        if work.changed[k] <= 0 or search.forced[hub]:
            continue
        count = 0
        for site in range(n):
            estimate[site] = np.inf
            if traffic.slot[site] == k and site != hub and search.movable[site]:
                estimate[site] = hub_site_cost(
                    t.guide, traffic.hubs, traffic.sums, traffic.flows, k, site
                )
                count += 1
        if not count:
            continue
        best = hub
        elsewhere = late_apart_from(t, work, k)
        status[NOISE] = 0.0
        least = score_at_site(t, work, k, hub, elsewhere, np.inf)
        late_at_best = status[LATE_IN_ALL]
        for _ in range(min(count, search.effort.sites)):
            site = take_most_promising(estimate)
            score = score_at_site(t, work, k, site, elsewhere, least)
            status[WORK] += n
            if must_stop(work.batch):
                break
            if score < least - status[NOISE]:
                best = site
                least = score
                late_at_best = status[LATE_IN_ALL]
        status[LATE_IN_ALL] = late_at_best
        traffic.hubs[k] = best
        set_routes(t, traffic, k)
        if best != hub:
            work.changed[k] = FRESH
            mark_new_hub(t, work, search, k)
            moved = True
        if must_stop(work.batch):
            break
    return moved


@inner
def late_apart_from(t: TermTables, work: Pricing, k: int) -> float:
    """The late flow that `score_at_site` leaves out for slot k."""
    return work.batch.status[LATE_IN_ALL] - late_flow(t, work, k) if t.is_complete else 0.0


@inner
def score_at_site(
    t: TermTables, work: Pricing, k: int, site: int, late_elsewhere: float, ceiling: float
) -> float:
    """Put the hub of slot k at a site, and give all of the score that depends on that.

    `network_score` explains the last two arguments.
    """
    work.traffic.hubs[k] = site
    set_routes(t, work.traffic, k)
    return network_score(t, work, k if t.is_complete else EVERY_SLOT, late_elsewhere, ceiling)


@inner
def exchange_links(t: TermTables, work: Pricing, effort: Effort) -> bool:
    """Swap links, and add and drop them if their number is free. Each try is O(n + p^3)."""
    links = work.traffic.links
    p = len(links)
    status = work.batch.status
    status[NOISE] = 0.0
    least = network_score(t, work, EVERY_SLOT, 0.0, np.inf)
    late = status[LATE_IN_ALL]
    moved = False
    for first in range(p * p):
        a, b = divmod(first, p)
        for second in range(first, p * p):
            c, d = divmod(second, p)
            if a >= b or c >= d:
                continue
            is_swap = (links[a, b] == 0) != (links[c, d] == 0)
            is_a_move = t.has_free_links if first == second else is_swap
            if not (is_a_move and _is_worth_trying(t, work, effort, a, b, c, d)):
                continue
            _switch_links(links, a, b, c, d)
            score = np.inf
            if set_routes(t, work.traffic, EVERY_SLOT):
                score = network_score(t, work, EVERY_SLOT, 0.0, least)
            status[WORK] += len(work.traffic.slot) + p**3
            if score < least - status[NOISE] and not must_stop(work.batch):
                least = score
                late = status[LATE_IN_ALL]
                work.changed[a] = work.changed[b] = work.changed[c] = work.changed[d] = FRESH
                moved = True
            else:
                _switch_links(links, a, b, c, d)
            if must_stop(work.batch):
                break
        if must_stop(work.batch):
            break
    set_routes(t, work.traffic, EVERY_SLOT)
    status[LATE_IN_ALL] = late
    return moved


@inner
def _is_worth_trying(
    t: TermTables, work: Pricing, effort: Effort, a: int, b: int, c: int, d: int
) -> bool:
    """Whether to try switching the links a-b and c-d, which may be one and the same.

    Among many hubs, two links must have an end in common. A quick search adds only short links.
    """
    traffic = work.traffic
    has_common_end = a in (c, d) or b in (c, d)
    if effort.is_thorough:
        return has_common_end or len(traffic.hubs) <= _FEW_HUBS
    if (
        not has_common_end
        or max(work.changed[a], work.changed[b], work.changed[c], work.changed[d]) <= 0
    ):
        return False
    if traffic.links[a, b] and traffic.links[c, d]:  # it only drops one
        return True
    start = traffic.hubs[c if traffic.links[a, b] else a]
    end = traffic.hubs[d if traffic.links[a, b] else b]
    distance = t.lengths[BY_DISTANCE]
    nearer_to_start = 0
    nearer_to_end = 0
    for hub in traffic.hubs:
        nearer_to_start += distance[start, hub] < distance[start, end]
        nearer_to_end += distance[end, hub] < distance[end, start]
    return min(nearer_to_start, nearer_to_end) <= effort.near_hubs


@inner
def _switch_links(links: Ints, a: int, b: int, c: int, d: int) -> None:
    """Open a-b if it is closed, and else close it. Do the same to c-d, if that is another link."""
    links[a, b] = links[b, a] = links[a, b] == 0
    if a != c or b != d:
        links[c, d] = links[d, c] = links[c, d] == 0

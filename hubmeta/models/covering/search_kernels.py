"""Local search for the models of the longest trip: radii, sites and links."""

from typing import NamedTuple

import numpy as np

from hubmeta.data.site_tables import SiteTable
from hubmeta.models.common.link_kernels import direct_costs, over_links, side_of
from hubmeta.models.common.sparse_kernels import Lengths, sites_of
from hubmeta.models.covering.trip_kernels import (
    RadiusTables,
    hub_times,
    least_merit,
    merit,
    set_radii,
    trips,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, by_storage, inlined, inner, kernel

_LEAST_GAIN = 1e-10
_OUTER_NODES = 12  # from which a cluster's reach is first estimated, with sparse storage
_MOST_VISITS = 20_000_000  # of nodes, in one call of `shrink_radii`
_KEPT_TIE_BREAK = 0.9  # one hub's move hardly ever lowers the norm of all trips by more


class Seat(NamedTuple):
    """The times between slots while one hub is being moved."""

    without: Floats  # p x p: over the links of the others
    onward: Floats  # what may follow one of its links: any such path, or in `three-stop` one link
    outward: Floats  # by slot: the time from the moved hub's site
    inward: Floats  # by slot: the time to that site


@inner
def tighten(spoke: Floats, hubs: Ints, radius: Floats, first: int) -> None:
    """Shrink the radius of slot `first` to the nodes that no other radius covers. O(n p).

    Args:
        spoke: p x n: the time from each node to the hub of each slot.
        hubs: p: the hub of each slot.
        radius: p: each hub's longest time from one of its nodes.
    """
    needed = 0.0
    for node in range(spoke.shape[1]):
        if needed < spoke[first, node] <= radius[first]:
            covered = False
            for k in range(len(hubs)):
                covered |= k != first and spoke[k, node] <= radius[k]
            needed = needed if covered else spoke[first, node]
    radius[first] = needed


@allocating
def spoke_times(t: RadiusTables, hubs: Ints, n: int) -> Floats:
    """[k, node]; infinite for another hub, which is allocated to itself.

    Args:
        hubs: p: the hub of each slot.
    """
    spoke = np.empty((len(hubs), n))
    for k, hub in enumerate(hubs):
        for node in range(n):
            spoke[k, node] = t.time[node, hub]
        for other in hubs:
            spoke[k, other] = np.inf if other != hub else 0.0
    return spoke


@inner
def allocate(spoke: Floats, radius: Floats, slot: Ints) -> None:
    """Send each node that its hub no longer covers to the nearest that does. O(n p).

    Args:
        spoke: p x n: the time from each node to the hub of each slot.
        radius: p: each hub's longest time from one of its nodes.
        slot: n: the slot of each node.
    """
    for node in range(len(slot)):
        if spoke[slot[node], node] > radius[slot[node]]:
            least = np.inf
            for k in range(len(radius)):
                if spoke[k, node] <= radius[k] and spoke[k, node] < least:
                    slot[node] = k
                    least = spoke[k, node]


@kernel
def shrink_radii(t: RadiusTables, hubs: Ints, slot: Ints, links: Ints, penalty: float) -> bool:
    """Let a hub reach out to another's farthest node, while that helps. O(p^2 n) a round.

    On very many nodes it returns before it is done, so that its caller can look at the clock.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    p = len(hubs)
    spoke = spoke_times(t, hubs, len(slot))
    between = hub_times(direct_costs(t.time, t.alpha, hubs), links, t.three_stop)
    radius = np.empty(p)
    trial = np.empty(p)
    set_radii(t.time, hubs, slot, radius)
    before = merit(t, between, radius, penalty)
    for k in range(p):
        tighten(spoke, hubs, radius, k)
    now = merit(t, between, radius, penalty)
    k = 0
    unchanged = 0
    visits = 0
    while unchanged < p:
        k = (k + 1) % p
        unchanged += 1
        farthest = hubs[k]
        for node in range(len(slot)):
            farthest = node if spoke[k, node] == radius[k] else farthest
        for m in range(p):
            reach = trip = max(spoke[m, farthest], radius[m])
            for other in range(p):
                if other != k:
                    trip = max(
                        trip, reach + between[m, other] + (reach if other == m else radius[other])
                    )
            if m == k or reach == np.inf or least_merit(t, trip, penalty) >= now:
                continue
            for other in range(p):
                trial[other] = reach if other == m else radius[other]
            tighten(spoke, hubs, trial, k)
            visits += len(slot)
            then = merit(t, between, trial, penalty)
            if then < now * (1 - _LEAST_GAIN):
                radius, trial = trial, radius
                now = then
                unchanged = 0 if visits < _MOST_VISITS else p
                break
    if now >= before * (1 - _LEAST_GAIN):
        return False
    allocate(spoke, radius, slot)
    return True


@inner
def reach_out(t: RadiusTables, hubs: Ints, links: Ints, k: int, site: int, s: Seat) -> None:
    """Fill in the times between `site`, as the hub of slot k, and each other hub. O(p) a link.

    Args:
        hubs: p: the hub of each slot.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    for m in range(len(hubs)):
        s.outward[m] = s.inward[m] = np.inf
    for j, other in enumerate(hubs):
        if links[k, j]:
            forth = t.alpha * t.time[site, other]
            back = t.alpha * t.time[other, site]
            for m in range(len(hubs)):
                s.outward[m] = min(s.outward[m], forth + s.onward[j, m])
                s.inward[m] = min(s.inward[m], s.onward[m, j] + back)
    if t.three_stop:
        for j in range(len(hubs)):
            if links[k, j]:
                s.outward[j] = t.alpha * t.time[site, hubs[j]]
                s.inward[j] = t.alpha * t.time[hubs[j], site]
    s.outward[k] = s.inward[k] = 0.0


@inner
def join(t: RadiusTables, links: Ints, k: int, s: Seat, between: Floats) -> None:
    """All times, once slot k is seated. O(p^2).

    Args:
        links: p x p: non-zero where the hubs of two slots are linked.
        between: p x p: the time from each slot to each.
    """
    for a in range(len(links)):
        for b in range(len(links)):
            path = s.inward[a] + s.outward[b]
            between[a, b] = path if path < s.without[a, b] else s.without[a, b]
        if t.three_stop and a != k:
            for b in range(len(links)):
                if b != k and (links[a, b] or not (links[a, k] and links[k, b])):
                    between[a, b] = s.without[a, b]


@allocating
def unseated(t: RadiusTables, hubs: Ints, links: Ints, k: int) -> Seat:
    """The times between the slots once slot k has lost its links. O(p^3).

    Args:
        hubs: p: the hub of each slot.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    leg = direct_costs(t.time, t.alpha, hubs)
    others = links.copy()
    others[k, :] = others[:, k] = 0
    without = hub_times(leg, others, t.three_stop)
    for a in range(len(hubs)):
        for b in range(len(hubs)):
            leg[a, b] = leg[a, b] if others[a, b] or a == b else np.inf
    return Seat(without, leg if t.three_stop else without, np.empty(len(hubs)), np.empty(len(hubs)))


@inlined
def _set_dense_reach(time: Floats, nodes: Ints, reach: Floats) -> None:
    for site in range(len(reach)):
        reach[site] = 0.0
    for node in nodes:
        row = time[node]
        for site in range(len(reach)):
            reach[site] = row[site] if row[site] > reach[site] else reach[site]


@inlined
def _set_sparse_reach(time: SiteTable, nodes: Ints, reach: Floats) -> None:
    """Only from a few outer nodes, each of which is the farthest from some site."""
    for site in time.sites:
        reach[site] = 0.0
    if not len(nodes):
        return
    for probe in time.sites[:: 1 + len(time.sites) // _OUTER_NODES]:
        outer = farthest_from(time, nodes, probe)
        for place, site in enumerate(time.sites):
            reach[site] = max(reach[site], time.there[place, outer])


set_reach = by_storage(_set_dense_reach, _set_sparse_reach)
"""Fill in `reach`, by site: its longest time from the `nodes`, or with sparse storage no more."""


@inner
def farthest_from(time: Lengths, nodes: Ints, site: int) -> int:
    """The one of some `nodes` that takes longest to a site, or with no nodes the site itself."""
    farthest = site
    longest = -1.0
    for node in nodes:
        if time[node, site] > longest:
            farthest = node
            longest = time[node, site]
    return farthest


@kernel
def relocate_hubs(
    t: RadiusTables,
    movable: Bools,
    forced: Bools,
    hubs: Ints,
    slot: Ints,
    links: Ints,
    penalty: float,
) -> bool:
    """Move each hub, with its links, to the best site for the nodes that no other hub covers.

    Most sites are ruled out by one trip, in O(p). The rest take O(p^2) each.

    Args:
        movable: n: the nodes that may become hubs.
        forced: n: the nodes that must stay hubs.
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    n = len(slot)
    p = len(hubs)
    moved = False
    between = hub_times(direct_costs(t.time, t.alpha, hubs), links, t.three_stop)
    radius = np.empty(p)
    reach = np.empty(n)
    alone = np.empty(n, np.int64)  # the nodes that only one hub covers
    set_radii(t.time, hubs, slot, radius)
    tie_break = _KEPT_TIE_BREAK * t.nudge * trips(t, between, radius)[2]
    now = merit(t, between, radius, penalty)
    for k, hub in enumerate(hubs):
        if forced[hub]:
            continue
        count = 0
        for node in range(n):
            covered = slot[node] != k
            if not covered:
                for m in range(p):
                    covered |= m != k and t.time[node, hubs[m]] <= radius[m]
            alone[count] = node
            count += not covered
        set_reach(t.time, alone[:count], reach)
        s = unseated(t, hubs, links, k)
        best = hub
        best_radius = radius[k]
        least = (now + site_cost(t, hubs, links, k, hub)) * (1 - _LEAST_GAIN)
        for site in sites_of(t.time):
            if not movable[site] or hubs[slot[site]] == site:
                continue
            if tie_break + least_merit(t, 2 * reach[site], penalty) >= least:
                continue
            price = site_cost(t, hubs, links, k, site)
            beyond = 0.0
            radius[k] = reach[site]
            reach_out(t, hubs, links, k, site, s)
            for m in range(p):
                beyond = max(beyond, s.outward[m] + radius[m])
            if price + tie_break + least_merit(t, reach[site] + beyond, penalty) < least:
                join(t, links, k, s, between)
                then = merit(t, between, radius, penalty)
                if price + then < least:  # and so it is worth the true reach
                    radius[k] = t.time[farthest_from(t.time, alone[:count], site), site]
                    then = then if radius[k] == reach[site] else merit(t, between, radius, penalty)
                if price + then < least:
                    least = price + then
                    now = then
                    best = site
                    best_radius = radius[k]
        hubs[k] = best
        radius[k] = best_radius
        if best != hub:
            slot[best] = k
            moved = True
            allocate(spoke_times(t, hubs, n), radius, slot)
    return moved


@inlined
def site_cost(t: RadiusTables, hubs: Ints, links: Ints, k: int, site: int) -> float:
    """The cost of the hub of slot k and of its links, with that hub at `site`.

    Args:
        hubs: p: the hub of each slot.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    cost = t.hub_cost[site]
    for m, other in enumerate(hubs):
        cost += t.link_cost[site, other] if links[k, m] else 0.0
    return cost if t.limit < np.inf else 0.0


@inner
def update_three_stop_times(
    leg: Floats, links: Ints, before: Floats, a: int, b: int, after: Floats
) -> None:
    """Fill in `after`: the times `before`, now that `links` has the link a-b too. O(p^2).

    A route has at most two links, so only those that start or end at a or b can change.

    Args:
        leg: p x p: the time of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
        before: p x p: the times between slots without the new link.
        after: p x p: gets them with it.
    """
    p = len(leg)
    for k in range(p):
        for m in range(p):
            if k == m or (k != a and k != b and m != a and m != b):
                after[k, m] = before[k, m]
            elif links[k, m]:
                after[k, m] = leg[k, m]
            else:
                after[k, m] = before[k, m]
                for via in (a, b):
                    if links[k, via] and links[via, m]:
                        after[k, m] = min(after[k, m], leg[k, via] + leg[via, m])


@allocating
def best_addition(
    t: RadiusTables,
    hubs: Ints,
    leg: Floats,
    links: Ints,
    radius: Floats,
    penalty: float,
    limit: float,
) -> tuple[float, int, int]:
    """The closed link whose price plus `merit` is least, if that is below `limit`.

    Most links are ruled out by what they leave of the longest trip, in O(1).

    Args:
        hubs: p: the hub of each slot.
        leg: p x p: the time of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
        radius: p: each hub's longest time from one of its nodes.
    """
    p = len(hubs)
    between = hub_times(leg, links, t.three_stop)
    trial = np.empty((p, p))
    start = 0
    end = 0
    best_a = -1
    best_b = -1
    for k in range(p):
        for m in range(p):
            if (
                radius[k] + between[k, m] + radius[m]
                > radius[start] + between[start, end] + radius[end]
            ):
                start = k
                end = m
    paths = over_links(leg, links) if t.three_stop else between
    for a in range(p):
        for b in range(a):
            price = t.link_cost[hubs[a], hubs[b]] if t.limit < np.inf else 0.0
            forth = paths[start, a] + leg[a, b]
            back = paths[start, b] + leg[b, a]
            path = min(between[start, end], forth + paths[b, end], back + paths[a, end])
            trip = radius[start] + path + radius[end]
            if links[a, b] or price + least_merit(t, trip, penalty) >= limit:
                continue
            if t.three_stop:
                links[a, b] = links[b, a] = 1
                update_three_stop_times(leg, links, between, a, b, trial)
                links[a, b] = links[b, a] = 0
            if not t.three_stop:
                for k in range(p):
                    forth = between[k, a] + leg[a, b]
                    back = between[k, b] + leg[b, a]
                    for m in range(p):
                        trial[k, m] = min(
                            between[k, m], forth + between[b, m], back + between[a, m]
                        )
            then = price + merit(t, trial, radius, penalty)
            if then < limit:
                limit = then
                best_a = a
                best_b = b
    return limit, best_a, best_b


@kernel
def exchange_links(
    t: RadiusTables, hubs: Ints, slot: Ints, links: Ints, penalty: float, free: bool, pairs: Ints
) -> bool:
    """Put the best link in place of each, or with a `free` number none. O(p^4) a link at worst.

    `pairs` has a x p + b for each two slots a and b whose link to try, or -1 to try adding one.

    Args:
        hubs: p: the hub of each slot.
        slot: n: the slot of each node.
        links: p x p: non-zero where the hubs of two slots are linked.
        pairs: The pairs of slots to try.
    """
    p = len(hubs)
    leg = direct_costs(t.time, t.alpha, hubs)
    radius = np.empty(p)
    moved = False
    set_radii(t.time, hubs, slot, radius)
    now = merit(t, hub_times(leg, links, t.three_stop), radius, penalty)
    for pair in pairs:
        a, b = divmod(max(0, pair), p)
        if pair >= 0 and not (a > b and links[a, b]):
            continue
        saved = t.link_cost[hubs[a], hubs[b]] if pair >= 0 and t.limit < np.inf else 0.0
        links[a, b] = links[b, a] = 0
        limit = (now + saved) * (1 - _LEAST_GAIN)
        _, c, d = best_addition(t, hubs, leg, links, radius, penalty, limit)
        if c >= 0:
            links[c, d] = links[d, c] = 1
        elif not (free and pair >= 0):
            links[a, b] = links[b, a] = pair >= 0
            continue
        then = merit(t, hub_times(leg, links, t.three_stop), radius, penalty)
        if then < limit and side_of(links, a)[b]:  # the network is still connected
            now = then
            moved = True
        else:
            if c >= 0:
                links[c, d] = links[d, c] = 0
            links[a, b] = links[b, a] = pair >= 0
    return moved

"""Local search by the true scores. `effort` says which moves a quick one passes over."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.channels import INBOUND, OUTBOUND
from hubmeta.models.common.cluster_kernels import move
from hubmeta.models.median.search_kernels import hub_site_cost, tally
from hubmeta.models.median.terms.calls import (
    COST_WEIGHT,
    NOISE,
    PENALTY,
    RAMP,
    WORK,
    must_stop,
)
from hubmeta.models.median.terms.effort import Effort
from hubmeta.models.median.terms.scores import (
    Pricing,
    network_score,
    overload_score,
    price_node,
    spoke_score,
    transfer_cost,
)
from hubmeta.models.median.terms.traffic import (
    BY_DISTANCE,
    EVERY_SLOT,
    TermTables,
    count_flows,
    reattach,
    set_routes,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference

STEPS = "node_reallocation", "hub_relocation", "link_exchange", "node_exchange"
REALLOCATION, RELOCATION, LINK_EXCHANGE, NODE_EXCHANGE = range(4)

_MOST_ROUNDS = 1_000  # only a term that is not a function of its arguments could need more
_FEW_HUBS = 8  # among more, there are too many pairs of links to try them all
_FRESH = 2  # rounds for which a changed cluster is looked at, with the round of the change


class TermSearch(NamedTuple):
    """What a local search is to do."""

    steps: Bools  # which of STEPS to take
    effort: Effort
    ramps: Floats  # it descends once with each of these as the RAMP; 0 is the true score
    allowance: (
        Floats  # rounds x n: in the first rounds a node also takes a hub that is so much worse
    )
    movable: Bools  # by node: whether it may become a hub
    forced: Bools  # by node: whether it must stay a hub
    settled: Ints  # by node: its hub after the last search, or -1; it is brought up to date
    is_torn: Bools  # by node: whether another hub is nearly as good; it is brought up to date
    counts: Ints  # steps x 2: each step's calls and improvements are added here


@in_place
def descend(tables: TermTables, pricing: Pricing, task: TermSearch) -> tuple[float, float]:
    """Take the steps of a search until none helps, and return the cost and the violation.

    With no steps, it only costs the design.
    """
    t = by_reference(tables)
    w = by_reference(pricing)
    search = by_reference(task)
    count_flows(t, w.traffic)
    if not set_routes(t, w.traffic, EVERY_SLOT):
        return np.inf, np.inf
    status = w.batch.status
    for ramp in search.ramps:
        _mark_changes(t, w, search)
        status[RAMP] = ramp
        _take_steps(t, w, search)
    for node in range(len(search.settled)):
        search.settled[node] = w.traffic.hubs[w.traffic.slot[node]]
    status[RAMP] = 0.0
    status[PENALTY] = 0.0
    cost = network_score(t, w, EVERY_SLOT)
    status[COST_WEIGHT] = 0.0
    status[PENALTY] = 1.0
    return cost, network_score(t, w, EVERY_SLOT) if t.has_limits else 0.0


@in_place
def price_moves(
    tables: TermTables, pricing: Pricing, step: int, moves: Ints, deltas: Floats
) -> None:
    """Fill in the change in score of each move, unless the hubs are not connected.

    Args:
        step: REALLOCATION, RELOCATION or NODE_EXCHANGE.
        moves: Rows of (node, hub), of (hub, node) or of two nodes.
        deltas: One a move.
    """
    t = by_reference(tables)
    w = by_reference(pricing)
    slot = w.traffic.slot
    count_flows(t, w.traffic)
    if not set_routes(t, w.traffic, EVERY_SLOT):
        return
    for at in range(len(moves)):
        first = moves[at, 0]
        second = moves[at, 1]
        if step == REALLOCATION:
            deltas[at] = _reallocation_delta(t, w, first, slot[second])
        elif step == NODE_EXCHANGE:
            deltas[at] = _exchange_delta(t, w, first, second)
        else:
            deltas[at] = _score_at_site(t, w, slot[first], second)
            deltas[at] -= _score_at_site(t, w, slot[first], first)


@inner
def _take_steps(t: TermTables, w: Pricing, search: TermSearch) -> None:
    """Take the steps in turn until none helps."""
    effort = search.effort
    for round_number in range(_MOST_ROUNDS):
        moved = round_number < len(search.allowance)
        if moved or effort.is_thorough:
            for k in range(len(w.changed)):
                w.changed[k] = 1
        for step in range(len(STEPS)):
            if search.steps[step] and not (moved and step == NODE_EXCHANGE):
                if step == REALLOCATION:
                    improved = _reallocate_nodes(t, w, search, round_number)
                elif step == RELOCATION:
                    improved = _relocate_hubs(t, w, search)
                elif step == LINK_EXCHANGE:
                    improved = _exchange_links(t, w, effort)
                else:
                    improved = _exchange_nodes(t, w, effort)
                if improved:
                    count_flows(t, w.traffic)
                tally(search.counts[step], improved)
                moved |= improved
        if not moved or must_stop(w.batch):
            return
        for k in range(len(w.changed)):
            w.changed[k] -= 1


@inner
def _mark_changes(t: TermTables, w: Pricing, search: TermSearch) -> None:
    """Mark the clusters and the nodes that have changed since the last search. O(n) a new hub."""
    hubs = w.traffic.hubs
    slot = w.traffic.slot
    settled = search.settled
    for k in range(len(hubs)):
        w.changed[k] = 0
        if len(settled) and settled[hubs[k]] != hubs[k]:
            _mark_new_hub(t, w, search, k)
    for node in range(len(settled)):
        if settled[node] != hubs[slot[node]]:
            search.is_torn[node] = True
            w.changed[slot[node]] = 1
            if settled[node] >= 0:
                w.changed[slot[settled[node]]] = 1


@inner
def _mark_new_hub(t: TermTables, w: Pricing, search: TermSearch, k: int) -> None:
    """Each node that is not much further from the hub of slot k than from its own is torn. O(n)."""
    hubs = w.traffic.hubs
    slot = w.traffic.slot
    distance = t.lengths[BY_DISTANCE]
    reach = search.effort.rival_distance
    for node in range(len(slot)):
        if distance[node, hubs[k]] <= reach * distance[node, hubs[slot[node]]]:
            search.is_torn[node] = True


@inner
def _take_most_promising(estimate: Floats) -> int:
    """The place of the least finite estimate, which then becomes infinite; or -1. O(n)."""
    best = -1
    least = np.inf
    for at in range(len(estimate)):
        if estimate[at] < least:
            best = at
            least = estimate[at]
    if best >= 0:
        estimate[best] = np.inf
    return best


@inner
def _reallocate_nodes(t: TermTables, w: Pricing, search: TermSearch, round_number: int) -> bool:
    """Move each node to its best hub, and say whether any has moved."""
    s = w.traffic
    price = w.price
    effort = search.effort
    is_annealing = round_number < len(search.allowance)
    moved = False
    for k in range(len(price)):
        w.is_wanted[k] = True
    for node in range(len(s.slot)):
        current = s.slot[node]
        if s.hubs[current] == node:
            continue
        if not effort.is_thorough:
            if not (is_annealing or search.is_torn[node]):
                continue
            if not _want_near_hubs(t, w, node, effort.near_hubs):
                continue
        w.batch.status[NOISE] = 0.0
        allowance = search.allowance[round_number, node] if is_annealing else 0.0
        price_node(t, w, node, np.inf if effort.is_thorough else allowance, effort.torn_share)
        if must_stop(w.batch):
            break
        rival = current
        rival_price = np.inf
        for k in range(len(price)):
            if k != current and price[k] < rival_price:
                rival = k
                rival_price = price[k]
        change = rival_price - price[current]
        search.is_torn[node] = change < effort.torn_share * abs(price[current])
        if change < allowance - w.batch.status[NOISE]:
            _move_node(t, w, node, rival)
            moved = True
    return moved


@inner
def _want_near_hubs(t: TermTables, w: Pricing, node: int, count: int) -> bool:
    """Mark a node's own hub and its nearest as wanted, and say whether any has changed. O(p)."""
    hubs = w.traffic.hubs
    from_node = t.lengths[BY_DISTANCE][node]
    distance = w.price
    current = w.traffic.slot[node]
    for k in range(len(hubs)):
        distance[k] = from_node[hubs[k]]
        w.is_wanted[k] = k == current
    has_changed = w.changed[current] > 0
    for _ in range(min(count, len(hubs))):
        k = _take_most_promising(distance)
        w.is_wanted[k] = True
        has_changed |= w.changed[k] > 0
    return has_changed


@inner
def _move_node(t: TermTables, w: Pricing, node: int, target: int) -> None:
    s = w.traffic
    w.changed[s.slot[node]] = _FRESH
    w.changed[target] = _FRESH
    reattach(t, s, node, target)
    move(t.guide.rows, s.slot, s.sums, node, target)


@inner
def _reallocation_delta(t: TermTables, w: Pricing, node: int, target: int) -> float:
    current = w.traffic.slot[node]
    for k in range(len(w.is_wanted)):
        w.is_wanted[k] = k in (current, target)
    price_node(t, w, node, np.inf, 0.0)
    return w.price[target] - w.price[current]


@inner
def _relocate_hubs(t: TermTables, w: Pricing, search: TermSearch) -> bool:
    """Move each hub, with its links, to a better node of its cluster."""
    s = w.traffic
    n = len(s.slot)
    estimate = w.estimate
    moved = False
    for k in range(len(s.hubs)):
        hub = s.hubs[k]
        if w.changed[k] <= 0 or search.forced[hub]:
            continue
        count = 0
        for site in range(n):
            estimate[site] = np.inf
            if s.slot[site] == k and site != hub and search.movable[site]:
                estimate[site] = hub_site_cost(t.guide, s.hubs, s.sums, s.flows, k, site)
                count += 1
        best = hub
        w.batch.status[NOISE] = 0.0
        least = _score_at_site(t, w, k, hub) if count else 0.0
        for _ in range(min(count, search.effort.sites)):
            site = _take_most_promising(estimate)
            score = _score_at_site(t, w, k, site)
            w.batch.status[WORK] += n
            if must_stop(w.batch):
                break
            if score < least - w.batch.status[NOISE]:
                best = site
                least = score
        s.hubs[k] = best
        set_routes(t, s, k)
        if best != hub:
            w.changed[k] = _FRESH
            _mark_new_hub(t, w, search, k)
            moved = True
        if must_stop(w.batch):
            break
    return moved


@inner
def _score_at_site(t: TermTables, w: Pricing, k: int, site: int) -> float:
    """Put the hub of slot k at a site, and give all of the score that depends on that."""
    w.traffic.hubs[k] = site
    set_routes(t, w.traffic, k)
    return network_score(t, w, k if t.is_complete else EVERY_SLOT)


@inner
def _exchange_links(t: TermTables, w: Pricing, effort: Effort) -> bool:
    """Swap links, and add and drop them if their number is free. Each try is O(n + p^3)."""
    links = w.traffic.links
    p = len(links)
    status = w.batch.status
    status[NOISE] = 0.0
    least = network_score(t, w, EVERY_SLOT)
    moved = False
    for first in range(p * p):
        a, b = divmod(first, p)
        for second in range(first, p * p):
            c, d = divmod(second, p)
            if a >= b or c >= d:
                continue
            is_swap = (links[a, b] == 0) != (links[c, d] == 0)
            is_a_move = t.has_free_links if first == second else is_swap
            if not (is_a_move and _is_worth_trying(t, w, effort, a, b, c, d)):
                continue
            _switch_links(links, a, b, c, d)
            score = np.inf
            if set_routes(t, w.traffic, EVERY_SLOT):
                score = network_score(t, w, EVERY_SLOT)
            status[WORK] += len(w.traffic.slot) + p**3
            if score < least - status[NOISE] and not must_stop(w.batch):
                least = score
                w.changed[a] = w.changed[b] = w.changed[c] = w.changed[d] = _FRESH
                moved = True
            else:
                _switch_links(links, a, b, c, d)
            if must_stop(w.batch):
                break
        if must_stop(w.batch):
            break
    set_routes(t, w.traffic, EVERY_SLOT)
    return moved


@inner
def _is_worth_trying(
    t: TermTables, w: Pricing, effort: Effort, a: int, b: int, c: int, d: int
) -> bool:
    """Whether to try switching the links a-b and c-d, which may be one and the same.

    Among many hubs, two links must have an end in common. A quick search adds only short links.
    """
    s = w.traffic
    has_common_end = a in (c, d) or b in (c, d)
    if effort.is_thorough:
        return has_common_end or len(s.hubs) <= _FEW_HUBS
    if not has_common_end or max(w.changed[a], w.changed[b], w.changed[c], w.changed[d]) <= 0:
        return False
    if s.links[a, b] and s.links[c, d]:  # it only drops one
        return True
    start = s.hubs[c if s.links[a, b] else a]
    end = s.hubs[d if s.links[a, b] else b]
    distance = t.lengths[BY_DISTANCE]
    nearer_to_start = 0
    nearer_to_end = 0
    for hub in s.hubs:
        nearer_to_start += distance[start, hub] < distance[start, end]
        nearer_to_end += distance[end, hub] < distance[end, start]
    return min(nearer_to_start, nearer_to_end) <= effort.near_hubs


@inner
def _switch_links(links: Ints, a: int, b: int, c: int, d: int) -> None:
    """Open a-b if it is closed, and else close it. Do the same to c-d, if that is another link."""
    links[a, b] = links[b, a] = links[a, b] == 0
    if a != c or b != d:
        links[c, d] = links[d, c] = links[c, d] == 0


@inner
def _exchange_nodes(t: TermTables, w: Pricing, effort: Effort) -> bool:
    """Let two nodes trade hubs, where a limit keeps each of them from moving alone. O(n^2).

    A quick search tries a node only with the few that its linear costs most favour.
    """
    s = w.traffic
    n = len(s.slot)
    regret = w.regret
    for node in range(n):
        now = spoke_score(t, w, node, s.slot[node]) + transfer_cost(t, s, node, s.slot[node])
        for k in range(len(s.hubs)):
            regret[k, node] = spoke_score(t, w, node, k) + transfer_cost(t, s, node, k) - now
    estimate = w.estimate
    moved = False
    for i in range(n):
        k = s.slot[i]
        if s.hubs[k] == i or w.changed[k] <= 0:
            continue
        for j in range(n):
            m = s.slot[j]
            estimate[j] = np.inf
            if m != k and s.hubs[m] != j:
                change = regret[m, i] + regret[k, j] + _change_of_overload(t, w, i, j)
                if change < 0 or effort.is_thorough:
                    estimate[j] = change
        for _ in range(effort.exchanges):
            j = _take_most_promising(estimate)
            if j < 0:
                break
            w.batch.status[NOISE] = 0.0
            delta = _exchange_delta(t, w, i, j)
            if must_stop(w.batch):
                return moved
            if delta < -w.batch.status[NOISE]:
                _move_node(t, w, i, s.slot[j])
                _move_node(t, w, j, k)
                moved = True
                break
    return moved


@inlined
def _change_of_overload(t: TermTables, w: Pricing, i: int, j: int) -> float:
    """What the penalty for the hub capacities would change by, if two nodes traded hubs."""
    s = w.traffic
    shift = t.sent[i] - t.sent[j]
    return overload_score(t, w, s.slot[i], -shift) + overload_score(t, w, s.slot[j], shift)


@inner
def _exchange_delta(t: TermTables, w: Pricing, i: int, j: int) -> float:
    k = w.traffic.slot[i]
    m = w.traffic.slot[j]
    delta = _reallocation_delta(t, w, i, m)
    _move_as_seen_from(t, w, i, m, j)
    delta += _reallocation_delta(t, w, j, k)
    _move_as_seen_from(t, w, i, k, j)
    return delta


@inner
def _move_as_seen_from(t: TermTables, w: Pricing, node: int, target: int, viewer: int) -> None:
    """Move a node, but bring the sums up to date only for one other. That takes O(p), not O(n)."""
    s = w.traffic
    reattach(t, s, node, target)
    for channel in (INBOUND, OUTBOUND):
        s.sums[s.slot[node], channel, viewer] -= t.guide.rows[node, channel, viewer]
        s.sums[target, channel, viewer] += t.guide.rows[node, channel, viewer]
    s.slot[node] = target

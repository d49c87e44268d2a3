"""Reallocating a node, and letting two nodes trade hubs, by the true scores."""

import numpy as np

from hubmeta.models.common.channels import INBOUND, OUTBOUND
from hubmeta.models.common.cluster_kernels import move
from hubmeta.models.median.terms.calls import LATE_IN_ALL, NOISE, must_stop
from hubmeta.models.median.terms.effort import Effort
from hubmeta.models.median.terms.scores import (
    Pricing,
    overload_score,
    price_node,
    spoke_score,
    transfer_cost,
)
from hubmeta.models.median.terms.task import (
    FRESH,
    TermSearch,
    take_most_promising,
)
from hubmeta.models.median.terms.traffic import (
    BY_DISTANCE,
    TermTables,
    reattach,
)
from hubmeta.support.compiled import inlined, inner


@inner
def reallocate_nodes(t: TermTables, work: Pricing, search: TermSearch, round_number: int) -> bool:
    """Move each node to its best hub, and say whether any has moved."""
    traffic = work.traffic
    price = work.price
    effort = search.effort
    is_annealing = round_number < len(search.allowance)
    moved = False
    for k in range(len(price)):
        work.is_wanted[k] = True
    for node in range(len(traffic.slot)):
        current = traffic.slot[node]
        if traffic.hubs[current] == node:
            continue
        if not effort.is_thorough:
            if not (is_annealing or search.has_low_regret[node]):
                continue
            if not _want_near_hubs(t, work, node, effort.near_hubs):
                continue
        work.batch.status[NOISE] = 0.0
        allowance = search.allowance[round_number, node] if is_annealing else 0.0
        price_node(
            t, work, node, np.inf if effort.is_thorough else allowance, effort.regret_threshold
        )
        if must_stop(work.batch):
            break
        rival = current
        rival_price = np.inf
        for k in range(len(price)):
            if k != current and price[k] < rival_price:
                rival = k
                rival_price = price[k]
        change = rival_price - price[current]
        search.has_low_regret[node] = change < effort.regret_threshold * abs(price[current])
        if change < allowance - work.batch.status[NOISE]:
            _move_node(t, work, node, rival)
            work.batch.status[LATE_IN_ALL] = work.late[rival]
            moved = True
    return moved


@inner
def _want_near_hubs(t: TermTables, work: Pricing, node: int, count: int) -> bool:
    """Mark a node's own hub and its nearest as wanted, and say whether any has changed. O(p)."""
    hubs = work.traffic.hubs
    to_hub = t.lengths[BY_DISTANCE]
    distance = work.price
    current = work.traffic.slot[node]
    for k in range(len(hubs)):
        distance[k] = to_hub[node, hubs[k]]
        work.is_wanted[k] = k == current
    has_changed = work.changed[current] > 0
    for _ in range(min(count, len(hubs))):
        k = take_most_promising(distance)
        work.is_wanted[k] = True
        has_changed |= work.changed[k] > 0
    return has_changed


@inner
def _move_node(t: TermTables, work: Pricing, node: int, target: int) -> None:
    traffic = work.traffic
    work.changed[traffic.slot[node]] = FRESH
    work.changed[target] = FRESH
    reattach(t, traffic, node, target)
    move(t.guide.rows, traffic.slot, traffic.sums, node, target)


@inner
def reallocation_delta(t: TermTables, work: Pricing, node: int, target: int) -> float:
    current = work.traffic.slot[node]
    for k in range(len(work.is_wanted)):
        work.is_wanted[k] = k in (current, target)
    price_node(t, work, node, np.inf, 0.0)
    return work.price[target] - work.price[current]


@inner
def exchange_nodes(t: TermTables, work: Pricing, effort: Effort) -> bool:
    """Let two nodes trade hubs, where a limit keeps each of them from moving alone. O(n^2).

    A quick search tries a node only with the few that its linear costs most favour.
    """
    traffic = work.traffic
    n = len(traffic.slot)
    regret = work.regret
    for node in range(n):
        now = spoke_score(t, work, node, traffic.slot[node]) + transfer_cost(
            t, traffic, node, traffic.slot[node]
        )
        for k in range(len(traffic.hubs)):
            regret[k, node] = (
                spoke_score(t, work, node, k) + transfer_cost(t, traffic, node, k) - now
            )
    estimate = work.estimate
    moved = False
    for i in range(n):
        k = traffic.slot[i]
        if traffic.hubs[k] == i or work.changed[k] <= 0:
            continue
        for j in range(n):
            m = traffic.slot[j]
            estimate[j] = np.inf
            if m != k and traffic.hubs[m] != j:
                change = regret[m, i] + regret[k, j] + _change_of_overload(t, work, i, j)
                if change < 0 or effort.is_thorough:
                    estimate[j] = change
        for _ in range(effort.exchanges):
            j = take_most_promising(estimate)
            if j < 0:
                break
            work.batch.status[NOISE] = 0.0
            delta = exchange_delta(t, work, i, j)
            if must_stop(work.batch):
                return moved
            if delta < -work.batch.status[NOISE]:
                _move_node(t, work, i, traffic.slot[j])
                _move_node(t, work, j, k)
                work.batch.status[LATE_IN_ALL] = work.late[k]
                moved = True
                break
    return moved


@inlined
def _change_of_overload(t: TermTables, work: Pricing, i: int, j: int) -> float:
    """What the penalty for the hub capacities would change by, if two nodes traded hubs."""
    traffic = work.traffic
    shift = t.sent[i] - t.sent[j]
    return overload_score(t, work, traffic.slot[i], -shift) + overload_score(
        t, work, traffic.slot[j], shift
    )


@inner
def exchange_delta(t: TermTables, work: Pricing, i: int, j: int) -> float:
    k = work.traffic.slot[i]
    m = work.traffic.slot[j]
    status = work.batch.status
    delta = reallocation_delta(t, work, i, m)
    late_before = status[LATE_IN_ALL]
    _move_as_seen_from(t, work, i, m, j)
    status[LATE_IN_ALL] = work.late[m]
    delta += reallocation_delta(t, work, j, k)
    _move_as_seen_from(t, work, i, k, j)
    status[LATE_IN_ALL] = late_before
    return delta


@inner
def _move_as_seen_from(t: TermTables, work: Pricing, node: int, target: int, viewer: int) -> None:
    """Move a node, but bring the sums up to date only for one other. That takes O(p), not O(n)."""
    traffic = work.traffic
    reattach(t, traffic, node, target)
    for channel in (INBOUND, OUTBOUND):
        traffic.sums[traffic.slot[node], channel, viewer] -= t.guide.rows[node, channel, viewer]
        traffic.sums[target, channel, viewer] += t.guide.rows[node, channel, viewer]
    traffic.slot[node] = target

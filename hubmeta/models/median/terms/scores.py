"""The true score of a node at each hub, and of a whole design or one cluster of it."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.channels import INBOUND, OUTBOUND
from hubmeta.models.median.terms.calls import (
    COST_WEIGHT,
    DESTINATION,
    DISTANCE,
    FLOW,
    HUB,
    LATE_IN_ALL,
    LATE_ITEMS,
    LINK,
    LOAD,
    NODE,
    NOISE,
    ORIGIN,
    PENALTY,
    ROUNDING_SHARE,
    THROUGHPUT,
    TRIP,
    ItemBatch,
    TermCalls,
    constant,
    new_batch,
    score_items,
)
from hubmeta.models.median.terms.traffic import (
    BY_DISTANCE,
    BY_TIME,
    EVERY_SLOT,
    RECEIVED,
    SENT,
    HubTraffic,
    Indices,
    TermTables,
    attach,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import as_written, inlined, inner

_NO_SLOT = constant(-2)
_ONE = constant(1)


class Pricing(NamedTuple):
    """All that one call of a kernel works with."""

    traffic: HubTraffic
    batch: ItemBatch
    is_wanted: Bools  # by slot: where `price_node` is to try the node
    price: Floats  # by slot: what it has found
    late: Floats  # by slot: the late flow of all trips with the node there, under a promise
    partner: Indices  # by listed trip: the node at its other end
    partner_slot: Indices  # by listed trip: that node's slot
    partner_leg: Floats  # measures x listed trips: the length of the spoke at that end
    changed: Ints  # by slot: for how many more rounds a search is to look at it
    estimate: Floats  # by node: how promising a move with it is; lower is better
    regret: Floats  # p x n: the linear cost of a node at a slot, above that at its own


class ListedTrips(NamedTuple):
    """Where a node's trips are in the batch. Any trip to itself comes first."""

    first_sent: int
    first_received: int
    end: int


def new_pricing(t: TermTables, calls: TermCalls, traffic: HubTraffic, penalty: float) -> Pricing:
    n = len(traffic.slot)
    p = len(traffic.hubs)
    trips = 2 * n if t.has_terms[TRIP] else 0
    return Pricing(
        traffic=traffic,
        batch=new_batch(calls, max(trips, p * p), penalty),
        is_wanted=np.empty(p, bool),
        price=np.empty(p),
        late=np.zeros(p),
        partner=np.empty(trips, np.uint64),
        partner_slot=np.empty(trips, np.uint64),
        partner_leg=np.empty((BY_TIME + 1, trips)),
        changed=np.empty(p, np.int64),
        estimate=np.empty(n),
        regret=np.empty((p, n)),
    )


@inner
def price_node(t: TermTables, work: Pricing, node: int, allowance: float, share: float) -> None:
    """Fill in `price`: the score with the node at each wanted slot, less a constant.

    A slot takes O(p) calls of a link term and O(n) of a trip term. The node's own must be wanted.

    Args:
        allowance, share: A slot gets an infinite price if its linear costs alone are above the
            least price so far by more than this amount, and by more than this share. That takes
            it that more flow never costs less. With an infinite `allowance`, every price is true.
    """
    traffic = work.traffic
    p = len(traffic.hubs)
    current = traffic.slot[node]
    status = work.batch.status
    late_elsewhere = 0.0
    trips = list_trips(t, work, node, _NO_SLOT) if t.has_terms[TRIP] else ListedTrips(0, 0, 0)
    attach(t, traffic, node, current, -1.0)
    ceiling = np.inf
    for turn in range(p):
        k = current + turn if current + turn < p else current + turn - p
        work.price[k] = np.inf
        if not work.is_wanted[k]:
            continue
        price = spoke_score(t, work, node, k) + overload_score(t, work, k, t.sent[node])
        if price >= ceiling:
            continue
        price += work.batch.status[COST_WEIGHT] * transfer_cost(t, traffic, node, k)
        if price >= ceiling:
            continue
        work.batch.status[NOISE] += ROUNDING_SHARE * abs(price)
        if t.is_complete or not t.follows_routes:
            price += _rise_at_one_hub(t, traffic, work.batch, node, k)
        else:
            for sign in (1.0, -1.0):  # the score with the node, less the score without it
                attach(t, traffic, node, k, sign)
                price += sign * _hubs_and_links_score(t, traffic, work.batch, EVERY_SLOT)
        status[LATE_ITEMS] = 0.0
        if trips.end:
            price += trips_score(t, work, node, k, trips)
        if k == current:
            late_elsewhere = status[LATE_IN_ALL] - status[LATE_ITEMS]
        work.late[k] = late_elsewhere + status[LATE_ITEMS]
        price += _lateness_score(t, work, work.late[k])
        work.price[k] = price
        ceiling = min(ceiling, price + max(allowance, share * abs(price)))
    attach(t, traffic, node, current, 1.0)


@inner
def network_score(
    t: TermTables, work: Pricing, only: int, late_elsewhere: float, ceiling: float
) -> float:
    """The score of the design, after `count_flows` and `set_routes`. O(n + p^2), and all trips.

    LATE_IN_ALL becomes that of the design. Whoever then takes a change back must restore it.

    Args:
        only: EVERY_SLOT, or a slot of a complete network. Then all is left out that does not
            depend on where that slot's hub is.
        late_elsewhere: The late flow of the trips that are left out.
        ceiling: If the score is surely no less than this, it may be given without the trips.
    """
    traffic = work.traffic
    hubs = traffic.hubs
    status = work.batch.status
    cost = 0.0
    score = _hubs_and_links_score(t, traffic, work.batch, only)
    for k in range(len(hubs)):
        if only in (k, EVERY_SLOT):
            cost += t.hub_cost[hubs[k]]
            score += status[PENALTY] * _overload(t, hubs[k], traffic.load[k])
        for m in range(len(hubs)) if only in (k, EVERY_SLOT) else range(only, only + 1):
            if m != k:
                cost += t.alpha * traffic.flows[k, m] * traffic.between[BY_DISTANCE, k, m]
                if not t.is_complete and k < m and traffic.links[k, m]:
                    cost += t.link_cost[hubs[k], hubs[m]]
    size = abs(score) + cost
    for node, k in enumerate(traffic.slot):
        if only in (k, EVERY_SLOT):
            spoke = spoke_score(t, work, node, k)
            score += spoke
            size += abs(spoke)
    status[NOISE] += ROUNDING_SHARE * size
    score += status[COST_WEIGHT] * cost
    if not t.has_trip_costs and (score >= ceiling or status[PENALTY] == 0):
        return score
    score += _all_trips_score(t, work, only)
    status[LATE_IN_ALL] = late_elsewhere + status[LATE_ITEMS]
    return score + _lateness_score(t, work, status[LATE_IN_ALL])


@inner
def late_flow(t: TermTables, work: Pricing, only: int) -> float:
    """That of the trips to and from `only` one slot, or of EVERY_SLOT, if some may be late."""
    if not t.allowed_late:
        return 0.0
    _all_trips_score(t, work, only)
    return work.batch.status[LATE_ITEMS]


@inner
def _all_trips_score(t: TermTables, work: Pricing, only: int) -> float:
    """Of those to and from `only` one slot, or of EVERY_SLOT. LATE_ITEMS gets their late flow."""
    work.batch.status[LATE_ITEMS] = 0.0
    score = 0.0
    if t.has_terms[TRIP]:
        for node, k in enumerate(work.traffic.slot):
            if only in (k, EVERY_SLOT):  # a trip counts at its origin, unless that is left out
                score += trips_score(t, work, node, k, list_trips(t, work, node, only))
    return score


@inlined
def _lateness_score(t: TermTables, work: Pricing, late: float) -> float:
    """The penalty for the `late` flow beyond what a promise allows."""
    if not 0 < t.allowed_late < late:
        return 0.0
    work.batch.status[NOISE] += ROUNDING_SHARE * work.batch.status[PENALTY] * late
    return work.batch.status[PENALTY] * (late - t.allowed_late)


@inlined
def spoke_score(t: TermTables, work: Pricing, node: int, k: int) -> float:
    hub = work.traffic.hubs[k]
    score = work.batch.status[COST_WEIGHT] * t.spoke_cost[node, hub]
    if t.has_spoke_limits:
        score += work.batch.status[PENALTY] * t.spoke_excess[node, hub]
    return score


@inlined
def transfer_cost(t: TermTables, traffic: HubTraffic, node: int, k: int) -> float:
    """What the model itself charges between the hubs for the flow of a node at slot k. O(p)."""
    cost = 0.0
    if t.alpha:
        sums = traffic.sums
        between = traffic.between[BY_DISTANCE]
        for m in range(len(between)):
            cost += sums[m, INBOUND, node] * between[k, m] + sums[m, OUTBOUND, node] * between[m, k]
    return t.alpha * cost


@inlined
def _overload(t: TermTables, hub: int, units: float) -> float:
    """The flow by which a load is over a hub's capacity."""
    return max(0.0, units / t.scale - t.guide.capacity[hub]) if t.guide.capacitated else 0.0


@inlined
def overload_score(t: TermTables, work: Pricing, k: int, added: float) -> float:
    """The penalty for how much further slot k is over its capacity with more units."""
    hub = work.traffic.hubs[k]
    load = work.traffic.load[k]
    after = work.batch.status[PENALTY] * _overload(t, hub, load + added)
    work.batch.status[NOISE] += ROUNDING_SHARE * after
    return after - work.batch.status[PENALTY] * _overload(t, hub, load)


@inlined
def _rise_at_one_hub(
    t: TermTables, traffic: HubTraffic, batch: ItemBatch, node: int, k: int
) -> float:
    """What a node adds to the hub and link terms, where it affects only slot k and its links."""
    sums = traffic.sums
    scale = t.scale
    rise = 0.0
    if t.has_terms[HUB]:
        passing = t.guide.weight[node] + t.own[node]
        passing -= sums[k, INBOUND, node] + sums[k, OUTBOUND, node]  # its partners count these
        rows = batch.arguments[HUB]
        rows[NODE, 0] = traffic.hubs[k]
        for sign, added in ((-1.0, 0.0), (1.0, 1.0)):
            rows[LOAD, 0] = _as_flow(scale, traffic.load[k] + added * t.sent[node])
            rows[THROUGHPUT, 0] = _as_flow(scale, traffic.through[k] + added * passing)
            rise += sign * score_items(batch, HUB, _ONE)
    if t.has_terms[LINK] and t.follows_routes:
        rows = batch.arguments[LINK]
        count = _list_links(t, traffic, rows, k)
        rise -= score_items(batch, LINK, count)
        carried = traffic.carried
        flow = rows[FLOW]
        for pair in range(count // 2):  # in the order of `_list_links`
            m = np.uint64(pair + (pair >= k))
            flow[np.uint64(2 * pair)] = _as_flow(scale, carried[k, m] + sums[m, INBOUND, node])
            flow[np.uint64(2 * pair + 1)] = _as_flow(scale, carried[m, k] + sums[m, OUTBOUND, node])
        rise += score_items(batch, LINK, count)
    return rise


@inner
def _hubs_and_links_score(t: TermTables, traffic: HubTraffic, batch: ItemBatch, only: int) -> float:
    """By the hub and link terms: of `only` one slot with its links, or of EVERY_SLOT."""
    p = len(traffic.hubs)
    slots = range(p) if only == EVERY_SLOT else range(only, only + 1)
    score = 0.0
    if t.has_terms[HUB]:
        rows = batch.arguments[HUB]
        for at, k in enumerate(slots):
            rows[NODE, at] = traffic.hubs[k]
            rows[LOAD, at] = _as_flow(t.scale, traffic.load[k])
            rows[THROUGHPUT, at] = _as_flow(t.scale, traffic.through[k])
        score += score_items(batch, HUB, len(slots))
    if t.has_terms[LINK]:
        score += score_items(batch, LINK, _list_links(t, traffic, batch.arguments[LINK], only))
    return score


@inlined
def _list_links(t: TermTables, traffic: HubTraffic, rows: Floats, only: int) -> int:
    """Put both directions of the links of `only` one slot, or of all, into `rows`; count them."""
    hubs = traffic.hubs
    links = traffic.links
    carried = traffic.carried
    distance = t.lengths[BY_DISTANCE]
    scale = t.scale
    is_complete = t.is_complete
    p = np.uint64(len(hubs))  # an unsigned index needs no test for being negative
    one = np.uint64(1)
    count = np.uint64(0)
    for k in range(p) if only == EVERY_SLOT else range(np.uint64(only), np.uint64(only + 1)):
        for m in range(k if only == EVERY_SLOT else np.uint64(0), p):
            if m != k and (is_complete or links[k, m]):
                a = np.uint64(hubs[k])
                b = np.uint64(hubs[m])
                rows[ORIGIN, count] = rows[DESTINATION, count + one] = hubs[k]
                rows[DESTINATION, count] = rows[ORIGIN, count + one] = hubs[m]
                rows[FLOW, count] = _as_flow(scale, carried[k, m])
                rows[FLOW, count + one] = _as_flow(scale, carried[m, k])
                rows[DISTANCE, count] = distance[a, b]
                rows[DISTANCE, count + one] = distance[b, a]
                count += one + one
    return np.int64(count)  # type: ignore[return-value]


@inner
def list_trips(t: TermTables, work: Pricing, node: int, left_out: int) -> ListedTrips:
    """Put a node's trips into the batch, with all that does not depend on its own hub. O(n).

    Args:
        left_out: A slot, or EVERY_SLOT. The trips to the node from there are not listed.
    """
    rows = work.batch.arguments[TRIP]
    rows[ORIGIN, 0] = node
    rows[DESTINATION, 0] = node
    rows[FLOW, 0] = t.partners.own_flow[node]
    first_sent = int(t.partners.own_flow[node] > 0)
    first_received = _list_partners(t, work, node, SENT, _NO_SLOT, first_sent)
    if left_out == EVERY_SLOT:
        return ListedTrips(first_sent, first_received, first_received)
    end = _list_partners(t, work, node, RECEIVED, left_out, first_received)
    return ListedTrips(first_sent, first_received, end)


@inner
def _list_partners(
    t: TermTables, work: Pricing, node: int, direction: int, left_out: int, start: int
) -> int:
    """List a node's trips in one direction from the place `start` on, and return their end."""
    entries = slice(t.partners.starts[direction, node], t.partners.starts[direction, node + 1])
    partners = t.partners.node[entries]
    flows = t.partners.flow[entries]
    slot = work.traffic.slot
    rows = work.batch.arguments[TRIP]
    listed = work.partner[start:]
    listed_slot = work.partner_slot[start:]
    listed_flow = rows[FLOW, start:]
    count = np.uint64(0)  # an unsigned index needs no test for being negative
    for at in range(len(partners)):
        listed[count] = partners[at]
        listed_slot[count] = slot[partners[at]]
        listed_flow[count] = flows[at]
        count += np.uint64(slot[partners[at]] != left_out)
    if t.trips_ask_for_ends:
        for place in range(count):
            rows[ORIGIN, start + place] = node if direction == SENT else listed[place]
            rows[DESTINATION, start + place] = listed[place] if direction == SENT else node
    for measure in range(BY_TIME + 1):
        if t.trips_ask[measure]:
            spokes = work.traffic.spokes[measure, RECEIVED if direction == SENT else SENT]
            listed_leg = work.partner_leg[measure, start:]
            for place in range(count):
                listed_leg[place] = spokes[listed[place]]
    return start + np.int64(count)  # type: ignore[return-value]


@inner
def trips_score(t: TermTables, work: Pricing, node: int, k: int, trips: ListedTrips) -> float:
    """The score of the listed trips, with the node at slot k. O(n)."""
    hub = work.traffic.hubs[k]
    partner_slot = work.partner_slot
    for measure in range(BY_TIME + 1):
        if t.trips_ask[measure]:
            lengths = work.batch.arguments[TRIP, DISTANCE + measure]
            between = work.traffic.between[measure]
            other_leg = work.partner_leg[measure]
            to_hub = t.lengths[measure][node, hub]
            from_hub = t.lengths[measure][hub, node]
            lengths[0] = _trip_length(to_hub, between[k, k], from_hub)
            for at in range(np.uint64(trips.first_sent), np.uint64(trips.first_received)):
                transfer = between[np.uint64(k), partner_slot[at]]
                lengths[at] = _trip_length(to_hub, transfer, other_leg[at])
            for at in range(np.uint64(trips.first_received), np.uint64(trips.end)):
                transfer = between[partner_slot[at], np.uint64(k)]
                lengths[at] = _trip_length(other_leg[at], transfer, from_hub)
    return score_items(work.batch, TRIP, trips.end)


@as_written
def _trip_length(collection: float, transfer: float, distribution: float) -> float:
    """A trip may take just the promised time, so it must be rounded as in the audit."""
    return collection + transfer + distribution


@as_written
def _as_flow(scale: float, units: float) -> float:
    return units / scale

"""What flows through each hub and link of a design, kept up to date as nodes move.

Flows are whole numbers of units, so every sum here is exact; see `terms.units`. `cluster_kernels`
explains slots and clusters.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubmeta.models.common.channels import INBOUND, OUTBOUND
from hubmeta.models.common.sparse_kernels import Lengths, LinkCosts
from hubmeta.models.median.search.single_kernels import TransportTables
from hubmeta.models.median.terms.calls import TRIP, constant
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import as_written, inlined, inner

EVERY_SLOT = constant(-1)
BY_DISTANCE, BY_TIME = range(2)
"""The two measures of a route's length."""

SENT, RECEIVED = map(constant, range(2))

Indices = NDArray[np.uint64]


class RouteLengths(NamedTuple):
    """n x n, in the order of the measures."""

    distance: Lengths
    time: Lengths


class TripPartners(NamedTuple):
    """The other nodes that each node sends flow to, and those that it receives flow from."""

    starts: Ints  # 2 x (n + 1): where a node's SENT and RECEIVED entries begin
    node: NDArray[np.uint32]  # by entry
    flow: Floats  # by entry
    own_flow: Floats  # by node: from itself to itself


class TermTables(NamedTuple):
    """A problem with terms. The costs here are those that no term replaces."""

    guide: TransportTables  # a linear cost that is like the true one; its rows have flows in units
    scale: float  # units in a flow of 1
    sent: Floats  # by node, in units
    own: Floats  # by node: the units from itself to itself
    alpha: float  # the transfer cost of one unit over a distance of 1
    spoke_cost: Lengths  # n x n: of a node at a hub, with the spoke terms
    spoke_excess: Lengths  # n x n: how far that breaks the spoke limits
    has_spoke_limits: bool  # if not, `spoke_excess` is not read
    hub_cost: Floats  # by node
    link_cost: LinkCosts  # n x n; not read in a complete network
    lengths: RouteLengths
    handling_time: Floats  # by node
    trips_ask: tuple[bool, bool]  # whether a trip term asks for each measure
    trips_ask_for_ends: bool  # for the origin or the destination
    partners: TripPartners
    has_terms: tuple[bool, bool, bool]  # of the kinds HUB, LINK and TRIP
    has_trip_costs: bool  # if not, the trips have at most limits, which never lower a score
    follows_routes: bool  # whether a term needs the flow on links, or through hubs
    has_limits: bool  # whether a design can have a violation
    is_complete: bool
    allowed_late: float  # flow, under a promise that allows some; and else 0
    has_free_links: bool


class HubTraffic(NamedTuple):
    """A design's own arrays, and what follows from them."""

    hubs: Ints  # by slot: its node
    slot: Ints  # by node: the slot of its hub
    sums: Floats  # p x channels x n
    links: Ints  # p x p: non-zero where two hubs are linked; not read in a complete network
    load: Floats  # by slot: the units that its nodes send
    through: Floats  # by slot: the units that pass its hub
    flows: Floats  # p x p: the units from each cluster to each, as of the last `count_flows`
    carried: Floats  # p x p: the units on each direction of each link
    onward: Ints  # p x p: the next slot on the route from one to another
    between: Floats  # measures x p x p: the length of that route, with its hubs' handling time
    spokes: Floats  # measures x 2 x n: of each node's spoke, SENT and RECEIVED; only for trip terms


def new_traffic(hubs: Ints, slot: Ints, sums: Floats, links: Ints) -> HubTraffic:
    """With a design's own arrays. `count_flows` and then `set_routes` fill in the rest."""
    p = len(hubs)
    return HubTraffic(
        hubs=hubs,
        slot=slot,
        sums=sums,
        links=links,
        load=np.empty(p),
        through=np.empty(p),
        flows=np.empty((p, p)),
        carried=np.empty((p, p)),
        onward=np.empty((p, p), np.int64),
        between=np.empty((BY_TIME + 1, p, p)),
        spokes=np.empty((BY_TIME + 1, RECEIVED + 1, len(slot))),
    )


@inner
def count_flows(t: TermTables, traffic: HubTraffic) -> None:
    """Fill in `load` and `flows`. O(n p)."""
    flows = traffic.flows
    sums = traffic.sums
    for k in range(len(flows)):
        traffic.load[k] = 0.0
        for m in range(len(flows)):
            flows[k, m] = 0.0
    for node, k in enumerate(traffic.slot):
        traffic.load[k] += t.sent[node]
        row = flows[k]
        row[k] += t.own[node]
        for m in range(len(row)):
            row[m] += sums[m, INBOUND, node]


@inner
def set_routes(t: TermTables, traffic: HubTraffic, only: int) -> bool:
    """Route `flows` between the hubs, and say whether those are connected.

    In a complete network this is O(p^2), or O(p) if `only` one slot's hub has moved. In any other
    it is O(p^3).
    """
    hubs = traffic.hubs
    p = len(hubs)
    if t.has_terms[TRIP]:
        for node, k in enumerate(traffic.slot):
            if only in (k, EVERY_SLOT):
                _set_spoke(t, traffic, node, k)
    if t.is_complete and only != EVERY_SLOT:
        for m in range(p):
            _set_lengths(t, traffic, only, m)
            _set_lengths(t, traffic, m, only)
        return True
    for k in range(p):
        traffic.through[k] = 0.0
        for m in range(p):
            traffic.onward[k, m] = m
            traffic.carried[k, m] = 0.0
    if not (t.is_complete or _find_shortest_paths(t, traffic)):
        return False
    for k in range(p):
        for m in range(p):
            load_path(traffic, k, m, traffic.flows[k, m])
            _set_lengths(t, traffic, k, m)
    return True


@as_written
def _set_lengths(t: TermTables, traffic: HubTraffic, start: int, end: int) -> None:
    """Fill in `between` for the route from one slot to another. It adds up as the audit does."""
    hubs = traffic.hubs
    distance = 0.0
    driving = 0.0
    handling = t.handling_time[hubs[start]]
    here = start
    while here != end:
        there = traffic.onward[here, end]
        distance += t.lengths[BY_DISTANCE][hubs[here], hubs[there]]
        driving += t.lengths[BY_TIME][hubs[here], hubs[there]]
        handling += t.handling_time[hubs[there]]
        here = there
    traffic.between[BY_DISTANCE, start, end] = distance
    traffic.between[BY_TIME, start, end] = driving + handling


@inner
def _set_spoke(t: TermTables, traffic: HubTraffic, node: int, k: int) -> None:
    for measure in range(BY_TIME + 1):
        traffic.spokes[measure, SENT, node] = t.lengths[measure][node, traffic.hubs[k]]
        traffic.spokes[measure, RECEIVED, node] = t.lengths[measure][traffic.hubs[k], node]


@inner
def _find_shortest_paths(t: TermTables, traffic: HubTraffic) -> bool:
    """Fill in `onward` by Floyd and Warshall, and say whether every hub can be reached.

    The hubs are tried in the order of their nodes, so ties are broken as the audit breaks them.
    """
    hubs = traffic.hubs
    p = len(hubs)
    least = traffic.between[BY_DISTANCE]
    for k in range(p):
        for m in range(p):
            is_linked = k == m or traffic.links[k, m] != 0
            least[k, m] = t.lengths[BY_DISTANCE][hubs[k], hubs[m]] if is_linked else np.inf
    last_node = -1
    for _ in range(p):
        via = -1
        for k in range(p):
            if hubs[k] > last_node and (via < 0 or hubs[k] < hubs[via]):
                via = k
        last_node = hubs[via]
        for k in range(p):
            for m in range(p):
                if least[k, via] + least[via, m] < least[k, m]:
                    least[k, m] = least[k, via] + least[via, m]
                    traffic.onward[k, m] = traffic.onward[k, via]
    is_connected = True
    for m in range(p):
        is_connected &= least[0, m] < np.inf
    return is_connected


@inlined
def load_path(traffic: HubTraffic, start: int, end: int, units: float) -> None:
    """Add flow to each hub and link on the route between two slots."""
    traffic.through[start] += units
    while start != end:
        there = traffic.onward[start, end]
        traffic.carried[start, there] += units
        traffic.through[there] += units
        start = there


@inner
def attach(t: TermTables, traffic: HubTraffic, node: int, k: int, sign: float) -> None:
    """Add a node's flows at slot k, or with a `sign` of -1 take them away. O(p) routes.

    A flow passes the partner's hub wherever the node is, so that hub goes on counting it.
    """
    traffic.load[k] += sign * t.sent[node]
    if not t.follows_routes:
        return
    sums = traffic.sums
    carried = traffic.carried
    is_complete = t.is_complete
    passing = sign * t.own[node]
    for m in range(len(carried)):
        sent = sign * sums[m, INBOUND, node]
        received = sign * sums[m, OUTBOUND, node]
        if m != k and is_complete:
            carried[k, m] += sent
            carried[m, k] += received
            passing += sent + received
        elif m != k:
            load_path(traffic, k, m, sent)
            load_path(traffic, m, k, received)
            traffic.through[m] -= sent + received
    traffic.through[k] += passing


@inner
def reattach(t: TermTables, traffic: HubTraffic, node: int, target: int) -> None:
    """Move a node's flows from its slot to another. It is left to the caller to move the node."""
    attach(t, traffic, node, traffic.slot[node], -1.0)
    attach(t, traffic, node, target, 1.0)
    _set_spoke(t, traffic, node, target)

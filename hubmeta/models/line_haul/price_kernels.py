"""The Lagrangian relaxation of `line-haul`, one origin at a time."""

import math
from typing import NamedTuple

import numpy as np

from hubmeta.models.common.carrier.fleet import OVERLOAD
from hubmeta.models.line_haul.problem import LaneTables
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inlined, inner
from hubmeta.support.references import by_reference


class Relaxed(NamedTuple):
    """Prices, and what the relaxation does at them.

    Attributes:
        room: n x n: the price of a unit of room on each lane. It is at most a vehicle's.
        stop: n: the price of a unit that stops at each node. It is infinite if none may.
        excess: n x n: gains the flow on each lane, less its vehicles.
        handled: n: gains the flow that stops at each node.
        detour: hops x n: the price from the origin to each node, by 2 legs, 3 legs, and so on.
        last_hub: hops x n: where that path comes from.
    """

    room: Floats
    stop: Floats
    excess: Floats
    handled: Floats
    detour: Floats
    last_hub: Ints


@in_place
def relax(all_tables: LaneTables, all_relaxed: Relaxed, origins: Ints) -> float:
    """What the demands and the lanes from some `origins` cost. O(n^2) an origin and hop."""
    tables = by_reference(all_tables)
    relaxed = by_reference(all_relaxed)
    total = 0.0
    for origin in origins:
        longest = _find_detours(relaxed, origin)
        for destination in range(len(relaxed.stop)):
            if destination != origin:
                hops = min(longest, tables.max_hops[origin, destination])
                total += _settle_lane(tables, relaxed, origin, destination, hops)
    return total


@inner
def _find_detours(relaxed: Relaxed, origin: int) -> int:
    """Bellman and Ford's method. It returns the number of legs beyond which nothing is cheaper."""
    n = len(relaxed.stop)
    detour = relaxed.detour
    for node in range(n):
        detour[0, node] = np.inf
        detour[1, node] = np.inf
    for hops in range(2, len(detour)):
        cheapest = detour[hops]
        last_hub = relaxed.last_hub[hops]
        for node in range(n):
            cheapest[node] = detour[hops - 1, node]
            last_hub[node] = relaxed.last_hub[hops - 1, node]
        has_gained = False
        for hub in range(n):
            arrival = min(relaxed.room[origin, hub], detour[hops - 1, hub])
            is_new = hops == 2 or arrival < min(relaxed.room[origin, hub], detour[hops - 2, hub])
            if hub == origin or relaxed.stop[hub] == np.inf or not is_new:
                continue
            has_gained = True
            departure = arrival + relaxed.stop[hub]
            own_price = cheapest[hub]
            own_last_hub = last_hub[hub]
            onward = relaxed.room[hub]
            for node in range(n):
                price = departure + onward[node]
                is_cheaper = price < cheapest[node]
                last_hub[node] = hub if is_cheaper else last_hub[node]
                cheapest[node] = price if is_cheaper else cheapest[node]
            cheapest[hub] = own_price  # there is no lane from the hub to itself
            last_hub[hub] = own_last_hub
        if not has_gained:
            return hops - 1
    return len(detour) - 1


@inlined
def _settle_lane(
    tables: LaneTables, relaxed: Relaxed, origin: int, destination: int, hops: int
) -> float:
    """Choose whole vehicles for a lane's own demand. They sell their room; the rest detours."""
    demand = tables.demand[origin, destination]
    room = relaxed.room[origin, destination]
    net_price = tables.price[origin, destination] - room
    detour = relaxed.detour[hops, destination]
    enough = max(0, math.ceil(demand - OVERLOAD))
    least = net_price * enough + room * demand
    vehicles = enough
    direct = demand
    # The cost is linear in the vehicles up to one fewer than enough, so the two ends are tried.
    for fewer in (0, enough - 1):
        carried = fewer + OVERLOAD if room < detour else 0.0
        cost = net_price * fewer + room * carried + detour * (demand - carried)
        if enough > 0 and cost < least:
            least = cost
            vehicles = fewer
            direct = carried
    if enough == 0 and detour < room:
        least = detour * demand
        direct = 0.0
    relaxed.excess[origin, destination] += direct - vehicles
    if direct < demand:
        _send_on_detour(relaxed, origin, destination, hops, demand - direct)
    return least - room * OVERLOAD


@inlined
def _send_on_detour(relaxed: Relaxed, origin: int, node: int, hops: int, flow: float) -> None:
    while True:
        hub = relaxed.last_hub[hops, node]
        relaxed.excess[hub, node] += flow
        relaxed.handled[hub] += flow
        hops -= 1
        if relaxed.room[origin, hub] <= relaxed.detour[hops, hub]:
            relaxed.excess[origin, hub] += flow
            return
        node = hub

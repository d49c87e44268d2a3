"""Exchanging the links of an incomplete hub network, for given flows between its slots."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.common.link_kernels import over_links, side_of
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inner, kernel
from hubmeta.support.deadline import seconds_left

_FEW_HUBS = 10  # the most hubs among which a link is tried everywhere
_NEAR = 3  # among more, its end moves to the hubs that are linked to it or so near
_TIE = 1 + 1e-9  # a path that is longer by no more than this factor may be a shortest one
_WORK_A_CALL = 30_000_000  # operations between two looks at the clock

# The positions in the `progress` of a round:
_NEXT_CELL = 0  # of the flattened `links`, to try next; -1 while links are still being added
_WANTED_FROM = 1  # the ends of the best closed link, or -1
_WANTED_TO = 2
_HAD_CYCLE = 3  # 1 if the links had a cycle when the adding ended
_FIELDS = 4


class Neighbours(NamedTuple):
    """The slots `of[k, :degree[k]]` are linked to slot k."""

    of: Ints
    degree: Ints


@inner
def list_neighbours(links: Ints, neighbours: Neighbours) -> int:
    """Fill in `neighbours`, and return the number of links. O(p^2).

    Args:
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    ends = 0
    for k in range(len(links)):
        count = 0
        for m in range(len(links)):
            if links[k, m]:
                neighbours.of[k, count] = m
                count += 1
        neighbours.degree[k] = count
        ends += count
    return ends // 2


@inner
def routing_cost(flows: Floats, between: Floats) -> float:
    """The cost of `flows` between the clusters of a connected network. O(p^2).

    Args:
        flows: p x p: the flow from each cluster to each.
        between: p x p: the unit cost from each slot to each.
    """
    cost = 0.0
    for k in range(len(flows)):
        for m in range(len(flows)):
            cost += flows[k, m] * between[k, m]
    return cost


@inner
def link_saving(flows: Floats, between: Floats, length: Floats, a: int, b: int) -> float:
    """What `routing_cost` falls by once a and b are linked too. O(p) for each slot that gains.

    Args:
        flows: p x p: the flow from each cluster to each.
        between: p x p: the unit cost from each slot to each.
        length: p x p: the unit cost of a direct link between two slots.
    """
    saving = 0.0
    for k in range(len(flows)):
        near, far = (a, b) if between[k, a] < between[k, b] else (b, a)
        reach = between[k, near] + length[near, far]
        if reach < between[k, far]:
            for m in range(len(flows)):
                saved = between[k, m] - reach - between[far, m]
                saving += flows[k, m] * (saved if saved > 0 else 0.0)
    return saving


@inner
def best_addition(
    flows: Floats, between: Floats, length: Floats, price: Floats, allowed: Bools
) -> tuple[float, int, int]:
    """The `allowed` link whose price less its saving is least, after that amount.

    Args:
        flows: p x p: the flow from each cluster to each.
        between: p x p: the unit cost from each slot to each.
        length: p x p: the unit cost of a direct link between two slots.
        price: p x p: the fixed cost of each link.
        allowed: p x p: the links to try.
    """
    least = np.inf
    best_a = -1
    best_b = -1
    for a in range(len(allowed)):
        for b in range(a):
            if allowed[a, b]:
                delta = price[a, b] - link_saving(flows, between, length, a, b)
                if delta < least:
                    least = delta
                    best_a = a
                    best_b = b
    return least, best_a, best_b


@inner
def set_paths_without(
    between: Floats,
    length: Floats,
    links: Ints,
    neighbours: Neighbours,
    a: int,
    b: int,
    cut_off: Ints,
    without: Floats,
) -> None:
    """`between` once a-b has gone from `links`, into `without`. `neighbours` may still have it.

    Only the paths that took it are found again, by Bellman and Ford from each of their origins.

    Args:
        between: p x p: the unit cost from each slot to each.
        length: p x p: the unit cost of a direct link between two slots.
        links: p x p: non-zero where the hubs of two slots are linked.
        cut_off: p: scratch space.
        without: p x p; it is filled in.
    """
    p = len(links)
    for k in range(p):
        row = without[k]
        count = 0
        for m in range(p):
            row[m] = between[k, m]
        to_b = row[a] + length[a, b]
        to_a = row[b] + length[b, a]
        if to_b <= row[b] * _TIE or to_a <= row[a] * _TIE:
            for m in range(p):
                cut_off[count] = m
                count += (m != k) & (
                    min(to_b + between[b, m], to_a + between[a, m]) <= row[m] * _TIE
                )
        for m in cut_off[:count]:
            row[m] = np.inf
        changed = count > 0
        while changed:
            changed = False
            for m in cut_off[:count]:
                least = row[m]
                for j in neighbours.of[m, : neighbours.degree[m]]:
                    path = row[j] + (length[j, m] if links[j, m] else np.inf)
                    least = path if path < least else least
                changed |= least < row[m]
                row[m] = least


@allocating
def best_bridge(
    flows: Floats, between: Floats, length: Floats, price: Floats, side: Bools, a: int, b: int
) -> tuple[float, int, int]:
    """The best link between the two sides that only a-b joins, and what it changes. O(p^2).

    All flow between the sides takes that link, so each of its ends is priced on its own side.

    Args:
        flows: p x p: the flow from each cluster to each.
        between: p x p: the unit cost from each slot to each.
        length: p x p: the unit cost of a direct link between two slots.
        price: p x p: the fixed cost of each link.
        side: p: whether each slot is on the side of a.
    """
    p = len(side)
    sent = np.zeros(p)
    received = np.zeros(p)
    end_cost = np.zeros(p)
    across = np.zeros(2)
    for k in range(p):
        for m in range(p):
            if side[k] != side[m]:
                sent[k] += flows[k, m]
                received[m] += flows[k, m]
        across[1 - side[k]] += sent[k]
    for k in range(p):
        for m in range(p):
            if side[k] == side[m]:
                end_cost[k] += sent[m] * between[m, k] + received[m] * between[k, m]
    least = np.inf
    now = 0.0
    best_c = a
    best_d = b
    for c in range(p):
        if side[c]:
            for d in range(p):
                if not side[d]:
                    cost = across[0] * length[c, d] + across[1] * length[d, c]
                    cost += end_cost[c] + end_cost[d] + price[c, d]
                    now = cost if c == a and d == b else now
                    if cost < least:
                        least = cost
                        best_c = c
                        best_d = d
    return least - now, best_c, best_d


@allocating
def nearness(length: Floats) -> Bools:
    """[k, m]: whether m is one of the few slots nearest to k. O(p^3).

    Args:
        length: p x p: the unit cost of a direct link between two slots.
    """
    is_near = np.zeros((len(length), len(length)), np.bool_)
    if len(length) > _FEW_HUBS:
        for k in range(len(length)):
            for m in range(len(length)):
                nearer = 0
                for other in range(len(length)):
                    nearer += length[k, other] < length[k, m]
                is_near[k, m] = nearer <= _NEAR
    return is_near


@allocating
def replacements(is_near: Bools, links: Ints, a: int, b: int) -> Bools:
    """The closed links that are worth trying in place of a-b.

    Args:
        is_near: p x p: what `nearness` gives.
        links: p x p: non-zero where the hubs of two slots are linked.
    """
    p = len(links)
    if p <= _FEW_HUBS:
        return links == 0
    allowed = np.zeros((p, p), np.bool_)
    for kept, moved in ((a, b), (b, a)):
        for c in range(p):
            if (links[moved, c] or is_near[moved, c]) and c != moved and not links[kept, c]:
                allowed[kept, c] = allowed[c, kept] = True
    return allowed


def improve_links(
    flows: Floats, length: Floats, price: Floats, links: Ints, free: bool, least_gain: float
) -> bool:
    """One round of swapping links, and of adding and dropping them if their number is `free`.

    Says whether any changed. With many hubs the round is done in parts, and it ends early if the
    run's time is up.

    Args:
        flows: p x p: the flow from each cluster to each.
        length: p x p: the unit cost of a direct link between two slots.
        price: p x p: the fixed cost of each link.
        links: p x p: non-zero where the hubs of two slots are linked. It is changed in place.
    """
    progress = np.full(_FIELDS, -1)
    steps = max(1, _WORK_A_CALL // max(1, len(links)) ** 3)
    moved = False
    while True:
        moved |= continue_round(flows, length, price, links, free, least_gain, progress, steps)
        if progress[_NEXT_CELL] == links.size or not seconds_left():
            return moved


@kernel
def continue_round(
    flows: Floats,
    length: Floats,
    price: Floats,
    links: Ints,
    free: bool,
    least_gain: float,
    progress: Ints,
    steps: int,
) -> bool:
    """A part of `improve_links`, which describes the arrays. Says whether a link changed.

    The round first adds the links that pay, and then tries to replace each open one. That is about
    O(p^2) for each link and each that is tried in its place.

    Args:
        progress: Where the round stands, in the positions that this module names. It is updated.
        steps: How many links to try to replace. Adding one counts as p steps.
    """
    p = len(links)
    between = over_links(length, links)
    moved = False
    neighbours = Neighbours(np.empty((p, p), np.int64), np.empty(p, np.int64))
    has_cycle = list_neighbours(links, neighbours) >= p
    if progress[_NEXT_CELL] < 0:
        while free or (p > _FEW_HUBS and has_cycle):
            if steps <= 0:
                return moved
            steps -= p
            delta, c, d = best_addition(flows, between, length, price, links == 0)
            progress[_WANTED_FROM] = c
            progress[_WANTED_TO] = d
            if not free or delta >= -least_gain:
                break
            links[c, d] = links[d, c] = 1
            between = over_links(length, links)
            moved = True
        progress[_NEXT_CELL] = 0
        progress[_HAD_CYCLE] = list_neighbours(links, neighbours) >= p
    has_cycle = progress[_HAD_CYCLE] > 0
    wanted_c = progress[_WANTED_FROM]
    wanted_d = progress[_WANTED_TO]
    now = routing_cost(flows, between)
    is_near = nearness(length if has_cycle else length[:0])
    without = np.empty((p, p))
    scratch = np.empty(p, np.int64)
    for a in range(p):
        for b in range(a):
            if not links[a, b] or a * p + b < progress[_NEXT_CELL]:
                continue
            if steps <= 0:
                progress[_NEXT_CELL] = a * p + b
                return moved
            steps -= 1
            links[a, b] = links[b, a] = 0
            if has_cycle:
                set_paths_without(between, length, links, neighbours, a, b, scratch, without)
            if has_cycle and without[a, b] < np.inf:
                allowed = replacements(is_near, links, a, b)
                if wanted_c >= 0 and not links[wanted_c, wanted_d]:  # the best link anywhere
                    allowed[wanted_c, wanted_d] = True
                delta, c, d = best_addition(flows, without, length, price, allowed)
                if free and delta > 0:
                    delta = 0.0
                    c = -1
                    d = -1
                delta += routing_cost(flows, without) - now - price[a, b]
            else:
                delta, c, d = best_bridge(flows, between, length, price, side_of(links, a), a, b)
            if delta >= -least_gain:
                c = a
                d = b
            if c >= 0:
                links[c, d] = links[d, c] = 1
            if not links[a, b]:
                between = over_links(length, links)
                moved = True
                now = routing_cost(flows, between)
                list_neighbours(links, neighbours)
    progress[_NEXT_CELL] = p * p
    return moved

"""A lower bound for `multimodal` on given hubs, with some links and allocations still open."""

import numpy as np

from hubmeta.models.multimodal.search_kernels import (
    MultimodalTables,
    Paths,
    cheapest_in_time,
    find_paths,
    set_radii,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import allocating, inner, kernel


@inner
def narrow(t: MultimodalTables, hubs: Ints, fastest: Floats, allowed: Bools) -> bool:
    """Rule out each allocation from which some node is out of reach; say if any. O(n p^2).

    Args:
        hubs: p: the hub of each slot.
        fastest: p x p: the least time from each slot to each.
        allowed: n x p: the allocations that are not ruled out.
    """
    changed = False
    for k in range(len(hubs)):
        loose = tight = -np.inf
        for node in range(len(allowed)):
            away = np.inf
            for m in range(len(hubs)):
                if allowed[node, m]:
                    away = min(away, max(fastest[k, m], fastest[m, k]) + t.time[node, hubs[m]])
            loose = max(loose, away)
            tight = max(tight, away if t.priority[node] else -np.inf)
        reach = t.max_time - loose if loose < np.inf else -1.0
        for node in range(len(allowed)):
            time = t.time[node, hubs[k]]
            urgent = t.priority[node] and max(time + tight, 2 * time) > t.tight_time
            if allowed[node, k] and (time > reach or 2 * time > t.max_time or urgent):
                allowed[node, k] = False
                changed = True
    return changed


@allocating
def fastest_times(paths: Paths) -> Floats:
    """p x p: the time of each pair's last path, which is its fastest."""
    fastest = np.full(paths.first.shape, np.inf)
    for k in range(len(fastest)):
        for m in range(len(fastest)):
            label = paths.first[k, m]
            while label >= 0:
                fastest[k, m] = paths.time[label]
                label = paths.following[label]
    return fastest


@kernel
def transport_bound(
    t: MultimodalTables, flow: Floats, distance: Floats, hubs: Ints, links: Ints, allowed: Bools
) -> float:
    """Narrow `allowed`, nodes by hubs, and let each pair take its cheapest. O(n^2 p + n p^2).

    It is the true cost once every link and allocation is decided, and infinite if a promise breaks.

    Args:
        flow: n x n.
        distance: n x n.
        hubs: p: the hub of each slot.
        links: p x p: the mode of each link, or the modes that it may still have.
        allowed: n x p: the allocations that are not ruled out.
    """
    n, p = allowed.shape
    paths = find_paths(t, hubs, links)
    slot = np.empty(n, np.int64)
    radii = np.empty((2, p))
    fastest = fastest_times(paths)
    while narrow(t, hubs, fastest, allowed):
        pass
    deliver = np.empty((p, n))
    unit = np.empty(n)
    between = np.empty((p, p))
    for node in range(n):
        count = 0
        for k in range(p):
            deliver[k, node] = distance[hubs[k], node] if allowed[node, k] else np.inf
            if allowed[node, k]:
                slot[node] = -1 if count else k
                count += 1
        if not count:
            return np.inf
    set_radii(t, hubs, slot, radii)
    for k in range(p):
        for m in range(p):
            between[k, m], late = cheapest_in_time(t, paths, radii, k, m)
            if late:
                return np.inf
    total = 0.0
    for i in range(n):
        for m in range(p):
            arrive = np.inf
            for k in range(p):
                if allowed[i, k]:
                    arrive = min(arrive, distance[i, hubs[k]] + between[k, m])
            for j in range(n):
                cost = arrive + deliver[m, j]
                unit[j] = cost if m == 0 or cost < unit[j] else unit[j]
        for j in range(n):
            total += flow[i, j] * unit[j]
    return total

"""What a local search with terms is to do, and where in the design it is to look."""

from typing import NamedTuple

import numpy as np

from hubmeta.models.median.terms.effort import Effort
from hubmeta.models.median.terms.scores import (
    Pricing,
)
from hubmeta.models.median.terms.traffic import (
    BY_DISTANCE,
    TermTables,
)
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner

FRESH = 2  # rounds for which a changed cluster is looked at, with the round of the change


class TermSearch(NamedTuple):
    """What a local search is to do."""

    steps: Bools  # which of STEPS to take
    effort: Effort
    ramps: Floats  # it descends once with each of these as the RAMP; 0 is the true score
    allowance: Floats  # rounds x n: in those rounds a node also takes a hub so much worse
    movable: Bools  # by node: whether it may become a hub
    forced: Bools  # by node: whether it must stay a hub
    settled: Ints  # by node: its hub after the last search, or -1; it is brought up to date
    has_low_regret: Bools  # by node: whether another hub is nearly as good; it is kept up to date
    counts: Ints  # steps x 2: each step's calls and improvements are added here


@inner
def mark_changes(t: TermTables, work: Pricing, search: TermSearch) -> None:
    """Mark the clusters and the nodes that have changed since the last search. O(n) a new hub."""
    hubs = work.traffic.hubs
    slot = work.traffic.slot
    settled = search.settled
    for k in range(len(hubs)):
        work.changed[k] = 0
        if len(settled) and settled[hubs[k]] != hubs[k]:
            mark_new_hub(t, work, search, k)
    for node in range(len(settled)):
        if settled[node] != hubs[slot[node]]:
            search.has_low_regret[node] = True
            work.changed[slot[node]] = 1
            if settled[node] >= 0:
                work.changed[slot[settled[node]]] = 1


@inner
def mark_new_hub(t: TermTables, work: Pricing, search: TermSearch, k: int) -> None:
    """Mark each node that is not much further from the hub of slot k than from its own. O(n)."""
    hubs = work.traffic.hubs
    slot = work.traffic.slot
    distance = t.lengths[BY_DISTANCE]
    reach = search.effort.rival_distance
    for node in range(len(slot)):
        if distance[node, hubs[k]] <= reach * distance[node, hubs[slot[node]]]:
            search.has_low_regret[node] = True


@inner
def take_most_promising(estimate: Floats) -> int:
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

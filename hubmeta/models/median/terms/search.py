"""Local search by the true scores. `effort` says which moves a quick one passes over."""

import numpy as np

from hubmeta.models.median.search.single_kernels import tally
from hubmeta.models.median.terms.calls import (
    COST_WEIGHT,
    LATE_IN_ALL,
    PENALTY,
    RAMP,
    must_stop,
)
from hubmeta.models.median.terms.network_moves import (
    exchange_links,
    late_apart_from,
    relocate_hubs,
    score_at_site,
)
from hubmeta.models.median.terms.node_moves import (
    exchange_delta,
    exchange_nodes,
    reallocate_nodes,
    reallocation_delta,
)
from hubmeta.models.median.terms.scores import (
    Pricing,
    late_flow,
    network_score,
)
from hubmeta.models.median.terms.task import (
    TermSearch,
    mark_changes,
)
from hubmeta.models.median.terms.traffic import (
    EVERY_SLOT,
    TermTables,
    count_flows,
    set_routes,
)
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.compiled import in_place, inner
from hubmeta.support.references import by_reference

STEPS = "node_reallocation", "hub_relocation", "link_exchange", "node_exchange"
REALLOCATION, RELOCATION, LINK_EXCHANGE, NODE_EXCHANGE = range(4)

_MOST_ROUNDS = 1_000  # only a term that is not a function of its arguments could need more


@in_place
def descend(tables: TermTables, pricing: Pricing, task: TermSearch) -> tuple[float, float]:
    """Take the steps of a search until none helps, and return the cost and the violation.

    With no steps, it only costs the design.
    """
    t = by_reference(tables)
    work = by_reference(pricing)
    search = by_reference(task)
    count_flows(t, work.traffic)
    if not set_routes(t, work.traffic, EVERY_SLOT):
        return np.inf, np.inf
    status = work.batch.status
    for ramp in search.ramps:
        mark_changes(t, work, search)
        status[RAMP] = ramp
        status[LATE_IN_ALL] = late_flow(t, work, EVERY_SLOT)
        _take_steps(t, work, search)
    for node in range(len(search.settled)):
        search.settled[node] = work.traffic.hubs[work.traffic.slot[node]]
    status[RAMP] = 0.0
    status[PENALTY] = 0.0
    cost = network_score(t, work, EVERY_SLOT, 0.0, np.inf)
    status[COST_WEIGHT] = 0.0
    status[PENALTY] = 1.0
    return cost, network_score(t, work, EVERY_SLOT, 0.0, np.inf) if t.has_limits else 0.0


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
    work = by_reference(pricing)
    slot = work.traffic.slot
    count_flows(t, work.traffic)
    if not set_routes(t, work.traffic, EVERY_SLOT):
        return
    work.batch.status[LATE_IN_ALL] = late_flow(t, work, EVERY_SLOT)
    for at in range(len(moves)):
        first = moves[at, 0]
        second = moves[at, 1]
        if step == REALLOCATION:
            deltas[at] = reallocation_delta(t, work, first, slot[second])
        elif step == NODE_EXCHANGE:
            deltas[at] = exchange_delta(t, work, first, second)
        else:
            elsewhere = late_apart_from(t, work, slot[first])
            deltas[at] = score_at_site(t, work, slot[first], second, elsewhere, np.inf)
            deltas[at] -= score_at_site(t, work, slot[first], first, elsewhere, np.inf)


@inner
def _take_steps(t: TermTables, work: Pricing, search: TermSearch) -> None:
    """Take the steps in turn until none helps."""
    effort = search.effort
    for round_number in range(_MOST_ROUNDS):
        moved = round_number < len(search.allowance)
        if moved or effort.is_thorough:
            for k in range(len(work.changed)):
                work.changed[k] = 1
        for step in range(len(STEPS)):
            if search.steps[step] and not (moved and step == NODE_EXCHANGE):
                if step == REALLOCATION:
                    improved = reallocate_nodes(t, work, search, round_number)
                elif step == RELOCATION:
                    improved = relocate_hubs(t, work, search)
                elif step == LINK_EXCHANGE:
                    improved = exchange_links(t, work, effort)
                else:
                    improved = exchange_nodes(t, work, effort)
                if improved:
                    count_flows(t, work.traffic)
                tally(search.counts[step], improved)
                moved |= improved
        if not moved or must_stop(work.batch):
            return
        for k in range(len(work.changed)):
            work.changed[k] -= 1

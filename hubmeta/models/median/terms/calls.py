"""Calling the terms from a kernel. `terms.batches` says in what form.

A score is the cost times its weight, plus the penalty for each unit by which a limit is broken.
"""

from typing import NamedTuple, cast

import numpy as np

from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.compiled import inner
from hubmeta.terms.batches import call_batch


def constant(value: int) -> int:
    """For an argument of a kernel. For each plain int, Numba would compile the kernel once more."""
    return cast(int, np.int64(value))


HUB, LINK, TRIP = map(constant, range(3))
"""The kinds of term that kernels call. Spoke terms are worked out beforehand, as a table."""

NODE, LOAD, THROUGHPUT = range(3)
ORIGIN, DESTINATION, FLOW, DISTANCE, TIME = range(5)
MOST_ARGUMENTS = 5
"""The rows of a batch of hubs, and those of a batch of links or trips."""

COST_WEIGHT, PENALTY, RAMP, NOISE, WORK, IS_STOPPED = range(6)
LATE_ITEMS, LATE_IN_ALL, FAILED_TERM, FAILED_ITEM = range(6, 10)
STATUS_SIZE = FAILED_ITEM + MOST_ARGUMENTS
"""The places in a `status`.

- RAMP is 0 for true scores; see `_turn_steps_into_ramps`.
- NOISE is how far rounding may have moved the scores since it was last set to 0.
- WORK counts the items since the last look at the clock.
- LATE_ITEMS adds up the late flow of the trips that are scored, under a promise that allows some.
  Only the total of all trips has a price, so that flow is no part of their scores.
- LATE_IN_ALL is that total. Each move keeps it up to date.
- FAILED_TERM is -1, or else a term that has given no finite value. The arguments of that item then
  follow from FAILED_ITEM on.
"""

ROUNDING_SHARE = 1e-13  # of a score


class TermCalls(NamedTuple):
    """The terms, in this process."""

    address: Ints  # by term: of its batch function
    kind: Ints  # by term: HUB, LINK or TRIP
    is_limit: Bools  # by term
    allows_some: Bools  # by term: whether it is the late flow under such a promise
    step: Floats  # by term: its value jumps at each multiple of this amount; 0 if it does not
    step_row: Ints  # by term: which argument that amount is
    constants: Floats  # terms x the most constants that one has
    clock: int  # the address of a batch function that gives the seconds that are left
    work_a_look: float  # the number of items between two looks at the clock


class ItemBatch(NamedTuple):
    """Where one call of a kernel puts the items for the terms."""

    calls: TermCalls
    arguments: Floats  # kinds x arguments x items
    values: Floats  # by item
    spare: Floats  # 2 x items
    status: Floats  # STATUS_SIZE


def new_batch(calls: TermCalls, items: int, penalty: float) -> ItemBatch:
    """`items` is the most that it can hold."""
    status = np.zeros(STATUS_SIZE)
    status[COST_WEIGHT] = 1.0
    status[PENALTY] = penalty
    status[FAILED_TERM] = -1
    return ItemBatch(
        calls,
        np.empty((TRIP + 1, MOST_ARGUMENTS, items)),
        np.empty(items),
        np.empty((2, items)),
        status,
    )


@inner
def score_items(batch: ItemBatch, kind: int, count: int) -> float:
    """The score of the first `count` items, by all terms of a kind. O(count) for each term."""
    calls = batch.calls
    status = batch.status
    values = batch.values
    score = 0.0
    for term in range(len(calls.kind)):
        weight = status[PENALTY if calls.is_limit[term] else COST_WEIGHT]
        if calls.kind[term] != kind or weight == 0:
            continue
        call_batch(calls.address[term], batch.arguments[kind], count, calls.constants[term], values)
        if status[RAMP] and calls.step[term]:
            _turn_steps_into_ramps(batch, term, count)
        total = 0.0
        size = 0.0
        for at in range(count):
            total += values[at]
            size += abs(values[at])
        if not size < np.inf:
            note_failure(batch, term, count)
            return 0.0
        if calls.allows_some[term]:
            status[LATE_ITEMS] += total
            continue
        if calls.is_limit[term]:
            total = 0.0
            for at in range(count):
                total += values[at] if values[at] > 0 else 0.0
            size = total
        score += weight * total
        status[NOISE] += ROUNDING_SHARE * weight * size
    status[WORK] += count
    return score


@inner
def _turn_steps_into_ramps(batch: ItemBatch, term: int, count: int) -> None:
    """Let the `values` of a term reach each new step only over the share RAMP of its length.

    A vehicle that is nearly empty then costs less with each unit that is taken off it. That leads
    a search to the designs that do without it, where the true cost gives it no hint.
    """
    calls = batch.calls
    arguments = batch.arguments[calls.kind[term]]
    amount = arguments[calls.step_row[term]]
    true_amount = batch.spare[0]
    on_last_step = batch.spare[1]
    values = batch.values
    step = calls.step[term]
    for at in range(count):
        true_amount[at] = amount[at]
        amount[at] = np.floor(amount[at] * (1 / step)) * step
    call_batch(calls.address[term], arguments, count, calls.constants[term], on_last_step)
    steepness = 1 / (batch.status[RAMP] * step)
    for at in range(count):
        share = (true_amount[at] - amount[at]) * steepness
        on_ramp = on_last_step[at] + share * (values[at] - on_last_step[at])
        values[at] = on_ramp if share < 1 and abs(on_last_step[at]) < np.inf else values[at]
        amount[at] = true_amount[at]


@inner
def note_failure(batch: ItemBatch, term: int, count: int) -> None:
    """Stop the search, and keep the first item for which a term has given no finite value."""
    status = batch.status
    status[IS_STOPPED] = 1
    if status[FAILED_TERM] < 0:
        status[FAILED_TERM] = term
        at = 0
        while at < count - 1 and abs(batch.values[at]) < np.inf:
            at += 1
        for row in range(MOST_ARGUMENTS):
            status[FAILED_ITEM + row] = batch.arguments[batch.calls.kind[term], row, at]


@inner
def must_stop(batch: ItemBatch) -> bool:
    """Whether a term has failed, or the run's time is up."""
    status = batch.status
    if status[WORK] > batch.calls.work_a_look:
        status[WORK] = 0
        call_batch(batch.calls.clock, batch.arguments[HUB], 1, status, batch.values)
        if not batch.values[0] > 0:
            status[IS_STOPPED] = 1
    return status[IS_STOPPED] > 0

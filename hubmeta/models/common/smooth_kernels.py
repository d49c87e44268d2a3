"""Facility location whose clients are a grid: (a, b) costs `first[a, k] + second[b, k]` at site k.

The costs are never stored, so a pass runs from the cache. Each is O(clients x sites).
"""

import numpy as np

from hubmeta.support.arrays import Floats, Ints, Singles
from hubmeta.support.compiled import in_place, inlined, kernel

_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)


@inlined
def ramp(value: np.float32) -> np.float32:
    """`value`, kept between 0 and 1."""
    value = value if value > _ZERO else _ZERO
    return value if value < _ONE else _ONE


@in_place
def exact_gains(
    first: Floats, second: Floats, weight: Floats, price: Floats, rows: Ints, gain: Floats
) -> None:
    """Add what each site earns from the clients in `rows` who pay more than they cost.

    Args:
        first: Grid rows x sites: the first part of a client's cost.
        second: Grid columns x sites: the second part.
        weight: Grid rows x columns: each client's size.
        price: Grid rows x columns: each client's multiplier.
        rows: Some rows of the grid.
        gain: One a site: what it earns is added here.
    """
    for a in rows:
        for b in range(len(second)):
            size = weight[a, b]
            paid = price[a, b]
            here = first[a]
            there = second[b]
            if size > 0:
                for k in range(len(gain)):
                    profit = paid - here[k] - there[k]
                    gain[k] += size * (profit if profit > 0 else 0.0)


@kernel
def smooth_gains(
    first: Singles, second: Singles, weight: Floats, price: Floats, smoothing: float, gain: Floats
) -> None:
    """As `exact_gains`, with the corner rounded over the width `smoothing`.

    Args:
        first: Grid rows x sites: the first part of a client's cost.
        second: Grid columns x sites: the second part.
        weight: Grid rows x columns: each client's size.
        price: Grid rows x columns: each client's multiplier.
        gain: One a site: what it earns is added here.
    """
    slope = np.float32(1 / smoothing)
    row = np.empty(len(gain), np.float32)
    for a in range(len(first)):
        row[:] = 0
        for b in range(len(second)):
            size = np.float32(weight[a, b] * smoothing)
            paid = np.float32(price[a, b] + smoothing / 2)
            here = first[a]
            there = second[b]
            if size > 0:
                for k in range(len(gain)):
                    profit = (paid - here[k] - there[k]) * slope
                    share = ramp(profit)
                    row[k] += size * share * (profit - _HALF * share)
        for k in range(len(gain)):
            gain[k] += row[k]


@kernel
def serve(
    first: Singles, second: Singles, price: Floats, smoothing: float, hub: Singles, paid: Floats
) -> Floats:
    """What is left of each client, where `hub` says how far each site is open.

    `paid` gets what one more unit of the client would add to the bound.

    Args:
        first: Grid rows x sites: the first part of a client's cost.
        second: Grid columns x sites: the second part.
        price: Grid rows x columns: each client's multiplier.
        hub: One a site: how far it is open, from 0 to 1.
        paid: Grid rows x columns; it is filled in.
    """
    slope = np.float32(1 / smoothing)
    left: Floats = np.empty(price.shape)
    for a in range(len(first)):
        for b in range(len(second)):
            offer = np.float32(price[a, b] + smoothing / 2)
            served = _ZERO
            spared = _ZERO
            here = first[a]
            there = second[b]
            for k in range(len(hub)):
                profit = (offer - here[k] - there[k]) * slope
                share = ramp(profit)
                served += hub[k] * share
                spared += hub[k] * share * (profit - _HALF * share)
            left[a, b] = max(-1.0, 1.0 - float(served))
            paid[a, b] = price[a, b] - smoothing * float(spared)
    return left


@kernel
def loads(
    first: Singles, second: Singles, weight: Floats, price: Floats, smoothing: float
) -> tuple[Singles, Singles]:
    """The weight that each site would take if it were open, by row and by column of the grid.

    Args:
        first: Grid rows x sites: the first part of a client's cost.
        second: Grid columns x sites: the second part.
        weight: Grid rows x columns: each client's size.
        price: Grid rows x columns: each client's multiplier.
    """
    slope = np.float32(1 / smoothing)
    by_row = np.zeros_like(first)
    by_column = np.zeros_like(second)
    for a in range(len(first)):
        for b in range(len(second)):
            size = np.float32(weight[a, b])
            paid = np.float32(price[a, b] + smoothing / 2)
            here = first[a]
            there = second[b]
            row = by_row[a]
            column = by_column[b]
            if size > 0:
                for k in range(len(here)):
                    taken = size * ramp((paid - here[k] - there[k]) * slope)
                    row[k] += taken
                    column[k] += taken
    return by_row, by_column

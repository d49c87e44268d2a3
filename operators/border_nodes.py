"""A move with cost deltas, whose proposals come from a compiled function."""

import numba
import numpy as np
from numpy.random import Generator

import hubmeta


@numba.njit
def second_choices(detours: np.ndarray, allocation: np.ndarray, hubs: np.ndarray) -> np.ndarray:
    """For each non-hub: its nearest other hub, and how much further that is than its own."""
    found = np.full((len(allocation), 2), np.inf)
    for node, own in enumerate(allocation):
        for slot, hub in enumerate(hubs):
            if own not in (node, hub) and detours[node, slot] < found[node, 1]:
                found[node, 0], found[node, 1] = hub, detours[node, slot]
    return found


@hubmeta.operator("move", name="cross_border", needs="allocation", weight=0.3)
class CrossBorder:
    """Reallocate a node that lies near the border between two clusters."""

    def propose(self, design: hubmeta.Design, rng: Generator, count: int) -> np.ndarray:
        allocation = np.asarray(design.allocation)
        distance = design.problem.stored_distance
        own = distance[np.arange(len(allocation)), allocation]
        detours = distance[:, design.hubs] - own[:, None]
        hub, detour = second_choices(detours, allocation, design.hubs).T
        nodes = rng.permutation(detour.argsort()[: min(4 * count, np.isfinite(detour).sum())])
        return np.column_stack([nodes, hub[nodes].astype(int)])[:count]

    def evaluate(self, design: hubmeta.Design, moves: np.ndarray) -> np.ndarray | None:
        return design.price_reallocations(moves)

    def apply(self, design: hubmeta.Design, move: np.ndarray) -> None:
        design.reallocate(*move)

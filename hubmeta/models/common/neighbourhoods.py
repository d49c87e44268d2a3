"""Neighbourhoods that price each move in full, for where the kernels know only part of the score.

They try the most likely moves first, mixed with others at random, and give up after `patience`
failures in a row.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import cast

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.precision import lowered
from hubmeta.operators.operator import Operator, operator
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left
from hubmeta.support.parameters import Int

_RANDOM_SHARE = 0.3  # an extra cost can favour moves that the distances rank last
# The chance that a search runs is its success rate times the first, and at least the second.
_CHANCE_A_SUCCESS = 10
_LEAST_CHANCE = 0.02
_MEMORY = 15  # calls, over which that rate is a mean
_NEAREST = 4  # sites that a hub is tried at


def _likely_first(estimate: Floats, rng: Generator) -> Iterator[int]:
    order = estimate.argsort(kind="stable")[: np.isfinite(estimate).sum()].tolist()[::-1]
    while order and seconds_left():
        yield order.pop(rng.integers(len(order)) if rng.random() < _RANDOM_SHARE else -1)


def _reallocate(design: Design, rng: Generator, patience: int) -> bool:
    hubs = design.hubs
    own = np.array(design.allocation)
    distance = design.problem.stored_distance
    detour = distance[:, hubs] - distance[np.arange(len(own)), own][:, None]
    detour[own[:, None] == hubs] = detour[hubs] = np.inf
    trial = design.copy()
    least = lowered(design.score())
    failures = 0
    moved = False
    for move in _likely_first(detour.ravel(), rng):
        node, slot = divmod(move, len(hubs))
        trial.reallocate(node, hubs[slot])
        if trial.scores_below(least):
            own[node] = hubs[slot]
            least = lowered(trial.score())
            failures = 0
            moved = True
            design.take_state_of(trial.copy())
        elif (failures := failures + 1) >= patience:
            break
        else:
            trial.reallocate(node, own[node])
    return moved


def _change_links(design: Design, rng: Generator, patience: int) -> bool:

    def change(trial: Design, dropped: Iterable[int], added: Iterable[int]) -> None:
        for edit, link in ((trial.drop_link, dropped), (trial.add_link, added)):
            if link:
                edit(*link)
        trial.repair(rng)

    def choices(links: Ints) -> list[list[int]]:
        """Where the number of links is free, about a third of the draws take no link."""
        if "free_links" not in design.problem.features:
            return links.tolist()
        return links.tolist() + [[]] * (1 + len(links) // 2)

    open_ = choices(design.links)
    closed = choices(design.closed_links())
    for _ in range(min(patience, 2 * len(open_) * len(closed))):
        dropped = open_[rng.integers(len(open_))]
        added = closed[rng.integers(len(closed))]
        if seconds_left() and design.try_change(partial(change, dropped=dropped, added=added)):
            return True
    return False


def _relocate(design: Design, rng: Generator, patience: int) -> bool:

    def change(trial: Design, hub: int, site: int) -> None:
        allocation = trial.allocation
        keeps_nodes = allocation is not None and allocation[site] == hub
        if keeps_nodes:
            trial.relocate_hub(hub, site)
        else:
            trial.swap_hub(hub, site)
        trial.repair(rng)

    hubs = design.hubs[~design.problem.is_forced[design.hubs]]
    moves = [(hub, site) for hub in hubs for site in design.nearest_closed(hub, _NEAREST)]
    for hub, site in rng.permutation(np.reshape(moves, (-1, 2)))[:patience]:
        if seconds_left() and design.try_change(partial(change, hub=hub, site=site)):
            return True
    return False


class _Tried:
    """Runs a `search`, for a variant less often while it hardly ever finds anything.

    One call prices some dozen designs in Python, and takes as long as several descents by the
    kernels. That is wasted where an extra cost does not change which move is best.
    """

    search: Callable[[Design, Generator, int], bool]

    def __init__(self, patience: int) -> None:
        self.patience = patience
        self.success_rate = 0.5

    def __call__(self, design: Design, rng: Generator) -> bool:
        chance = _LEAST_CHANCE + _CHANCE_A_SUCCESS * self.success_rate
        if design.problem.needs_full_costing and chance < 1 and rng.random() >= chance:
            return False
        has_improved = self.search(design, rng, self.patience)
        self.success_rate += (has_improved - self.success_rate) / _MEMORY
        return has_improved


@operator(
    "neighbourhood",
    name="tried_reallocation",
    needs=("partial_deltas", "allocation"),
    patience=Int(1, 1000, default=25),
)
class TriedReallocation(_Tried):
    """Allocate a node to another hub, and price that in full."""

    search = staticmethod(_reallocate)


@operator(
    "neighbourhood",
    name="tried_links",
    needs=("partial_deltas", "links"),
    patience=Int(1, 1000, default=15),
)
class TriedLinks(_Tried):
    """Open, close or swap a link, and price that in full."""

    search = staticmethod(_change_links)


@operator(
    "neighbourhood",
    name="tried_relocation",
    needs="partial_deltas",
    patience=Int(1, 1000, default=8),
)
class TriedRelocation(_Tried):
    """Move a hub to a site near it, and price that in full."""

    search = staticmethod(_relocate)


# mypy does not see that the decorator has turned these classes into operators.
TRIED = cast(tuple[Operator, ...], (TriedReallocation, TriedLinks, TriedRelocation))

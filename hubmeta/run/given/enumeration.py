"""Every plan with given hubs, for problems that are small enough to try them all."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, product
from typing import TypeVar

import numpy as np

from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.support.arrays import Ints

Item = TypeVar("Item")
Link = Sequence[int]


def plans(
    problem: Problem,
    hubs: Sequence[int],
    allocation: Ints | None = None,
    links: Ints | None = None,
    air_links: Ints | None = None,
) -> Iterator[Plan]:
    """All that have these hubs and the right numbers of links. They may break other rules.

    Args:
        problem: What they are plans for.
        hubs: Their hubs.
        allocation: If given, each node's hub, or -1 for a node that may have any.
        links, air_links: If given, the only ones to try.
    """
    design = problem.design(hubs)
    if not problem.features & {"allocation", "links"}:  # the rest follows from the hubs
        yield design.plan()
        return
    link_sets: Iterable[Ints]
    if links is not None:
        link_sets = [links]
    elif "links" in problem.features:
        link_sets = _link_sets(problem, hubs)
    else:
        link_sets = [design.links]
    for chosen in link_sets:
        for air in _air_link_sets(problem, chosen) if air_links is None else [air_links]:
            for served in _allocations(problem, hubs, allocation):
                yield Plan(np.array(hubs, np.int64), chosen, served, np.unique(air), air)


def subsets(items: Sequence[Item], sizes: Iterable[int]) -> Iterator[tuple[Item, ...]]:
    return chain.from_iterable(combinations(items, size) for size in sizes)


def _link_sets(problem: Problem, hubs: Sequence[int]) -> Iterator[Ints]:
    is_edge = getattr(problem, "is_edge", None)
    every = (
        list(combinations(hubs, 2)) if is_edge is None else np.argwhere(np.triu(is_edge)).tolist()
    )
    count = getattr(problem, "link_count", None)
    return map(_pairs, subsets(every, range(len(every) + 1) if count is None else [count]))


def _air_link_sets(problem: Problem, links: Ints) -> Iterator[Ints]:
    return map(_pairs, combinations(links.tolist(), getattr(problem, "air_links", 0)))


def _allocations(
    problem: Problem, hubs: Sequence[int], given: Ints | None
) -> Iterable[Ints | None]:
    if "allocation" not in problem.features:
        return [None]
    choices: list[Sequence[int]] = []
    for node in range(problem.size):
        if given is not None and given[node] >= 0:
            choices.append([given[node]])
        else:
            choices.append([node] if node in hubs else hubs)
    return map(np.array, product(*choices))


def _pairs(links: Iterable[Link]) -> Ints:
    return np.array(list(links), np.int64).reshape(-1, 2)

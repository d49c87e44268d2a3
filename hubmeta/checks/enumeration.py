"""Every plan of a tiny problem, costed by the model's plain formula."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, product
from typing import TypeVar

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.support.arrays import Ints

Item = TypeVar("Item")
Link = Sequence[int]


def feasible_plans(problem: Problem) -> Iterator[tuple[Plan, Audit]]:
    for hubs in hub_sets(problem):
        for plan in plans(problem, hubs):
            if not (audit := problem.audit(plan)).broken:
                yield plan, audit


def hub_sets(problem: Problem) -> Iterator[tuple[int, ...]]:
    forced, sizes = set(problem.forced.tolist()), range(problem.min_hubs, problem.max_hubs + 1)
    return (hubs for hubs in _subsets(problem.candidates.tolist(), sizes) if forced <= set(hubs))


def plans(problem: Problem, hubs: Sequence[int]) -> Iterator[Plan]:
    """All that have these hubs and the right numbers of links. They may break other rules."""
    design = problem.design(hubs)
    if not problem.features & {"allocation", "links"}:  # the rest follows from the hubs
        yield design.plan()
        return
    link_sets: Iterable[Sequence[Link]] = [design.links.tolist()]
    if "links" in problem.features:
        edges = getattr(problem, "is_edge", None)
        every = (
            np.argwhere(np.triu(edges)).tolist() if edges is not None else [*combinations(hubs, 2)]
        )
        count = getattr(problem, "link_count", None)
        link_sets = _subsets(every, range(len(every) + 1) if count is None else [count])
    for links in link_sets:
        for air in map(_pairs, combinations(links, getattr(problem, "air_links", 0))):
            for allocation in _allocations(problem, hubs):
                yield Plan(np.array(hubs, np.int64), _pairs(links), allocation, np.unique(air), air)


def _allocations(problem: Problem, hubs: Sequence[int]) -> Iterable[Ints | None]:
    if "allocation" not in problem.features:
        return [None]
    return map(np.array, product(*([i] if i in hubs else hubs for i in range(problem.size))))


def _subsets(items: Sequence[Item], sizes: Iterable[int]) -> Iterator[tuple[Item, ...]]:
    return chain.from_iterable(combinations(items, size) for size in sizes)


def _pairs(links: Iterable[Link]) -> Ints:
    return np.array(list(links), np.int64).reshape(-1, 2)

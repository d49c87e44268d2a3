"""Every plan of a tiny problem, costed by the model's plain formula."""

from collections.abc import Iterator

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.run.given.enumeration import plans, subsets


def feasible_plans(problem: Problem) -> Iterator[tuple[Plan, Audit]]:
    for hubs in hub_sets(problem):
        for plan in plans(problem, hubs):
            if not (audit := problem.audit(plan)).broken:
                yield plan, audit


def hub_sets(problem: Problem) -> Iterator[tuple[int, ...]]:
    forced = set(problem.forced.tolist())
    sizes = range(problem.min_hubs, problem.max_hubs + 1)
    return (hubs for hubs in subsets(problem.candidates.tolist(), sizes) if forced <= set(hubs))

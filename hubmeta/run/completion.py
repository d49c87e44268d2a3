"""Completing a design of which the user has given only a part."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.operators.discovery import built_in
from hubmeta.operators.operator import operator
from hubmeta.run.api import solve, toolbox
from hubmeta.run.fields import read_plan
from hubmeta.support.arrays import Ints
from hubmeta.support.deadline import ending_in

_STALE_ROUNDS = 150  # without a gain, after which the search ends


class Part:
    """The `hubs`, and any decisions beyond them. `allocation` is -1 where it is open."""

    def __init__(
        self, hubs: Ints, allocation: Ints | None, links: Ints | None, air_links: Ints | None
    ) -> None:
        self.hubs, self.allocation, self.links, self.air_links = hubs, allocation, links, air_links

    def fitted(self, problem: Problem) -> Problem:
        """`problem` with just these hubs as its sites, and its counts changed to fit."""
        options, declared = dict(problem.given), problem.declared_options()
        options |= {"force_closed": None, "force_open": [problem.data.ids[h] for h in self.hubs]}
        p, most = len(self.hubs), len(self.hubs) * (len(self.hubs) - 1) // 2
        if "hubs" in declared:
            options["hubs"] = p
        wanted = options.get("links") if self.links is None else len(self.links)
        if "links" in declared and wanted is not None and ("links" in options or wanted < most):
            options["links"] = min(max(wanted, p - 1), most)
        if "air_links" in declared:
            air = options["air_links"] if self.air_links is None else len(self.air_links)
            options["air_links"] = min(air, most)
        data = replace(problem.data, candidate=np.isin(np.arange(problem.size), self.hubs))
        return type(problem)(data, **options)

    def imposed_on(self, plan: Plan) -> Plan:
        allocation = plan.allocation
        if self.allocation is not None and allocation is not None:
            allocation = np.where(self.allocation >= 0, self.allocation, allocation)
        air = plan.air_links if self.air_links is None else self.air_links
        links = np.vstack([plan.links, air]) if self.links is None else self.links
        links = np.unique(np.sort(links), axis=0) if self.links is None and len(air) else links
        return replace(
            plan, links=links, allocation=allocation, air_links=air, air_hubs=np.unique(air)
        )

    def completed(self, fitted: Problem, seconds: float) -> Plan:
        """The best plan that is found in so many seconds; if none is feasible, the nearest."""
        features, given = fitted.features, (self.allocation, self.links, self.air_links)
        allocates = "allocation" in features and (
            self.allocation is None or (np.delete(self.allocation, self.hubs) < 0).any()
        )
        flies = fitted.has_air and self.air_links is None
        if not (allocates or flies or ("links" in features and self.links is None)):
            return self.imposed_on(fitted.design(self.hubs).plan())
        if all(part is None for part in given):
            found = solve(fitted, time_limit=seconds)
            if found.has_design:
                return read_plan(fitted, vars(found))
        return self.imposed_on(self._search(fitted, seconds).plan())

    def _search(self, fitted: Problem, seconds: float) -> Design:
        """Iterated local search. A repair restores what is given, and straying is a fault."""

        def strays(_: Problem, design: Design) -> float:
            own = type(fitted).extra_violation(fitted, design)
            return max(0.0, own) + _differences(plan := design.genes(), self.imposed_on(plan))

        @operator("repair")
        def restore(design: Design, rng: Generator) -> None:
            design.adopt(self.imposed_on(design.genes()))

        held = type(f"Held{type(fitted).__name__}", (type(fitted),), {"extra_violation": strays})
        weights = {"tried_reallocation": {"patience": 1000}}
        if self.links is not None and not (fitted.has_air and self.air_links is None):
            weights |= {op.name: {"weight": 0} for op in built_in() if "links" in op.needs}
        box = toolbox(
            held(fitted.data, **fitted.given), operators=[restore], params={"operators": weights}
        )
        best, stale = box.individual(), 0
        with ending_in(seconds):
            box.improve(best)
            while stale < _STALE_ROUNDS:
                trial = box.clone(best)
                for _ in range(1 + stale % 4):
                    box.mutate(trial)
                box.improve(trial)
                gains = trial.score < best.score and not trial.same_score(best)
                best, stale = (trial, 0) if gains else (best, stale + 1)
        return box.best.design or best.design


def _differences(plan: Plan, other: Plan) -> int:
    def pairs(links: Ints) -> set[frozenset[int]]:
        return set(map(frozenset, links.tolist()))

    moved = 0 if plan.allocation is None else int((plan.allocation != other.allocation).sum())
    changed = pairs(plan.links) ^ pairs(other.links), pairs(plan.air_links) ^ pairs(other.air_links)
    return moved + sum(map(len, changed))

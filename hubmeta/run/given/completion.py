"""Completing a design of which the user has given only a part."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan, no_links
from hubmeta.core.problem import Problem
from hubmeta.operators.discovery import built_in
from hubmeta.operators.operator import operator
from hubmeta.run.api import solve, toolbox
from hubmeta.run.fields import read_plan
from hubmeta.run.given.enumeration import plans
from hubmeta.run.plugins import Plugin
from hubmeta.run.settings import Params, Settings
from hubmeta.support.arrays import Ints
from hubmeta.support.deadline import ending_in, require_time
from hubmeta.support.errors import InputError

_STALE_ROUNDS = 150  # without a gain, after which the search ends
_MOST_PLANS = 100_000  # more could not all be tried in a few seconds
_PROOF_SECONDS = 30.0  # for each attempt at a proof, where the search is counted and not timed
_ANY_COST = 1e299  # as a target, it ends a run at its first design


class Completion(NamedTuple):
    """A whole plan. If it breaks a rule, `is_settled` says whether every other one would too."""

    plan: Plan
    is_settled: bool


class Part:
    """The `hubs`, and any decisions beyond them. `allocation` is -1 where it is open."""

    def __init__(
        self, hubs: Ints, allocation: Ints | None, links: Ints | None, air_links: Ints | None
    ) -> None:
        self.hubs = hubs
        self.allocation = allocation
        self.links = links
        self.air_links = air_links

    def fitted(self, problem: Problem) -> Problem:
        """`problem` with just these hubs as its sites, and its counts changed to fit."""
        options = self._fitted_counts(problem)
        options |= {"force_closed": None, "force_open": [problem.data.ids[h] for h in self.hubs]}
        data = replace(problem.given_data, candidate=np.isin(np.arange(problem.size), self.hubs))
        return problem.changed(data, **options)

    def recounted(self, problem: Problem) -> Problem:
        """`problem` with its counts changed to fit, and with none but these hubs forced open."""
        options = self._fitted_counts(problem)
        if problem.model_traits.hub_count_is_a_limit and "hubs" in options:
            options["hubs"] = problem.given.get("hubs")
        if len(problem.forced):
            forced = np.intersect1d(problem.forced, self.hubs)
            options["force_open"] = [problem.data.ids[hub] for hub in forced] or None
        return problem.changed(**options)

    def _fitted_counts(self, problem: Problem) -> dict[str, Any]:
        """Its options, with as many hubs as these, and numbers of links that those can have."""
        options = dict(problem.given)
        declared = problem.declared_options()
        p = len(self.hubs)
        most = len(self.hubs) * (len(self.hubs) - 1) // 2
        if "hubs" in declared:
            options["hubs"] = p
        wanted = options.get("links") if self.links is None else len(self.links)
        if "links" in declared and wanted is not None and ("links" in options or wanted < most):
            options["links"] = min(max(wanted, p - 1), most)
        if "air_links" in declared:
            air = options["air_links"] if self.air_links is None else len(self.air_links)
            options["air_links"] = min(air, most)
        return options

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

    def open_decisions(self, fitted: Problem) -> list[str]:
        """What is left to choose, in words."""
        decisions = []
        nodes = self._open_node_count(fitted)
        if nodes:
            decisions.append(f"the hubs of {nodes} nodes")
        if "links" in fitted.features and self.links is None:
            decisions.append("the links")
        if "link_modes" in fitted.features and self.air_links is None:
            decisions.append("the air links")
        if fitted.model_traits.decides_paths:
            decisions.append("the routes")
        decisions += fitted.design(self.hubs).own_decisions()
        return decisions

    def completed(
        self, fitted: Problem, params: Params, operators: Sequence[Plugin] = ()
    ) -> Completion:
        """The best plan that a search with `params` finds; if none is feasible, the nearest.

        In that case it takes up to as long again to prove that there is none.
        """
        settings = Settings.from_params(params)
        seconds = math.inf if settings.time_limit is None else settings.time_limit
        proof_seconds = _PROOF_SECONDS if settings.time_limit is None else seconds / 2
        if not self.open_decisions(fitted):
            return Completion(self.imposed_on(fitted.design(self.hubs).plan()), True)
        if self.allocation is None and self.links is None and self.air_links is None:
            found = solve(fitted, params=params, operators=operators, jobs=1)
            if found.has_design:
                return Completion(read_plan(fitted, vars(found)), True)
        nearest = self.imposed_on(self._search(fitted, seconds, settings.seed).plan())
        is_feasible = not fitted.audit(nearest).broken
        if is_feasible or self._is_ruled_out(fitted, proof_seconds, settings.iterations):
            return Completion(nearest, True)
        return self._try_every_plan(fitted, nearest, proof_seconds)

    def _open_node_count(self, fitted: Problem) -> int:
        if "allocation" not in fitted.features:
            return 0
        if self.allocation is None:
            return fitted.size - len(self.hubs)
        return int((np.delete(self.allocation, self.hubs) < 0).sum())

    def _is_ruled_out(self, fitted: Problem, seconds: float, iterations: int | None) -> bool:
        """Whether what is given breaks a rule by itself, or no design at all has these hubs."""
        links = no_links() if self.links is None else self.links
        if fitted.rules_out_part(Plan(self.hubs, links, self.allocation), self.links is not None):
            return True
        with suppress(InputError):  # the model has no MIP, or that is too large
            found = solve(
                fitted,
                algorithm="exact",
                time_limit=seconds,
                iterations=iterations,
                target=_ANY_COST,
            )
            return found.status == "infeasible"
        return False

    def _try_every_plan(self, fitted: Problem, nearest: Plan, seconds: float) -> Completion:
        if nearest.decisions or nearest.paths:  # their values cannot be listed
            return Completion(nearest, False)
        if self._open_node_count(fitted) * math.log(max(1, len(self.hubs))) > math.log(_MOST_PLANS):
            return Completion(nearest, False)
        best = nearest
        least_cost = math.inf
        tried_all = False
        with ending_in(seconds):
            given = self.allocation, self.links, self.air_links
            for plan in plans(fitted, self.hubs.tolist(), *given):
                require_time()
                audit = fitted.audit(plan)
                if not audit.broken and audit.objective < least_cost:
                    best = plan
                    least_cost = audit.objective
            tried_all = True
        return Completion(best, tried_all or least_cost < math.inf)

    def _search(self, fitted: Problem, seconds: float, seed: int) -> Design:
        """Iterated local search. A repair restores what is given, and straying is a fault."""

        def strays(_: Problem, design: Design) -> float:
            own = type(fitted).extra_violation(fitted, design)
            return max(0.0, own) + _differences(plan := design.genes(), self.imposed_on(plan))

        @operator("repair")
        def restore(design: Design, rng: Generator) -> None:
            design.adopt(self.imposed_on(design.genes()))

        held = type(f"Held{type(fitted).__name__}", (type(fitted),), {"extra_violation": strays})
        weights = {"tried_reallocation": {"patience": 1000}}
        if self.links is not None and not (
            "link_modes" in fitted.features and self.air_links is None
        ):
            weights |= {op.name: {"weight": 0} for op in built_in() if "links" in op.needs}
        box = toolbox(
            held(fitted.given_data, **fitted.given),
            seed=seed,
            operators=[restore],
            params={"operators": weights},
        )
        best = box.individual()
        stale = 0
        with ending_in(seconds):
            box.improve(best)
            while stale < _STALE_ROUNDS:
                trial = box.clone(best)
                for _ in range(1 + stale % 4):
                    box.mutate(trial)
                box.improve(trial)
                gains = trial.score < best.score and not trial.same_score(best)
                if gains:
                    best = trial
                    stale = 0
                else:
                    stale += 1
        return box.best.design or best.design


def _differences(plan: Plan, other: Plan) -> int:
    def pairs(links: Ints) -> set[frozenset[int]]:
        return set(map(frozenset, links.tolist()))

    moved = 0 if plan.allocation is None else int((plan.allocation != other.allocation).sum())
    changed = pairs(plan.links) ^ pairs(other.links), pairs(plan.air_links) ^ pairs(other.air_links)
    return moved + sum(map(len, changed))

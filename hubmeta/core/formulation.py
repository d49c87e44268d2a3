"""`Formulation`: a problem as a mixed-integer model, and designs as its solutions."""

from abc import ABC, abstractmethod

import numpy as np

from hubmeta.core.bound import Bound
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.errors import InputError
from hubmeta.support.linear import LinearModel
from hubmeta.support.machine import memory_limit

_BYTES_A_VARIABLE = 2_500  # with its rows, as HiGHS holds them through presolve and the root LP


class Formulation(ABC):
    """The model of what `bound` has not ruled out. `size` is known before `build` takes memory.

    `sites` are the nodes that may be hubs, and `hub` has their variables.

    Args:
        problem: The problem to write as a model.
        bound: The run's `Bound`, if there is one, whose exclusions make the model smaller.
    """

    hub: Ints

    def __init__(self, problem: Problem, bound: Bound | None = None) -> None:
        self.problem = problem
        self.bound = bound
        self.model = LinearModel()
        self.sites: Ints = np.setdiff1d(problem.candidates, bound.exclusions.hubs if bound else ())

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many variables the model has."""

    @abstractmethod
    def build(self) -> None:
        """Fill in `model`."""

    @abstractmethod
    def plan(self, values: Floats) -> Plan:
        """The design that a solution of the model stands for.

        Args:
            values: The value of each variable, by its number. `values[ABSENT]` is 0.
        """

    def start(self, plan: Plan) -> list[tuple[Ints, Bools]]:
        """A starting solution for HiGHS, which works out the variables that are left out.

        Args:
            plan: The best design so far.

        Returns:
            Pairs of arrays: the numbers of some binary variables, and their values in `plan`.
        """
        return [(self.hub, np.isin(self.sites, plan.hubs))]

    def require_memory(self) -> None:
        needed = self.size * _BYTES_A_VARIABLE
        limit = memory_limit()
        if needed > limit:
            raise InputError(
                f"the exact model has {self.size:,} variables and would need about "
                f"{needed / 1e9:,.0f} GB, and this machine has {limit / 1e9:,.0f} GB"
            )

    def add_hubs(self) -> None:
        """The variables `hub`, with their costs and their number."""
        problem = self.problem
        model = self.model
        self.hub = model.binaries(
            "hub", problem.hub_cost[self.sites], problem.is_forced[self.sites]
        )
        model.put(model.rows(problem.min_hubs, problem.max_hubs), self.hub)


def formulation_for(problem: Problem, bound: Bound | None = None) -> Formulation:
    chosen = problem.valid_part("formulation")
    if chosen is None:
        raise InputError(problem.why_without("formulation"))
    return chosen(problem, bound)

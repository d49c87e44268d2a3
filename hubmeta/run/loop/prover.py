"""`Prover`: the owner of all that a run claims beyond its design."""

import math
import warnings
from collections.abc import Generator
from contextlib import closing

from hubmeta.core.bound import ParentBound, bound_for
from hubmeta.core.design import Design
from hubmeta.core.formulation import Formulation
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.instance import Exclusions
from hubmeta.core.precision import AGREEMENT, PROOF, lowered
from hubmeta.core.problem import Problem
from hubmeta.run.loop.mip import prove
from hubmeta.run.settings import Settings
from hubmeta.support.deadline import ending_in
from hubmeta.support.errors import BoundWarning, InputError

_NOTHING = Exclusions()


class Prover:
    """Has the `lower_bound`, the `exclusions`, and in `infeasible` why there can be no design.

    If a real design contradicts any of them, they are all withdrawn for the rest of the run.
    `proven` is a bound from elsewhere: a checkpoint's, and later the MIP's.
    """

    def __init__(
        self, problem: Problem, settings: Settings, best: Incumbent, proven: float | None = None
    ) -> None:
        self.problem = problem
        self.best = best
        self.notes = list[str]()
        self.bound = None
        self._proven = proven
        self.withdrawn = False
        self._floor_checked: Design | None = None
        alone = settings.algorithm == "dual-ascent"
        if settings.bound or alone or settings.algorithm == "exact":
            self.bound = bound_for(problem, best, settings.seed, alone)
            if self.bound is None and alone:
                raise InputError(f"{problem.why_without('bound')}; dual-ascent needs one")
            if self.bound is None and problem.bound is not None:
                self.notes.append(problem.why_without("bound"))
        self.infeasible: str | None = None

    def try_quick_proof(self, left: float) -> None:
        """Ask the model whether there can be no design, in a run that has `left` seconds."""
        # A variant's extra terms cannot make a design feasible, so its parent's argument holds.
        if not self.problem.without_extras().changed_since("why_infeasible"):
            with ending_in(left / 2, has_a_design=lambda: True):
                self.infeasible = self.problem.why_infeasible()

    @property
    def lower_bound(self) -> float | None:
        values = self._proven, self.bound.value if self.bound else None
        return max((v for v in values if v is not None and v > -math.inf), default=None)

    @property
    def exclusions(self) -> Exclusions:
        return self.bound.exclusions if self.bound else _NOTHING

    @property
    def steps(self) -> int:
        return self.bound.steps_taken if self.bound else 0

    @property
    def has_work(self) -> bool:
        """Whether more time could raise the bound."""
        return self.bound is not None and not self.bound.done

    def has_proof(self) -> bool:
        """Whether the best design is proven optimal, or it is proven that there is none."""
        if self.best.design:
            self.hold_against(self.best.cost)
            self._check_floor(self.best.design)
        bound = self.lower_bound
        closed = bound is not None and bound >= lowered(self.best.cost, PROOF)
        return closed or self.infeasible is not None

    def advance(self, left: float, seconds: float, steps: float = math.inf) -> None:
        """Raise the bound until `seconds` or `steps` are over, in a run that has `left` seconds."""
        if self.bound is not None:
            with ending_in(left, self.best.design_test()):
                self.bound.advance(seconds, steps)
            self.infeasible = self.bound.infeasible

    def solve_mip(self, formulation: Formulation) -> Generator[None, None, None]:
        """Let HiGHS close the gap. It yields often, and closing it stops HiGHS."""
        with closing(prove(formulation, self.best, self.notes)) as bounds:
            for bound in bounds:
                if bound == math.inf:
                    self.infeasible = self.problem.limits_unmet()
                elif self._proven is None or bound > self._proven:
                    self._proven = bound
                yield
                if self.withdrawn:
                    return

    def hold_against(self, cost: float) -> None:
        """Withdraw the claims if a feasible design with this `cost` shows them to be false."""
        bound = self.lower_bound
        rounding = self.bound.rounding if self.bound else 0.0
        if self.infeasible is not None:
            self.withdraw(f"a design costs {cost:.10g}, after a proof that there is none")
        elif bound is not None and bound > lowered(cost, -AGREEMENT) + rounding:
            self.withdraw(f"a design costs {cost:.10g}, which is below the bound {bound:.10g}")

    def _check_floor(self, design: Design) -> None:
        if isinstance(self.bound, ParentBound) and design is not self._floor_checked:
            self._floor_checked = design
            floor = self.problem.least_extra_cost() or 0.0
            extra = design.cost_beyond_kernels
            if extra < lowered(floor, AGREEMENT):
                self.withdraw(
                    f"a design's extra cost is {extra:.10g}, below the floor {floor:.10g}"
                )

    def withdraw(self, contradiction: str) -> None:
        self.bound = self._proven = self.infeasible = None
        self.withdrawn = True
        message = f"the lower bound of {self.problem.name} is withdrawn: {contradiction}"
        self.notes.append(message)
        warnings.warn(message, BoundWarning, stacklevel=2)

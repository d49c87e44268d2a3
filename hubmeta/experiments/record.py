"""`Record`: what an experiment keeps of one run."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from hubmeta.core.precision import relative_gap

# A run overruns if it ends later than both of these allow.
_LATE_SHARE = 0.1  # of its limit
_LATE_SECONDS = 0.05


@dataclass(frozen=True)
class Record:
    """What is kept of a run. One that failed has an `error`, and counts as finding nothing.

    Attributes:
        objective, gap, seconds, evaluations, trace, bound_trace: As in its `Result`.
        by_evaluations: Whether its budget was evaluations. The moments of its `trace` are then
            evaluations and not seconds, and it has no `bound_trace`.
        design: The keys of that result which hold the decisions.
        case: Its keys `problem`, `options` and `data`, from which `check` loads the case again.
        versions: Of hubmeta, Python and the libraries.
        cpu_seconds: The processor time of the whole call, with any compilation.
        digest, sample_costs: What `run.identity` gave for its problem, once it is stored.
        operators, operator_trace: As in its `Result`.
        statistics: Those of its `Result`, with fewer rows.
    """

    objective: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    evaluations: int = 0
    trace: list[list[float]] = field(default_factory=list)
    error: str | None = None
    bound_trace: list[list[float]] = field(default_factory=list)
    design: dict[str, Any] | None = None
    digest: str | None = None
    sample_costs: list[float | None] | None = None
    case: dict[str, Any] | None = None
    versions: dict[str, str] | None = None
    cpu_seconds: float | None = None
    by_evaluations: bool = False
    operators: dict[str, dict[str, Any]] = field(default_factory=dict)
    operator_trace: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def cost(self) -> float:
        return math.inf if self.objective is None else self.objective

    @property
    def lower_bound(self) -> float | None:
        return None if self.gap is None else self.cost - self.gap * abs(self.cost)

    @property
    def spent(self) -> float:
        """In the unit of its budget."""
        return self.evaluations if self.by_evaluations else self.seconds

    def overran(self, limit: float | None) -> bool:
        """Whether it ended clearly after the `limit` of its budget."""
        return limit is not None and self.spent - limit > max(_LATE_SHARE * limit, _LATE_SECONDS)

    def at_limit(self, limit: float | None) -> "Record":
        """With only what it had found by the `limit`. `spent` stays what it really took."""
        if limit is None or self.spent <= limit or self.objective is None:
            return self
        trace = [[moment, cost] for moment, cost in self.trace if moment <= limit]
        if not trace:
            return replace(self, objective=None, gap=None, trace=[], design=None)
        bound = self.lower_bound
        if self.overran(limit):  # otherwise keep it: a MIP's bound is traced only at the end
            bound = max((v for seconds, v in self.bound_trace if seconds <= limit), default=None)
        if len(trace) == len(self.trace):
            return self.with_bound(bound)
        _, cost = trace[-1]
        return replace(self, objective=cost, trace=trace, design=None).with_bound(bound)

    def with_bound(self, bound: float | None) -> "Record":
        """With the gap that a lower `bound` gives, and with no claim beyond that."""
        if bound is None:
            return replace(self, gap=None, bound_trace=[])
        if bound == self.lower_bound:
            return self
        bound_trace = [[seconds, min(value, bound)] for seconds, value in self.bound_trace]
        gap = relative_gap(self.cost, min(bound, self.cost))
        return replace(self, gap=gap, bound_trace=bound_trace)


Records = dict[tuple[str, str, int], Record]
"""By configuration, case and seed."""

"""`ResultFields`: the content of a result file, which is all that a report reads."""

from dataclasses import dataclass, field
from typing import Any, TypeVar


@dataclass(frozen=True, repr=False)
class ResultFields:
    """Plain values by node id. docs/results.md describes every field."""

    problem: str
    status: str
    objective: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    seconds_to_best: float | None = None
    hubs: list[str] = field(default_factory=list)
    links: list[list[str]] = field(default_factory=list)
    allocation: dict[str, str] | None = None
    air_hubs: list[str] | None = None
    air_links: list[list[str]] | None = None
    routes: list[dict[str, Any]] | None = None
    message: str | None = None
    stopped_by: str | None = None
    costs: dict[str, float] = field(default_factory=dict)
    iterations: int = 0
    evaluations: int = 0
    trace: list[list[float]] = field(default_factory=list)
    bound_trace: list[list[float]] = field(default_factory=list)
    operators: dict[str, dict[str, Any]] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    nodes: dict[str, Any] = field(default_factory=dict)
    flows: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    statistics: dict[str, list[Any]] = field(default_factory=dict)
    broken: list[str] = field(default_factory=list)
    service: dict[str, float] = field(default_factory=dict)
    decisions: dict[str, dict[str, Any]] | None = None
    evaluation_trace: list[list[float]] | None = None
    captions: dict[str, str] = field(default_factory=dict)
    accounts: dict[str, Any] | None = None
    operator_trace: dict[str, Any] = field(default_factory=dict)

    @property
    def has_design(self) -> bool:
        return self.objective is not None

    def names(self) -> dict[str, str]:
        """Each node's name by its id."""
        linked = (node for link in self.links for node in link)
        ids = self.nodes.get("ids") or [*{*self.hubs, *linked, *(self.allocation or ())}]
        return dict(zip(ids, self.nodes.get("names") or ids, strict=True))


AnyResult = TypeVar("AnyResult", bound=ResultFields)

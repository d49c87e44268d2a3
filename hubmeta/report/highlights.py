"""What a map marks: whatever is over a limit, and what has changed from another design."""

from collections.abc import Collection
from typing import NamedTuple

from hubmeta.report.edges import Edge, edges
from hubmeta.report.figures import RED
from hubmeta.report.record import ResultFields

_ROUNDING = 1e-6  # a flow that is over its capacity by no more than this share is within it


class Highlight(NamedTuple):
    """Its `nodes` get a ring, and its `edges` a line, under one `label` in the legend."""

    label: str
    colour: str
    nodes: Collection[str] = ()
    edges: Collection[Edge] = ()


def is_over(flow: float | None, capacity: float | None) -> bool:
    return flow is not None and capacity is not None and flow > capacity * (1 + _ROUNDING)


def over_limit(result: ResultFields) -> list[Highlight]:
    """Where a trip is at fault and no edge joins its ends, those ends are marked."""
    if not result.broken:
        return []
    flows = result.flows
    loads = zip(result.hubs, flows.get("hub_load", ()), flows.get("hub_capacity", ()), strict=False)
    nodes = [hub for hub, load, capacity in loads if is_over(load, capacity)]
    by_ends = {frozenset((edge.a, edge.b)): edge for edge in edges(result)}
    marked = [edge for edge in by_ends.values() if is_over(edge.flow, edge.capacity)]
    for at_fault in flows.get("over_limit", ()):
        if frozenset(at_fault) in by_ends:
            marked.append(by_ends[frozenset(at_fault)])
        else:
            nodes += at_fault
    found = Highlight("over a limit", RED, dict.fromkeys(nodes), dict.fromkeys(marked))
    return [found] if nodes or marked else []

"""A result's links and spokes as one list, and the papers' counts of them."""

from collections import Counter
from typing import NamedTuple

from hubmeta.report.lanes import lane_totals
from hubmeta.report.modes import Modes
from hubmeta.report.record import ResultFields

KINDS = ("direct", "spoke", "hub")  # by how many of its ends are hubs


class Edge(NamedTuple):
    a: str
    b: str
    kind: str
    mode: str | None
    flow: float  # both ways together
    capacity: float | None


def edges(result: ResultFields) -> list[Edge]:
    """With multiple allocation a spoke may join two hubs. If a link does too, they are one edge."""
    hubs = set(result.hubs)
    flows = result.flows
    count = len(result.links)
    modes = Modes(result)
    carried = flows.get("link_flow", [0] * count)
    capacities = flows.get("link_capacity")
    rows = zip(result.links, carried, capacities or [None] * count, strict=True)
    spokes = flows.get("spokes") or [(a, b, 0) for a, b in (result.allocation or {}).items()]
    found: dict[frozenset[str], Edge] = {}
    links = set(map(frozenset, result.links))
    for (a, b), flow, capacity in [
        *rows,
        *(((a, b), flow, None) for a, b, flow in spokes if a != b),
    ]:
        pair = frozenset((a, b))
        kind = "spoke" if "leg_costs" in flows and pair not in links else KINDS[len(pair & hubs)]
        edge = Edge(a, b, kind, modes.of_link(pair), 0.0, capacity)
        edge = found.get(pair, edge)
        found[pair] = edge._replace(flow=edge.flow + flow)
    return list(found.values())


def counts(result: ResultFields) -> dict[str, float]:
    """Hubs, links by kind, any vehicles, and routes by the number of hubs that they pass."""
    kinds = Counter(edge.kind for edge in edges(result))
    links = {f"{kind} links": kinds[kind] for kind in KINDS[::-1]}
    figures = {"hubs": len(result.hubs), **links, **lane_totals(result)}
    for stops, routes in enumerate(result.flows.get("routes_by_stops", ())):
        hubs = "1 hub" if stops == 1 else f"{stops} hubs"
        figures[f"routes by {hubs}"] = int(routes)
    return figures

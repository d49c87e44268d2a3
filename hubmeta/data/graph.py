"""`Data` from a NetworkX graph."""

from typing import Any

import numpy as np

from hubmeta.data.dataset import NODE_COLUMNS, Data
from hubmeta.support.errors import InputError

_LEFT_OUT = {"candidate": 1.0, "capacity": np.inf}


def from_graph(graph: Any) -> Data:
    """Read node attributes as the nodes table, and edge attributes as edges and demand.

    An edge with `unit_cost` may be opened. An edge with `flow` is a demand. Demands may also be
    listed in `graph.graph["demand"]`, as (origin, destination, flow[, max_hops]).
    """
    import networkx as nx

    index = {node: position for position, node in enumerate(graph)}
    nodes = [attributes for _, attributes in graph.nodes(data=True)]
    fields: dict[str, Any] = {
        name: [node.get(name, _LEFT_OUT.get(name, 0.0)) for node in nodes]
        for name in NODE_COLUMNS
        if any(name in node for node in nodes)
    }
    for name, (first, second) in {"xy": ("x", "y"), "latlon": ("lat", "lon")}.items():
        if any(first in node for node in nodes):
            fields[name] = [(node.get(first, np.nan), node.get(second, np.nan)) for node in nodes]
    if "xy" not in fields and all("pos" in node for node in nodes):
        fields["xy"] = [node["pos"] for node in nodes]

    listed = list(graph.graph.get("demand", ()))
    edges: dict[tuple[int, ...], Any] = {}
    for a, b, edge in graph.edges(data=True):
        if "flow" in edge:
            listed.append((a, b, edge["flow"], edge.get("max_hops")))
        if "unit_cost" in edge:
            costs = (edge["unit_cost"], edge.get("link_cost", 0.0), edge.get("time", np.nan))
            ends = tuple(sorted((index[a], index[b])))
            if edges.setdefault(ends, costs) != costs:
                raise InputError(f"the graph: {a!r} and {b!r} are joined twice, at different costs")
    demand = []
    for origin, destination, flow, *limit in listed:
        if origin not in index or destination not in index:
            raise InputError(f"the graph: demand {origin!r} to {destination!r} names no node of it")
        hops = np.inf if not limit or limit[0] is None else limit[0]
        demand.append((index[origin], index[destination], flow, hops))
    if edges and not fields.keys() & {"xy", "latlon"}:
        roads = nx.Graph([(*ends, {"weight": costs[0]}) for ends, costs in edges.items()])
        if len(roads) == len(graph) and nx.is_connected(roads):
            fields["distance"] = np.abs(nx.floyd_warshall_numpy(roads, range(len(graph))))
    return Data(
        ids=list(graph),
        names=[node.get("name", key) for key, node in zip(graph, nodes, strict=True)],
        demand=demand or None,
        edges=[(*ends, *costs) for ends, costs in edges.items()] or None,
        source="the graph",
        **fields,
    )

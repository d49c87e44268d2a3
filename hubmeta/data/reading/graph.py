"""`Data` from a NetworkX graph. Its attributes are read as the columns of tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.labels import NodeIndex
from hubmeta.data.limits import require_matrix
from hubmeta.data.quantities import LISTS
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid, grid_in_memory
from hubmeta.data.tables.lists import PairTable
from hubmeta.data.tables.nodes import read_nodes
from hubmeta.support.arrays import Floats

SOURCE = "the graph"
Row = Mapping[str, Any]


def from_graph(graph: Any, reading: Reading) -> Data:
    """Read node attributes as the nodes table, and edge attributes as edges and demand.

    An edge with `unit_cost` may be opened. An edge with `flow` is a demand. Demands may also be
    listed in `graph.graph["demand"]`, as (origin, destination, flow[, max_hops]).
    """
    fields = read_nodes(_grid("nodes", _node_rows(graph, reading), reading), locates=False)
    nodes = NodeIndex(fields["ids"])
    columns = "origin", "destination", *LISTS["demand"]
    trips = [dict(zip(columns, trip, strict=False)) for trip in graph.graph.get("demand", ())]
    roads = []
    unused: set[str] = set()
    for a, b, edge in graph.edges(data=True):
        unused |= edge.keys() - {*LISTS["demand"], *LISTS["edges"]}
        if "flow" in edge:
            trips.append({"origin": a, "destination": b, **_some(edge, LISTS["demand"])})
            if not graph.is_directed():
                reading.note("the graph has no direction: each flow goes from the earlier node")
        if "unit_cost" in edge:
            roads.append({"from": a, "to": b, "link_cost": 0, **_some(edge, LISTS["edges"])})
    if unused:
        reading.note(f"the graph's edges: did not use {', '.join(sorted(map(repr, unused)))}")
    if trips:
        fields["demand"] = PairTable("demand", _grid("demand", trips, reading), nodes).rows(nodes)
    if roads:
        edges = PairTable("edges", _grid("edges", roads, reading), nodes)
        fields["edges"] = edges.rows(nodes)
        require_matrix(len(nodes), f"{SOURCE}: the table of its edges")
        length = np.full((len(nodes), len(nodes)), np.inf)
        a, b = edges.columns.nodes(edges.ends, nodes).T
        length[a, b] = edges.columns.numbers("unit_cost")
        has_one_way = graph.is_directed() and not np.array_equal(length, length.T)
        if has_one_way:
            reading.note("the graph has one-way edges, which as links of network serve both ways")
        if not fields.keys() & {"xy", "latlon"}:
            fields["distance"] = _shortest_paths(length, has_one_way, reading)
    return Data(**fields, source=SOURCE, notes=reading.notes, spelling=reading.spelling)


def _node_rows(graph: Any, reading: Reading) -> list[Row]:
    rows = []
    for key, attributes in graph.nodes(data=True):
        row = {**attributes, "id": key}
        if "pos" in row and "x" not in row:
            row["x"], row["y"], *_ = row.pop("pos")
        rows.append(row)
    for name in ("hub_cost", "handling_time", "loss_rate"):
        lacking = [row for row in rows if name not in row]
        if len(lacking) < len(rows):
            for row in lacking:
                row[name] = 0
            if sites := [str(row["id"]) for row in lacking if row.get("candidate", True)]:
                reading.note(f"the graph gives no {name} for {', '.join(sites[:10])}: took 0")
    return list(rows)


def _some(attributes: Row, names: Mapping[str, object]) -> Row:
    return {name: attributes[name] for name in names if name in attributes}


def _grid(name: str, rows: Sequence[Row], reading: Reading) -> Grid:
    header = list(dict.fromkeys(key for row in rows for key in row)) or ["id"]
    cells = ([row.get(key) for key in header] for row in rows)
    return grid_in_memory(f"{SOURCE}'s {name}", [header, *cells], reading)


def _shortest_paths(length: Floats, directed: bool, reading: Reading) -> Floats | None:
    """Over edges of this `length`. None if some node cannot be reached."""
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    roads = csgraph_from_dense(length, null_value=np.inf)
    distance = shortest_path(roads, "FW", directed)
    if directed and np.isinf(distance).any():
        reading.note("its one-way edges do not reach every node: the distances go both ways")
        return _shortest_paths(length, False, reading)
    return distance if np.isfinite(distance).all() else None

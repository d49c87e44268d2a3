"""A result as a NetworkX graph, and as tables for CSV files and pandas."""

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from hubmeta.data.limits import MAX_MATRIX_NODES
from hubmeta.report.edges import edges, mode_of
from hubmeta.report.lanes import has_lanes, lanes
from hubmeta.report.record import ResultFields
from hubmeta.report.routes import ResultRoutes
from hubmeta.report.tables import ReportTable, write_inert_csv
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import PathLike, make_folder

if TYPE_CHECKING:
    import networkx
    import pandas

Rows = tuple[Sequence[str], Iterable[Sequence[object]]]


def to_networkx(result: ResultFields) -> "networkx.Graph":
    import networkx

    graph = networkx.Graph(problem=result.problem)
    hubs = set(result.hubs)
    points = dict(zip(result.names(), result.nodes.get("points", ()), strict=False))
    for node, name in result.names().items():
        place = {"pos": tuple(points[node])} if points else {}
        graph.add_node(node, name=name, hub=node in hubs, **place)
    for edge in edges(result):
        graph.add_edge(edge.a, edge.b, kind=edge.kind, air=edge.mode == "air", flow=edge.flow)
    return graph


def hub_table(result: ResultFields) -> ReportTable:
    names = result.names()
    blank = [None] * len(result.hubs)
    loads = (result.flows.get(key, blank) for key in ("hub_load", "hub_capacity"))
    rows = [
        [hub, names[hub], mode_of(result, hub in (result.air_hubs or ())), load, capacity]
        for hub, load, capacity in zip(result.hubs, *loads, strict=True)
    ]
    return ReportTable(["id", "name", "mode", "load", "capacity"], rows)


def lane_table(result: ResultFields) -> ReportTable:
    """By name, with the busiest lane first."""
    names = result.names()
    rows = [
        [names[lane.start], names[lane.end], lane.vehicles, lane.flow, round(100 * lane.fill, 1)]
        for lane in sorted(lanes(result), key=lambda lane: -lane.flow)
    ]
    return ReportTable(["from", "to", "vehicles", "flow", "fill %"], rows)


def _hubs(result: ResultFields) -> Rows:
    table = hub_table(result)
    return table.header, table.rows


def _allocation(result: ResultFields) -> Rows:
    """Where a node may use several hubs, it has a row for each."""
    names = result.names()
    hubs = set(result.hubs)
    spokes = [edge for edge in edges(result) if edge.kind == "spoke"]
    used = [(e.b, e.a) if e.a in hubs else (e.a, e.b) for e in spokes]
    pairs = (result.allocation or {}).items() or [*((hub, hub) for hub in result.hubs), *used]
    return ["node", "hub", "name", "hub_name"], [(a, b, names[a], names[b]) for a, b in pairs]


def _links(result: ResultFields) -> Rows:
    return ["from", "to", "kind", "mode", "flow", "capacity"], edges(result)


def _routes(result: ResultFields) -> Rows:
    if cause := _why_no_routes(result):
        raise InputError(cause)
    routes = ResultRoutes(result).every_route()
    rows = ((r.nodes[0], r.nodes[-1], " > ".join(r.nodes[1:-1]), r.flow) for r in routes)
    return ["origin", "destination", "via", "flow"], rows


def _why_no_routes(result: ResultFields) -> str | None:
    n = len(result.allocation or ())
    if n <= MAX_MATRIX_NODES:
        return None
    return (
        f"the routes of all {n * (n - 1):,} pairs of nodes are too many for a table; they follow "
        "from the allocation, and a result's route() gives any one"
    )


def _lanes(result: ResultFields) -> Rows:
    if not has_lanes(result):
        raise InputError(f"a result of {result.problem} has no lanes; ask for its links")
    return ["from", "to", "vehicles", "flow", "fill"], lanes(result)


_TABLES = {
    "hubs": _hubs,
    "allocation": _allocation,
    "links": _links,
    "routes": _routes,
    "lanes": _lanes,
}


def to_csv(result: ResultFields, folder: PathLike) -> None:
    names = [name for name in _TABLES if name != "lanes" or has_lanes(result)]
    if cause := _why_no_routes(result):
        names.remove("routes")
        warnings.warn(f"routes.csv is not written: {cause}", stacklevel=3)
    tables = {name: _TABLES[name](result) for name in names}
    folder = make_folder(folder)
    for name, table in tables.items():
        write_inert_csv(folder / f"{name}.csv", *table)


def to_pandas(result: ResultFields, table: str) -> "pandas.DataFrame":
    if table not in _TABLES:
        raise InputError(unknown("table", table, _TABLES))
    try:
        import pandas
    except ImportError:
        raise InputError("to_pandas needs pandas: install the `pandas` extra") from None
    header, rows = _TABLES[table](result)
    return pandas.DataFrame(list(map(tuple, rows)), columns=list(header))

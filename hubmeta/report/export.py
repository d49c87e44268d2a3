"""A result as a NetworkX graph, and as tables for CSV files and pandas."""

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hubmeta.data.limits import MAX_MATRIX_NODES
from hubmeta.data.vias import via_text
from hubmeta.report import accounts
from hubmeta.report.edges import edges
from hubmeta.report.lanes import has_lanes, lanes
from hubmeta.report.record import ResultFields
from hubmeta.report.routes import ResultRoutes
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import PathLike, make_folder, write_csv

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


def _hubs(result: ResultFields) -> Rows:
    table = accounts.hubs(result)
    table.columns["load"] = np.array(result.flows.get("hub_load", [None] * len(table)), float)
    return _rows(table.starting_with("id", "name", "mode", "load", "capacity"))


def _allocation(result: ResultFields) -> Rows:
    """Where a node may use several hubs, it has a row for each, and its figures in the first."""
    names = result.names()
    hubs = set(result.hubs)
    spokes = [edge for edge in edges(result) if edge.kind == "spoke"]
    used = [(e.b, e.a) if e.a in hubs else (e.a, e.b) for e in spokes]
    pairs = (result.allocation or {}).items() or [*((hub, hub) for hub in result.hubs), *used]
    table = accounts.nodes(result).only("distance", "outflow", "inflow", "cost")
    figures = dict(zip(names, table.rows(), strict=True))
    blank = [None] * len(table.header)
    rows = [(a, b, names[a], names[b], *figures.pop(a, blank)) for a, b in pairs]
    return ["node", "hub", "name", "hub_name", *table.header], rows


def _links(result: ResultFields) -> Rows:
    return ["from", "to", "kind", "mode", "flow", "capacity"], edges(result)


def _routes(result: ResultFields) -> Rows:
    """With no accounts, it is not known which pairs have flow, and so every pair is listed."""
    header = "origin", "destination", "via", "flow"
    if result.accounts is not None:
        return _rows(accounts.trips(result).starting_with(*header))
    if cause := _why_no_routes(result):
        raise InputError(cause)
    routes = ResultRoutes(result).every_route()
    return header, ((r.nodes[0], r.nodes[-1], via_text(r.nodes[1:-1]), r.flow) for r in routes)


def _rows(table: accounts.ColumnTable) -> Rows:
    return table.header, table.rows()


def _why_no_routes(result: ResultFields) -> str | None:
    n = len(result.allocation or ())
    if n <= MAX_MATRIX_NODES or result.accounts is not None:
        return None
    return (
        f"the routes of all {n * (n - 1):,} pairs of nodes are too many for a table; they follow "
        "from the allocation, and a result's route() gives any one"
    )


def _lanes(result: ResultFields) -> Rows:
    header = "from", "to", "vehicles", "flow", "fill"
    if result.accounts is not None:
        return _rows(accounts.lanes(result).starting_with(*header))
    if not has_lanes(result):
        raise InputError("the lanes of this result are not known without its data")
    return header, lanes(result)


_TABLES = {
    "hubs": _hubs,
    "allocation": _allocation,
    "links": _links,
    "routes": _routes,
    "lanes": _lanes,
}
_SHEETS = {"nodes": "allocation", "trips": "routes"}  # the workbook's names for two of them


def to_csv(result: ResultFields, folder: PathLike) -> None:
    knows_lanes = result.accounts is not None or has_lanes(result)
    names = [name for name in _TABLES if name != "lanes" or knows_lanes]
    if cause := _why_no_routes(result):
        names.remove("routes")
        warnings.warn(f"routes.csv is not written: {cause}", stacklevel=3)
    tables = {name: _TABLES[name](result) for name in names}
    folder = make_folder(folder)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", *table, marked=True)


def to_pandas(result: ResultFields, table: str) -> "pandas.DataFrame":
    table = _SHEETS.get(table, table)
    if table not in _TABLES:
        raise InputError(unknown("table", table, [*_TABLES, *_SHEETS]))
    try:
        import pandas
    except ImportError:
        raise InputError("to_pandas needs pandas: install the `pandas` extra") from None
    header, rows = _TABLES[table](result)
    return pandas.DataFrame(list(map(tuple, rows)), columns=list(header))

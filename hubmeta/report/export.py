"""A result as a NetworkX graph, and as CSV files."""

from typing import Any

from hubmeta.report.edges import edges, mode_of
from hubmeta.report.record import ResultFields
from hubmeta.report.routes import Router
from hubmeta.report.tables import Table, write_inert_csv
from hubmeta.support.files import PathLike, make_folder


def to_networkx(result: ResultFields) -> Any:
    import networkx

    graph, hubs = networkx.Graph(problem=result.problem), set(result.hubs)
    points = dict(zip(result.names(), result.nodes.get("points", ()), strict=False))
    for node, name in result.names().items():
        place = {"pos": tuple(points[node])} if points else {}
        graph.add_node(node, name=name, hub=node in hubs, **place)
    for edge in edges(result):
        graph.add_edge(edge.a, edge.b, kind=edge.kind, air=edge.mode == "air", flow=edge.flow)
    return graph


def hub_table(result: ResultFields) -> Table:
    names, blank = result.names(), [None] * len(result.hubs)
    loads = (result.flows.get(key, blank) for key in ("hub_load", "hub_capacity"))
    rows = [
        [hub, names[hub], mode_of(result, hub in (result.air_hubs or ())), load, capacity]
        for hub, load, capacity in zip(result.hubs, *loads, strict=True)
    ]
    return Table(["id", "name", "mode", "load", "capacity"], rows)


def to_csv(result: ResultFields, folder: PathLike) -> None:
    router, folder = Router(result), make_folder(folder)
    hub_table(result).write_csv(folder / "hubs.csv")
    header = ["from", "to", "kind", "mode", "flow", "capacity"]
    write_inert_csv(folder / "links.csv", header, edges(result))
    rows = (
        (r.nodes[0], r.nodes[-1], " > ".join(r.nodes[1:-1]), r.flow) for r in router.every_route()
    )
    write_inert_csv(folder / "routes.csv", ["origin", "destination", "via", "flow"], rows)

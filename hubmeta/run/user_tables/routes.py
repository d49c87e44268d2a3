"""The user's own routes, for a model in which the routing is a decision."""

from collections.abc import Iterable, Mapping
from itertools import compress, groupby

import numpy as np

from hubmeta.core.paths import PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.precision import AGREEMENT
from hubmeta.core.problem import Problem
from hubmeta.data.labels import NodeIndex, UnknownNodes
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.columns import Columns
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.names import COLUMN_ALIASES, ENDS
from hubmeta.data.vias import via_labels, via_text
from hubmeta.run.user_tables.tables import Given, given_grid
from hubmeta.support.arrays import Ints
from hubmeta.support.errors import InputError

_ENDS = ENDS["demand"]
_COLUMNS = *_ENDS, "via", "flow"
_ALIASES = {**COLUMN_ALIASES, "via": ("hubs", "hub", "stops", "through")}


def plan_with_routes(problem: Problem, routes: Given, hubs: Ints | None) -> tuple[Plan, Reading]:
    """The plan in which any other flow goes direct, and what was assumed.

    Args:
        problem: What it is a plan for.
        routes: A table of origin, destination, via and flow, or the `routes` of a result.
        hubs: By default those at which the routes stop, and those that are forced open.
    """
    listed, reading = _read_routes(problem, routes)
    demand = problem.trip_flows()
    missing = demand - listed.flow_by_pair(problem.size)
    is_missing = missing > AGREEMENT * demand
    if is_missing.any():
        reading.note(f"not given, and so sent direct: flow of {is_missing.sum():,} pairs")
    every_path = [*listed.as_lists(), *np.argwhere(is_missing).tolist()]
    paths = PathFlows.of(every_path, np.concatenate([listed.flow, missing[is_missing]]))
    if hubs is None:
        hubs = np.union1d(paths.stops()[1], problem.forced)
    return Plan(hubs, paths.links(), paths=paths), reading


def _read_routes(problem: Problem, routes: Given) -> tuple[PathFlows, Reading]:
    data = problem.data
    reading = Reading.spelt(data.spelling)
    reading.column.clear()  # those choices are for the data's own tables
    nodes = NodeIndex(data.ids, data.names, unknown="{!r} is not the id or name of a node")
    grid = given_grid("routes", routes, reading, len(_ENDS), _rows)
    header = Header(grid, _COLUMNS, _COLUMNS, nodes, _ALIASES)
    header.require(*_COLUMNS)
    columns = Columns(header, _ENDS, ["flow"], nodes, may_lack_cells=True)
    flow = columns.checked("flow", columns.numbers("flow"))
    ends = columns.nodes(_ENDS, nodes).reshape(-1, 2).tolist()
    paths = []
    for entry, via in enumerate(columns.texts("via")):
        origin, destination = ends[entry]
        try:
            stops = nodes.nodes(via_labels(via, nodes))
        except UnknownNodes as error:
            raise columns.error(entry, f"{error}; put > between two hubs") from None
        # In the workbook of another model, an end that is a hub is in its own via too.
        paths.append([node for node, _ in groupby([origin, *stops, destination])])
    travels = np.array([origin != destination for origin, destination in ends], bool) & (flow > 0)
    return PathFlows.of(list(compress(paths, travels)), flow[travels]), reading


def _rows(routes: Iterable[object]) -> list[Iterable[object]]:
    return [_COLUMNS, *map(_row, routes)]


def _row(route: object) -> list[object]:
    path = route.get("path") if isinstance(route, Mapping) and "flow" in route else None
    if not isinstance(route, Mapping) or not isinstance(path, list | tuple) or len(path) < 2:
        raise InputError(f"routes: expected a path of two or more nodes and a flow, not {route!r}")
    return [path[0], path[-1], via_text(map(str, path[1:-1])), route["flow"]]

"""Between plans, which count nodes by position, and results, which name them by id."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.paths import PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.data.geometry import layout
from hubmeta.report.record import ResultFields
from hubmeta.report.routes import ResultRoutes
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.errors import InputError


def plan_fields(problem: Problem, plan: Plan) -> dict[str, Any]:
    """The keys of a result that hold the decisions."""
    ids = np.array(problem.data.ids, object)
    fields = {"hubs": ids[plan.hubs].tolist(), "links": ids[plan.links].tolist()}
    if plan.allocation is not None:
        fields["allocation"] = dict(zip(ids, ids[plan.allocation], strict=True))
    if "link_modes" in problem.features:
        fields.update(air_hubs=ids[plan.air_hubs].tolist(), air_links=ids[plan.air_links].tolist())
    if plan.routes is not None:
        stops = ids[plan.routes[:, :3].astype(np.int64)].T.tolist()
        fields["routes"] = [
            {"origin": origin, "hub": hub, "destination": destination, "flow": flow}
            for origin, hub, destination, flow in zip(
                *stops, plan.routes[:, 3].tolist(), strict=True
            )
        ]
    if plan.paths is not None:
        rows = zip(ids[plan.paths.nodes].tolist(), plan.paths.hops().tolist(), strict=True)
        named = (row[: hops + 1] for row, hops in rows)
        fields["routes"] = [
            {"origin": path[0], "destination": path[-1], "path": path, "flow": flow}
            for path, flow in zip(named, plan.paths.flow.tolist(), strict=True)
        ]
    if plan.decisions:
        fields["decisions"] = {name: _stored(values) for name, values in plan.decisions.items()}
    return fields


def _stored(array: np.ndarray) -> dict[str, Any]:
    """As JSON can hold it, which has no infinity and no NaN: those become text."""
    array = np.asarray(array)
    values = np.where(np.isfinite(array), array.astype(object), array.astype(str))
    return {"type": array.dtype.name, "shape": list(array.shape), "values": values.tolist()}


def _decisions_in(problem: Problem, fields: Mapping[str, Any]) -> dict[str, np.ndarray]:
    stored = fields.get("decisions") or {}
    ids = list(problem.data.ids)
    if stored and (fields.get("nodes") or {}).get("ids", ids) != ids:
        raise InputError("the design's own decisions are for other nodes, or another order of them")
    return {
        name: np.array(entry["values"], object).astype(entry["type"]).reshape(entry["shape"])
        for name, entry in stored.items()
    }


def design_fields(result: ResultFields) -> dict[str, Any]:
    """The keys that `plan_fields` gives, taken from a result."""
    keys = "hubs", "links", "allocation", "air_hubs", "air_links", "routes", "decisions"
    return {key: getattr(result, key) for key in keys if getattr(result, key) is not None}


def read_plan(problem: Problem, fields: Mapping[str, Any]) -> Plan:
    """The reverse of `plan_fields` and `design_fields`."""
    position = {identifier: node for node, identifier in enumerate(problem.data.ids)}

    def node(identifier: object) -> int:
        if str(identifier) not in position:
            raise InputError(f"the design has the node {identifier!r}, and the data does not")
        return position[str(identifier)]

    def nodes(key: str) -> Ints:
        return np.array([node(identifier) for identifier in fields.get(key) or []], np.int64)

    def pairs(key: str) -> Ints:
        found = [sorted((node(a), node(b))) for a, b in fields.get(key) or []]
        return np.array(found, np.int64).reshape(-1, 2)

    def path(route: Mapping[str, Any]) -> list[int]:
        found = list(map(node, route["path"]))
        if len(found) < 2 or [found[0], found[-1]] != [*map(node, _ends(route))]:
            raise InputError("a route's path does not go from {} to {}".format(*_ends(route)))
        return found

    try:
        allocation = routes = paths = None
        if fields.get("allocation") is not None:
            allocation = np.full(problem.size, -1)
            for spoke, hub in fields["allocation"].items():
                allocation[node(spoke)] = node(hub)
        listed = fields.get("routes")
        if listed and "path" in listed[0]:
            paths = PathFlows.of(list(map(path, listed)), [route["flow"] for route in listed])
        elif listed is not None:
            stops = ("origin", "hub", "destination")
            rows = [[*(node(r[stop]) for stop in stops), r["flow"]] for r in listed]
            routes = np.array(rows, float).reshape(-1, 4)
        air = nodes("air_hubs"), pairs("air_links")
        decisions = _decisions_in(problem, fields)
        return Plan(nodes("hubs"), pairs("links"), allocation, *air, routes, decisions, paths)
    except InputError:
        raise
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"the design is not in the form of a result file: {error!r}") from None


def _ends(route: Mapping[str, Any]) -> tuple[object, object]:
    return route["origin"], route["destination"]


def flow_fields(problem: Problem, audit: Audit) -> dict[str, Any]:
    """The `flows` of a result: what a report and a route need, without the data."""
    ids = problem.data.ids
    flows: dict[str, Any] = {}
    for name in (
        "hub_load", "hub_capacity", "link_flow", "link_capacity",
        "routes_by_stops", "flow_by_stops", "path_flows", "hub_throughput",
    ):  # fmt: skip
        values = getattr(audit, name)
        if values is not None:
            flows[name] = [value if math.isfinite(value) else None for value in values.tolist()]
    if audit.spoke_flow is not None:
        flows["spokes"] = [[ids[int(i)], ids[int(k)], f] for i, k, f in audit.spoke_flow.tolist()]
    for name in ("paths", "hub_paths"):
        paths = getattr(audit, name)
        if paths is not None:
            flows[name] = [[ids[node] for node in path] for path in paths]
    if audit.over_limit:
        flows["over_limit"] = [[ids[node] for node in nodes] for nodes in audit.over_limit]
    if audit.leg_costs is not None:
        flows["leg_costs"] = {leg: table.tolist() for leg, table in audit.leg_costs.items()}
    if audit.lanes is not None:
        ends, vehicles, flow, capacity, by_kind = audit.lanes
        lanes = zip(ends.tolist(), vehicles.tolist(), flow.tolist(), strict=True)
        flows["lanes"] = [[ids[a], ids[b], count, load] for (a, b), count, load in lanes]
        flows["vehicle_capacity"] = capacity
        if by_kind:
            flows["lane_room"] = by_kind.room.tolist()
            flows["lane_vehicles"] = by_kind.texts()
    return flows


def node_fields(problem: Problem) -> dict[str, Any]:
    """The `nodes` of a result: ids, names, and where to draw them."""
    data = problem.data
    points: Floats
    if data.latlon is not None:
        kind = "lonlat"
        points = data.latlon[:, ::-1]
    elif data.xy is not None:
        kind = "xy"
        points = data.xy
    else:
        kind = "layout"
        points = layout(problem.stored_distance)
    names = list(data.names) if data.names != data.ids else None
    return {"ids": list(data.ids), "names": names, "coordinates": kind, "points": points.tolist()}


def plan_of_result(problem: Problem, result: ResultFields) -> Plan:
    """Its plan. A model that decides its paths takes those of another model's result too."""
    plan = read_plan(problem, vars(result))
    has_routes = result.has_design and (result.allocation or result.flows or result.routes)
    if not problem.model_traits.decides_paths or plan.paths is not None or not has_routes:
        return plan
    routes = ResultRoutes(result)
    position = {identifier: node for node, identifier in enumerate(problem.data.ids)}
    demand = problem.trip_flows()
    if routes.serves_every_pair:
        if routes.place.keys() != position.keys():
            raise InputError("the design and the data do not have the same nodes")
        ids = problem.data.ids
        named = [routes.by_hubs(ids[a], ids[b]) for a, b in np.argwhere(demand > 0).tolist()]
        flows = demand[demand > 0].tolist()
    else:
        listed = [route for route in routes.listed if route.nodes[0] != route.nodes[-1]]
        named = [route.nodes for route in listed]
        flows = [route.flow for route in listed]
    try:
        paths = PathFlows.of([[position[node] for node in path] for path in named], flows)
    except KeyError as error:
        raise InputError(f"the design has the node {error}, and the data does not") from None
    return Plan(plan.hubs, paths.links(), paths=paths)

"""A result as GeoJSON, after RFC 7946: a point for each node, and a line for each edge."""

import json
import math

from hubmeta.report.accounts import throughput
from hubmeta.report.edges import edges
from hubmeta.report.lanes import lanes
from hubmeta.report.record import ResultFields
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, write_text

Position = list[float]


def write_geojson(result: ResultFields, path: PathLike) -> None:
    if result.nodes.get("coordinates") != "lonlat":
        raise InputError(f"{path}: GeoJSON needs lat and lon, and this result's data has none")
    names = result.names()
    hubs = set(result.hubs)
    features = []
    at = {
        node: _position(*point) for node, point in zip(names, result.nodes["points"], strict=True)
    }
    loads = dict(zip(result.hubs, result.flows.get("hub_load", ()), strict=False))
    handled = dict(zip(result.hubs, throughput(result) or (), strict=False))
    for node, name in names.items():
        facts = {"kind": "hub" if node in hubs else "node", "id": node, "name": name}
        more = {"served_by": (result.allocation or {}).get(node), "load": loads.get(node)}
        more["throughput"] = handled.get(node)
        features.append(_feature("Point", at[node], facts | more))
    vehicles = {(lane.start, lane.end): lane.vehicles for lane in lanes(result)}
    for a, b, kind, mode, flow, capacity in edges(result):
        ends = {"kind": f"{kind} link", "from": a, "to": b}
        facts = ends | {"from_name": names[a], "to_name": names[b]}
        more = {"mode": mode, "flow": flow, "capacity": capacity}
        if vehicles:
            more |= {"vehicles": vehicles.get((a, b), 0), "vehicles_back": vehicles.get((b, a), 0)}
        features.append(_feature(*_line(at[a], at[b]), facts | more))
    collection = {"type": "FeatureCollection", "features": features}
    write_text(path, json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n")


def _feature(kind: str, coordinates: object, properties: dict[str, object]) -> dict[str, object]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _position(lon: float, lat: float) -> Position:
    return [lon if abs(lon) <= 180 else (lon + 180) % 360 - 180, lat]


def _line(start: Position, end: Position) -> tuple[str, object]:
    """One that crosses the date line is cut in two there, as section 3.1.9 asks."""
    if abs(end[0] - start[0]) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, start[0])
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1)
    latitude = start[1] + share * (end[1] - start[1])
    return "MultiLineString", [[start, [edge, latitude]], [[-edge, latitude], end]]

"""The tables of hubs, nodes, lanes and trips, which a workbook, the CSV files and a page share."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hubmeta.data.vias import via_text
from hubmeta.report.modes import Modes
from hubmeta.report.record import ResultFields
from hubmeta.report.tables import ReportTable
from hubmeta.report.units import Kind, Units, quantity
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.shares import share_text

KIND_OF_COLUMN: dict[str, Kind] = {
    **dict.fromkeys(("cost", "fixed_cost"), "cost"),
    **dict.fromkeys(("flow", "outflow", "inflow", "capacity"), "flow"),
    **dict.fromkeys(("throughput", "originating_flow", "load"), "flow"),
    **dict.fromkeys(("distance", "direct_distance"), "distance"),
    "time": "time",
}
_TITLES = {
    "origin_name": "origin",
    "destination_name": "destination",
    "via_names": "via",
    "from_name": "from",
    "to_name": "to",
    "throughput": "handles",
    "vehicle_kinds": "of the kinds",
    "originating_flow": "sent by its nodes",
}
"""What a reader sees in the place of a column's name."""
COUNTS = "vehicles", "nodes"
OTHER = "other"
"""The `kind` of a row of lanes for a part of the cost that belongs to no one lane or hub."""

_ROWS_AT_A_TIME = 10_000


class ColumnTable:
    """Columns of one length, by name. NaN and None are empty cells."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self.columns: dict[str, np.ndarray] = dict(columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def header(self) -> list[str]:
        return list(self.columns)

    def rows(self) -> Iterator[tuple[object, ...]]:
        for first in range(0, len(self), _ROWS_AT_A_TIME):
            part = slice(first, first + _ROWS_AT_A_TIME)
            cells = (_cells(name, values[part]) for name, values in self.columns.items())
            yield from zip(*cells, strict=True)

    def take(self, rows: Ints | slice) -> "ColumnTable":
        return ColumnTable({name: values[rows] for name, values in self.columns.items()})

    def largest(self, column: str, count: int | None = None) -> "ColumnTable":
        """The rows with the highest values in a column, in that order."""
        return self.take(np.argsort(-self.columns[column], kind="stable")[:count])

    def only(self, *names: str) -> "ColumnTable":
        return ColumnTable({name: self.columns[name] for name in names if name in self.columns})

    def starting_with(self, *names: str) -> "ColumnTable":
        return self.only(*names, *self.columns)

    def without_blank_columns(self) -> "ColumnTable":
        kept = (name for name, values in self.columns.items() if not _is_blank(values).all())
        return self.only(*kept) if len(self) else self

    def shown(self, units: Units) -> ReportTable:
        """For a reader: with titles and units in the header."""
        header = []
        columns = []
        for name, values in self.without_blank_columns().columns.items():
            title = title_of(name)
            cells: list[Any] = _cells(name, values)
            if kind := KIND_OF_COLUMN.get(name):
                title = units.heading(title, kind)
                cells = [units.cell(cell, kind) for cell in cells]
            elif name == "fill":
                cells = [None if c is None else quantity(c, share_text(c, 0)) for c in cells]
            header.append(title)
            columns.append(cells)
        return ReportTable(header, list(zip(*columns, strict=True)))


def title_of(column: str) -> str:
    return _TITLES.get(column, column.replace("_", " "))


def throughput(result: ResultFields) -> list[float] | None:
    """All that each hub handles. Where routes are listed, that is its load."""
    flows = result.flows
    lists_routes = not (result.allocation or "leg_costs" in flows)
    found = flows.get("hub_throughput", flows.get("hub_load") if lists_routes else None)
    return found if found and any(found) else None


def hubs(result: ResultFields) -> ColumnTable:
    """It has its costs only if the result has accounts."""
    names = result.names()
    count = len(result.hubs)
    stored = (result.accounts or {}).get("hubs", {})
    has_own_nodes = bool(result.allocation or "leg_costs" in result.flows)
    load = result.flows.get("hub_load") or []
    served = Counter((result.allocation or {}).values())
    return ColumnTable(
        {
            "id": _texts(result.hubs),
            "name": _texts([names[hub] for hub in result.hubs]),
            "mode": _texts(list(map(Modes(result).of_hub, result.hubs))),
            **({"size": _texts(stored["size"])} if "size" in stored else {}),
            "nodes": _numbers([served[hub] for hub in result.hubs] if served else None, count),
            "throughput": _numbers(throughput(result), count),
            "originating_flow": _numbers(load if has_own_nodes and any(load) else None, count),
            "capacity": _numbers(result.flows.get("hub_capacity"), count),
            **{name: _numbers(stored.get(name), count) for name in ("fixed_cost", "cost")},
        }
    )


def nodes(result: ResultFields) -> ColumnTable:
    """A node that uses several hubs has none here. Its lanes show them."""
    names = result.names()
    stored = (result.accounts or {}).get("nodes", {})
    hub_of = [(result.allocation or {}).get(node) for node in names]
    figures = "distance", "outflow", "inflow", "cost"
    return ColumnTable(
        {
            "id": _texts(list(names)),
            "name": _texts(list(names.values())),
            "hub": _texts(hub_of),
            "hub_name": _texts([hub and names[hub] for hub in hub_of]),
            **{name: _numbers(stored.get(name), len(names)) for name in figures},
        }
    )


def lanes(result: ResultFields) -> ColumnTable:
    """Of a result with accounts."""
    accounts = result.accounts or {}
    stored = accounts["lanes"]
    count = len(stored["cost"])
    start, end = _ends(result, stored, "from", "to")
    modes = Modes(result)
    link_capacities = zip(result.links, result.flows.get("link_capacity", ()), strict=False)
    capacities = {frozenset(link): capacity for link, capacity in link_capacities}
    links = [
        frozenset((a, b)) if kind == "hub" else None
        for a, b, kind in zip(start["from"], end["to"], stored["kind"], strict=True)
    ]
    figures = {
        name: _numbers(stored.get(name), count)
        for name in ("distance", "time", "flow", "vehicles", "fixed_cost", "cost")
    }
    room = figures["vehicles"] * _numbers(stored.get("vehicle_capacity"), count)
    columns = {
        **start,
        **end,
        "kind": _texts(list(map(str, stored["kind"]))),
        "mode": _texts([modes.of_link(link or ()) for link in links]),
        **{name: figures.pop(name) for name in ("distance", "time", "flow", "vehicles")},
        **({"vehicle_kinds": _texts(stored["vehicle_kinds"])} if "vehicle_kinds" in stored else {}),
        "fill": _numbers(stored.get("flow"), count) / np.where(room > 0, room, np.nan),
        "capacity": _numbers([link and capacities.get(link) for link in links], count),
        **figures,
    }
    for part, cost in accounts["other_costs"].items():
        row = {"from_name": part, "kind": OTHER, "cost": cost}
        for name, values in columns.items():
            columns[name] = np.append(values, np.array([row.get(name)], values.dtype))
    return ColumnTable(columns)


def trips(result: ResultFields) -> ColumnTable:
    """Of a result with accounts."""
    accounts = result.accounts or {}
    stored = accounts["trips"]
    count = len(stored["time"])
    origin, destination = _ends(result, stored, "origin", "destination")
    via = np.asarray(stored["via"], np.int64)

    def stops(labels: list[str]) -> np.ndarray:
        return _texts([via_text(labels[hub] for hub in way) for way in accounts["vias"]])[via]

    names = result.names()
    figures = "flow", "time", "distance", "direct_distance", "cost"
    return ColumnTable(
        {
            **origin,
            **destination,
            "via": stops(list(names)),
            "via_names": stops(list(names.values())),
            **{name: _numbers(stored.get(name), count) for name in figures},
        }
    )


def _ends(
    result: ResultFields, stored: Mapping[str, Any], *keys: str
) -> Iterator[dict[str, np.ndarray]]:
    """For each of the `keys`, its column of ids and its column of names."""
    names = result.names()
    for key in keys:
        node = np.asarray(stored[key], np.int64)
        yield {key: _texts(list(names))[node], f"{key}_name": _texts(list(names.values()))[node]}


def _texts(values: Sequence[str | None]) -> np.ndarray:
    return np.array(values, object)


def _numbers(values: Any, count: int) -> Floats:
    return np.full(count, np.nan) if values is None else np.asarray(values, float)


def _is_blank(values: np.ndarray) -> np.ndarray:
    return ~np.isfinite(values) if values.dtype.kind == "f" else np.equal(values, np.array(None))


def _cells(name: str, values: np.ndarray) -> list[object]:
    is_blank = _is_blank(values)
    plain = np.where(is_blank, 0, values).astype(np.int64) if name in COUNTS else values
    return np.where(is_blank, np.array(None), plain.astype(object)).tolist()

"""The names that tables and columns go by."""

import re

from hubmeta.data.quantities import LISTS, MATRICES

TABLES = ("nodes", *LISTS, *MATRICES)
SIDE_TABLES = {
    "hub_cost": r"(hub|fixed)_costs?|rents?",
    "capacity": r"(?<!arc_)capacit(y|ies)",
    "allocation": r"allocations?|assignments?",
    "air_links": r"air_links?",
    "links": r"links?(?!_cost)",
    "hubs": r"hubs?|depots?",
}
"""Those that are given beside a data set, each with the words by which a sheet is named for it."""
ENDS = {"demand": ("origin", "destination"), "edges": ("from", "to")}
COORDINATES = {"xy": ("x", "y"), "latlon": ("lat", "lon")}

_FLOW = ("demand", "volume", "weight", "passengers", "pax", "trips", "traffic", "flows", "tonnes")
_STARTS = ("origin", "from", "source", "orig", "start", "src", "o", "pickup")
_ENDS = ("destination", "to", "target", "dest", "end", "dst", "d", "dropoff")
_AXES = {"lat": ("lat", "latitude"), "lon": ("lon", "longitude", "long", "lng"), "x": "x", "y": "y"}
_PLACES = ("id", "node", "code", "iata", "airport", "city", "name", "zone")


def _ends(words: tuple[str, ...], digit: str) -> tuple[str, ...]:
    named = (f"{word}_{place}" for place in _PLACES for word in words)
    numbered = (f"{place}{digit}" for place in _PLACES)
    with_id = (f"{word}_{place}_id" for place in _PLACES for word in words)  # as GMNS has them
    return *words[:-2], *named, *numbered, words[-2], *with_id


def _axes(end: str, words: tuple[str, ...], digit: str) -> dict[str, tuple[str, ...]]:
    """Such as origin_lat, which may be start_latitude, lat_from, olat or lat1."""
    forms = "{w}_{a}", "{a}_{w}", "{w}{a}", "{a}" + digit
    return {
        f"{end}_{axis}": tuple(f.format(w=w, a=a) for f in forms for w in words for a in spellings)
        for axis, spellings in _AXES.items()
    }


COLUMN_ALIASES: dict[str, tuple[str, ...]] = {
    "id": ("node", "node_id", "code", "iata", "iata_code"),
    "name": ("city", "airport", "label", "town", "location", "site", "place", "station"),
    "lat": ("latitude",),
    "lon": ("longitude", "long", "lng"),
    "hub_cost": ("fixed_hub_cost", "fixed_cost"),
    "capacity": ("hub_capacity",),
    "link_cost": ("fixed_link_cost", "fixed_cost"),
    "vehicle_cost": ("price", "cost", "value"),
    "origin": _ends(_STARTS, "1"),
    "from": _ends(_STARTS, "1"),
    "destination": _ends(_ENDS, "2"),
    "to": _ends(_ENDS, "2"),
    **_axes("origin", _STARTS, "1"),
    **_axes("destination", _ENDS, "2"),
    "distance": ("km", "miles", "length", "dist", "value"),
    "flow": (*_FLOW, "tons", "quantity", "amount", "count", "cnt", "value"),
}

COLUMN_WORDS: dict[str, tuple[str, ...]] = {
    "id": ("id", "zone"),
    **{axis: tuple(spellings) for axis, spellings in _AXES.items()},
    "hub": ("hub", "hubs", "depot", "depots", "terminal", "terminals", "facility", "facilities"),
    "node": ("node", "customer", "town", "city", "zone"),
}
"""A needed column that no header names is the one whose header has such a word, as stop_lat."""

_TABLE_ALIASES = {
    "nodes": ("cities", "airports", "locations", "sites", "towns"),
    "flow": ("od", "trips", "traffic", "volumes", "passengers", "shipments"),
    "distance": ("dist",),
}
_ANOTHER_QUANTITY = re.compile(r"_(costs?|prices?|count|number|num|notes?|readme)_")
_UNITS = {
    "distance": re.compile(r"_(km|kms|kilomet(re|er)s?|met(re|er)s|miles?|mi|dist|distances?)_"),
    "time": re.compile(r"_(min|mins|minutes|hours|hrs|sec|seconds|durations?|times?)_"),
}


def normal_name(text: str) -> str:
    """A column or table name without its letter case, spacing and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).replace("\u0130", "i").replace("\u0131", "i")
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def quantity_of(text: str) -> str | None:
    """The name of the quantity, distance or time, whose unit `text` has."""
    words = f"_{normal_name(text)}_"
    return next((quantity for quantity, unit in _UNITS.items() if unit.search(words)), None)


def side_table_of(name: str) -> str | None:
    words = f"_{normal_name(name)}_"
    return next(
        (table for table, own in SIDE_TABLES.items() if re.search(f"_({own})_", words)), None
    )


def table_of(name: str) -> tuple[str, int] | None:
    """The table that a file or sheet holds, and how loosely its name says so: 0 is exactly.

    "Distance (km)" holds distance, and so does "od km". "Flow cost" and "node count" are other
    quantities.
    """
    words = f"_{normal_name(name)}_"
    spellings = [(table, table, 0) for table in sorted(TABLES, key=lambda table: "_" not in table)]
    spellings += [(alias, t, 3) for t, aliases in _TABLE_ALIASES.items() for alias in aliases]
    for spelling, table, looseness in spellings:
        if found := re.search(f"_{spelling.removesuffix('s')}s?(?=_)", words):
            rest = words.replace(found[0], "", 1)
            if table in ("nodes", "flow", "demand") and _ANOTHER_QUANTITY.search(rest):
                return None
            if table == "flow" and looseness and (quantity := quantity_of(rest)):
                return (quantity, looseness + 2) if spelling == "od" else None
            return table, looseness + (words != f"_{spelling}_") + (rest != "_")
    return None

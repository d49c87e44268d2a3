"""The names that tables and columns go by."""

import re

from hubmeta.data.dataset import LISTS, MATRICES

TABLES = ("nodes", *LISTS, *MATRICES)
ENDS = {"demand": ("origin", "destination"), "edges": ("from", "to")}
COORDINATES = {"xy": ("x", "y"), "latlon": ("lat", "lon")}

_FLOW = ("demand", "volume", "weight", "passengers", "pax", "trips", "traffic", "flows", "tonnes")
_STARTS = ("origin", "from", "source", "orig", "start", "src", "o", "pickup")
_ENDS = ("destination", "to", "target", "dest", "end", "dst", "d", "dropoff")
_AXES = {"lat": ("lat", "latitude"), "lon": ("lon", "longitude", "long", "lng"), "x": "x", "y": "y"}
_PLACES = ("id", "node", "code", "iata", "airport", "city", "name", "zone")


def _ends(words: tuple[str, ...], digit: str) -> tuple[str, ...]:
    named = (f"{word}_{place}" for place in _PLACES for word in words)
    return *words[:-2], *named, *(f"{place}{digit}" for place in _PLACES), words[-2]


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
    "origin": _ends(_STARTS, "1"),
    "from": _ends(_STARTS, "1"),
    "destination": _ends(_ENDS, "2"),
    "to": _ends(_ENDS, "2"),
    **_axes("origin", _STARTS, "1"),
    **_axes("destination", _ENDS, "2"),
    "distance": ("km", "miles", "length", "dist", "value"),
    "flow": (*_FLOW, "tons", "quantity", "amount", "count", "cnt", "value"),
}
EQUALLY_LIKELY = frozenset(COLUMN_ALIASES["flow"][1:])
"""Headers of which none has a better claim than another, so that two of them are ambiguous."""

_TABLE_ALIASES = {
    "nodes": ("cities", "airports", "locations", "sites", "towns"),
    "flow": ("od", "trips", "traffic", "volumes", "passengers"),
    "distance": ("dist",),
}
_ANOTHER_QUANTITY = re.compile(r"_(costs?|prices?|count|number|num|notes?|readme)_")


def normal_name(text: str) -> str:
    """A column or table name without its letter case, spacing and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).replace("\u0130", "i").replace("\u0131", "i")
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def table_of(name: str) -> tuple[str, int] | None:
    """The table that a file or sheet holds, and how loosely its name says so: 0 is exactly.

    "Distance (km)" holds distance, but "flow cost" and "node count" are other quantities.
    """
    words = f"_{normal_name(name)}_"
    spellings = [(table, table, 0) for table in sorted(TABLES, key=lambda table: "_" not in table)]
    spellings += [(alias, t, 3) for t, aliases in _TABLE_ALIASES.items() for alias in aliases]
    for spelling, table, looseness in spellings:
        if found := re.search(f"_{spelling.removesuffix('s')}s?(?=_)", words):
            rest = words.replace(found[0], "", 1)
            if table in ("nodes", "flow", "demand") and _ANOTHER_QUANTITY.search(rest):
                return None
            return table, looseness + (words != f"_{spelling}_") + (rest != "_")
    return None

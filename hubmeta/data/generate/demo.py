"""The demo case: 24 real airports of East and Southeast Asia, with modelled demand and costs."""

import csv
from importlib import resources

import numpy as np

from hubmeta.data import geometry
from hubmeta.data.dataset import Data


def air_cargo() -> Data:
    """A `network` case in tonnes and dollars a week. Only the airports and positions are real.

    Each airport has a model-labelled size from 1 to 10. Demand is a gravity model on the sizes.
    Pairs of the largest airports are express, with two flights at most; the rest may take three.
    """
    text = (
        resources.files("hubmeta.data.generate")
        .joinpath("airports.csv")
        .read_text(encoding="utf-8")
    )
    airports = list(csv.DictReader(text.splitlines()))
    lat, lon, size, candidate = (
        np.array([float(airport[column]) for airport in airports])
        for column in ("lat", "lon", "size", "candidate")
    )
    latlon = np.column_stack([lat, lon])
    a, b = np.triu_indices(len(airports), 1)
    km = geometry.great_circle(latlon)[a, b].round()
    tonnes = (100 * size[a] * size[b] / np.sqrt(np.maximum(km, 1000))).round(1)
    max_hops = np.where(np.minimum(size[a], size[b]) >= 7, 2, 3)
    return Data(
        ids=[airport["id"] for airport in airports],
        names=[airport["name"] for airport in airports],
        latlon=latlon,
        candidate=candidate,
        hub_cost=(150_000 + 20_000 * size) * candidate,
        demand=np.column_stack([a, b, tonnes, max_hops]),
        edges=np.column_stack([a, b, 60 + 0.25 * km, 20_000 + 40 * km]),
        source="the air-cargo demo",
    )

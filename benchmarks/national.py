"""Large, sparse cases. Name the parts to run: gaps, models, tables, growth. By default all run."""

import json
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import hubmeta
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

import hubmeta as library

MEDIAN = "--problem", "median", "--alpha", 0.6
VEHICLES = {
    "vehicle_capacity": 400,
    "vehicle_cost": 200,
    "spoke_vehicle_capacity": 40,
    "spoke_vehicle_cost": 40,
}
VEHICLE_FLAGS = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in VEHICLES.items())
DESCENTS = 5


def case(folder: Path, nodes: int, sites: int, partners: int) -> Path:
    """A folder of CSV files."""
    path = folder / f"{nodes}-{sites}"
    if not path.exists():
        size = "--nodes", nodes, "--candidates", sites, "--partners", partners
        hubmeta("generate", "national", *size, "--seed", 1, "--output", path)
    return path


def solve(name: str, path: Path, *options: object) -> Path:
    """Print the figures of one run, and return its result file."""
    output = path.with_suffix(".json")
    wall, megabytes = hubmeta("solve", path, *options, "--output", output)
    result = json.loads(output.read_text())
    outside = wall - result["seconds"]  # reading and writing, so a little more than the wait
    print(
        f"{name}: gap {100 * result['gap']:.2f}%, {megabytes:.0f} MB, "
        f"first design within {outside + result['trace'][0][0]:.0f} s of the start, "
        f"{result['evaluations']:,} evaluations in {result['seconds']:.1f} s",
        flush=True,
    )
    return output


def gaps(folder: Path) -> None:
    for nodes, sites, partners, hubs, seconds in (
        (2_000, 300, 50, 30, 10),
        (8_000, 300, 50, 30, 10),
        (50_000, 1_000, 100, 50, 30),
    ):
        path = case(folder, nodes, sites, partners)
        result = solve(f"{nodes:,} nodes", path, *MEDIAN, "--hubs", hubs, "--time-limit", seconds)
        hubmeta("check", result)


def models(folder: Path) -> None:
    large = case(folder, 50_000, 1_000, 100)
    smaller = case(folder, 20_000, 500, 50)
    for path, seconds, options in (
        (large, 120, f"fixed-cost --hub-cost 5e6 {VEHICLE_FLAGS}"),
        (large, 30, "fixed-cost --hub-cost 1e7 --alpha 0.6"),
        (large, 30, "median --hubs 50 --hub-capacity 650000 --alpha 0.6"),
        (large, 30, "center --hubs 50 --alpha 0.6"),
        (smaller, 60, "median --hubs 30 --links 45 --alpha 0.6"),
        (smaller, 30, "covering --max-time 1000 --hub-cost 1000 --link-cost 100 --alpha 0.6"),
    ):
        solve(options, path, "--problem", *options.split(), "--time-limit", seconds)


def tables(folder: Path) -> None:
    """The same nodes with coordinates, and with the distances over an uneven net of roads."""
    path = case(folder, 20_000, 500, 50)
    data = library.read(path)
    corners = Delaunay(data.xy, qhull_options="QJ").simplices  # QJ keeps nodes that share a place
    ends = np.unique(np.sort([corners, np.roll(corners, 1, 1)], 0).reshape(2, -1), axis=1)
    straight = np.linalg.norm(data.xy[ends[0]] - data.xy[ends[1]], axis=1)
    length = straight * np.random.default_rng(0).uniform(1, 1.6, len(straight))
    roads = coo_array((length, ends), shape=(len(data), len(data)))
    distance = dijkstra(roads, directed=False, indices=np.flatnonzero(data.candidate))
    library.write(replace(data, xy=None, distance=distance.T), folder / "roads.npz")
    for name, source in (("coordinates", path), ("roads", folder / "roads.npz")):
        solve(name, source, *MEDIAN, "--hubs", 30, "--time-limit", 20)


def growth(folder: Path) -> None:
    """The time of one descent from random hubs, with the making of its design."""
    paths = [case(folder, nodes, 1_000, 100) for nodes in (5_000, 50_000)]
    for path in paths:  # first, as a child starts with the peak memory of its parent
        solve(path.name, path, *MEDIAN, "--hubs", 50, *VEHICLE_FLAGS.split(), "--time-limit", 10)
    for path in paths:
        problem = library.load(path, "median", hubs=50, **VEHICLES)
        rng = np.random.default_rng(0)
        seconds = []
        for _ in range(DESCENTS):
            start = time.perf_counter()
            problem.design(rng.permutation(problem.candidates)[:50]).improve(problem.penalty)
            seconds.append(time.perf_counter() - start)
        print(f"{path.name}: a descent takes {1e3 * statistics.median(seconds):.0f} ms")


if __name__ == "__main__":
    parts = {"gaps": gaps, "models": models, "tables": tables, "growth": growth}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))

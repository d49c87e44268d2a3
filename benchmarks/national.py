"""Large, sparse cases. Name the parts to run: gaps, growth, models. By default all run."""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import hubmeta

import hubmeta as library

MEDIAN = "--problem", "median", "--alpha", 0.6
DESCENTS = 15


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
        (50_000, 1_000, 100, 50, 120),
    ):
        path = case(folder, nodes, sites, partners)
        result = solve(f"{nodes:,} nodes", path, *MEDIAN, "--hubs", hubs, "--time-limit", seconds)
        hubmeta("check", result)


def growth(folder: Path) -> None:
    """The time of one descent from random hubs, with the making of its design."""
    paths = [case(folder, nodes, 1_000, 100) for nodes in (5_000, 50_000)]
    for path in paths:  # first, as a child starts with the peak memory of its parent
        solve(path.name, path, *MEDIAN, "--hubs", 50, "--time-limit", 20)
    for path in paths:
        problem = library.load(path, "median", hubs=50, alpha=0.6)
        rng = np.random.default_rng(0)
        seconds = []
        for _ in range(DESCENTS):
            start = time.perf_counter()
            problem.design(rng.permutation(problem.candidates)[:50]).improve(problem.penalty)
            seconds.append(time.perf_counter() - start)
        print(f"{path.name}: a descent takes {1e3 * statistics.median(seconds):.0f} ms")


def models(folder: Path) -> None:
    path = case(folder, 50_000, 1_000, 100)
    for options in (
        "median --hubs 50 --hub-capacity 650000",
        "median --hubs 50 --links 100",
        "fixed-cost --hub-cost 1e7",
        "center --hubs 50",
        "covering --max-time 1100 --hub-cost 100 --link-cost 10",
    ):
        solve(options, path, "--problem", *options.split(), "--alpha", 0.6, "--time-limit", 30)


if __name__ == "__main__":
    parts = {"gaps": gaps, "models": models, "growth": growth}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))

"""Large cases. Name the parts to run: steps, median, network, baseline. By default all run."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from common import baseline, baselines, hubmeta, solve

import hubmeta as library
from hubmeta.core.bound import bound_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.support.clock import now

BOUND_STEPS = 36  # before any site is ruled out, which would make them cheaper


def planar(folder: Path, nodes: int, suffix: str = "npz") -> Path:
    path = folder / f"planar.{suffix}"
    hubmeta("generate", "planar", "--nodes", nodes, "--seed", 1, "--output", path)
    return path


def show(name: str, result: dict[str, Any]) -> None:
    print(
        f"{name}: cost {result['objective']:,.0f}, gap {100 * result['gap']:.2f}% after "
        f"{result['seconds']:.1f} s, first design after {result['trace'][0][0]:.2f} s, "
        f"{result['wall'] - result['seconds']:.1f} s outside the limit, "
        f"{result['megabytes']:.0f} MB",
        flush=True,
    )


def steps(folder: Path) -> None:
    """Milliseconds a step, and peak memory, with 50 hubs."""
    sizes, median = (500, 1000, 2000, 5000), ("--problem", "median", "--hubs", 50)
    # Memory goes first, as a child starts with the peak of its parent.
    megabytes = [solve(planar(folder, n), *median, "--time-limit", 5)["megabytes"] for n in sizes]
    for nodes, peak in zip(sizes, megabytes, strict=True):
        problem = library.load(library.generate.planar(nodes, seed=1), "median", hubs=50)
        result = library.solve(problem, algorithm="annealing", iterations=10, bound=False)
        bound, start = bound_for(problem, Incumbent(), 0), now()
        assert bound is not None
        bound.advance(600, BOUND_STEPS)
        search, step = result.seconds / result.evaluations, (now() - start) / BOUND_STEPS
        print(
            f"{nodes} nodes: search {1e3 * search:.1f} ms, bound {1e3 * step:.1f} ms, {peak:.0f} MB"
        )


def median(folder: Path) -> None:
    options = "--problem", "median", "--hubs", 50, "--time-limit", 300
    show("5,000 nodes and 50 hubs", solve(planar(folder, 5000), *options))


def network(folder: Path) -> None:
    path = folder / "network.npz"
    for users, candidates, seconds in ((100, 20, 60), (301, 30, 300)):
        size = "--users", users, "--candidates", candidates, "--link-factor", 100
        hubmeta("generate", "network", *size, "--output", path)
        result = solve(path, "--problem", "network", "--time-limit", seconds)
        show(f"{users * (users - 1) // 2:,} demands", result)


def against_baseline(folder: Path) -> None:
    path = planar(folder, 2000, "txt")
    show(
        "2,000 nodes and 30 hubs",
        solve(path, "--problem", "median", "--hubs", 30, "--time-limit", 60),
    )
    if tools := baselines():
        print(f"the baseline: cost {baseline(tools, path, 30, 0, 60, 1)[1]:,.0f}")


if __name__ == "__main__":
    parts = {"median": median, "network": network, "baseline": against_baseline, "steps": steps}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))

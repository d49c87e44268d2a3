"""What is not search. Name the parts to run: start, compile, plugin, jobs, han. By default all."""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import ROOT, hubmeta, reference_dir, solve

MEDIAN = "--problem", "median", "--hubs", 10, "--no-bound"


def start() -> None:
    print(f"--help: {median(hubmeta('--help')[0] for _ in range(5)):.2f} s")
    case = reference_dir() / "data/cab25", "--problem", "median", "--hubs", 5, "--links", 4
    runs = [solve(*case, "--time-limit", 1) for _ in range(5)]
    print(f"a 25-node solve, beyond its limit: {median(run['wall'] - 1 for run in runs):.2f} s")


def compile_times() -> None:
    for file in sorted((ROOT / "problems").glob("*.toml")):
        with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
            run = solve(file)
        print(f"{file.stem}: {run['wall'] - run['seconds']:.0f} s", flush=True)
    del os.environ["NUMBA_CACHE_DIR"]


def throughput(*arguments: object) -> float:
    runs = [solve(*arguments, "--seed", seed) for seed in range(3)]
    return median(run["evaluations"] / run["seconds"] for run in runs)


def plugin() -> None:
    case = reference_dir() / "data/ap/200ll.txt", *MEDIAN, "--time-limit", 4
    plain = throughput(*case)
    extended = throughput(*case, "--plugin", ROOT / "operators/quietest_hub.py")
    print(f"designs a second: {plain:.0f} without the plug-in, {extended:.0f} with it")


def jobs() -> None:
    """The tuning figure is the time for 100 more trials, which leaves out starting and testing."""
    with tempfile.TemporaryDirectory() as folder:
        hubmeta("generate", "planar", "--nodes", 1000, "--output", data := Path(folder, "data.npz"))
        one, two = (
            solve(data, *MEDIAN, "--time-limit", 30, "--jobs", j)["evaluations"] for j in (1, 2)
        )
        print(f"designs in 30 s: {one} on one job, {two} on two, {two / one:.2f} times", flush=True)
        seconds = []
        for count in (1, 2):
            tune = "tune", ROOT / "tuning/quick.toml", "--jobs", count, "--trials"
            few, many = (
                hubmeta(*tune, n, "--output", f"{folder}/{count}-{n}")[0] for n in (10, 110)
            )
            seconds.append(many - few)
        print(
            "trials a minute: {:.0f} on one job, {:.0f} on two".format(*(6000 / s for s in seconds))
        )


def han() -> None:
    case = reference_dir() / "data/network/xl-lo-f100-h3", "--problem", "network"
    run = solve(*case, "--params", ROOT / "tuning/han.toml")
    print(f"{run['iterations']} generations: {run['seconds']:.1f} s, cost {run['objective']:,.2f}")


if __name__ == "__main__":
    parts = {"start": start, "compile": compile_times, "plugin": plugin, "jobs": jobs, "han": han}
    for part in sys.argv[1:] or parts:
        parts[part]()

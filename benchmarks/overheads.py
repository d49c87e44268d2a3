"""What is not search. Name the parts to run: start, compile, plugin, neighbourhood, jobs, han."""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import ROOT, hubmeta, public_file, solve

MEDIAN = "--problem", "median", "--hubs", 10, "--no-bound"


def start() -> None:
    print(f"--help: {median(hubmeta('--help')[0] for _ in range(5)):.2f} s")
    walls = [solve(ROOT / "problems/median.toml")["wall"] for _ in range(5)]
    print(f"a solve of problems/median.toml, from start to exit: {median(walls):.2f} s")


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
    case = public_file("ap/200ll.txt"), *MEDIAN, "--time-limit", 4
    plain = throughput(*case)
    extended = throughput(*case, "--plugin", ROOT / "operators/quietest_hub.py")
    print(f"evaluations a second: {plain:.0f} without the plug-in, {extended:.0f} with it")


def neighbourhood() -> None:
    """A compiled one from outside in the place of node_reallocation, in turns with ours."""
    case = public_file("ap/200ll.txt"), *MEDIAN, "--time-limit", 2
    example = "--plugin", ROOT / "operators/compiled_reallocation.py"
    order = "--neighbourhoods", "compiled_reallocation,hub_relocation"
    ratios = []
    for seed in range(3):
        own, outside = (solve(*case, "--seed", seed, *more) for more in ((), (*example, *order)))
        ratios.append(outside["evaluations"] / own["evaluations"])
    print("its share of our descents:", *(f"{ratio:.2f}" for ratio in ratios))


def jobs() -> None:
    """The tuning figure is the time for 100 more trials, which leaves out starting and testing."""
    with tempfile.TemporaryDirectory() as folder:
        hubmeta("generate", "planar", "--nodes", 1000, "--output", data := Path(folder, "data.npz"))
        one, two = (
            solve(data, *MEDIAN, "--time-limit", 30, "--jobs", j)["evaluations"] for j in (1, 2)
        )
        print(
            f"evaluations in 30 s: {one} on one job, {two} on two, {two / one:.2f} times",
            flush=True,
        )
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
    with tempfile.TemporaryDirectory() as folder:
        size = "--users", 50, "--candidates", 10, "--link-factor", 100
        hubmeta("generate", "network", *size, "--output", data := Path(folder, "data.npz"))
        run = solve(data, "--problem", "network", "--params", ROOT / "tuning/han.toml")
        best = solve(data, "--problem", "network", "--algorithm", "exact", "--time-limit", 60)
    excess = 100 * (run["objective"] / best["lower_bound"] - 1)
    print(f"{run['iterations']} generations: {run['seconds']:.1f} s, {excess:.1f}% over the bound")


if __name__ == "__main__":
    parts = {"start": start, "compile": compile_times}
    parts |= {part.__name__: part for part in (plugin, neighbourhood, jobs, han)}
    for part in sys.argv[1:] or parts:
        parts[part]()

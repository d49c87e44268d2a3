"""Seconds to prove `network` optima: `--algorithm exact`, and HiGHS on the exported model."""

import tempfile
import time
from itertools import product
from pathlib import Path

import highspy
from common import hubmeta, solve

SIZES = (20, 6), (30, 8), (40, 10), (50, 10)  # users and candidates
LINK_FACTORS = 10, 100
NETWORK = "--problem", "network"


def plain_seconds(data: Path, optimum: float) -> float:
    """With one thread and the same gap. Writing and reading the model do not count."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6}.items():
        highs.setOptionValue(option, value)
    hubmeta("export", data, *NETWORK, "--output", model := data.with_suffix(".mps"))
    highs.readModel(str(model))
    start = time.perf_counter()
    highs.run()
    assert abs(highs.getInfo().objective_function_value / optimum - 1) < 1e-5
    return time.perf_counter() - start


def main(folder: Path) -> None:
    times = []
    for (users, candidates), factor in product(SIZES, LINK_FACTORS):
        size = "--users", users, "--candidates", candidates, "--link-factor", factor
        hubmeta("generate", "network", *size, "--output", data := folder / "case.npz")
        result = solve(data, *NETWORK, "--algorithm", "exact", "--time-limit", 60)
        assert result["status"] == "optimal"
        ours = result["seconds"]
        theirs = plain_seconds(data, result["objective"])
        times.append((ours, theirs))
        print(
            f"{users} users, f = {factor}: hubmeta {ours:.1f} s, HiGHS {theirs:.1f} s", flush=True
        )
    ours, theirs = map(sum, zip(*times, strict=True))
    print(f"in all: hubmeta {ours:.1f} s, HiGHS {theirs:.1f} s, {theirs / ours:.1f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

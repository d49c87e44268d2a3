"""Seconds to prove the `network` optima: `--algorithm exact`, and HiGHS on the exported model."""

import tempfile
import time
from pathlib import Path

import highspy
from common import Case, cases, hubmeta, solve


def plain_seconds(case: Case) -> float:
    """With one thread and the same gap. Writing and reading the model do not count."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6}.items():
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        hubmeta("export", case.path, *case.options, "--output", model := Path(folder, "model.mps"))
        highs.readModel(str(model))
    start = time.perf_counter()
    highs.run()
    assert abs(highs.getInfo().objective_function_value / case.value - 1) < 1e-5
    return time.perf_counter() - start


def main() -> None:
    times = []
    for case in cases("network"):
        result = solve(case.path, *case.options, "--algorithm", "exact", "--time-limit", 60)
        assert result["status"] == "optimal"
        times.append((result["seconds"], plain_seconds(case)))
        print("{}: hubmeta {:.1f} s, HiGHS {:.1f} s".format(case, *times[-1]), flush=True)
    ours, theirs = map(sum, zip(*times, strict=True))
    print(f"in all: hubmeta {ours:.1f} s, HiGHS {theirs:.1f} s, {theirs / ours:.1f} times as long")


if __name__ == "__main__":
    main()

"""Seconds to the optimum beside the compiled baseline: one job, median of five seeds.

Arguments are passed on to `hubmeta solve`.
"""

import sys
from statistics import geometric_mean, median

from common import Case, baseline, cases, solve

SEEDS, LIMIT, FLOOR = 5, 10, 0.05


def our_seconds(case: Case, seed: int) -> float:
    target = case.value * (1 + 2e-7)
    run = "--target", target, "--time-limit", LIMIT, "--seed", seed, *sys.argv[1:]
    result = solve(case.path, *case.options, *run)
    return result["seconds_to_best"] if result["objective"] <= target else LIMIT


def main() -> None:
    ratios = []
    for case in cases("median", "large"):
        hubs, scale = case.option("--hubs", "0"), case.option("--distance-scale", "0.001")
        theirs = baseline(case.path, hubs, case.value, LIMIT, SEEDS, scale)[0]
        ours = median(our_seconds(case, seed) for seed in range(SEEDS))
        ratios.append(max(ours, FLOOR) / max(theirs, FLOOR))
        print(f"{case}: hubmeta {ours:.3f} s, baseline {theirs:.3f} s", flush=True)
    print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()

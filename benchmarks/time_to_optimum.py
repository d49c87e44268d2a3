"""Seconds to the optimum of `median` on the Australia Post data: one job, median of five seeds.

If the compiled baseline is there, it runs too.
"""

import csv
from statistics import geometric_mean, median

from common import ROOT, baseline, baselines, public_file

import hubmeta

SEEDS = 5
LIMIT = 10
FLOOR = 0.05  # shorter times count as so many seconds in a ratio


def our_seconds(problem: hubmeta.Problem, optimum: float, seed: int) -> float:
    target = optimum * (1 + 2e-7)
    result = hubmeta.solve(problem, target=target, time_limit=LIMIT, seed=seed)
    return result.seconds_to_best if result.objective <= target else LIMIT


def main() -> None:
    with (ROOT / "hubmeta/experiments/public/published.csv").open(encoding="utf-8") as file:
        medians = [row for row in csv.DictReader(file) if row["problem"] == "median"]
    rows = [row for row in medians if not (row["allocation"] or row["capacitated"])]
    ratios = []
    for row in rows:
        path = public_file(f"ap/{row['data']}")
        hubs = int(row["hubs"])
        optimum = float(row["value"])
        problem = hubmeta.load(path, "median", hubs=hubs)
        ours = median(our_seconds(problem, optimum, seed) for seed in range(SEEDS))
        line = f"{row['name']}: hubmeta {ours:.3f} s"
        if folder := baselines():
            theirs, _ = baseline(folder, path, hubs, optimum, LIMIT, SEEDS)
            ratios.append(max(ours, FLOOR) / max(theirs, FLOOR))
            line += f", baseline {theirs:.3f} s"
        print(line, flush=True)
    if ratios:
        print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()

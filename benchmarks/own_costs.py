"""Seconds to come within 0.1% on the cases of cost-terms.toml.

If the compiled baseline is there, it runs too, in this process and with the same seeds. A run that
does not get there counts as the whole time limit. The arguments are the number of seeds and that
limit.
"""

import sys
import time
import tomllib
from contextlib import suppress
from statistics import geometric_mean
from types import ModuleType
from typing import Any

from common import HERE, baselines, public_file

import hubmeta

Case = dict[str, Any]
NOT_OPTIONS = "name", "data", "best_known"
EXCESS = 0.001


class Reached(Exception):
    """Ends the baseline's search, which has no target of its own."""


def options_of(case: Case) -> dict[str, Any]:
    return {key: value for key, value in case.items() if key not in NOT_OPTIONS}


def our_seconds(case: Case, seed: int, limit: float) -> float:
    target = case["best_known"] * (1 + EXCESS)
    result = hubmeta.solve(
        public_file(case["data"].removeprefix("data/")),
        plugins=HERE / "terms.py",
        target=target,
        time_limit=limit,
        seed=seed,
        **options_of(case),
    )
    return result.seconds_to_best if result.objective <= target else limit


def baseline_seconds(baseline: ModuleType, case: Case, seeds: int, limit: float) -> list[float]:
    """Its descent is compiled once, and watched so that the clock stops at the target."""
    values = options_of(case)
    words = [f"--{key}={values.pop(key)}" for key in ("problem", "hubs")]
    words += [f"--cost={term}" for term in values.pop("costs")]
    words += [f"--option={name}={value}" for name, value in values.items()]
    options = baseline.parse_options(words)
    data = baseline.read(HERE / case["data"], options)
    own_descent_for = baseline.descent_for
    descend, table = own_descent_for(data, options)
    started = []

    def watched(*arguments: object) -> float:
        cost = descend(*arguments)
        if not started:  # as in the baseline itself, the first descent is not timed
            started.append(time.perf_counter())
        if cost <= case["best_known"] * (1 + EXCESS):
            raise Reached
        return cost

    baseline.descent_for = lambda *_: (watched, table)
    seconds = []
    for seed in range(seeds):
        started.clear()
        with suppress(Reached):
            baseline.search(data, options, limit, seed)
        seconds.append(min(limit, time.perf_counter() - started[0]))
    baseline.descent_for = own_descent_for
    return seconds


def main(seeds: int = 5, limit: float = 10.0) -> None:
    if folder := baselines():
        sys.dont_write_bytecode = True
        sys.path.append(str(folder))
        import baseline_costs

    ratios = []
    for case in tomllib.loads((HERE / "cost-terms.toml").read_text())["cases"]:
        runs = [our_seconds(case, seed, limit) for seed in range(seeds)]
        ours = geometric_mean(runs)
        line = f"{case['name']}: hubmeta {ours:.3f} s (slowest {max(runs):.2f} s)"
        if folder:
            theirs = geometric_mean(baseline_seconds(baseline_costs, case, seeds, limit))
            ratios.append(ours / theirs)
            line += f", baseline {theirs:.3f} s"
        print(line, flush=True)
    if ratios:
        print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

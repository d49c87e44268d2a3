"""Seconds to come within 0.1% on the suite `costs`, beside the compiled baseline.

Both run in this process on one job, in turn, with the same seeds. A run that does not get there
counts as the whole time limit. The arguments are the number of seeds and that limit.
"""

import sys
import time
from contextlib import suppress
from statistics import geometric_mean
from types import ModuleType
from typing import Any

from common import Case, cases, reference_dir

import hubmeta

EXCESS = 0.001


class Reached(Exception):
    """Ends the baseline's search, which has no target of its own."""


def our_seconds(case: Case, seed: int, limit: float) -> float:
    words = zip(case.options[::2], case.options[1::2], strict=True)
    options: dict[str, Any] = {"hubs": int(case.option("--hubs", ""))}
    for flag, word in words:
        if flag == "--option":
            name, value = word.split("=")
            options[name] = float(value)
        elif flag == "--alpha":
            options["alpha"] = float(word)
    target = case.value * (1 + EXCESS)
    result = hubmeta.solve(
        case.path,
        "median",
        plugins=reference_dir() / case.option("--plugin", ""),
        costs=[case.option("--cost", "")],
        target=target,
        time_limit=limit,
        seed=seed,
        **options,
    )
    return result.seconds_to_best if result.objective <= target else limit


def baseline_seconds(baseline: ModuleType, case: Case, seeds: int, limit: float) -> list[float]:
    """Its descent is compiled once, and watched so that the clock stops at the target."""
    options = baseline.parse_options(case.options)
    data = baseline.read(case.path, options)
    own_descent_for = baseline.descent_for
    descend, table = own_descent_for(data, options)
    started = []

    def watched(*arguments: object) -> float:
        cost = descend(*arguments)
        if not started:  # as in the baseline itself, the first descent is not timed
            started.append(time.perf_counter())
        if cost <= case.value * (1 + EXCESS):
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
    sys.dont_write_bytecode = True
    sys.path.append(str(reference_dir() / "tools"))
    import baseline_costs

    ratios = []
    for case in cases("costs"):
        theirs = geometric_mean(baseline_seconds(baseline_costs, case, seeds, limit))
        runs = [our_seconds(case, seed, limit) for seed in range(seeds)]
        ours = geometric_mean(runs)
        ratios.append(ours / theirs)
        name = f"{case.path.name} {case.option('--cost', '')}"
        times = f"hubmeta {ours:.3f} s (slowest {max(runs):.2f} s), baseline {theirs:.3f} s"
        print(f"{name}: {times}", flush=True)
    print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

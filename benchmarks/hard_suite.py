"""Find the best-known value and the lower bound of each case of the suite "hard".

    python benchmarks/hard_suite.py [SECONDS] [NAME ...]

A case gets three searches from different seeds, and then a run with the bound from the best of
them, each of SECONDS. The package's file is changed only where a value improves.
"""

import math
import re
import sys

import hubmeta
from hubmeta.experiments.shipped import HARD
from hubmeta.support.files import read_toml

_NOT_OPTIONS = "name", "half", "since", "data", "problem", "best_known", "lower_bound"


def record(name: str, cost: float, bound: float) -> None:
    values = rf'(name = "{name}"\n.*?best_known = )(\S+)\nlower_bound = (\S+)'

    def better(found: re.Match[str]) -> str:
        best, proven = min(cost, float(found[2])), max(bound, float(found[3]))
        return f"{found[1]}{best!r}\nlower_bound = {proven!r}"

    HARD.write_text(re.sub(values, better, HARD.read_text(), count=1, flags=re.DOTALL))


def main(seconds: float, names: list[str]) -> None:
    for case in read_toml(HARD)["cases"]:
        if names and case["name"] not in names:
            continue
        options = {key: value for key, value in case.items() if key not in _NOT_OPTIONS}
        problem = hubmeta.load(case["data"], case["problem"], **options)
        runs = [
            hubmeta.solve(problem, time_limit=seconds, seed=s, bound=False) for s in (100, 101, 102)
        ]
        start = min(runs, key=lambda run: run.objective or math.inf)
        result = hubmeta.solve(problem, time_limit=seconds, start=start)
        assert result.objective and not hubmeta.check(result, problem)
        record(
            case["name"],
            round(result.objective, 6),
            math.floor(1e3 * (result.lower_bound or 0)) / 1e3,
        )
        excess = [
            f"{100 * ((run.objective or math.inf) / result.objective - 1):.3f}%" for run in runs
        ]
        print(case["name"], f"{result.objective:.8g}", f"gap {result.gap:.2%}", *excess, flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 6.0, sys.argv[2:])

"""Find the best-known value and the lower bound of each case of a generated suite.

    python benchmarks/best_known.py SUITE [SECONDS] [NAME ...]

A case gets three searches from different seeds, and then a run with the bound from the best of
them, each of SECONDS. The package's file is changed only where a value improves.
"""

import math
import re
import sys
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import hubmeta
from hubmeta.experiments.shipped import generated_suites
from hubmeta.support.files import read_toml

_NOT_OPTIONS = "name", "half", "since", "data", "problem", "best_known", "lower_bound"


def record(file: Path, name: str, cost: float, bound: float) -> None:
    values = rf'(name = "{name}"\n.*?best_known = )(\S+)\nlower_bound = (\S+)'

    def better(found: re.Match[str]) -> str:
        best, proven = min(cost, float(found[2])), max(bound, float(found[3]))
        return f"{found[1]}{best!r}\nlower_bound = {proven!r}"

    file.write_text(re.sub(values, better, file.read_text(), count=1, flags=re.DOTALL))


def solve(case: dict[str, Any], seconds: float) -> tuple[str, float, float]:
    """The name of the case, its cost and its bound."""
    options = {key: value for key, value in case.items() if key not in _NOT_OPTIONS}
    problem = hubmeta.load(case["data"], case["problem"], **options)
    runs = [
        hubmeta.solve(problem, time_limit=seconds, seed=s, bound=False) for s in (100, 101, 102)
    ]
    start = min(runs, key=lambda run: run.objective or math.inf)
    result = hubmeta.solve(problem, time_limit=seconds, start=start)
    assert result.objective and not hubmeta.check(result, problem)
    excess = [f"{100 * ((run.objective or math.inf) / result.objective - 1):.3f}%" for run in runs]
    print(case["name"], f"{result.objective:.8g}", f"gap {result.gap:.2%}", *excess, flush=True)
    bound = math.floor(1e3 * (result.lower_bound or 0)) / 1e3
    return case["name"], round(result.objective, 6), bound


def main(suite: str, seconds: str = "10", *names: str) -> None:
    file = generated_suites()[suite]
    cases = [case for case in read_toml(file)["cases"] if not names or case["name"] in names]
    tasks = (delayed(solve)(case, float(seconds)) for case in cases)
    for found in Parallel(n_jobs=-1, return_as="generator")(tasks):
        record(file, *found)


if __name__ == "__main__":
    main(*sys.argv[1:])

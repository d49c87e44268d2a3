"""Seconds to find, and to prove, the optima of the suites that are named, with 300 s a case."""

import sys
from statistics import median

from common import cases, solve


def main() -> None:
    for suite in sys.argv[1:]:
        exact = "--algorithm", "exact", "--time-limit", 300
        runs = [solve(case.path, *case.options, *exact) for case in cases(suite)]
        proofs = [run["seconds"] for run in runs if run["status"] == "optimal"]
        print(
            f"{suite}: found within {max(run['seconds_to_best'] for run in runs):.2f} s; "
            f"{len(proofs)} of {len(runs)} proven, in a median of {median(proofs or [0]):.2f} s "
            f"and at most {max(proofs, default=0):.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()

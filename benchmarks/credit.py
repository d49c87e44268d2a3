"""What each operator of the default achieves on the generated cases, by its own counters."""

from collections import Counter, defaultdict

import hubmeta
from hubmeta.experiments.files import read_instances
from hubmeta.experiments.shipped import HARD


def main() -> None:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for case in read_instances({"suite": "hard"}, "cases", HARD):
        result = hubmeta.solve(case.problem, time_limit=1.5, bound=False)
        for name, counters in result.operators.items():
            totals[name].update({key: value for key, value in counters.items() if key != "kind"})
    for name, total in totals.items():
        gains = 100 * total["improvements"] / max(1, total["calls"])
        print(f"{name}: {total['calls']} calls, {gains:.1f}% gain, {total['new_bests']} new bests")


if __name__ == "__main__":
    main()

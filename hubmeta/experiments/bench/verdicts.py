"""Each configuration against the first, paired by case and seed. Below 0 is better."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from statistics import fmean
from typing import Any

from hubmeta.experiments.significance import LEVEL, detectable, holm, wilcoxon

Row = dict[str, Any]
EXCESS, INTEGRAL = MEASURES = "excess %", "primal integral %"
UNDECIDED = "no evidence"


def judge(by_name: Mapping[str, Sequence[Row]]) -> tuple[list[Row], list[Row]]:
    """The rows of tests.csv, and for each without a verdict, what it could have seen."""
    (first, baseline), *others = by_name.items()
    base = {(run["case"], run["seed"]): run for run in baseline}
    tests = list[Row]()
    samples = []
    blind = []
    for (name, runs), measure in product(others, MEASURES):
        samples.append([run[measure] - base[run["case"], run["seed"]][measure] for run in runs])
        p, effect = wilcoxon(samples[-1])
        pair = {"configuration": name, "against": first, "measure": measure}
        tests.append({**pair, "difference": fmean(samples[-1]), "effect": effect, "p": p})
    for row, sample, p in zip(tests, samples, holm([row["p"] for row in tests]), strict=True):
        verdict = "better" if row["effect"] < 0 else "worse"
        row |= {"Holm p": p, "verdict": verdict if p < LEVEL else UNDECIDED}
        if p >= LEVEL:
            least = detectable(sample, len(tests))
            blind.append(
                {key: row[key] for key in ("configuration", "measure")}
                | {"pairs": len(sample), "smallest detectable": least if least < math.inf else None}
            )
    return tests, blind

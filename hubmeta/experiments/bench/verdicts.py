"""Each configuration against the first, paired by case and seed. Below 0 is better."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from statistics import fmean
from typing import Any

from hubmeta.core.precision import SUM_ERROR
from hubmeta.experiments.significance import LEVEL, detectable, holm, wilcoxon

Row = dict[str, Any]
EXCESS, INTEGRAL = MEASURES = "excess %", "primal integral %"
UNDECIDED = "no evidence"
_NEARLY_ALL = 0.8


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


def note_on_ties(by_name: Mapping[str, Sequence[Row]]) -> str | None:
    """A warning if nearly all runs end at the same cost as their partner in the first."""
    (first, baseline), *others = by_name.items()
    base = {(run["case"], run["seed"]): run[EXCESS] for run in baseline}
    differences = [
        run[EXCESS] - base[run["case"], run["seed"]] for _, runs in others for run in runs
    ]
    ties = sum(abs(difference) <= SUM_ERROR for difference in differences)
    if not differences or ties < _NEARLY_ALL * len(differences):
        return None
    return (
        f"Warning: {ties} of the {len(differences)} pairs tie with {first} in their final cost, so "
        'these cases can hardly show a difference. Try a smaller budget, or suite = "headroom".'
    )

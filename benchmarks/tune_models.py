"""Tune each model on half of the generated cases, and test the winner on the other half.

python benchmarks/tune_models.py FOLDER [MODEL ...]
"""

import sys
from pathlib import Path

import hubmeta
from hubmeta.models.catalogue import models

CAMPAIGN = """
suite = "hard"
models = ["{model}"]
{effort}
vary = [
    "portfolio", "adaptive", "annealing.start_acceptance", "annealing.length", "ga.population",
    "operators.swap_hub.weight", "operators.shift_hubs.weight",
]

[space]
portfolio.migration = true
annealing.length = [4, 100]
ga.population = [4, 40]
"""
QUICK = "trials = 22\nseeds = 4\ntest_seeds = 12\ntime_limit = 0.4"
SLOW = "trials = 12\nseeds = 2\ntest_seeds = 6\ntime_limit = 1.5"


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    for model in names or models():
        slow = model in ("covering", "three-stop", "one-stop")  # in 0.4 s they are all over the cap
        (file := folder / f"{model}.toml").write_text(
            CAMPAIGN.format(model=model, effort=SLOW if slow else QUICK)
        )
        found = hubmeta.tune(file, folder / model)
        scores = f"{found.default_score:.3f} | {found.score:.3f}"
        interval = "{:+.3f} to {:+.3f}".format(*found.interval)
        print(f"| `{model}` | {scores} | {interval} | trial {found.number} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])

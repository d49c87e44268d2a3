"""Tune each model on the hard suite's training half, and test the winner on the other half.

python benchmarks/tune_models.py FOLDER [MODEL ...]
"""

import sys
from pathlib import Path

import hubmeta
from hubmeta.models.catalogue import models

CAMPAIGN = """
suite = "hard"
models = ["{model}"]
trials = 22
seeds = 4
test_seeds = 12
time_limit = 0.4
vary = [
    "portfolio", "adaptive", "annealing.start_acceptance", "annealing.length", "ga.population",
    "operators.swap_hub.weight", "operators.shift_hubs.weight",
]

[space]
portfolio.migration = true
annealing.length = [4, 100]
ga.population = [4, 40]
"""


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    for model in names or models():
        (file := folder / f"{model}.toml").write_text(CAMPAIGN.format(model=model))
        found = hubmeta.tune(file, folder / model)
        scores = f"{found.default_score:.3f} | {found.score:.3f}"
        interval = "{:+.3f} to {:+.3f}".format(*found.interval)
        print(f"| `{model}` | {scores} | {interval} | trial {found.number} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])

"""Tune each model on half of the generated cases, and test the winner on the other half.

python benchmarks/tune_models.py FOLDER [MODEL ...]
"""

import sys
from pathlib import Path

import hubmeta
from hubmeta.models.catalogue import models

# The space leaves out what only suits runs that are much shorter or longer than a user's.
CAMPAIGN = """
suite = "hard"
models = ["{model}"]
total_seconds = 120
{effort}

[space]
algorithm = "portfolio"
portfolio.migration = true
ga = {{ population = [4, 40], local_search = true, patience = [5, 100] }}
tabu = {{ breadth = [4, 60], patience = [10, 300], local_search = true }}
annealing = {{ trials = [5, 100], length = [4, 100], local_search = true }}
alns.local_search = true
"""
QUICK = "seeds = {seeds}\ntest_seeds = 12\ntime_limit = 0.4"
SLOW = "seeds = 4\ntest_seeds = 10\ntime_limit = 1"
SLOW_MODELS = "covering", "three-stop", "one-stop", "line-haul"  # in 0.4 s they find too little
SEEDS = {"median": 2, "fixed-cost": 3}  # these have several cases


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    for model in names or models():
        effort = SLOW if model in SLOW_MODELS else QUICK.format(seeds=SEEDS.get(model, 6))
        file = folder / f"{model}.toml"
        file.write_text(CAMPAIGN.format(model=model, effort=effort))
        found = hubmeta.tune(file, folder / model, jobs=2)
        scores = f"{found.default_score:.3f} | {found.score:.3f}"
        interval = "{:+.3f} to {:+.3f}".format(*found.interval)
        print(f"| `{model}` | {found.trials} | {scores} | {interval} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])

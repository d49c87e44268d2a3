"""`tune` beside irace, with the same space and the same cases. irace has twice as many runs.

    python benchmarks/beside_irace.py [REPEAT ...]

It needs R with the package irace. The searches have no local search and a random start, so that
their parameters matter. A winner is scored by its mean excess on cases that neither tuner has seen.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from joblib import Parallel, delayed

import hubmeta
from hubmeta.experiments.files import NamedCase
from hubmeta.experiments.tune.campaign import Campaign, read_campaign
from hubmeta.support.files import write_toml

SEARCHES = ["ga", "tabu", "annealing"]
MOVES = ["swap_hub", "shift_hubs", "reallocate_node", "exchange_nodes", "relocate_hub"]
VARIED = {
    "ga": ["population", "crossover_rate", "mutation_rate"],
    "tabu": ["breadth", "sample", "tenure", "frequency_weight", "patience"],
    "annealing": ["trials", "start_acceptance", "cooling", "end_ratio", "length", "reheats"],
    "operators": [f"{move}.weight" for move in MOVES],
}
CAMPAIGN = {
    "trials": 50,
    "seeds": 2,
    "test_seeds": 2,
    "time_limit": 0.04,
    "score": "final",
    "vary": ["algorithm", *(f"{table}.{key}" for table, keys in VARIED.items() for key in keys)],
    "params": {
        "algorithm": "ga",
        "operators": {"interchanged_hubs": {"weight": 0}},
        **{search: {"local_search": False} for search in SEARCHES},
    },
    "space": {"algorithm": SEARCHES},
}
CASES = 10  # to train on, and as many to test on
TEST_SEEDS = range(1000, 1010)

# irace writes each request as a line that begins with "run", and reads the score from its input.
IRACE = """
answers <- file("stdin", open = "r")
say <- function(word, values) cat("\\n", word, paste0(names(values), "=", unlist(values)), "\\n")
run <- function(job, scenario) {
    values <- lapply(job$configuration, as.character)
    say("run", c(list(case = job$instance, seed = job$seed), values))
    list(cost = as.numeric(readLines(answers, 1)))
}
numbers <- as.integer(commandArgs(trailingOnly = TRUE))
scenario <- list(targetRunner = run, logFile = "", maxExperiments = numbers[1], seed = numbers[2],
                 instances = as.character(seq_len(numbers[3]) - 1))
elites <- irace::irace(scenario, irace::readParameters("space.txt"))
say("best", lapply(irace::removeConfigurationsMetaData(elites[1, ]), as.character))
"""


def case_table(seed: int) -> dict[str, Any]:
    recipe = {"generate": "regional", "nodes": 60, "seed": seed}
    options = {"problem": "median", "hubs": 9, "alpha": 0.6}
    best = hubmeta.solve(recipe, **options, time_limit=0.3, bound=False)
    return {"data": recipe, **options, "best_known": best.objective}


def excess(plan: Campaign, params: dict[str, Any], case: NamedCase, seed: int) -> float:
    result = hubmeta.solve(case.problem, params=plan.scoring.params(params, seed))
    return 100 * (result.objective / case.best_known - 1)


def space_for_irace(plan: Campaign) -> str:
    lines = []
    for name, parameter in plan.space.dimensions.items():
        if isinstance(parameter, hubmeta.Choice):
            values = f"c ({', '.join(parameter.options)})"
        else:
            kind = "i" if isinstance(parameter, hubmeta.Int) else "r"
            scale = ",log" if parameter.log else ""
            values = f"{kind}{scale} ({parameter.low}, {parameter.high})"
        table = name.split(".")[0]
        condition = f' | algorithm == "{table}"' if table in SEARCHES else ""
        lines.append(f'{name} "" {values}{condition}\n')
    return "".join(lines)


def params_from(plan: Campaign, words: dict[str, str]) -> dict[str, Any]:
    def value(name: str, parameter: object) -> object:
        return words[name] if isinstance(parameter, hubmeta.Choice) else json.loads(words[name])

    return plan.space.point(value)


def irace(plan: Campaign, runs: int, seed: int, folder: Path) -> dict[str, Any]:
    (folder / "space.txt").write_text(space_for_irace(plan))
    (folder / "race.R").write_text(IRACE)
    command = ["Rscript", "race.R", str(runs), str(seed), str(CASES)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as process:
        for line in process.stdout:
            first, *pairs = line.split() or [""]
            if first not in ("run", "best"):
                continue
            words = dict(pair.split("=") for pair in pairs)
            params = params_from(plan, words)
            if first == "best":
                return params
            score = excess(plan, params, plan.train[int(words["case"])], int(words["seed"]))
            print(score, file=process.stdin, flush=True)
    sys.exit("irace ended with no winner")


def contest(repeat: int, folder: Path) -> dict[str, float]:
    folder.mkdir()
    train = [case_table(100 * repeat + number) for number in range(CASES)]
    test = [case_table(9000 + number) for number in range(CASES)]
    write_toml(file := folder / "campaign.toml", CAMPAIGN | {"train": train, "test": test})
    plan = read_campaign(file, ())
    start = time.perf_counter()
    ours = hubmeta.tune(file, folder / "study").params
    seconds = time.perf_counter() - start
    with (folder / "study/trials.csv").open() as trials:
        runs = sum(int(row["runs"]) for row in csv.DictReader(trials))
    winners = {
        "start": CAMPAIGN["params"],
        "tune": ours,
        "irace": irace(plan, 2 * runs, repeat, folder),
    }
    scores = {name: [] for name in winners}
    for case, seed, name in product(plan.test, TEST_SEEDS, winners):
        scores[name].append(excess(plan, winners[name], case, seed))
    test_runs = 3 * CASES * CAMPAIGN["test_seeds"]
    overhead = seconds / ((runs + test_runs) * CAMPAIGN["time_limit"])
    means = {name: fmean(own) for name, own in scores.items()}
    return {"runs": runs, "tune's time over its runs' limits": overhead, **means}


def show(title: str, figures: dict[str, float]) -> None:
    print(f"{title}:", ", ".join(f"{name} {value:.4g}" for name, value in figures.items()))


if __name__ == "__main__":
    repeats = list(map(int, sys.argv[1:])) or range(1, 6)
    with tempfile.TemporaryDirectory() as scratch:
        rows = Parallel(2)(delayed(contest)(r, Path(scratch, str(r))) for r in repeats)
    for repeat, row in zip(repeats, rows, strict=True):
        show(f"repeat {repeat}", row)
    show("mean", {name: fmean(row[name] for row in rows) for name in rows[0]})

"""The trial of an algorithm: a few iterations, with a journey to a worker in between."""

import math

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.checks.trials import Failed, genes
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import in_use
from hubmeta.run.loop.island import Island
from hubmeta.run.settings import Settings
from hubmeta.support import pickling

_ITERATIONS = 2  # before the journey, and after it


def run_briefly(algorithm: type[Algorithm], problem: Problem, seed: int) -> object:
    settings = Settings.from_params({"algorithm": algorithm.name, "seed": seed, "iterations": 1})
    island = Island(problem, algorithm, 0, in_use(settings.entries(), problem), settings)
    for _ in range(2):
        island.run(math.inf, _ITERATIONS)
        if island.failure:
            raise island.failure
        island.arrivals = [design.copy() for design in [island.emigrant()] if design]
        try:
            island = pickling.loads(pickling.dumps(island, {"p": problem}), {"p": problem})
        except Exception as error:
            raise Failed("cannot be sent", f"its state cannot be pickled: {error}") from None
    if not island.toolbox.evaluator.count:
        raise Failed("wrong result", "it gave the toolbox nothing to evaluate or improve")
    best = island.toolbox.best.design
    return island.toolbox.evaluator.count, best and genes(best)

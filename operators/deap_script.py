"""DEAP's own (mu + lambda) algorithm on a hub problem: `python operators/deap_script.py`."""

import random

from deap import algorithms, tools

import hubmeta


def main() -> None:
    problem = hubmeta.load(hubmeta.generate.planar(40), "median", hubs=4)
    toolbox = hubmeta.toolbox(problem, seed=0)
    toolbox.register("select", tools.selTournament, tournsize=3)
    random.seed(0)  # DEAP's loop draws from this generator

    best, statistics = tools.HallOfFame(1), tools.Statistics(lambda one: one.fitness.values[0])
    statistics.register("min", min)
    _, logbook = algorithms.eaMuPlusLambda(
        toolbox.population(n=30),
        toolbox,
        mu=30,
        lambda_=60,
        cxpb=0.4,
        mutpb=0.6,
        ngen=25,
        stats=statistics,
        halloffame=best,
        verbose=False,
    )
    print(logbook)
    print(hubmeta.evaluate(problem, toolbox.improve(best[0]).design))


if __name__ == "__main__":
    main()

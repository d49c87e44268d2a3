"""A construction: randomised greedy, as in GRASP."""

import numpy as np
from numpy.random import Generator

import hubmeta


@hubmeta.operator("construction", choices=hubmeta.Int(1, 20, default=4))
def greedy_hubs(problem: hubmeta.Problem, rng: Generator, choices: int) -> hubmeta.Design:
    """Open hubs one by one, each among the few that bring a sample of nodes nearest to a hub."""
    sites = problem.candidates
    distance = problem.stored_distance[np.ix_(rng.permutation(problem.size)[:200], sites)]
    nearest, chosen = np.full((len(distance), 1), np.inf), list[int]()
    for _ in range(min(max(problem.min_hubs, 3), problem.max_hubs)):
        total = np.minimum(nearest, distance).sum(0)
        total[chosen] = np.inf
        chosen.append(rng.choice(total.argsort()[: min(choices, len(sites) - len(chosen))]))
        nearest = np.minimum(nearest, distance[:, chosen[-1:]])
    return problem.design(sites[chosen])

"""Ways to start a design from nothing."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.operator import operator

_MANY_NODES = 2_000  # more nodes call for no more hubs, and a descent with many hubs is slow
_LEAST_NEED = 1e-30  # so that a site can be drawn even where all are served at no cost


def hub_count(problem: Problem, rng: Generator) -> int:
    """A likely number of hubs: good networks have about the square root of their nodes or fewer."""
    low = min(max(1, problem.min_hubs), problem.max_hubs)
    high = min(problem.max_hubs, low + round(min(problem.size, _MANY_NODES) ** 0.5 / 2))
    return int(rng.integers(low, high + 1))


@operator("construction")
def random_hubs(problem: Problem, rng: Generator) -> Design:
    """Open hubs at random, and serve each node from the nearest."""
    return problem.design(rng.permutation(problem.candidates)[: hub_count(problem, rng)])


@operator("construction", weight=2)
def spread_hubs(problem: Problem, rng: Generator) -> Design:
    """Open each hub where nodes are still badly served, as k-means++ seeds its centres."""
    return problem.design(spread_sites(problem, rng))


def spread_sites(problem: Problem, rng: Generator) -> list[int]:
    """The forced hubs, and then each further one drawn in proportion to its `need`.

    A candidate's need is what it pays to be served by the hubs so far, and not by itself.
    """
    service = problem.service_table()
    sites = problem.candidates
    zones = service.zone[sites]
    hubs = list[int](problem.forced.tolist())
    own = service.cost[zones, service.columns(sites)]
    need = np.full(len(sites), np.inf)
    for at in range(hub_count(problem, rng)):
        if at == len(hubs):
            weights = need if hubs else np.ones(len(sites))
            cumulative = weights.cumsum()
            drawn = cumulative.searchsorted(rng.random() * cumulative[-1], side="right")
            hubs.append(int(sites[drawn]))
        extra_cost = np.maximum(service.cost[zones, service.columns(hubs[at])] - own, 0)
        np.minimum(need, extra_cost + _LEAST_NEED, out=need)
        need[sites == hubs[at]] = 0
    return hubs

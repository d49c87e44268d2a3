"""A neighbourhood. It joins the local search, after the built-in ones."""

import numpy as np
from numpy.random import Generator

import hubmeta


@hubmeta.operator("neighbourhood", needs="allocation", tries=hubmeta.Int(1, 50, default=3))
def move_two_neighbours(design: hubmeta.Design, rng: Generator, tries: int) -> bool:
    """Move a node and its nearest fellow to another hub together, which may pay only for both."""
    hubs, allocation = design.hubs, np.asarray(design.allocation)
    distance = design.problem.stored_distance
    spokes = np.setdiff1d(np.arange(len(distance)), hubs)
    for node in rng.permutation(spokes)[: tries if len(hubs) > 1 else 0]:
        fellows = spokes[allocation[spokes] == allocation[node]]
        unlike = abs(distance[np.ix_(fellows, hubs)] - distance[node, hubs]).max(1)
        pair = fellows[unlike.argsort()[:2]]  # neighbours are about as far from every hub
        others = hubs[hubs != allocation[node]]
        target = others[distance[node, others].argmin()]

        def move(trial: hubmeta.Design, pair: np.ndarray = pair, target: int = target) -> None:
            for member in pair:
                trial.reallocate(member, target)

        if design.try_change(move):
            return True
    return False

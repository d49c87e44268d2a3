"""A crossover that looks at costs on its way."""

import numpy as np
from numpy.random import Generator

import hubmeta


@hubmeta.operator("crossover", weight=0.5)
def relink(child: hubmeta.Design, other: hubmeta.Design, rng: Generator) -> None:
    """Walk towards the other parent a hub at a time, and stop at the cheapest design between."""
    walker, least = child.copy(), np.inf
    for node in rng.permutation(np.setdiff1d(other.hubs, child.hubs))[1:]:
        if len(leaving := np.setdiff1d(walker.hubs, other.hubs)):
            walker.swap_hub(leaving[child.problem.stored_distance[node, leaving].argmin()], node)
            if walker.cost < least:
                least = walker.cost
                child.set_hubs(walker.hubs)

"""Mutations that know the transport cost of a hub network."""

import numpy as np
from numpy.random import Generator

from hubmeta.models.median.design import TransportDesign
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Float, Int

_SITES = 40  # that it chooses among


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs=("allocation", "links"),
    weight=3,
    greed=Float(1, 6, default=2.0),
    sample=Int(1, 20, default=3),
)
def reinsert_hub(design: TransportDesign, rng: Generator, greed: float, sample: int) -> None:
    """Put a new hub into the network where it saves much, and take out a minor one."""
    hubs = design.hubs[~design.problem.is_forced[design.hubs]]
    if len(hubs) and len(insertions := design.promising_insertions(_SITES)):
        design.insert_hub(*insertions[int(len(insertions) * rng.random() ** greed)])
        trials = [design.copy() for _ in range(min(sample, len(hubs)))]
        for trial, hub in zip(trials, rng.permutation(hubs), strict=False):
            trial.contract_hub(hub)
            trial.reallocate_nodes()
        vars(design).update(vars(min(trials, key=TransportDesign.score)))


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs=("allocation", "hub_capacities"),
    weight=2,
    most=Int(2, 30, default=8),
)
def repack_hubs(design: TransportDesign, rng: Generator, most: int) -> None:
    """Move several of the nodes that care least for their hub, to fill full hubs another way."""
    hubs, own, problem = design.hubs, design.allocation, design.problem
    moves = np.argwhere((own[:, None] != hubs) & (own != np.arange(problem.size))[:, None])
    moves[:, 1] = hubs[moves[:, 1]]
    deltas = None if problem.is_variant else design.price_reallocations(moves)
    regret = (
        rng.random(len(moves))
        if deltas is None
        else deltas / (problem.outflow[moves[:, 0]] + 1e-9 * problem.outflow.max() + 1e-100)
    )
    for node, hub in rng.permutation(moves[regret.argsort()[: 6 * most]])[
        : rng.integers(2, most + 1)
    ]:
        design.reallocate(node, hub)

"""Mutations that know the transport cost of a hub network."""

from numpy.random import Generator

from hubmeta.core.ranking import draw_rank
from hubmeta.models.median.design import TransportDesign
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Float, Int

_SITES = 40  # `reinsert_hub` chooses among so many of the best
# The share of packings that are random. Those are quicker than annealed ones, and more varied.
_RANDOM_PACKING = 0.5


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
    if not len(hubs):
        return
    insertions = design.promising_insertions(_SITES)
    if not len(insertions):
        return
    site, a, b = insertions[draw_rank(len(insertions), greed, rng)]
    design.insert_hub(site, a, b)
    trials = []
    for hub in rng.permutation(hubs)[:sample]:
        trial = design.copy()
        trial.contract_hub(hub)
        trial.reallocate_nodes()
        trials.append(trial)
    design.take_state_of(min(trials, key=TransportDesign.score))


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs=("allocation", "hub_capacities"),
    weight=0.6,
    breadth=Int(5, 500, default=100),
)
def repack_hubs(design: TransportDesign, rng: Generator, breadth: int) -> None:
    """Fill the full hubs in another way, by moving the nodes that are cheapest to move."""
    packing = design.packing(breadth, rng)
    if not len(packing.moves):
        return
    if rng.random() < _RANDOM_PACKING:
        design.repack(packing.shaken(rng))
    else:
        design.repack(packing.annealed(rng))

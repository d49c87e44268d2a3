"""Mutations that know the transport cost of a hub network."""

from numpy.random import Generator

from hubmeta.models.median.design import TransportDesign
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Float, Int

_SITES = 40  # that it chooses among
_RANDOM_PACKING = 0.5  # it is the quicker way, and frees the annealing from its start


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
        design.take_state_of(min(trials, key=TransportDesign.score))


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs=("allocation", "hub_capacities"),
    weight=0.6,
    breadth=Int(5, 500, default=100),
)
def repack_hubs(design: TransportDesign, rng: Generator, breadth: int) -> None:
    """Fill the full hubs in another way, with the nodes that care least for their hub."""
    packing = design.packing(breadth, rng)
    if len(packing.moves):
        design.repack((packing.shaken if rng.random() < _RANDOM_PACKING else packing.annealed)(rng))

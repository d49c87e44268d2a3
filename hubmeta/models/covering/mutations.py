"""Mutations that aim at the longest trip. Most other moves leave it as it is."""

from numpy.random import Generator

from hubmeta.core.ranking import draw_rank
from hubmeta.models.covering.design import RadiusDesign
from hubmeta.operators.operator import operator
from hubmeta.support.deadline import require_time
from hubmeta.support.parameters import Float, Int


@operator(
    "mutation",
    models=("center", "covering", "three-stop"),
    weight=4,
    greed=Float(1, 6, default=2.5),
    reach=Int(1, 30, default=4),
    sample=Int(1, 20, default=4),
)
def relieve_trip(
    design: RadiusDesign, rng: Generator, greed: float, reach: int, sample: int
) -> None:
    """Open a hub near one end of a long trip, and take out a hub that is little missed."""
    hubs = design.hubs[~design.problem.is_forced[design.hubs]]
    ends = design.farthest_nodes()
    if not (len(hubs) and len(design.closed_hubs())):
        return
    end = ends[draw_rank(len(ends), greed, rng)]
    late = design.violation
    design.insert_hub(rng.choice(design.nearest_closed(end, reach)))
    if late and "free_hubs" in design.problem.features and rng.random() < 0.5:
        return
    trials = [design.copy() for _ in range(min(sample, len(hubs)))]
    for trial, hub in zip(trials, rng.permutation(hubs), strict=False):
        require_time()
        trial.contract_hub(hub)
        trial.shrink_radii()
    design.take_state_of(min(trials, key=RadiusDesign.score))

"""Mutations that aim at the longest trip. Most other moves leave it as it is."""

from numpy.random import Generator

from hubmeta.core.ranking import draw_rank
from hubmeta.models.covering.design import RadiusDesign
from hubmeta.models.covering.neighbourhoods import MODELS
from hubmeta.operators.builtin.destroy_and_rebuild import free_hubs, missing_hubs
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Ints
from hubmeta.support.parameters import Float, Int

_GREED = Float(1, 6, default=2.5)
_REACH = Int(1, 30, default=4)


@operator(
    "mutation", models=MODELS, weight=20, greed=_GREED, reach=_REACH, sample=Int(1, 20, default=4)
)
def relieve_trip(
    design: RadiusDesign, rng: Generator, greed: float, reach: int, sample: int
) -> None:
    """Open a hub near one end of a long trip, and take out a hub that is little missed."""
    hubs = free_hubs(design)
    if not (len(hubs) and len(design.closed_hubs())):
        return
    late = design.violation
    _insert_near_a_long_trip(design, rng, greed, reach)
    if late and "free_hubs" in design.problem.features and rng.random() < 0.5:
        return
    design.take_state_of(design.without_one_of(rng.permutation(hubs)[:sample]))


@operator("rebuild", models=MODELS, weight=12, greed=_GREED, reach=_REACH)
def trip_insertion(
    design: RadiusDesign, removed: Ints, rng: Generator, greed: float, reach: int
) -> None:
    """Open each hub near one end of a long trip."""
    count = missing_hubs(design, removed, rng)
    for _ in range(count):
        _insert_near_a_long_trip(design, rng, greed, reach)


@operator(
    "destroy", models=MODELS, weight=12, most=Int(1, 20, default=2), sample=Int(1, 20, default=3)
)
def contracting_removal(design: RadiusDesign, rng: Generator, most: int, sample: int) -> None:
    """Close a few hubs that are little missed, and hand their links to their neighbours."""
    for _ in range(min(int(rng.integers(most)) + 1, len(design.hubs) - 1)):
        if len(hubs := free_hubs(design)):
            design.take_state_of(design.without_one_of(rng.permutation(hubs)[:sample]))


def _insert_near_a_long_trip(
    design: RadiusDesign, rng: Generator, greed: float, reach: int
) -> None:
    if not len(design.hubs):
        design.open_hub(rng.choice(design.closed_hubs()))
    elif len(design.closed_hubs()):
        ends = design.farthest_nodes()
        end = ends[draw_rank(len(ends), greed, rng)]
        design.insert_hub(rng.choice(design.nearest_closed(end, reach)))

"""The local search of `one-stop`."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.one_stop.design import OneStopDesign
from hubmeta.operators.operator import operator

MODELS = "one-stop"


@operator("neighbourhood", models=MODELS)
def trip_interchange(design: OneStopDesign, rng: Generator) -> bool:
    """Swap the hub and site that are best without arc capacities, if that helps."""
    return design.by_own_deltas(OneStopDesign.interchange)


NEIGHBOURHOODS = trip_interchange, *TRIED

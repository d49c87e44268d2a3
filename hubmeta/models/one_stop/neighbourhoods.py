"""The local search of `one-stop`."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.one_stop.design import OneStopDesign
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Int

MODELS = "one-stop"


@operator("neighbourhood", models=MODELS, tries=Int(1, 1000, default=300, log=True))
def trip_interchange(design: OneStopDesign, rng: Generator, tries: int) -> bool:
    """Swap a hub for a site, in the order of a Lagrangian estimate."""
    return design.interchange(tries)


NEIGHBOURHOODS = trip_interchange, *TRIED

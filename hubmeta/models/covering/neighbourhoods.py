"""The local search of `center`, `covering` and `three-stop`."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.covering.design import RadiusDesign
from hubmeta.operators.operator import operator

MODELS = "center", "covering", "three-stop"


@operator("neighbourhood", models=MODELS)
def radius_reduction(design: RadiusDesign, rng: Generator) -> bool:
    """Let a hub take another's farthest node, and all that are as near."""
    return design.search_and_verify(RadiusDesign.shrink_radii)


@operator("neighbourhood", models=MODELS)
def centre_relocation(design: RadiusDesign, rng: Generator) -> bool:
    """Move each hub to a site that makes the trips shorter or cheaper."""
    return design.search_and_verify(RadiusDesign.relocate_hubs)


@operator("neighbourhood", models=MODELS, needs="links")
def shortcut_exchange(design: RadiusDesign, rng: Generator) -> bool:
    """Swap links, and add and drop them if their number is free."""
    return design.search_and_verify(RadiusDesign.exchange_links)


NEIGHBOURHOODS = radius_reduction, centre_relocation, shortcut_exchange, *TRIED

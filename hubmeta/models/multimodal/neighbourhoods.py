"""The local search of `multimodal`."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.multimodal.design import MultimodalDesign
from hubmeta.operators.operator import operator

MODELS = "multimodal"


@operator("neighbourhood", models=MODELS)
def timed_reallocation(design: MultimodalDesign, rng: Generator) -> bool:
    """Move each node to a hub that is cheaper, or that keeps a promise."""
    return design.by_own_deltas(MultimodalDesign.reallocate_nodes)


@operator("neighbourhood", models=MODELS)
def mode_exchange(design: MultimodalDesign, rng: Generator) -> bool:
    """Relocate a hub, switch a ground link, or move an air link."""
    return design.by_own_deltas(MultimodalDesign.improve_network)


NEIGHBOURHOODS = timed_reallocation, mode_exchange, *TRIED

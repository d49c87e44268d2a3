"""The local search of `multimodal`."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.multimodal.design import MultimodalDesign
from hubmeta.operators.operator import operator

MODELS = "multimodal"


@operator("neighbourhood", models=MODELS)
def timed_reallocation(design: MultimodalDesign, rng: Generator) -> bool:
    """Move each node to a hub that is cheaper, or that keeps a promise."""
    return design.search_and_verify(MultimodalDesign.reallocate_nodes)


@operator("neighbourhood", models=MODELS)
def timed_relocation(design: MultimodalDesign, rng: Generator) -> bool:
    """Move each hub, with its links, to a better node of its cluster."""
    return design.try_change(MultimodalDesign.relocate_hubs)


@operator("neighbourhood", models=MODELS)
def mode_exchange(design: MultimodalDesign, rng: Generator) -> bool:
    """Switch a ground link, or move a ground or air link."""
    return design.try_change(MultimodalDesign.exchange_links)


NEIGHBOURHOODS = timed_reallocation, timed_relocation, mode_exchange, *TRIED

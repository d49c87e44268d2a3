"""The local search of `median` and `fixed-cost`. On a complete network it runs fused."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.median.design import TransportDesign
from hubmeta.operators.operator import operator

MODELS = "median", "fixed-cost"


@operator("neighbourhood", models=MODELS, needs="allocation")
def node_reallocation(design: TransportDesign, rng: Generator) -> bool:
    """Move each node to its best hub."""
    return design.by_own_deltas(TransportDesign.reallocate_nodes)


@operator("neighbourhood", models=MODELS, needs="allocation")
def hub_relocation(design: TransportDesign, rng: Generator) -> bool:
    """Move each hub, with its links, to a better node of its cluster."""
    return design.by_own_deltas(TransportDesign.relocate_hubs)


@operator("neighbourhood", models=MODELS, needs=("allocation", "links"))
def link_exchange(design: TransportDesign, rng: Generator) -> bool:
    """Swap links, and add and drop them if their number is free."""
    return design.by_own_deltas(TransportDesign.exchange_links)


@operator("neighbourhood", models=MODELS, needs=("allocation", "hub_capacities"))
def node_exchange(design: TransportDesign, rng: Generator) -> bool:
    """Let a node that is kept out of a full hub trade places with one inside."""
    return design.by_own_deltas(TransportDesign.exchange_nodes)


NEIGHBOURHOODS = node_reallocation, hub_relocation, link_exchange, node_exchange, *TRIED

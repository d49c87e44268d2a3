"""The local search of `median` and `fixed-cost`. On a complete network it runs fused."""

import math
from collections import Counter, deque

from numpy.random import Generator

from hubmeta.core.precision import lowered
from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.median.designs.link_capacity import LinkCapacityDesign
from hubmeta.models.median.designs.multiple import MultipleDesign
from hubmeta.models.median.designs.single import TransportDesign
from hubmeta.models.median.terms.design import TermDesign
from hubmeta.models.median.terms.effort import THOROUGH
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Float, Int

MODELS = "median", "fixed-cost"
_REMEMBERED_SCORES = 200
_FIRM = 100  # the factor on the penalty after a packing


@operator("neighbourhood", models=MODELS, needs="allocation")
def node_reallocation(design: TransportDesign, rng: Generator) -> bool:
    """Move each node to its best hub."""
    return design.search_and_verify(type(design).reallocate_nodes)


@operator("neighbourhood", models=MODELS, needs="allocation")
def hub_relocation(design: TransportDesign, rng: Generator) -> bool:
    """Move each hub, with its links, to a better node of its cluster."""
    return design.search_and_verify(type(design).relocate_hubs)


@operator("neighbourhood", models=MODELS, needs=("allocation", "links"))
def link_exchange(design: TransportDesign, rng: Generator) -> bool:
    """Swap links, and add and drop them if their number is free."""
    return design.search_and_verify(type(design).exchange_links)


@operator("neighbourhood", models=MODELS, needs=("allocation", "hub_capacities"))
def node_exchange(design: TransportDesign, rng: Generator) -> bool:
    """Let a node that is kept out of a full hub trade places with one inside."""
    return design.search_and_verify(type(design).exchange_nodes)


@operator("neighbourhood", models=MODELS, needs="link_capacities", patience=Int(1, 200, default=6))
def cut_reallocation(design: LinkCapacityDesign, rng: Generator, patience: int) -> bool:
    """Move a node to another hub, among the moves that the links' prices do not rule out."""
    return design.reallocate_by_cuts(patience)


@operator(
    "neighbourhood",
    name="core_packing",
    models=MODELS,
    needs=("allocation", "hub_capacities"),
    breadth=Int(5, 500, default=80),
    period=Int(1, 10_000, default=200, log=True),
    margin=Float(0, 0.1, default=0.001),
)
class CorePacking:
    """Fill the full hubs in the best way that a small integer program finds.

    That takes as long as a hundred descents. So it is done once in a `period` of calls, for a
    design within `margin` of this island's best, and half as often each time for the same hubs.
    """

    def __init__(self, breadth: int, period: int, margin: float) -> None:
        self.breadth = breadth
        self.period = period
        self.margin = margin
        self.calls = 0
        self.least = math.inf
        self.times = Counter[frozenset[int]]()

    def __call__(self, design: TransportDesign, rng: Generator) -> bool:
        self.calls += 1
        self.least = min(self.least, math.inf if design.violation else design.cost)
        if self.calls < self.period or design.score() > lowered(self.least, -self.margin):
            return False
        hubs = frozenset(design.hubs.tolist())
        if self.calls < self.period * 2 ** self.times[hubs]:
            return False
        self.calls = 0
        self.times[hubs] += 1
        packing = design.packing(self.breadth, rng)
        if not len(packing.moves):
            return False
        design.penalty *= _FIRM  # or the rest of the descent would overfill the hubs again
        return design.try_change(lambda trial: trial.repack(packing.solved()))


@operator(
    "neighbourhood",
    name="thorough_descent",
    models=MODELS,
    needs="term_deltas",
    margin=Float(0, 0.1, default=0.001),
)
class ThoroughDescent:
    """With cost terms, price the moves that the quick local search passes over.

    That is done for a design within `margin` of this island's best, and once for each score.
    """

    def __init__(self, margin: float) -> None:
        self.margin = margin
        self.least = math.inf
        self.searched = deque[float](maxlen=_REMEMBERED_SCORES)

    def __call__(self, design: TermDesign, rng: Generator) -> bool:
        score = design.score()
        if not design.violation:
            self.least = min(self.least, score)
        if score > lowered(self.least, -self.margin) or score in self.searched:
            return False
        if design.is_always_thorough and design.is_fused and design.fused_counts():
            return False
        self.searched.append(score)
        has_improved = design.search_and_verify(lambda trial: trial.descend(THOROUGH))
        self.searched.append(design.score())
        return has_improved


@operator(
    "neighbourhood",
    models=MODELS,
    needs=("multiple_allocation", "links"),
    reach=Int(2, 100, default=15),
)
def route_relocation(design: MultipleDesign, rng: Generator, reach: int) -> bool:
    """Move each hub to a site near it that is better for the flow through it."""
    return design.search_and_verify(lambda trial: trial.shift_hubs(reach))


@operator("neighbourhood", models=MODELS, needs=("multiple_allocation", "links"))
def route_links(design: MultipleDesign, rng: Generator) -> bool:
    """Swap links for the flow between the hubs, and add and drop them if their number is free."""
    return design.search_and_verify(MultipleDesign.exchange_links)


@operator(
    "neighbourhood",
    models=MODELS,
    needs="multiple_allocation",
    reach=Int(2, 100, default=40),
    tries=Int(1, 200, default=2, log=True),
)
def route_interchange(design: MultipleDesign, rng: Generator, reach: int, tries: int) -> bool:
    """Swap hubs of a complete network, by an estimate in which the flow takes new routes."""
    return design.interchange(reach, tries)


NEIGHBOURHOODS = (
    node_reallocation,
    hub_relocation,
    link_exchange,
    node_exchange,
    cut_reallocation,
    route_interchange,
    route_relocation,
    route_links,
    *TRIED,
)

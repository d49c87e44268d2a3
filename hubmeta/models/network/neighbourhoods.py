"""The local search of `network`."""

import math
from functools import partial

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.network.design import NetworkDesign
from hubmeta.operators.operator import operator
from hubmeta.support.deadline import seconds_left
from hubmeta.support.parameters import Float, Int

MODELS = "network"


@operator("neighbourhood", models=MODELS, chance=Float(0, 1, default=0.8))
def fresh_links(design: NetworkDesign, rng: Generator, chance: float) -> bool:
    """Once the hubs have changed, link them all and choose every spoke anew.

    Links that suited the old hubs can hide how good the new ones are.
    """
    due = design.has_new_hubs() and not design.problem.tables.star and rng.random() < chance
    return due and design.try_change(NetworkDesign.relink)


@operator("neighbourhood", models=MODELS)
def spoke_choice(design: NetworkDesign, rng: Generator) -> bool:
    """Give each non-hub its best spokes and direct edges."""
    return design.search_and_verify(NetworkDesign.choose_spokes)


@operator("neighbourhood", models=MODELS)
def trunk_flip(design: NetworkDesign, rng: Generator) -> bool:
    """Add or drop each link between two hubs where that pays."""
    return design.search_and_verify(NetworkDesign.flip_trunks)


@operator("neighbourhood", models=MODELS, chance=Float(0, 1, default=0.2))
def pruning(design: NetworkDesign, rng: Generator, chance: float) -> bool:
    """Close the hubs and links that no route needs, and by `chance` try closing each other hub."""
    thorough = rng.random() < chance
    return design.search_and_verify(lambda trial: trial.prune(thorough))


@operator("neighbourhood", name="trunk_bypass", models=MODELS, tries=Int(1, 50, default=3))
class TrunkBypass:
    """Drop a link between hubs that pays only as long as the spokes stay as they are.

    Each try chooses all spokes anew. So it is made only if saving the price of the `tries` links
    would make the design the best that this island has met.
    """

    def __init__(self, tries: int) -> None:
        self.tries = tries
        self.least = math.inf

    def __call__(self, design: NetworkDesign, rng: Generator) -> bool:
        self.least = min(self.least, design.score())
        trunks, prices = design.doubtful_trunks()
        if design.problem.tables.star or design.score() - prices[: self.tries].sum() > self.least:
            return False
        changes = (partial(NetworkDesign.bypass_trunk, a=a, b=b) for a, b in trunks[: self.tries])
        return any(seconds_left() and design.try_change(change) for change in changes)


NEIGHBOURHOODS = fresh_links, spoke_choice, trunk_flip, pruning, *TRIED

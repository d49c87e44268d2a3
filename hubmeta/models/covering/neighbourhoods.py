"""The local search of `center`, `covering` and `three-stop`."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.covering.design import RadiusDesign
from hubmeta.operators.builtin.destroy_and_rebuild import free_hubs
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Int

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


@operator("neighbourhood", models=MODELS, needs="free_hubs", sample=Int(1, 100, default=16))
def hub_removal(design: RadiusDesign, rng: Generator, sample: int) -> bool:
    """If no trip is late, close the hub that is least missed, and let the others make up for it."""
    if design.violation or len(design.hubs) < 2:
        return False
    hubs = rng.permutation(free_hubs(design))[:sample]

    def remove(trial: RadiusDesign) -> None:
        trial.take_state_of(trial.without_one_of(hubs))
        trial.descend()

    return len(hubs) > 0 and design.try_change(remove)


@operator("neighbourhood", models=MODELS, needs="free_hubs")
def hub_insertion(design: RadiusDesign, rng: Generator) -> bool:
    """If a trip is late, open a hub at one end of the longest, and fit the others to it."""

    def insert(trial: RadiusDesign) -> None:
        end = rng.choice(trial.farthest_nodes()[:2])
        trial.insert_hub(trial.nearest_closed(end, 1)[0])
        trial.descend()

    may_open = 0 < len(design.hubs) < design.problem.max_hubs and len(design.closed_hubs()) > 0
    return may_open and design.violation > 0 and design.try_change(insert)


NEIGHBOURHOODS = (
    radius_reduction,
    centre_relocation,
    shortcut_exchange,
    hub_removal,
    hub_insertion,
    *TRIED,
)

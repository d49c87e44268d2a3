"""A mutation in plain Python, with a parameter that can be set and tuned."""

from numpy.random import Generator

import hubmeta


@hubmeta.operator("mutation", reach=hubmeta.Int(2, 30, default=8))
def move_quietest_hub(design: hubmeta.Design, rng: Generator, reach: int) -> None:
    """Replace the hub with the least traffic by one of its near neighbours."""
    hub = design.hubs[design.hub_traffic().argmin()]
    design.swap_hub(hub, rng.choice(design.nearest_closed(hub, reach)))

"""The local search of `line-haul`."""

from numpy.random import Generator

from hubmeta.models.common.neighbourhoods import TRIED
from hubmeta.models.line_haul.design import LineHaulDesign
from hubmeta.operators.operator import operator
from hubmeta.support.parameters import Int


@operator(
    "neighbourhood",
    models="line-haul",
    needs="soft_vehicles",
    rounds=Int(1, 100, default=3, log=True),
)
def flow_rerouting(design: LineHaulDesign, rng: Generator, rounds: int) -> bool:
    """Send part of a demand another way, wherever that saves a vehicle or some handling."""
    return design.search_and_verify(lambda trial: trial.reroute(rng, rounds))


@operator(
    "neighbourhood", models="line-haul", needs="rerouting", rounds=Int(1, 100, default=4, log=True)
)
def path_rerouting(design: LineHaulDesign, rng: Generator, rounds: int) -> bool:
    """Take some related flow off and send it by its cheapest paths, wherever that gains."""
    return design.search_and_verify(lambda trial: trial.reroute_by_paths(rng, rounds))


@operator("neighbourhood", models="line-haul")
def idle_hub_closing(design: LineHaulDesign, rng: Generator) -> bool:
    """Close the hubs at which no flow stops."""
    return design.search_and_verify(LineHaulDesign.close_idle_hubs)


NEIGHBOURHOODS = flow_rerouting, path_rerouting, idle_hub_closing, *TRIED

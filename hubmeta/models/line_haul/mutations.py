"""The moves and mutations of `line-haul`."""

from numpy.random import Generator

from hubmeta.models.line_haul.annealer import RouteAnnealer, SoftAnnealer
from hubmeta.models.line_haul.design import LineHaulDesign
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import require_time
from hubmeta.support.parameters import Float


@operator("move", models="line-haul")
def add_vehicle(design: LineHaulDesign, rng: Generator) -> None:
    """Run one more vehicle on a lane, more likely one whose demand goes through hubs."""
    paths = design.paths
    through_hubs = paths.only(paths.hops() > 1).flow_by_pair(design.problem.size)
    if through_hubs.any():
        design.add_vehicle(*_draw_lane(through_hubs, rng))


@operator("move", models="line-haul")
def drop_vehicle(design: LineHaulDesign, rng: Generator) -> None:
    """Drop a vehicle, more likely a dear and empty one, and send its flow where there is room."""
    waste = design.room * design.problem.vehicle_cost
    if waste.any():
        design.drop_vehicle(*_draw_lane(waste, rng))


def _draw_lane(weights: Floats, rng: Generator) -> tuple[int, int]:
    return divmod(int(rng.choice(weights.size, p=weights.ravel() / weights.sum())), len(weights))


@operator(
    "mutation",
    name="anneal_flows",
    models="line-haul",
    needs="soft_vehicles",
    weight=60,
    length=Float(0.1, 1000, default=15, log=True),
)
class AnnealFlows(SoftAnnealer):
    """Soften the cost of whole vehicles, move flow at random, and harden the cost again.

    On a large case one cooling takes many calls. They leave their designs as they are, and the last
    one gives its design the outcome.
    """

    def __call__(self, design: LineHaulDesign, rng: Generator) -> None:
        self.advance(design, rng)


@operator(
    "rebuild",
    name="annealed_rebuild",
    models="line-haul",
    needs="soft_vehicles",
    weight=3,
    length=Float(0.1, 1000, default=5, log=True),
)
class AnnealedRebuild(SoftAnnealer):
    """Route all flow anew, by one whole cooling of `anneal_flows`."""

    def __call__(self, design: LineHaulDesign, removed: Ints, rng: Generator) -> None:
        while not self.advance(design, rng):
            require_time()


_HEAT = Float(0.001, 10, default=0.35, log=True)


@operator(
    "mutation",
    name="anneal_routes",
    models="line-haul",
    needs="rerouting",
    weight=200,
    length=Float(0.1, 10_000, default=500, log=True),
    heat=_HEAT,
)
class AnnealRoutes(RouteAnnealer):
    """Again and again, take some related flow off and send it by its cheapest paths.

    As with `anneal_flows`, one cooling may take many calls.
    """

    def __call__(self, design: LineHaulDesign, rng: Generator) -> None:
        self.advance(design, rng)


@operator(
    "rebuild",
    name="rerouted_rebuild",
    models="line-haul",
    needs="rerouting",
    weight=3,
    length=Float(0.1, 10_000, default=5, log=True),
    heat=_HEAT,
)
class ReroutedRebuild(RouteAnnealer):
    """Improve the routes by one whole cooling of `anneal_routes`."""

    def __call__(self, design: LineHaulDesign, removed: Ints, rng: Generator) -> None:
        while not self.advance(design, rng):
            require_time()

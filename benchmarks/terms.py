"""The cost terms of cost-terms.toml, as a plug-in."""

import math

import hubmeta

AMOUNT = hubmeta.Float(0, 1e9, default=1)


@hubmeta.cost("hub", beta=AMOUNT)
def congestion(load: float, beta: float) -> float:
    """The price of waiting, which grows with the square of what a hub's nodes send."""
    return beta * load * load


@hubmeta.cost("link", replaces=True, size=AMOUNT, rate=AMOUNT)
def trucks(flow: float, distance: float, size: float, rate: float) -> float:
    """A link pays by the distance for each truck that it needs, however full that is."""
    needed = math.ceil(flow / size)
    return needed * rate * distance


@hubmeta.cost("link", replaces=True, factor=AMOUNT, power=hubmeta.Float(0, 1, default=1))
def bulk(flow: float, distance: float, factor: float, power: float) -> float:
    """Economies of scale: a link's cost is concave in its flow."""
    return distance * factor * flow**power


@hubmeta.cost("trip", replaces=True, promise=AMOUNT)
def late(flow: float, time: float, promise: float) -> float:
    """Each unit of flow costs 1 if its trip is longer than was promised."""
    return 0.0 if time <= promise else flow

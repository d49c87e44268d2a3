"""The lanes of a result whose model runs whole vehicles."""

from typing import NamedTuple

from hubmeta.report.record import ResultFields


class Lane(NamedTuple):
    """`fill` is the share of the vehicles' room that the `flow` takes."""

    start: str
    end: str
    vehicles: int
    flow: float
    fill: float


def has_lanes(result: ResultFields) -> bool:
    return "lanes" in result.flows


def lanes(result: ResultFields) -> list[Lane]:
    size = result.flows.get("vehicle_capacity")
    return [
        Lane(start, end, vehicles, flow, flow / (vehicles * size))
        for start, end, vehicles, flow in result.flows.get("lanes", ())
    ]


def lanes_by_ends(result: ResultFields) -> dict[tuple[str, str], Lane]:
    return {(lane.start, lane.end): lane for lane in lanes(result)}


def lane_totals(result: ResultFields) -> dict[str, float]:
    """The lanes, their vehicles, and how full those are in all. Other models have none."""
    if not has_lanes(result):
        return {}
    every = lanes(result)
    vehicles = sum(lane.vehicles for lane in every)
    room = vehicles * result.flows["vehicle_capacity"]
    fill = sum(lane.flow for lane in every) / room if room else 0.0
    return {"lanes": len(every), "vehicles": vehicles, "fill %": round(100 * fill, 2)}


def describe(lane: Lane) -> str:
    vehicles = "1 vehicle" if lane.vehicles == 1 else f"{lane.vehicles:,} vehicles"
    return f"{vehicles}, {lane.fill:.0%} full"

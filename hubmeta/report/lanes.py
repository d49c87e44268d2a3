"""The lanes of a result whose model runs whole vehicles."""

from typing import NamedTuple

from hubmeta.report.record import ResultFields
from hubmeta.support.shares import share_text, shown_share


class Lane(NamedTuple):
    """`fill` is the share of the vehicles' room that the `flow` takes.

    `kinds` names the vehicles, if they come from a table.
    """

    start: str
    end: str
    vehicles: int
    flow: float
    fill: float
    kinds: str = ""


def has_lanes(result: ResultFields) -> bool:
    return "lanes" in result.flows


def lanes(result: ResultFields) -> list[Lane]:
    rows = result.flows.get("lanes", ())
    kinds = result.flows.get("lane_vehicles", [""] * len(rows))
    return [
        Lane(start, end, vehicles, flow, flow / room, own)
        for (start, end, vehicles, flow), room, own in zip(rows, _rooms(result), kinds, strict=True)
    ]


def _rooms(result: ResultFields) -> list[float]:
    """What the vehicles of each lane can carry."""
    flows = result.flows
    if "lane_room" in flows:
        return list(flows["lane_room"])
    return [vehicles * flows["vehicle_capacity"] for _, _, vehicles, _ in flows.get("lanes", ())]


def lanes_by_ends(result: ResultFields) -> dict[tuple[str, str], Lane]:
    return {(lane.start, lane.end): lane for lane in lanes(result)}


def lane_totals(result: ResultFields) -> dict[str, float]:
    """The lanes, their vehicles, and how full those are in all. Other models have none."""
    if not has_lanes(result):
        return {}
    every = lanes(result)
    vehicles = sum(lane.vehicles for lane in every)
    room = sum(_rooms(result))
    fill = sum(lane.flow for lane in every) / room if room else 0.0
    return {
        "lanes": len(every),
        "vehicles": vehicles,
        "fill %": round(100 * shown_share(fill, 2), 2),
    }


def describe(lane: Lane) -> str:
    vehicles = "1 vehicle" if lane.vehicles == 1 else f"{lane.vehicles:,} vehicles"
    return f"{lane.kinds or vehicles}, {share_text(lane.fill, 0)} full"

"""Figures of a whole network by which a carrier judges it."""

from hubmeta.report.record import ResultFields
from hubmeta.report.units import Kind, Units

TOTALS: dict[str, Kind] = {"Cost a unit": "cost", "Vehicle distance": "distance"}


def total_flow(result: ResultFields) -> float:
    return float(sum(result.flows.get("flow_by_stops", ())))


def totals(result: ResultFields) -> dict[str, float]:
    """Those of `TOTALS` that it has. The distance of its vehicles needs its accounts."""
    found = {}
    accounts = result.accounts or {}
    has_flows = "flow" in accounts["trips"] if accounts else "mean_trip" in result.service
    is_money = result.objective is not None and not Units(result).cost_is_a_time
    if has_flows and is_money and total_flow(result):
        found["Cost a unit"] = (result.objective or 0.0) / total_flow(result)
    lanes = accounts.get("lanes", {})
    runs = zip(lanes.get("vehicles", ()), lanes.get("distance", ()), strict=False)
    # A lane that pays for no whole vehicles has None or NaN.
    driven = [count * length for count, length in runs if count and length and count * length > 0]
    if driven:
        found["Vehicle distance"] = float(sum(driven))
    return found


def hub_sizes(result: ResultFields) -> dict[str, str]:
    """The name of each hub's size, if the hubs have sizes."""
    sizes = (result.accounts or {}).get("hubs", {}).get("size", ())
    return dict(zip(result.hubs, sizes, strict=False))

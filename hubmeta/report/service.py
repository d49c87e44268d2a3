"""The service of a result: how much of its flow arrives in time, and its figures in words."""

from hubmeta.report.modes import Modes
from hubmeta.report.record import ResultFields
from hubmeta.report.units import LONGEST_TRIP, Kind, Units
from hubmeta.support.shares import share_text

SERVICE: dict[str, tuple[str, Kind]] = {
    "longest_trip": ("Longest trip", "time"),
    "mean_trip": ("Mean trip", "time"),
    "busiest_hub": ("Busiest hub", "flow"),
}
ON_TIME = "On time"
_ROUNDING = 1e-9  # a trip that is over a time by no more than this share is within it
_OVER = 1e-6  # more than any model allows for rounding
_MOST_OF_THE_FLOW = 0.95


class Arrivals:
    """The trips of a result with accounts, by their times. With no flows, all count alike."""

    def __init__(self, result: ResultFields) -> None:
        import numpy as np  # the command line loads this module before it needs NumPy

        trips = (result.accounts or {})["trips"]
        time = np.asarray(trips["time"], float)
        order = time.argsort()
        flow = np.asarray(trips.get("flow", np.ones(len(time))), float)
        self.what = "the flow" if "flow" in trips else "the pairs"
        self.times = time[order]
        self.shares = flow[order].cumsum() / (flow.sum() or 1)

    def share_within(self, time: float) -> float:
        count = self.times.searchsorted(time * (1 + _ROUNDING), "right")
        if count == len(self.times):
            return 1.0
        return float(self.shares[count - 1]) if count else 0.0

    def time_for(self, share: float) -> float:
        """The least within which this share arrives."""
        return float(self.times[min(self.shares.searchsorted(share), len(self.times) - 1)])


def has_times(result: ResultFields) -> bool:
    """With link capacities a pair's flow has no one route, and so no time."""
    has_trips = result.accounts is not None and len(result.accounts["trips"]["time"]) > 0
    return has_trips and "link_capacity" not in result.flows


def service_facts(result: ResultFields) -> list[tuple[str, str]]:
    units = Units(result)
    facts = []
    for key, (label, kind) in SERVICE.items():
        if key in result.service:
            facts.append((label, units.text(result.service[key], kind) + _remark(result, key)))
    facts += on_time_facts(result)
    if has_times(result):
        arrivals = Arrivals(result)
        time = units.text(arrivals.time_for(_MOST_OF_THE_FLOW), "time")
        facts.append(("Service", f"{_MOST_OF_THE_FLOW:.0%} of {arrivals.what} within {time}"))
    return facts


def on_time_facts(result: ResultFields) -> list[tuple[str, str]]:
    """The share that keeps the promise, if there is one."""
    if "on_time" not in result.service:
        return []
    time = Units(result).text(result.options["max_time"], "time")
    return [(ON_TIME, f"{share_text(result.service['on_time'], 2)} of the flow within {time}")]


def _remark(result: ResultFields, key: str) -> str:
    if key == "busiest_hub" and "hub_throughput" in result.flows:
        handled = Units(result).text(max(result.flows["hub_throughput"]), "flow")
        return f" sent by its nodes; the most that a hub handles is {handled}"
    why = why_above_the_limit(result) if key == "longest_trip" else None
    return f". {why}" if why else ""


def why_above_the_limit(result: ResultFields) -> str | None:
    """Some models discount the time between hubs, and the figures of service never do."""
    limit = result.costs.get(LONGEST_TRIP, result.options.get("max_time"))
    longest = result.service.get("longest_trip")
    if result.broken or limit is None or longest is None or longest <= limit * (1 + _OVER):
        return None
    if "on_time" in result.service:  # the promise lets some flow be late
        return None
    factor = "time_alpha" if Modes(result).usual else "alpha"
    value = f" = {result.options[factor]:g}" if factor in result.options else ""
    what = "objective" if LONGEST_TRIP in result.costs else "limit"
    causes = [f"multiplies the time between hubs by {factor}{value}"]
    if any("handling_time out of" in note for note in result.notes):
        causes.append("leaves out the handling at hubs")
    return (
        f"That is above the {what} of {Units(result).text(limit, 'time')}, because the {what} "
        f"{' and '.join(causes)}, and this is the full time"
    )

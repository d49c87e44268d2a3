"""`Promise`: at least a share of the flow arrives within a time."""

from typing import NamedTuple

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.shares import share_text

_MOST_QUICK_WORK = 3e7  # sites x nodes x nodes


class Promise(NamedTuple):
    """At least the share `on_time` of the flow takes at most `max_time`."""

    max_time: float
    on_time: float = 1.0

    @property
    def latest(self) -> float:
        """A trip that takes longer is late. Rounding must not make it so."""
        return self.max_time * (1 + TOLERANCE)

    def allowed_late(self, total_flow: float) -> float:
        """How much of the flow may be late."""
        return (1 - self.on_time + TOLERANCE / 2) * total_flow if self.on_time < 1 else 0.0

    def broken_by(self, late_flow: float, total_flow: float) -> str:
        """The message for a design in which more than that is late."""
        return f"promise: {self._shortfall(late_flow, total_flow)}"

    def why_impossible(
        self, flow: Floats, times: Floats, stop_times: Floats, sites: Ints, must_stop: bool
    ) -> str | None:
        """Why no design can keep it, if even the fastest routes cannot.

        Args:
            flow: n x n.
            times: n x n: of each leg, and infinite where there is none.
            stop_times: n: what a stop adds.
            sites: The nodes at which a trip may stop.
            must_stop: Whether each trip has at least one stop.
        """
        total = float(flow.sum())

        def late(trip_times: Floats) -> float:
            return self.surely_late(flow, trip_times)

        is_quick = len(sites) * times.size <= _MOST_QUICK_WORK
        if late(times) <= self.allowed_late(total) and not (must_stop and is_quick):
            return None
        fastest = fastest_times(times, stop_times, sites)
        routes = "direct trips" if late(fastest) == late(times) else "the fastest routes"
        if must_stop and late(fastest) <= self.allowed_late(total):
            routes = "the fastest routes through a hub"
            direct = fastest
            fastest = np.full(times.shape, np.inf)
            for site in sites:
                np.minimum(
                    fastest, direct[:, [site]] + stop_times[site] + direct[site], out=fastest
                )
        return self.why_too_late(routes, late(fastest), total)

    def surely_late(self, flow: Floats, least_times: Floats) -> float:
        """The flow of those trips that are late even in their `least_times`."""
        return float(flow[least_times > self.latest * (1 + TOLERANCE)].sum())

    def why_too_late(self, routes: str, late_flow: float, total_flow: float) -> str | None:
        """The message if the `late_flow` by the best `routes` is more than it allows."""
        if late_flow <= self.allowed_late(total_flow):
            return None
        return f"promise: even by {routes}, {self._shortfall(late_flow, total_flow)}"

    def _shortfall(self, late_flow: float, total_flow: float) -> str:
        kept = share_text(1 - late_flow / total_flow, 2)
        return (
            f"only {kept} of the flow arrives within --max-time {self.max_time:g}, "
            f"and --on-time asks for {100 * self.on_time:.10g}%"
        )


def fastest_times(times: Floats, stop_times: Floats, sites: Ints) -> Floats:
    """n x n: the least time from each node to each, with any stops at the `sites`."""
    fastest = times.copy()
    for site in sites:
        np.minimum(fastest, fastest[:, [site]] + stop_times[site] + fastest[site], out=fastest)
    return fastest

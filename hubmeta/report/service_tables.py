"""The tables of service: the share of the flow that arrives in time, and the worst trips."""

from collections.abc import Sequence

from matplotlib.ticker import MaxNLocator

from hubmeta.report import accounts
from hubmeta.report.accounts import ColumnTable
from hubmeta.report.record import ResultFields
from hubmeta.report.service import Arrivals

_STEPS = 6
_WORST = 10


def shares_in_time(result: ResultFields, times: Sequence[float]) -> list[tuple[float, float]]:
    """Each of the `times` with its share. By default they are round ones, and any time limit."""
    arrivals = Arrivals(result)
    if not times:
        steps = MaxNLocator(_STEPS, steps=[1, 2, 2.5, 5, 10]).tick_values(0, arrivals.times[-1])
        limits = (result.options.get(name) for name in ("max_time", "tight_time"))
        times = [float(time) for time in (*steps, *limits) if time and time > 0]
    return [(time, arrivals.share_within(time)) for time in sorted(set(times))]


def worst_trips(result: ResultFields) -> ColumnTable:
    """Those that take longest, by name."""
    table = accounts.trips(result).largest("time", _WORST)
    ends = "origin_name", "destination_name", "via_names"
    return table.only(*ends, "flow", "time", "distance", "direct_distance")

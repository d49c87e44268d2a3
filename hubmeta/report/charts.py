"""The charts of a report. Each is None if the result has nothing to show in it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hubmeta.report import accounts
from hubmeta.report.edges import edges
from hubmeta.report.figures import (
    BLUE,
    INK,
    ORANGE,
    RED,
    add_legend,
    label,
    new_figure,
    plain_ticks,
)
from hubmeta.report.highlights import is_over
from hubmeta.report.labels import short_names
from hubmeta.report.record import ResultFields
from hubmeta.report.service import Arrivals, has_times
from hubmeta.report.units import Units

_MOST_BARS = 20
_SHOWN_SHARE = 0.9  # of the scores; the first few would flatten the rest
Bar = tuple[str, float, float | None]  # name, value and capacity
_FIRST_MOMENT = 1e-4  # seconds: where the logarithmic time axis begins
_SHORTEST_AXIS = 1e-3  # seconds
_STATISTICS = {"current": "current score", "diversity": "diversity", "temperature": "temperature"}
_END_LETTERS = 16  # of each end in a link's name


def convergence(result: ResultFields) -> Figure | None:
    if not result.trace:
        return None
    figure, axes = new_figure(title="The best cost and the lower bound over time")
    for name, trace, colour in (
        ("cost", result.trace, BLUE),
        ("bound", result.bound_trace, ORANGE),
    ):
        if trace:
            seconds, values = zip(
                *trace, (max(result.seconds, trace[-1][0]), trace[-1][1]), strict=True
            )
            axes.step(
                [max(s, _FIRST_MOMENT) for s in seconds],
                values,
                where="post",
                label=name,
                color=colour,
            )
    cost = result.trace[-1][1]
    low, high = axes.get_ylim()
    reach = max(0.1 * abs(cost), 1.5 * (cost - (result.lower_bound or cost)))
    if reach:
        axes.set_ylim(max(low, cost - reach), min(high, cost + reach))
    end = max(result.seconds, _SHORTEST_AXIS)
    start = max(_FIRST_MOMENT, min(result.trace[0][0], end / 20))
    axes.set(xscale="log", xlabel="seconds", xlim=(start / 1.5, end * 1.2))
    axes.set_ylabel(label(Units(result).heading("cost", "cost")))
    plain_ticks(axes.yaxis)
    axes.legend(frameon=False)
    return figure


def iterations(result: ResultFields, column: str) -> Figure | None:
    """One column of the statistics, with a line for each island that has it."""
    table = result.statistics
    lines = defaultdict(list)
    rows = zip(
        *(table.get(key, ()) for key in ("algorithm", "island", "seconds", column)), strict=False
    )
    for algorithm, island, seconds, value in rows:
        if value is not None:
            lines[f"{algorithm} {island + 1}"].append((seconds, value))
    if not any(len(line) > 1 for line in lines.values()):
        return None
    name = _STATISTICS[column]
    figure, axes = new_figure(title=f"{name.capitalize()} of each island")
    for line in lines.values():
        axes.plot(*zip(*line, strict=True), linewidth=0.8)
    if column == "current" and result.objective is not None:
        values = sorted(value for line in lines.values() for _, value in line)
        if (reach := values[int(_SHOWN_SHARE * (len(values) - 1))] - result.objective) > 0:
            axes.set_ylim(result.objective - 0.1 * reach, result.objective + 1.5 * reach)
    measure = name if column == "diversity" else Units(result).heading(name, "cost")
    axes.set(xlabel="seconds", ylabel=label(measure))
    plain_ticks(axes.yaxis)
    add_legend(axes, list(lines))
    return figure


def cost_breakdown(result: ResultFields) -> Figure | None:
    rows: list[Bar] = [(part, cost, None) for part, cost in result.costs.items()]
    return bars(rows, Units(result).heading("cost", "cost"), "Cost by part")


def hub_throughput(result: ResultFields) -> Figure | None:
    """With the capacities, if they limit all that a hub handles."""
    handled = accounts.throughput(result)
    counts_all = handled == result.flows.get("hub_load")
    return _hub_bars(result, handled or [], counts_all, "What each hub handles")


def hub_loads(result: ResultFields) -> Figure | None:
    """Only where that is not all that they handle, and it is limited or all that is known."""
    load = result.flows.get("hub_load", [])
    handled = accounts.throughput(result)
    if load == handled or (handled and "hub_capacity" not in result.flows):
        return None
    return _hub_bars(result, load, True, "What each hub's own nodes send")


def _hub_bars(
    result: ResultFields, flows: Sequence[float], is_limited: bool, title: str
) -> Figure | None:
    names = short_names(result)
    capacities = result.flows.get("hub_capacity") if is_limited else None
    rows = zip(
        map(names.__getitem__, result.hubs), flows, capacities or [None] * len(flows), strict=False
    )
    return bars(list(rows), Units(result).heading("flow", "flow"), title)


def link_loads(result: ResultFields) -> Figure | None:
    names = short_names(result, _END_LETTERS)
    every = edges(result)
    chosen = [edge for edge in every if edge.kind == "hub" or edge.capacity] or every
    rows = [(f"{names[e.a]} - {names[e.b]}", e.flow, e.capacity) for e in chosen]
    return bars(rows, Units(result).heading("flow", "flow"), "Flow on the links, both ways")


def vehicle_fill(result: ResultFields) -> Figure | None:
    if result.accounts is None:
        return None
    fill = accounts.lanes(result).columns["fill"]
    if not np.isfinite(fill).any():
        return None
    figure, axes = new_figure(title="How full the vehicles are")
    percent = np.minimum(100, 100 * fill[np.isfinite(fill)])
    axes.hist(percent, bins=range(0, 101, 5), color=BLUE, rwidth=0.9)
    axes.set(xlabel="fill of a lane's vehicles (%)", ylabel="lanes")
    plain_ticks(axes.yaxis, whole=True)
    return figure


def arrivals(result: ResultFields) -> Figure | None:
    if not has_times(result):
        return None
    trips = Arrivals(result)
    figure, axes = new_figure(title=f"How much of {trips.what} has arrived")
    times = np.linspace(0, trips.times[-1], 300)
    axes.plot(times, list(map(trips.share_within, times)), color=BLUE)
    axes.set(xlabel=label(Units(result).heading("trip time", "time")), ylim=(0, 1.02), xlim=0)
    axes.set_ylabel(f"share of {trips.what}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plain_ticks(axes.xaxis)
    axes.grid(color="#e6eaee")
    return figure


def bars(rows: Sequence[Bar], unit: str, title: str) -> Figure | None:
    """The largest values, each with a mark at its capacity. One that is over it is red."""
    if not any(value for _, value, _ in rows):
        return None
    shown = sorted(rows, key=lambda row: row[1])[-_MOST_BARS:]
    if len(shown) < len(rows):
        title += f": the top {len(shown)} of {len(rows):,}"
    figure, axes = new_figure(height=max(1.8, 1.1 + 0.24 * len(shown)))
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, color=INK)
    colours = [RED if is_over(value, capacity) else BLUE for _, value, capacity in shown]
    axes.barh(range(len(shown)), [value for _, value, _ in shown], color=colours, height=0.65)
    axes.set_yticks(range(len(shown)), [label(name, 60) for name, _, _ in shown])
    if marks := [
        (capacity, at) for at, (_, _, capacity) in enumerate(shown) if capacity is not None
    ]:
        capacities, places = zip(*marks, strict=True)
        axes.scatter(capacities, places, marker="|", s=180, color=INK, label="capacity")
        figure.legend(frameon=False, loc="outside lower right")
    axes.set_xlabel(label(unit))
    plain_ticks(axes.xaxis)
    return figure
